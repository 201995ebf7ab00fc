"""What the switched waveform bears, and what it names."""

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.link import Receiver
from numpy.testing import assert_allclose
from support.faults import named, sampled_faster, shifted, tone
from support.impairments import complex_noise
from support.switched import Link, late, through_switch

SCHEMES = {1: rcsm.Scheme(16, 1, 8, "16qam"), 2: rcsm.Scheme(16, 2, 8, "16qam")}


@pytest.fixture(params=SCHEMES)
def link(request):
    return Link(SCHEMES[request.param], count=6, length=1000)


def all_arrive(link, received):
    heard = link.receive(received)
    assert [packet.payload for packet in heard.packets] == link.payloads
    assert not heard.failures
    return heard


def figures(heard, key):
    return np.array([packet.metadata[key] for packet in heard.packets])


def test_a_healthy_link_measures_itself_and_names_nothing(link):
    heard = all_arrive(link, link.noisy(shifted(late(link.faded(), 0.4), 1e4), 15))
    assert not named(heard)
    gains = np.sum(abs(link.channels) ** 2, axis=(1, 2)) / 16
    assert_allclose(figures(heard, "snr_db"), 15 + 10 * np.log10(gains), atol=0.6)
    assert_allclose(figures(heard, "carrier_offset"), 0.01, atol=1e-5)
    assert_allclose(figures(heard, "sample"), 300 + link.burst * np.arange(6), atol=1)
    assert_allclose(figures(heard, "antenna_noise_db"), 10 * np.log10(link.energy) - 15, atol=1)
    powers = np.mean(abs(link.faded().reshape(4, 6, -1)) ** 2, axis=2).T
    assert_allclose(figures(heard, "antenna_power_db"), 10 * np.log10(powers), atol=1.2)


@pytest.mark.parametrize("share", [-0.24, 0.1, 0.24])
def test_a_carrier_offset_with_dc_far_above_the_signal(link, share):
    heard = all_arrive(link, link.noisy(shifted(link.faded(), share * 1e6)) + 10)
    assert_allclose(figures(heard, "carrier_offset"), share, atol=1e-5)


@pytest.mark.parametrize("ppm", [-3000, 40, 3000])
def test_a_clock_offset(ppm):
    link = Link(count=2, length=1000)
    heard = all_arrive(link, link.noisy(sampled_faster(link.faded(), 1 + ppm * 1e-6)))
    assert_allclose(figures(heard, "clock_offset_ppm"), ppm, atol=10)
    assert named(heard).keys() == ({"clock_offset"} if abs(ppm) > 250 else set())


@pytest.mark.parametrize(
    ("sent", "heard", "expected"),
    [
        ({}, {"waveform": "single_carrier"}, {"switched_signal": 2}),
        ({"samples_per_symbol": 3}, {"waveform": "ofdm"}, {"switched_signal": 3}),
        ({"samples_per_symbol": 4}, {"waveform": "switched"}, {"samples_per_symbol": 4}),
        ({"waveform": "single_carrier"}, {"waveform": "switched"}, {"single_carrier_signal": 2}),
        ({"waveform": "ofdm"}, {"waveform": "switched"}, {"ofdm_signal": 64}),
    ],
)
def test_another_waveform_or_rate_at_the_transmitter_is_named(sent, heard, expected):
    link = Link(rcsm.Scheme(4, 1, 8), count=4, length=200, **sent)
    received = rcsm.receive(link.scheme, link.noisy(link.faded()).T, **heard)
    assert not received.packets
    assert received.findings == pytest.approx(expected, rel=0.01)


def test_two_receiving_boards_are_corrected_and_named(link):
    found = named(all_arrive(link, link.noisy(shifted(link.faded(), [0, 0, 1e3, 1e3]))))
    assert found.keys() == {"receive_unlocked"}
    assert_allclose(found["receive_unlocked"], 1e-3, atol=2e-5)


