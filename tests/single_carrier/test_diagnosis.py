"""Each fault is named alone and with its figure, and none is named where there is none."""

import math
from pathlib import Path

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.waveforms.findings import FINDINGS, describe
from support.faults import Link, late, named, sampled_faster, shifted, tone
from support.impairments import complex_noise

QAM16, QAM64, QAM256 = ({"scheme": rcsm.Scheme(4, 2, 4, f"{n}qam")} for n in (16, 64, 256))
UNITARY = np.fft.fft(np.eye(4)) / 2


def swapped(rows, antennas):
    rows[antennas] = 1j * rows[antennas].conj()
    return rows


def without(link, count):
    """`count` samples are lost in the payload of every burst."""
    starts = np.arange(len(link.payloads)) * link.burst + link.rng.integers(1000, 2400)
    return np.delete(link.faded(), starts[:, None] + np.arange(count), axis=1)


def stepped(link, gain_db):
    later = np.arange(link.sent.shape[1]) % link.burst > 1800
    return link.faded() * np.where(later, 10 ** (gain_db / 20), 1)


def jittered(link, step):
    return link.faded() * np.exp(1j * np.cumsum(link.rng.normal(0, step, link.sent.shape[1])))


def compressed(link):
    return link.faded(link.sent / (1 + (np.abs(link.sent) / 0.3) ** 4) ** 0.25)


def fault(name, figure, make, snr_db=20, rel=0.1, **options):
    return pytest.param(name, pytest.approx(figure, rel=rel), make, snr_db, options, id=name)


@pytest.mark.parametrize(
    ("name", "figure", "make", "snr_db", "options"),
    [
        fault("receive_unlocked", 1e-3, lambda k: shifted(k.faded(), [0, 0, 1e3, 1e3])),
        fault("receive_unlocked", 0.024, lambda k: shifted(k.faded(), [24e3, 24e3, 0, 0])),
        fault(
            "receive_unlocked",
            1e-3,
            lambda k: shifted(k.faded(), [0, 0, 1e3, 1e3]),
            h=UNITARY * np.c_[[0.7, 0.5, 1, 2]],  # the packets would arrive by one board alone
        ),
        fault("transmit_unlocked", 1e-3, lambda k: k.faded(shifted(k.sent, [0, 0, 1e3, 1e3]))),
        fault("transmit_unlocked", 0.024, lambda k: k.faded(shifted(k.sent, [0, 0, 24e3, 24e3]))),
        fault("transmit_unlocked", 1e-3, lambda k: k.faded(shifted(k.sent, [0, 1e3, 0, 0]))),
        fault("transmit_skew", 1, lambda k: k.faded(late(k.sent, [0, 0, 1, 1])), 30, **QAM16),
        fault("transmit_skew", 2, lambda k: k.faded(late(k.sent, [0, 0, 2, 2]))),
        fault("transmit_skew", 100, lambda k: k.faded(late(k.sent, [100, 100, 0, 0]))),
        fault("transmit_skew", 20, lambda k: k.faded(late(k.sent, [0, 20, 0, 0])), code="none"),
        fault("transmit_skew", 700, lambda k: k.faded(late(k.sent, [0, 0, 700, 700])), h=UNITARY),
        fault("iq_swapped", 4, lambda k: swapped(shifted(k.faded(), 1e4), [0, 1, 2, 3])),
        fault("iq_swapped", 2, lambda k: swapped(k.faded(), [2, 3])),
        fault("iq_swapped", 1, lambda k: swapped(shifted(k.faded(), 1e4), [1])),
        fault("clock_offset", -1000, lambda k: sampled_faster(k.faded(), 0.999), rel=0.02),
        fault("clock_offset", 3000, lambda k: sampled_faster(k.faded(), 1.003), rel=0.02),
        fault("interference", 10, lambda k: k.faded() + k.interferer(10, tone(k, 7e4)), rel=0.2),
        fault(
            "interference",
            -2,
            lambda k: k.faded() + k.interferer(-2, tone(k, 7e4)),
            rel=0.5,
            num_rx=1,
            scheme=rcsm.Scheme(1, 1, 4, "16qam"),
            h=np.eye(1),
        ),
        fault("distortion", 23, compressed, 35, **QAM256),
        fault("delay_spread", 1.63, lambda k: k.echoing([0, 2, 4]), 30, rel=0.25, **QAM16),
        fault("delay_spread", 7.6, lambda k: k.echoing([0, 7, 15, 20]), 30, rel=0.25, **QAM16),
        fault("doppler", 800e-6, lambda k: k.moving(800), rel=0.3),
        # A random walk of 0.05 a sample is 13 degrees from a line through 300 samples.
        fault("phase_noise", 13, lambda k: jittered(k, 0.05), 30, rel=0.3, **QAM16),
        fault("gain_step", -10, lambda k: stepped(k, -10), 30, length=1500, **QAM64),
        fault("lost_samples", 10, lambda k: without(k, 10)),
        fault("lost_samples", 100, lambda k: without(k, 100)),
        fault("dead_antenna", 2, lambda k: k.faded() * [[1], [1], [0], [1]]),
        fault("dead_antenna", 1, Link.faded, h=np.diag([1, 0, 1, 1]), code="none"),
        fault("dead_transmit_antenna", 1, lambda k: k.faded(k.sent * np.c_[[1, 0, 1, 1]])),
        # The singular values are 2.01 and 0.01, and the estimate's noise adds to the second.
        fault(
            "similar_antennas",
            42,
            Link.faded,
            30,
            h=np.full((4, 4), 0.5) + 0.01 * np.eye(4),
            **QAM16,
        ),
    ],
)
def test_a_fault_of_the_bursts_is_named_alone(name, figure, make, snr_db, options):
    link = Link(count=5, **options)
    figures = named(link.receive(link.noisy(make(link), snr_db)))
    assert list(figures) == [name]
    assert len(figures[name]) >= 4
    assert np.median(figures[name]) == figure


