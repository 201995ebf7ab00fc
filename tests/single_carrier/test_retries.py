"""Packets that the array can save: from interference, from motion, and on cables."""

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.link import decoding
from gnuradio.rcsm.waveforms.single_carrier import SingleCarrier, estimate, preamble, retries
from numpy.testing import assert_allclose, assert_equal
from support.chunks import decoded_in_chunks
from support.faults import Link, late, named, shifted, tone


def arrived(link, received, snr_db=20):
    return link.receive(link.noisy(received, snr_db)).counts["packets"]


def pulses(link, length, period):
    return link.interferer(10) * (np.arange(link.sent.shape[1]) % period < length)


INTERFERERS = {
    "a tone below the signal": lambda link: link.interferer(-4, tone(link, 70e3)),
    "a tone": lambda link: link.interferer(10, tone(link, 70e3)),
    "a tone next to DC": lambda link: link.interferer(10, tone(link, 300)),
    "noise": lambda link: link.interferer(10),
    "far stronger noise": lambda link: link.interferer(40),
    "two": lambda link: link.interferer(10) + link.interferer(15, tone(link, -100e3)),
    "long pulses": lambda link: pulses(link, 3000, 7000),
    "short pulses": lambda link: pulses(link, 600, 1900),
}


@pytest.mark.parametrize("kind", INTERFERERS)
def test_interference_from_a_direction_is_rejected(kind):
    link = Link()
    assert arrived(link, link.faded() + INTERFERERS[kind](link), 23) == 8


@pytest.mark.parametrize(("num_rx", "scheme"), [(2, (2, 1, 4)), (16, (8, 2, 4))])
def test_arrays_of_other_sizes_reject_it_too(num_rx, scheme):
    link = Link(rcsm.Scheme(*scheme), num_rx, length=100)
    assert arrived(link, link.faded() + link.interferer(10), 30) == 8


def test_the_snr_is_that_after_rejection():
    link = Link(h=np.fft.fft(np.eye(4)) / 2)
    heard = link.receive(link.noisy(link.faded() + link.interferer(20)))
    # One direction in four is lost.
    snrs = [packet.metadata["snr_db"] for packet in heard.packets]
    assert np.mean(snrs) == pytest.approx(20 + 10 * np.log10(3 / 4), abs=0.5)


@pytest.mark.parametrize(
    ("doppler_hz", "snr_db", "options"),
    [
        (27, 20, {}),
        (120, 20, {}),
        (40, 28, {"code": "none"}),
        (40, 28, {"scheme": rcsm.Scheme(8, 2, 4, "16qam"), "length": 1500}),
        (27, 20, {"scheme": rcsm.Scheme(4, 2, 48), "switched": True}),
    ],
    ids=str,
)
def test_a_moving_channel_is_tracked(doppler_hz, snr_db, options, monkeypatch):
    link = Link(**{"length": 1000, "count": 6, **options})
    received = link.noisy(link.moving(doppler_hz), snr_db)
    heard = link.receive(received)
    assert (heard.counts["packets"], named(heard)) == (6, {})
    untracked = SingleCarrier.retries[:-1]
    assert SingleCarrier.retries[-1].estimate is retries.follow_channel
    monkeypatch.setattr(SingleCarrier, "retries", untracked)
    monkeypatch.setattr(decoding, "retries_for", decoding.retries_for.__wrapped__)
    assert link.receive(received, rounds=1).counts["packets"] < 6


def test_motion_and_interference_at_once():
    link = Link(length=1000, count=6)
    assert arrived(link, link.moving(27) + link.interferer(10)) == 6


@pytest.mark.parametrize("snr_db", [14, 30])
@pytest.mark.parametrize(
    ("order", "skew"),
    [
        (range(4), [0, 0, 0, 20]),
        (range(4), [0, 20, 0, 0]),
        (range(4), [0, 0.5, 1, 0]),
        (range(4), [0, 100, -90, 7.3]),
        (range(4), [0, 0, 128, 128]),
        ([2, 0, 3, 1], [3, 40, 0, 11]),
        (range(8), [3, 40, 0, 11, 100, 5, 77, 9]),
    ],
    ids=str,
)
def test_every_antenna_on_a_cable_is_aligned(order, skew, snr_db):
    count = len(skew)
    link = Link(rcsm.Scheme(count, 2, 4), count, count=3, length=200, h=np.eye(count)[list(order)])
    heard = link.receive(link.noisy(late(link.faded(), skew), snr_db))
    assert (heard.counts["packets"], named(heard)) == (3, {})
    for packet in heard.packets:
        assert_allclose(packet.metadata["antenna_skew"], np.subtract(skew, min(skew)), atol=0.3)


@pytest.mark.parametrize("h", [None, np.eye(4)], ids=["air", "cables"])
@pytest.mark.parametrize("hertz", [1e3, 5e3, 20e3])
def test_a_board_with_its_own_oscillator_and_start_is_brought_into_line(hertz, h):
    link = Link(count=4, h=h)
    received = shifted(late(link.faded(), [0, 0, 20, 20]), [0, 0, hertz, hertz])
    assert arrived(link, received) == 4


def test_a_healthy_link_needs_no_retry(monkeypatch):
    def forbidden(*_):
        raise AssertionError("a retry ran without its evidence")

    for module, name in (
        (preamble, "whitening"),
        (estimate, "estimate_channel"),
        (SingleCarrier, "diagnose"),
    ):
        monkeypatch.setattr(module, name, forbidden)
    for length in 30, 500:
        link = Link(length=length)
        assert arrived(link, link.faded(), 15) == 8


def test_the_retries_do_not_depend_on_how_the_stream_is_cut():
    link = Link(count=12, length=40)
    jammed = np.arange(link.sent.shape[1]) // 5000 % 2
    received = link.noisy(link.faded() + link.interferer(10) * jammed).astype(np.complex64)

    whole = decoded_in_chunks(link.scheme, received, 10**6, workers=2)
    assert sum(payload is not None for payload, _ in whole) >= 11
    assert_equal(decoded_in_chunks(link.scheme, received, 97, workers=2), whole)
