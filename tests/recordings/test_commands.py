"""rcsm transmit and rcsm receive, with recordings."""

import hashlib
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
import sigmf
from support.impairments import ALL_AT_ONCE, complex_noise, impair, rayleigh
from support.radio_commands import (
    assert_arrives,
    files_here,
    link_flags,
    mixing_channel,
    transmitted,
    write_payload,
)
from support.recordings import (
    pack,
    write_archive,
    write_collection,
    write_pair,
    write_raw,
)
from support.reference import measured_channel

LINK = link_flags(4)
RAW = ["receive", "sent", "received", "--datatype", "ci8", *LINK]


@pytest.mark.parametrize(
    ("num_rx", "num_tx", "num_active", "measured"),
    [(4, 4, 2, True), (2, 2, 1, False), (4, 8, 2, False)],
    ids=["measured 4x4", "Rayleigh 2x2", "Rayleigh 4x8"],
)
def test_100_kb_cross_with_every_impairment_at_once(rcsm, num_rx, num_tx, num_active, measured):
    rng = np.random.default_rng(4)
    if measured:
        matrices = np.load(measured_channel("ubilocate_4x4.npy"))
        matrices = matrices / np.sqrt(num_rx * np.mean(np.abs(matrices) ** 2))
        channels = matrices[rng.integers(len(matrices), size=10)]
    else:
        channels = [rayleigh(rng, num_rx, num_tx) for _ in range(10)]
    samples = transmitted(rcsm, 100_000, num_tx=num_tx, num_active=num_active)
    # Ten bursts cross each channel, with a start, phases and a DC offset of their own.
    heard = [
        impair(part, channel, seed=seed, **ALL_AT_ONCE)
        for seed, (part, channel) in enumerate(zip(np.hsplit(samples, 10), channels, strict=True))
    ]
    heard = np.hstack(heard)
    write_pair("rx", heard / (2 * np.abs(heard).max()), "ci16_le")
    result = assert_arrives(rcsm, "rx", "received", *link_flags(num_tx, num_active), "--json")
    outcome = json.loads(result.out)
    assert outcome["counts"]["packets"] == outcome["packets"] == 100
    assert outcome["signal"]["carrier_offset"] == pytest.approx(0.02, abs=1e-4)


def test_transmit_writes_one_valid_interleaved_pair(rcsm):
    samples = transmitted(rcsm, 2500, "--frequency", 915e6)
    assert files_here() == ["sent", "tx.sigmf-data", "tx.sigmf-meta"]
    recording = sigmf.fromfile("tx.sigmf-meta")
    recording.validate()
    assert recording.get_global_field("core:datatype") == "cf32_le"
    assert recording.get_global_field("core:sample_rate") == 1e6
    np.testing.assert_array_equal(recording.read_samples().T, samples)
    assert 0.5 < np.abs(samples).max() <= 0.9