def test_clipping_is_named_with_its_share():
    link = Link(count=3, h=UNITARY, **QAM64)
    parts = link.noisy(link.faded(), 35).view(float)
    clipped = (np.abs(parts) > 0.2).reshape(4, -1, 2).any(axis=2)[:, 300:-300].mean()
    figures = named(link.receive(parts.clip(-0.2, 0.2).view(complex)))
    assert figures == {"clipping": [pytest.approx(clipped, rel=0.1)] * 3}


def test_an_antenna_that_is_far_too_late_is_not_called_dead():
    link = Link(count=4, h=np.fft.fft(np.eye(4)) * [[0.5], [0.5], [0.1], [0.5]])
    figures = named(link.receive(link.noisy(late(link.faded(), [0, 0, 200, 0]), 25)))
    assert list(figures) == ["receive_skew"]
    assert set(figures["receive_skew"]) == {200}


def test_transmit_skew_is_not_blamed_on_the_receive_antennas():
    link = Link(count=4)
    heard = link.receive(link.noisy(late(link.faded(late(link.sent, [0, 0, 5, 5])), [0, 9, 0, 0])))
    bursts = [packet.metadata for packet in heard.packets] + heard.failures
    skew = np.median([metadata["antenna_skew"] for metadata in bursts], axis=0)
    assert skew == pytest.approx([0, 9, 0, 0], abs=0.3)


def test_a_clock_that_was_not_measured_is_not_reported():
    link = Link(count=3)
    heard = link.receive(link.noisy(without(link, 10)))
    assert [math.isnan(failure["clock_offset_ppm"]) for failure in heard.failures] == [True] * 3


@pytest.mark.parametrize(
    ("name", "figure", "make", "snr_db", "options"),
    [
        fault("clock_offset", 23_400, lambda k: sampled_faster(k.faded(), 1.0234), rel=0.01),
        fault("clock_offset", -10_000, lambda k: sampled_faster(k.faded(), 0.99), rel=0.01),
        fault("samples_per_symbol", 2.4, lambda k: sampled_faster(k.faded(), 1.2), rel=1e-3),
        fault("samples_per_symbol", 1.5, lambda k: sampled_faster(k.faded(), 0.75), rel=1e-3),
        fault("samples_per_symbol", 4, Link.faded, 8, rel=1e-3, samples_per_symbol=4),
        fault("samples_per_symbol", 16, Link.faded, rel=1e-3, samples_per_symbol=16, length=50),
        fault("carrier_offset", -0.3, lambda k: shifted(k.faded(), -3e5), rel=0.02),
        fault("ofdm_signal", 64, Link.faded, 8, waveform="ofdm"),
        fault("ofdm_signal", 64, Link.faded, waveform="ofdm", length=10),
        fault(
            "ofdm_signal", 1024, Link.faded, waveform="ofdm", fft_size=1024, cyclic_prefix="1/16"
        ),
    ],
)
def test_a_signal_that_gives_no_header_is_named(name, figure, make, snr_db, options):
    link = Link(count=4, **options)
    heard = link.receive(link.noisy(make(link), snr_db))
    assert not heard.packets
    assert named(heard) == {name: [figure]}


@pytest.mark.parametrize("snr_db", [-5, 0, 4, 7, 20, 60])
@pytest.mark.parametrize(
    ("num_rx", "scheme"),
    [(4, rcsm.Scheme(4, 2, 4)), (2, rcsm.Scheme(2, 1, 4)), (4, QAM64["scheme"])],
    ids=str,
)
def test_nothing_is_named_on_a_healthy_link_or_a_weak_one(num_rx, scheme, snr_db):
    link = Link(scheme, num_rx, count=20, length=150, seed=snr_db + 5)
    received = link.noisy(shifted(sampled_faster(link.faded(), 1.00004), 2e4), snr_db) + 0.1
    step = 2 * np.abs(received).max() / 2**8
    assert named(link.receive(np.round(received / step) * step)) == {}


@pytest.mark.parametrize("kind", ["zeros", "noise", "tone", "two tones", "clicks", "narrow noise"])
def test_nothing_is_named_without_a_signal(kind):
    rng, time = np.random.default_rng(8), np.arange(40_000)
    noise = complex_noise(rng, (4, len(time)))
    wave = {
        "zeros": 0 * noise,
        "noise": noise,
        "tone": np.exp(0.11j * time),
        "two tones": np.exp(0.11j * time) + np.exp(-0.7j * time),
        "clicks": time % 997 == 0,
        "narrow noise": np.convolve(noise[0], np.hanning(30), "same"),
    }[kind]
    samples = wave + 0.01 * noise * (kind != "zeros")
    assert named(rcsm.receive(rcsm.Scheme(4, 2, 4), samples.T)) == {}


def test_every_finding_has_its_words_and_its_row_in_the_manual():
    page = (Path(__file__).parents[2] / "docs" / "diagnosis.md").read_text()
    for name in FINDINGS:
        assert describe(name, 7) != describe(name, 8)
        assert f"| `{name}` |" in page
    assert "1,000 Hz" in describe("receive_unlocked", 1e-3, sample_rate=1e6)
    assert "0.1 % of the sample rate" in describe("receive_unlocked", 1e-3)
    with pytest.raises(ValueError, match="name must be one of"):
        describe("gremlins", 1)
