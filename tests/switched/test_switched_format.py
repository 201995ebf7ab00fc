"""The switched burst against its page, and what its samples must keep to."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.link import Transmitter
from numpy.testing import assert_allclose
from support import switched_format as page
from support.impairments import complex_noise, rayleigh
from support.switched import Link, mask_margin_db, occupied_bandwidth

SCHEME = rcsm.Scheme(16, 1, 8, "16qam")
RING = np.r_[
    np.exp(2j * np.pi * np.arange(4) / 4), 2.5 * np.exp(2j * np.pi * np.arange(0.5, 4) / 4)
]
CASES = {
    "default": (SCHEME, "ldpc-1/2", {}),
    "largest": (rcsm.Scheme(32, 4, 2, "qpsk"), "ldpc-5/6", {"training": 16, "interval": 64}),
    "overlapping groups": (rcsm.Scheme(7, 3, 5, "8psk"), "convolutional", {"training": 3}),
    "long preamble": (rcsm.Scheme(5, 1, 1, "bpsk"), "ldpc-2/3", {"long": True, "training": 8}),
    "long on two": (rcsm.Scheme(4, 2, 3, "bpsk"), "ldpc-1/2", {"long": True, "training": 4}),
    "one antenna": (rcsm.Scheme(1, 1, 128, "256qam"), "none", {"interval": 64, "step": 3}),
    "no index bits": (rcsm.Scheme(2, 2, 16, "64qam"), "ldpc-3/4", {"interval": 512, "step": 8}),
    "cross": (rcsm.Scheme(3, 1, 6, "32qam"), "ldpc-1/2", {}),
    "codebook": (rcsm.Scheme(6, 2, 4, RING, codebook="balanced"), "ldpc-1/2", {"interval": 128}),
}
NAMES = {"training": "training_length", "interval": "pilot_interval", "step": "samples_per_symbol"}


def heard(scheme, sent, step=2):
    rng = np.random.default_rng(1)
    y = np.pad(rayleigh(rng, 6, len(sent)) @ sent, ((0, 0), (100, 100)))
    y = y + 3e-4 * complex_noise(rng, y.shape)
    return rcsm.receive(scheme, y.T, waveform="switched", samples_per_symbol=step, workers=1)


@pytest.mark.parametrize("case", CASES)
def test_both_ends_agree_with_a_transmitter_written_from_the_page(case):
    scheme, code, settings = CASES[case]
    payloads = [b"", np.random.default_rng(0).bytes(300)]
    theirs = np.hstack(
        [page.burst(scheme, one, code, sequence=n, **settings) for n, one in enumerate(payloads)]
    )
    options = {NAMES[name]: value for name, value in settings.items() if name in NAMES}
    ours = rcsm.transmit(scheme, payloads, waveform="switched", code=code, **options)
    assert_allclose(ours.T, theirs, atol=2e-6)
    assert np.count_nonzero(ours, axis=1).max() == scheme.num_active
    assert abs(ours).max() <= 0.9

    # The receiver is told no more than the page says that it must be.
    told = scheme if case == "codebook" else rcsm.Scheme(scheme.num_tx, 1)
    received = heard(told, theirs, settings.get("step", 2))
    assert [packet.payload for packet in received.packets] == payloads
    assert not received.failures
    assert received.packets[1].metadata["mode"] == {
        "num_active": scheme.num_active,
        "slot_length": scheme.slot_length,
        "constellation": scheme.constellation,
        "code": code,
    }


def test_the_test_vector():
    text = (Path(__file__).parents[2] / "docs/switched-format.md").read_text()
    header = page.header_bytes(SCHEME, "ldpc-1/2", 4, 0, False, 4, 256)
    slots = list(page.slots(SCHEME, b"RCSM", "ldpc-1/2"))
    first = rcsm.transmit(SCHEME, [b"RCSM"], waveform="switched")[:3, 0].real
    for value in (
        f"`{header.hex()}`",
        f"`{np.packbits(page.header_bits(header)).tobytes().hex()}`",
        ", ".join(str(antennas[0]) for antennas, _ in slots[16:]),
        f"{sum(len(symbols) + 1 for _, symbols in slots)} symbol periods",
        f"{page.level(SCHEME, 2):.5f}",
        ", ".join(f"{value:.5f}" for value in first).replace("-", "−"),
    ):
        assert value in text


@pytest.mark.parametrize(
    ("sent", "code", "version", "cause", "findings"),
    [
        (SCHEME, "ldpc-1/2", 2, "wrong_version", {}),
        (SCHEME, 15, 1, "wrong_version", {}),
        (rcsm.Scheme(8, 1), "none", 1, "wrong_scheme", {"num_tx": 8}),
        (rcsm.Scheme(16, 5), "none", 1, "wrong_scheme", {}),
        (rcsm.Scheme(16, 1, codebook=[[3], [4]]), "none", 1, "wrong_scheme", {"codebook": 16}),
    ],
)
def test_a_header_that_cannot_be_used_is_counted(sent, code, version, cause, findings):
    header = page.header_bytes(sent, code, 4, 0, False, 4, 256, version)
    received = heard(SCHEME, page.burst(SCHEME, b"RCSM", "ldpc-1/2", header=header))
    assert [(one["cause"], one["findings"]) for one in received.failures] == [(cause, findings)]


@pytest.mark.parametrize("step", [2, 4, 8])
@pytest.mark.parametrize(("chains", "slot_length"), [(1, 8), (2, 8), (1, 16), (4, 64)])
def test_the_spectrum_is_under_the_mask_and_as_wide_as_stated(step, chains, slot_length):
    scheme = rcsm.Scheme(8, chains, slot_length, "16qam")
    link = Link(scheme, count=12 * chains, length=1000, samples_per_symbol=step)
    assert mask_margin_db(link.sent) > 0
    sender = Transmitter(scheme, waveform="switched", samples_per_symbol=step)
    stated = sender.waveform.bandwidth(sender.mode)
    assert occupied_bandwidth(link.sent) == pytest.approx(stated, rel=0.02)


def test_slots_of_one_symbol_miss_the_mask():
    link = Link(rcsm.Scheme(4, 1, 1, "16qam"), count=4, length=1000, samples_per_symbol=8)
    assert mask_margin_db(link.sent) < 0


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        (rcsm.Scheme(33, 1), "num_tx of at most 32, not 33"),
        (rcsm.Scheme(8, 5), "num_active of at most 4, not 5"),
        (rcsm.Scheme(8, 1, 129), "slot_length of at most 128, not 129"),
    ],
)
def test_a_scheme_beyond_the_limits_is_refused_at_both_ends(scheme, message):
    with pytest.raises(ValueError, match=message):
        rcsm.transmit(scheme, [b""], waveform="switched")
    with pytest.raises(ValueError, match=message):
        rcsm.receive(scheme, np.zeros((9, 2), complex), waveform="switched")


def test_the_mode_changes_from_burst_to_burst_but_not_the_number_of_chains():
    sender = Transmitter(SCHEME, waveform="switched")
    modes = [{"num_active": 3, "constellation": "qpsk"}, {"slot_length": 2, "code": "none"}, {}]
    sent = np.hstack([sender.burst(b"mode", sender.changed_mode(mode)) for mode in modes])
    for packet, mode in zip(heard(SCHEME, sent).packets, modes, strict=True):
        assert mode.items() <= packet.metadata["mode"].items()
    with pytest.raises(ValueError, match="num_active cannot become 2"):
        Transmitter(SCHEME, waveform="switched", switched=True).changed_mode({"num_active": 2})