LAYOUTS = {
    "cf32 pair": lambda rx: [write_pair("rx", rx)],
    "ci16 pair": lambda rx: [write_pair("rx", rx, "ci16_le")],
    "ci8 collection": lambda rx: write_collection("rx", rx, "ci8")[:1],
    "cu8 archive": lambda rx: [write_archive(Path("rx.sigmf"), rx, "cu8")],
    "zipped collection": lambda rx: [pack(Path("rx.sigmf.zip"), write_collection("rx", rx))],
    "raw cf32": lambda rx: write_raw("rx", rx, "cf32_le", ".cfile"),
    "raw ci16": lambda rx: write_raw("rx", rx, "ci16_le", ".sc16"),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_decodes_alike(rcsm, layout):
    heard = impair(transmitted(rcsm, 1500), mixing_channel(4), snr_db=20, start=99)
    result = assert_arrives(rcsm, *layout(heard), "received", *LINK, "--json")
    # An integer scale that is wrong by a factor of two would be 6 dB out.
    power = 10 * np.log10(np.mean(np.abs(heard) ** 2))
    assert np.mean(json.loads(result.out)["signal"]["antenna_power_db"]) == pytest.approx(
        power, abs=2
    )


def test_raw_files_of_unequal_length_warn_and_decode(rcsm):
    heard = np.pad(mixing_channel(4) @ transmitted(rcsm, 1500), ((0, 0), (0, 500)))
    paths = write_raw("rx", heard, "cf32_le", ".bin")
    os.truncate(paths[2], 8 * (heard.shape[1] - 300))
    result = assert_arrives(rcsm, *paths, "received", *LINK, "--datatype", "cf32")
    assert f"warning: rx2.bin has {heard.shape[1] - 300} samples" in result.err


@pytest.mark.parametrize(
    ("size", "flags"),
    [
        (0, []),
        (1, ["--datatype", "cu8", "--code", "none", "--gap", 0]),
        (700, ["--constellation", "16QAM", "--samples-per-symbol", 4, "--packet-bytes", 350]),
    ],
)
def test_a_recording_of_our_own_needs_no_flags(rcsm, size, flags):
    write_payload(Path("sent"), size)
    assert rcsm("transmit", "sent", "tx", *LINK, *flags).status == 0
    result = assert_arrives(rcsm, "tx", "received")
    assert hashlib.sha256(Path("sent").read_bytes()).hexdigest()[:16] in result.out


@pytest.mark.parametrize("noise", [0, 0.02])
def test_an_antenna_that_is_late_or_silent_is_named(rcsm, noise):
    heard = impair(transmitted(rcsm, 1500), mixing_channel(4), snr_db=25, delay=[0, 0, 0, 40])
    heard[1] = noise * complex_noise(np.random.default_rng(0), heard[1].shape)
    result = assert_arrives(rcsm, write_pair("rx", heard), "received", *LINK)
    assert re.findall(r"antenna (\d).*hears no signal", result.out) == ["1"]
    late = re.search(r"late by (\S+) \S+ (\S+) (\S+) samples", result.out).groups()
    assert [float(samples) for samples in late] == pytest.approx([0, 0, 40], abs=0.3)


def test_missing_packets_are_listed_and_the_rest_is_kept(rcsm):
    samples = transmitted(rcsm, 8000)
    burst = samples.shape[1] // 8
    samples[:, 2 * burst + burst // 3 : 3 * burst] = 0
    meta = write_pair("rx", samples[:, burst : 6 * burst + burst // 2])
    os.truncate("rx.sigmf-data", Path("rx.sigmf-data").stat().st_size - 3)
    result = rcsm("receive", meta, "received", *LINK)
    assert result.status == 1
    for part in ("missing packet 0 ", "missing packet 2 ", "missing packets 6-7 ", "cut off"):
        assert part in result.err
    assert "bad_payload: 1" in result.err and "truncated: 1" in result.err
    sent = Path("sent").read_bytes()
    kept = bytes(1000) + sent[1000:2000] + bytes(1000) + sent[3000:6000] + bytes(2000)
    assert Path("received.partial").read_bytes() == kept
    assert not Path("received").exists()


def test_two_transfers_are_never_mixed(rcsm):
    other = transmitted(rcsm, 2000, seed=1)
    samples = transmitted(rcsm, 2000)
    half = samples.shape[1] // 2
    write_pair("halves", np.hstack([other[:, :half], samples[:, half:]]))
    result = rcsm("receive", "halves", "received", *LINK)
    assert result.status == 1 and "Left out another file" in result.err
    write_pair("both", np.hstack([other, samples]))
    wanted = hashlib.sha256(Path("sent").read_bytes()).hexdigest()[:6]
    assert_arrives(rcsm, "both", "received", *LINK, "--transfer", wanted)


@pytest.mark.parametrize("count", [0, 20_000])
def test_a_recording_with_no_burst_writes_nothing(rcsm, count):
    write_pair("rx", np.zeros((4, count), complex))
    result = rcsm("receive", "rx", "received", *LINK)
    assert result.status == 1 and "No burst was found" in result.err
    assert files_here() == ["rx.sigmf-data", "rx.sigmf-meta"]


def test_the_wrong_scheme_is_named_as_the_cause(rcsm):
    transmitted(rcsm, 100)
    result = rcsm("receive", "tx", "received", "--slot-length", 2, "--verbose")
    assert result.status == 1
    assert "using --slot-length 2, though the recording says 4" in result.err
    assert "wrong_scheme: 1" in result.err and "sample 0: wrong_scheme" in result.err


def test_nothing_is_overwritten_unasked_and_an_input_never(rcsm):
    transmitted(rcsm, 100)
    Path("received").write_text("precious")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for arguments, message in [
        (["transmit", "received", "tx", *LINK], "--overwrite"),
        (["receive", "tx", "received"], "--overwrite"),
        (["transmit", "tx.sigmf-data", "tx", *LINK, "--overwrite"], "both read and written"),
        (["receive", "tx", "tx.sigmf-meta", "--overwrite"], "both read and written"),
    ]:
        result = rcsm(*arguments)
        assert result.status and message in result.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    assert_arrives(rcsm, "tx", "received", "--overwrite")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["transmit", "sent", "tx"], "give --tx and --active"),
        (["transmit", "absent", "tx", *LINK], "absent: No such file"),
        (["transmit", ".", "tx", *LINK], "is a folder"),
        (["transmit", "sent", "absent/tx", *LINK], "absent: No such folder"),
        (["transmit", "sent", "tx", *LINK, "--gain", 3], "--gain is for a radio"),
        (["transmit", "sent", "tx", *LINK, "--repeat", 0], "never ends"),
        (["transmit", "sent", "tx", *LINK, "--repeat", 10**12], "The recording needs"),
        (["transmit", "sent", "tx", *LINK, "--packet-bytes", 0], "from 1 to 65508, not 0"),
        (["transmit", "sent", "tx", *LINK, "--sample-rate", "nan"], "sample_rate must be finite"),
        (["transmit", "sent", "tx", *LINK, "--fft-size", 128], "an option of waveform 'ofdm'"),
        (["transmit", "sent", "tx", *LINK, "--codebook", "[[0, 1], [0, 9]]"], "codebook"),
        (["transmit", "sent", "uhd:type=b200", *LINK, "--switched"], "needs a recording"),
        ([*RAW, "--samples-per-symbol", 1.2], "must be at least 1.5, not 1.2"),
        ([*RAW, "--transmit-rate", 1e6], "give --sample-rate"),
        ([*RAW, "--waveform", "ofdm", "--transmit-rate", 2, "--sample-rate", 1], "needs 0.95"),
        ([*RAW, "--waveform", "ofdm", "--save-channels", "a.npz"], "needs --sample-rate"),
        ([*RAW, "--report", "a.txt"], "must end in .png or .pdf or .svg"),
        ([*RAW, "--detector", "absent.py:mine"], "absent.py"),
        ([*RAW, "--step", 0.3], "step"),
        (["receive", "absent", "received", *LINK], "absent: No such file"),
        (["receive", "sent", "received", *LINK], "--datatype"),
        (["receive", "sent", "received", "--datatype", "ci8"], "give --tx and --active"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing(rcsm, arguments, message):
    write_payload(Path("sent"), 100)
    result = rcsm(*arguments)
    assert result.status and message in result.err and result.err.count("\n") == 1
    assert files_here() == ["sent"]