def test_a_carrier_beyond_the_limit_is_named():
    link = Link(count=4, length=200)
    heard = link.receive(link.noisy(shifted(link.faded(), 3.5e5)))
    assert heard.findings == pytest.approx({"carrier_offset": 0.35}, abs=0.02)


@pytest.mark.parametrize("skew", [[0, 1, 0, 0], [0.3, 31.8, 64.5, 100], [128, 128, 0, 128]])
def test_skew_is_corrected_and_reported(link, skew):
    heard = all_arrive(link, link.noisy(late(link.faded(), skew)))
    assert_allclose(figures(heard, "antenna_skew"), [np.subtract(skew, min(skew))] * 6, atol=0.15)


@pytest.mark.parametrize(("level_db", "hertz"), [(10, 70e3), (30, None)])
def test_an_interferer_is_nulled_and_named(link, level_db, hertz):
    interferer = link.interferer(level_db, hertz and tone(link, hertz))
    found = named(all_arrive(link, link.noisy(link.faded() + interferer)))
    assert found.keys() == {"interference"}
    # Half of white noise lies outside the band.
    assert np.median(found["interference"]) == pytest.approx(level_db - 3 * (not hertz), abs=2)


@pytest.mark.parametrize("step_db", [[10] * 4, [-8] * 4, [-9, 15, 0, 12]])
def test_a_gain_step_is_corrected_and_named(link, step_db):
    received = link.noisy(link.faded(), 17)
    times = np.arange(received.shape[1]) - 300
    after = times % link.burst > link.burst * np.linspace(0.2, 0.8, 7)[times // link.burst]
    received = received * 10 ** (np.outer(step_db, after) / 20)
    assert len(link.receive(received, retry_budget=0).packets) < 5
    found = named(all_arrive(link, received))
    assert found.keys() == {"gain_step"}
    assert np.median(found["gain_step"]) == pytest.approx(max(step_db, key=abs), abs=0.5)


def test_walking_pace_is_tracked():
    link = Link(count=10, length=1000)
    received = link.noisy(link.moving(27), 13)
    assert len(link.receive(received, retry_budget=0).packets) < 7
    assert not named(all_arrive(link, received))


def test_motion_that_is_too_fast_is_named():
    link = Link(count=4, length=1000)
    found = named(link.receive(link.noisy(link.moving(250))))
    assert found.keys() == {"doppler"}
    assert 100 < np.median(found["doppler"]) * 1e6 < 500


def test_echoes_that_are_too_long_are_named():
    link = Link(rcsm.Scheme(16, 1, 8, "64qam"), count=6, length=500, code="ldpc-3/4")
    heard = link.receive(link.noisy(link.echoing([0, 0.7, 1.4]), 30))
    assert not heard.packets
    assert named(heard).keys() == {"delay_spread"}
    assert np.median(named(heard)["delay_spread"]) == pytest.approx(np.std([0, 0.7, 1.4]), rel=0.3)


@pytest.mark.parametrize("samples", [-4, 3])
def test_a_mistimed_switch_is_named_with_its_error(link, samples):
    link.sent = through_switch(link, timing_error=samples * 1e-6)
    found = named(link.receive(link.noisy(link.faded())))
    assert found.keys() == {"switch_timing"}
    assert np.median(found["switch_timing"]) == pytest.approx(samples, abs=1)


def test_a_weak_link_names_nothing(link):
    link = Link(link.scheme, count=30, length=300)
    heard = link.receive(link.noisy(link.offset(link.faded()), 5))
    assert heard.counts["bad_payload"] > 20
    assert not named(heard)


def test_swapped_i_and_q(link):
    heard = all_arrive(link, link.noisy(shifted(link.faded(), 2e4).conj()))
    assert named(heard).keys() == {"iq_swapped"}


@pytest.mark.parametrize(("num_tx", "dead"), [(2, 0), (2, 1), (16, 0), (16, 1), (16, 2), (16, 3)])
def test_a_dead_transmit_antenna_hides_no_header(num_tx, dead):
    link = Link(rcsm.Scheme(num_tx, 1, 8, "16qam"), count=8, length=100)
    heard = link.receive(
        link.noisy(link.faded(channels=link.channels * (np.arange(num_tx) != dead)))
    )
    bursts = [packet.metadata for packet in heard.packets] + heard.failures
    assert sorted(one["sequence"] for one in bursts) == list(range(8))
    assert set(named(heard)["dead_transmit_antenna"]) == {dead}


def test_the_second_copy_of_a_long_preamble_stands_in_for_the_first():
    link = Link(rcsm.Scheme(16, 1, 8, "qpsk"), count=6, length=200)
    received = link.faded(channels=link.channels * (np.arange(16) >= 4))
    heard = link.receive(link.noisy(received))
    bursts = [packet.metadata for packet in heard.packets] + heard.failures
    assert_allclose(
        sorted(one["sample"] for one in bursts), 300 + link.burst * np.arange(6), atol=1
    )
    assert sorted(one["sequence"] for one in bursts) == list(range(6))


@pytest.mark.parametrize(("constellation", "snr_db"), [("16qam", 4), ("qpsk", 2)])
def test_nine_headers_in_ten_are_read_where_the_manual_says(constellation, snr_db):
    link = Link(rcsm.Scheme(16, 1, 8, constellation), count=200, length=0)
    heard = link.receive(link.noisy(link.offset(link.faded()), snr_db), retry_budget=0)
    # Two standard errors below 180.
    assert len(heard.packets) + heard.counts["bad_payload"] >= 172


def test_the_payload_makes_up_for_the_short_training():
    link = Link(code="ldpc-3/4", count=40, length=1000)
    received = link.noisy(link.faded(), 11.7)
    first, refined = (
        len(link.receive(received, **one).packets) for one in ({"retry_budget": 0}, {})
    )
    assert refined >= 32
    assert refined >= first + 8


def test_cables_and_any_gain():
    link = Link(rcsm.Scheme(4, 1, 8, "256qam"), count=3, length=40, code="none", h=np.eye(4))
    for gain in 1e-12, 1, 1e12:
        assert not named(all_arrive(link, gain * late(link.faded(), 0.5)))


def test_a_burst_far_longer_than_the_buffers():
    link = Link(rcsm.Scheme(8, 1, 16, "64qam"), count=1, length=65_535, num_rx=2, code="ldpc-3/4")
    radio = rcsm.channel.Impairments(2, 1e6, clock_offset_ppm=40, carrier_offset_hz=5e3)
    all_arrive(link, radio.apply(link.noisy(link.faded(), 28).T).T)


def test_the_result_does_not_depend_on_how_the_stream_is_cut():
    link = Link(rcsm.Scheme(8, 1, 4, "bpsk"), count=30, length=10, gap=0)
    received = link.noisy(link.offset(link.faded()), 1.5).astype(np.complex64)
    results = []
    for size in received.shape[1], 97:
        found = []
        receiver = Receiver(link.scheme, 4, found.append, waveform="switched", workers=1)
        for first in range(0, received.shape[1], size):
            piece = received[:, first : first + size]
            receiver.push(list(piece.copy()), piece.shape[1])
        receiver.finish()
        results.append(
            [(one.payload, one.metadata["sample"], one.metadata.get("snr_db")) for one in found]
        )
    assert results[0] == results[1]
    assert 5 < sum(payload is not None for payload, *_ in results[0]) < 30


@pytest.mark.parametrize("kind", ["noise", "zeros", "tone", "clicks", "one source"])
def test_no_signal_gives_nothing(kind):
    rng, time = np.random.default_rng(8), np.arange(500_000)
    wave = {
        "tone": np.exp(0.11j * time),
        "clicks": time % 997 == 0,
        "one source": complex_noise(rng, time.shape),
    }.get(kind, 0 * time)
    samples = np.outer(wave, [1, 1j, -0.3, 2]) + (kind != "zeros") * 0.01 * complex_noise(
        rng, (len(time), 4)
    )
    heard = rcsm.receive(SCHEMES[1], samples, waveform="switched")
    assert not (heard.packets or heard.failures or heard.findings)
