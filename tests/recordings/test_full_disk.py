"""When a file does not fit, the command names it, and keeps and reports all the rest."""

import contextlib
import json
import resource
from pathlib import Path

import pytest
from gnuradio.rcsm.transfer import senders
from support.radio_commands import assert_arrives, files_here, link_flags, transmitted


@contextlib.contextmanager
def room_for(size):
    """No file can grow beyond `size` bytes. Python ignores the signal, so writes fail."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def made():
    return sorted({*files_here()} - {"sent", "tx.sigmf-meta", "tx.sigmf-data"})


def test_the_payload_is_kept_as_far_as_it_fitted_and_can_be_resumed(rcsm):
    transmitted(rcsm, 4000)
    with room_for(2500):
        result = rcsm("receive", "tx", "received")
    assert result.status == 1 and "rcsm: error: received.partial: File too large" in result.err
    assert "missing packets 2-3" in result.err and "in received.partial," in result.err
    assert made() == ["received.partial", "received.partial.map"]
    assert "2 from the partial file" in assert_arrives(rcsm, "tx", "received").out
    assert made() == ["received"]


@pytest.mark.parametrize("flags", [("--report", "a.pdf"), ("--save-channels", "a.npz")], ids=str)
def test_a_whole_payload_is_reported_though_another_file_does_not_fit(rcsm, flags):
    import matplotlib.font_manager  # noqa: F401 (it may write its cache)

    transmitted(rcsm, 100)
    Path(flags[1]).write_text("earlier")
    with room_for(500):
        result = rcsm("receive", "tx", "received", *flags, "--json", "--overwrite")
    assert result.status == 1 and json.loads(result.out)["complete"]
    assert result.err == f"rcsm: error: {flags[1]}: File too large\n"
    assert made() == [flags[1], "received"] and Path(flags[1]).read_text() == "earlier"


def test_a_file_is_not_read_until_its_recording_is_known_to_fit(rcsm, monkeypatch):
    with Path("sent").open("wb") as file:
        file.truncate(10**12)
    monkeypatch.setattr(senders, "digest_of", lambda _: pytest.fail("it was hashed"))
    assert "The recording needs" in rcsm("transmit", "sent", "tx", *link_flags(4)).err


@pytest.mark.parametrize("size", [100, 30_000])
def test_what_a_device_refused_is_not_called_written(rcsm, size):
    transmitted(rcsm, size, num_tx=2)
    result = rcsm("receive", "tx", "/dev/full")
    assert result.status == 1 and "/dev/full: No space left" in result.err
    assert "Wrote" not in result.out + result.err
