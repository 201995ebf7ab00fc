"""Iterative detection and decoding in the receiver."""

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.link.modem import Modem

SCHEME = rcsm.Scheme(8, 2, 1)
PACKETS = 12


def heard(snr_db, waveform="ofdm", code="ldpc-1/2", length=400):
    """Payloads, and their samples through one flat channel."""
    rng, options = np.random.default_rng(4), {"waveform": waveform, "code": code}
    payloads = [rng.bytes(length) for _ in range(PACKETS)]
    h = rng.normal(size=(8, 4, 2)) @ [1, 1j]
    x = np.pad(rcsm.transmit(SCHEME, payloads, **options), ((300, 300), (0, 0)))
    deviation = np.sqrt(rcsm.symbol_energy(SCHEME, **options) / 10 ** (snr_db / 10) / 2)
    y = x @ (h / np.linalg.norm(h, axis=1, keepdims=True))
    return payloads, y + deviation * rng.normal(size=(*y.shape, 2)) @ [1, 1j]


@pytest.fixture
def detections(monkeypatch):
    """The slots of each call of the detector that has priors."""
    calls, detect = [], Modem.detect

    def counted(self, y, h, soft, hard=False, priors=None):
        if priors is not None:
            calls.append(len(y))
        return detect(self, y, h, soft, hard, priors)

    monkeypatch.setattr(Modem, "detect", counted)
    return calls


@pytest.mark.parametrize(
    ("waveform", "code", "snr_db"),
    [("ofdm", "ldpc-1/2", 7.8), ("ofdm", "convolutional", 8), ("single_carrier", "ldpc-1/2", 7.8)],
)
def test_rounds_save_packets_that_one_round_loses(waveform, code, snr_db):
    payloads, y = heard(snr_db, waveform, code)
    once = rcsm.receive(SCHEME, y, waveform=waveform, rounds=1)
    usual = rcsm.receive(SCHEME, y, waveform=waveform)
    assert len(once.packets) <= PACKETS // 3
    assert len(usual.packets) >= PACKETS - 1
    assert {packet.payload for packet in usual.packets} <= set(payloads)


def test_only_a_burst_that_fails_gets_more_rounds(detections):
    assert len(rcsm.receive(SCHEME, heard(15)[1], waveform="ofdm").packets) == PACKETS
    assert detections == []


def test_rounds_stop_without_progress(detections):
    found = rcsm.receive(SCHEME, heard(6.3)[1], waveform="ofdm", rounds=100, retry_budget=1000)
    assert found.counts["bad_payload"] == PACKETS
    assert 0 < len(detections) <= 3 * PACKETS


def test_rounds_and_the_budget_bound_the_work(detections):
    y = heard(7.8)[1]
    rcsm.receive(SCHEME, y, waveform="ofdm", rounds=2)
    made = len(detections)
    assert 0 < made <= PACKETS
    found = rcsm.receive(SCHEME, y, waveform="ofdm", retry_budget=0)
    assert len(detections) == made and found.counts["shed_retries"] >= made


@pytest.mark.parametrize("rounds", [0, 101, 2.5])
def test_bad_rounds_are_named(rounds):
    with pytest.raises((ValueError, TypeError), match="rounds must be"):
        rcsm.receive(SCHEME, np.zeros((10, 4), complex), rounds=rounds)
