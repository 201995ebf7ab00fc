"""A wrong datatype or number of antennas is named, and not blamed on the air."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.rcsm.recordings.excerpts import Excerpt
from gnuradio.rcsm.recordings.recording import open_recording
from support.impairments import complex_noise
from support.radio_commands import link_flags, over_the_air, transmitted
from support.recordings import STORAGE, stored_bytes, write_pair, write_raw

LINK = link_flags(2)


def captured(rcsm, num_rx, *flags):
    channel = complex_noise(np.random.default_rng(3), (num_rx, 2))
    heard = over_the_air(channel @ transmitted(rcsm, 300, *flags, num_tx=2))
    return heard / (2 * np.abs(heard).max())


def noise(count, level, seed=0):
    return level * complex_noise(np.random.default_rng(seed), (2, count))


@pytest.mark.parametrize("waveform", ["single_carrier", "ofdm"])
@pytest.mark.parametrize(
    ("stored", "num_rx", "flags", "cure"),
    [
        ("cf32_le", 2, "--datatype ci16 --rx 2", "--datatype cf32"),
        ("ci16_le", 2, "--datatype cf32 --rx 2", "--datatype ci16"),
        ("ci16_be", 2, "--datatype ci16 --rx 2", "--datatype ci16_be"),
        ("ci8", 2, "--datatype ci16 --rx 2", "--datatype ci8"),
        ("cf32_le", 2, "--datatype cf32 --rx 4", "--rx 2"),
        ("ci16_le", 3, "--datatype ci16", "--rx 3"),
        ("cf64_le", 4, "--datatype cf32 --rx 2", "--datatype cf64 and --rx 4"),
    ],
)
def test_the_right_reading_is_named_and_no_other_cause(rcsm, waveform, stored, num_rx, flags, cure):
    Path("rx").write_bytes(stored_bytes(captured(rcsm, num_rx, "--waveform", waveform), stored))
    result = rcsm("receive", "rx", "out", *LINK, "--waveform", waveform, *flags.split(), "--json")
    outcome = json.loads(result.out)
    assert result.status == 1 and outcome["findings"] == {}
    assert outcome["misreading"] == f"The samples give packets with {cure}; run it again so."
    assert result.err.endswith(f"nothing was written.\n{outcome['misreading']}\n")


def test_a_late_burst_in_files_of_one_antenna_each(rcsm):
    burst = np.tile(captured(rcsm, 2), 8)
    paths = write_raw("rx", np.hstack([noise(700_000, 0.003), burst]), "cf32_le", ".sc16")
    assert "packets with --datatype cf32;" in rcsm("receive", *paths, "out", *LINK).err


def test_metadata_that_is_wrong(rcsm):
    write_pair("rx", captured(rcsm, 2), "ci16_le", {"core:num_channels": 1})
    assert "core:num_channels 2; correct the metadata" in rcsm("receive", "rx", "out", *LINK).err


def test_without_a_packet_the_bytes_alone_can_tell(rcsm):
    Path("floats").write_bytes(stored_bytes(noise(2000, 0.1)))
    Path("shorts").write_bytes(stored_bytes(noise(2000, 0.01), "ci16_le"))
    assert "look like cf32, not ci16" in rcsm("inspect", "floats", "--datatype", "ci16").err
    assert "are not cf32" in rcsm("receive", "shorts", "out", *LINK, "--datatype", "cf32").err
    result = rcsm("receive", "floats", "out", *LINK, "--datatype", "cf32", "--rx", 2, "--json")
    assert json.loads(result.out)["misreading"] is None


@pytest.mark.parametrize("datatype", STORAGE)
def test_samples_of_the_type_that_is_given_are_never_doubted(tmp_path, datatype):
    tone = np.exp(0.3j * np.arange(4000))[None]
    signals = [noise(2000, level) for level in (0, 1e-4, 1e-2, 0.2, 3)]
    signals += [level * tone for level in (0.01, 0.5, 0.9)]
    signals += [level + noise(2000, 1e-3) for level in (0.49, 0.49 + 0.49j)]
    for signal in signals:
        clipped = np.clip(signal.real, -1, 0.99) + 1j * np.clip(signal.imag, -1, 0.99)
        (tmp_path / "rx").write_bytes(stored_bytes(clipped, datatype))
        assert Excerpt(open_recording(tmp_path / "rx", datatype=datatype)).doubt() is None
