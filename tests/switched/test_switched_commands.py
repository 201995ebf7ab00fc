"""K chains and their control words through the commands, and in an M2SDR's samples."""

import json

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.recordings.recording import open_recording
from numpy.testing import assert_allclose
from support import m2sdr
from support.radio_commands import run_rcsm, write_payload

MODE = ["--waveform", "switched", "--slot-length", 8, "--constellation", "16qam"]
ONE_CHAIN = [*MODE, "--tx", 4, "--active", 1]
SWITCH = ["--isolation-db", 30, "--settling-time", 0.2e-6, "--timing-error", 0.5e-6]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_payload(tmp_path / "file", 20_000)
    return lambda *arguments: run_rcsm(capsys, *arguments)


def samples_of(name):
    return np.hstack(list(open_recording(name).chunks())).T


@pytest.mark.parametrize(("num_tx", "chains"), [(16, 1), (8, 2)])
def test_a_file_crosses_the_switch_and_the_room(run, tmp_path, num_tx, chains):
    sizes = ["--tx", num_tx, "--active", chains, "--sample-rate", 2e6]
    assert run("transmit", "file", "chains", *MODE, *sizes, "--switched").status == 0
    assert open_recording("chains").num_channels == chains
    room = ["--rx", 4, "--channel", "tgn-d", "--snr-db", 16, "--carrier-offset-hz", 9e3]
    done = run("emulate", "chains", "heard", *SWITCH[:3], 0.1e-6, SWITCH[4], 0.25e-6, *room)
    assert (done.status, done.err) == (0, "")
    done = run("receive", "heard", "copy", "--json")
    assert done.status == 0, done.err
    assert (tmp_path / "copy").read_bytes() == (tmp_path / "file").read_bytes()
    assert not json.loads(done.out)["findings"]


def test_emulate_gives_what_the_classes_give(run):
    run("transmit", "file", "antennas", *ONE_CHAIN)
    run("transmit", "file", "chains", *ONE_CHAIN, "--switched")
    room = ["--rx", 2, "--sample-rate", 1e6, "--snr-db", 10, "--seed", 3]
    for name in "antennas", "chains":
        assert run("emulate", name, f"{name}-heard", *room).status == 0
    energy = rcsm.symbol_energy(rcsm.Scheme(4, 1, 8, "16qam"), waveform="switched")
    air = rcsm.MultipathChannel(2, 4, 1e6, seed=3, snr_db=10, symbol_energy=energy)
    expected = air.apply(samples_of("antennas"))
    for name in "antennas", "chains":
        assert_allclose(samples_of(f"{name}-heard")[: len(expected)], expected, atol=1e-6)


def test_a_mistimed_switch_is_reported_in_words(run):
    run("transmit", "file", "chains", *ONE_CHAIN, "--switched", "--sample-rate", 1e6)
    run("emulate", "chains", "heard", "--rx", 4, "--snr-db", 20, "--timing-error", -5e-6)
    done = run("receive", "heard", "copy")
    assert any(f"switch moves about -{n} samples" in done.out + done.err for n in (4, 5, 6))


def test_emulate_says_what_it_lacks(run):
    run("transmit", "file", "antennas", *ONE_CHAIN, "--peak", 0.2)
    assert "give --sample-rate" in run("emulate", "antennas", "heard", "--rx", 2).err
    flags = ["--rx", 2, "--sample-rate", 1e6]
    assert "transmit with --switched" in run("emulate", "antennas", "heard", *flags, *SWITCH).err
    assert (
        "both read and written" in run("emulate", "antennas", "antennas", *flags, "--overwrite").err
    )
    assert "give that --peak" in run("emulate", "antennas", "heard", *flags, "--snr-db", 9).err
    assert "File exists" in run("emulate", "antennas", "heard", *flags).err


@pytest.mark.parametrize(
    ("num_tx", "chains", "offset"), [(4, 1, 0), (4, 1, 7), (2, 1, -3), (16, 1, 32), (4, 2, 12)]
)
def test_an_m2sdr_would_radiate_the_bursts(run, tmp_path, num_tx, chains, offset):
    link = [*MODE, "--tx", num_tx, "--active", chains]
    run("transmit", "file", "antennas", *link)
    flags = ["--switched", "--datatype", "m2sdr", "--control-offset", offset]
    done = run("transmit", "file", "words", *link, *flags)
    assert done.status == 0
    assert ("wires only 2" in done.err) == (num_tx**chains > 4)
    radiated = m2sdr.at_antennas((tmp_path / "words").read_bytes(), num_tx, chains, offset)
    expected = np.roll(samples_of("antennas"), max(offset, 0), axis=0)
    assert_allclose(radiated, expected, atol=0.71 / 2047)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--tx", 4], "add --switched"),
        (["--tx", 32, "--switched"], "needs 5 pins"),
        (["--tx", 3, "--active", 3, "--switched"], "has 2 chains"),
        (["--tx", 4, "--switched", "--control-offset", 41], "give --gap 21 or more"),
        (["--tx", 4, "--switched", "--peak", 2], "at most 1"),
        (["--tx", 4, "--datatype", "ci16", "--control-offset", 1], "is for --datatype m2sdr"),
    ],
)
def test_what_an_m2sdr_cannot_do_is_refused(run, tmp_path, flags, message):
    done = run("transmit", "file", "words", *MODE, "--active", 1, "--datatype", "m2sdr", *flags)
    assert done.status == 2
    assert message in done.err
    assert not (tmp_path / "words").exists()


def test_the_words_replace_no_file_unasked(run, tmp_path):
    flags = [*ONE_CHAIN, "--switched", "--datatype", "m2sdr"]
    (tmp_path / "words").write_bytes(10**6 * b"x")
    assert "File exists" in run("transmit", "file", "words", *flags).err
    assert "both read and written" in run("transmit", "file", "file", *flags, "--overwrite").err
    assert run("transmit", "file", "words", *flags, "--overwrite").status == 0
    m2sdr.at_antennas((tmp_path / "words").read_bytes()[-8000:], 4, 1, 0)


def test_a_sweep_takes_the_switch():
    settings = {"trial": "packets", "waveform": "switched", "num_rx": 4, "num_tx": 8, "snr_db": 20}
    settings |= {"num_active": 1, "slot_length": 4, "constellation": "16qam", "max_packets": 8}
    late = {"timing_error": [0.5e-6, 6e-6], "sample_rate": 1e6}
    swept = rcsm.sweep(**settings, **late, switched=True, workers=1)
    assert [point["packet_error_rate"] for point in swept.select()] == [0, 1]
    with pytest.raises(ValueError, match="describes the switch, so it needs switched"):
        rcsm.sweep(**settings, **late, workers=1)
