"""A crowded band and a real front end, for every waveform: what arrives, and what is named."""

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.waveforms.registry import WAVEFORMS
from numpy.testing import assert_equal
from support import ofdm_air as air
from support.chunks import decoded_in_chunks
from support.hostile import AIRS, SILENCE, Air, cables, cross, direction, hear, send, weak_links

every_waveform = pytest.mark.parametrize("waveform", WAVEFORMS)

# The only fault that each air may be given.
BORNE = {
    "a tone on each chain, −6 dB": "interference",
    "narrow noise on each chain, −10 dB": "interference",
    "a click in the payload, +30 dB": "clicks",
    "a click in the preamble, +30 dB": "clicks",
    "a click on one chain, +40 dB": "clicks",
    "600 from one direction, +10 dB": "interference",
    "600 on one chain, +10 dB": "interference",
    "one huge sample before the burst": "clicks",
    "CIC droop at both ends": "filter",
    "an analogue low-pass at both ends": "filter",
    "receiver's Q 0.3 samples late": "iq_imbalance",
    "receiver's Q a sample late": "iq_imbalance",
}


@every_waveform
@pytest.mark.parametrize("name", BORNE)
def test_packets_arrive_and_no_other_fault_is_named(name, waveform):
    outcome = cross(AIRS[name], waveform, 6)
    assert outcome.lost <= 1
    assert outcome.vanished == 0
    assert set(outcome.named) <= {BORNE[name]}


@pytest.mark.parametrize(
    ("waveform", "name", "fault"),
    [
        ("ofdm", "receiver's I and Q: 2 dB, 10°", "iq_imbalance"),
        ("ofdm", "transmitter's I and Q: 1.5 dB, 8°", "transmit_iq_imbalance"),
        ("single_carrier", "transmitter's I and Q: 1.5 dB, 8°", "transmit_iq_imbalance"),
        ("single_carrier", "CIC droop at both ends", "filter"),
        ("single_carrier", "a tone on each chain, −6 dB", "interference"),
        ("ofdm", "600 on one chain, +10 dB", None),
    ],
)
def test_it_is_a_retry_that_saves_them_and_names_the_fault(waveform, name, fault):
    sent = send(AIRS[name], waveform, 6)
    with_retries, without = hear(*sent, waveform), hear(*sent, waveform, retry_budget=0)
    assert without.lost == 6
    assert with_retries.lost <= 3
    assert with_retries.named == ({fault: 6} if fault else {})


def test_the_transmitter_is_not_blamed_for_the_receivers_image():
    # At this carrier offset a receiver's image fits the switched training a little.
    outcome = cross(AIRS["receiver's I and Q: 2 dB, 10°"], "switched", 50, seed=1)
    assert set(outcome.named) == {"iq_imbalance"}


@every_waveform
def test_an_underrun_is_named_with_its_length(waveform):
    scheme, _, parts = send(AIRS["an underrun of 700 samples"], waveform, 4)
    heard = rcsm.receive(scheme, np.hstack(parts).T, waveform=waveform)
    expected = {"underrun": pytest.approx(700, abs=64)}
    assert [failure["findings"] for failure in heard.failures] == [expected] * 4


@every_waveform
def test_zeros_in_place_of_samples_are_no_underrun(waveform):
    def dropped(rng, y):
        y[:, 1800:2800] = 0
        return y

    hostile = AIRS["nothing"]._replace(receiver=dropped)
    assert cross(hostile, waveform, 3).named == {"lost_samples": 3}


@every_waveform
@pytest.mark.parametrize("seed", [0, 1], ids=["the same header", "another header"])
def test_a_stronger_burst_takes_over(waveform, seed):
    scheme, payloads, strong = send(Air(snr_db=50), waveform, 5)
    _, _, weak = send(Air(snr_db=50), waveform, 5 + seed, seed=7)
    parts = [
        np.pad(one, ((0, 0), (1500, 0))) + 0.03 * np.pad(other, ((0, 0), (0, 1500)))
        for one, other in zip(strong, weak[seed:], strict=True)
    ]
    heard = rcsm.receive(scheme, np.hstack(parts).T, waveform=waveform)
    assert [packet.payload for packet in heard.packets] == payloads
    expected = {"interference": pytest.approx(30, abs=6)}
    assert [failure["findings"] for failure in heard.failures] == [expected] * 5


@pytest.mark.parametrize("lag", [87, 90, 93])
def test_a_late_antenna_on_crossed_cables_hides_no_burst(lag):
    crossed = Air(fading=lambda rng, x, _: air.skewed(x[[1, 0, 3, 2]], [0, lag, 0, 0]))
    assert hear(*send(crossed, "single_carrier", 8, length=30), "single_carrier").lost == 0


@every_waveform
@pytest.mark.parametrize("size", [1e3, 1e9, 1e14])
def test_one_huge_sample_anywhere_costs_nothing(waveform, size):
    def hit(rng, y):
        y[rng.integers(4), rng.integers(200, 1300)] = size
        return y

    outcome = hear(*send(Air(receiver=hit), waveform, 10, length=100), waveform)
    assert (outcome.lost, set(outcome.named)) == (0, {"clicks"})


@every_waveform
def test_pulses_between_guards_on_cables_are_no_clicks(waveform):
    hostile = Air(fading=cables(0), sizes=(8, 8, 1, 1), snr_db=40)
    assert hear(*send(hostile, waveform, 3, length=40), waveform)[:3] == (0, 0, {})


@every_waveform
def test_clicks_and_collisions_do_not_depend_on_how_the_stream_is_cut(waveform):
    scheme, _, parts = send(AIRS["a click in the preamble, +30 dB"], waveform, 6, length=200)
    parts[2] = parts[2][:, : parts[2].shape[1] - 700]
    samples = np.hstack(parts).astype(np.complex64)

    whole = decoded_in_chunks(scheme, samples, 10**6, waveform=waveform)
    assert sum(payload is not None for payload, _ in whole) >= 5
    assert_equal(decoded_in_chunks(scheme, samples, 37, waveform=waveform), whole)


@every_waveform
def test_failures_from_noise_alone_are_given_no_other_cause(waveform):
    lost, named = weak_links(waveform, 40)
    assert lost > 120
    assert named == {}


def test_a_strong_interferer_that_begins_after_the_preamble_is_not_taken_for_skew():
    def jammed(rng, y):
        noise = air.gaussian(rng, y.shape[1]) * (np.arange(y.shape[1]) > SILENCE + 700)
        return y + 18 * direction(rng, y) * noise

    assert set(cross(Air(room=jammed), "single_carrier", 12).named) == {"interference"}


def test_a_single_carrier_read_at_half_its_rate_is_not_called_ofdm():
    rng = np.random.default_rng(2)
    x = rcsm.transmit(rcsm.Scheme(2, 1, 4), [rng.bytes(1000) for _ in range(8)])
    y = x @ air.gaussian(rng, 2, 2) + 0.005 * air.gaussian(rng, *x.shape)
    heard = rcsm.receive(rcsm.Scheme(2, 1, 4), y[: len(y) // 2 * 2].reshape(-1, 4))
    assert "ofdm_signal" not in heard.findings
