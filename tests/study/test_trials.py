"""The coded, packet and information trials, against formulas and independent simulations."""

import math

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.intervals import Mean
from gnuradio.rcsm.study import load_results, running
from gnuradio.rcsm.study.scheduling import Schedule
from scipy.integrate import quad
from scipy.special import exp1
from scipy.stats import norm

SINGLE_BPSK = {"num_rx": 1, "num_tx": 1, "num_active": 1, "constellation": "bpsk"}
AWGN = SINGLE_BPSK | {"channel": np.array([[1j]])}
FOUR = {"num_rx": 4, "num_tx": 4, "num_active": 2, "slot_length": 4}
PACKETS = FOUR | {"packet_length": 100, "code": "convolutional"}


def assert_share(errors, trials, expected):
    assert abs(errors - trials * expected) < 4 * math.sqrt(trials * expected * (1 - expected))


def test_blocks_without_a_code_fail_as_the_formula_says():
    point = rcsm.sweep(**AWGN, code="none", block_bits=10, snr_db=2, max_blocks=2000).points[0]
    wrong = norm.sf(math.sqrt(2 * 10**0.2))
    assert (point["blocks"], point["bits"], point["ebn0_db"]) == (2000, 20_000, 2)
    assert_share(point["bit_errors"], 20_000, wrong)
    assert_share(point["block_errors"], 2000, 1 - (1 - wrong) ** 10)


def test_ldpc_blocks_fail_as_in_the_published_curve():
    # AFF3CT's reference for IEEE 802.11's (648, 540) code with BPSK: 7.5e-2 at Eb/N0 = 3.5 dB.
    snr_db = 3.5 + 10 * math.log10(5 / 6)
    point = rcsm.sweep(**AWGN, code="ldpc-5/6", block_bits=540, snr_db=snr_db).points[0]
    assert (point["ebn0_db"], point["rate"]) == pytest.approx((3.5, 5 / 6))
    # The decoders may differ by 0.1 dB, which is a factor of 1.7.
    assert point["block_error_rate_high"] > 0.075 / 1.7
    assert point["block_error_rate_low"] < 0.075 * 1.7


@pytest.mark.parametrize("period", [7, 10**6])
def test_a_block_starts_on_a_new_matrix(period):
    settings = {"code": "none", "block_bits": 20, "slot_length": 1, "snr_db": 30}
    matrices = np.array([1, 1e-6j]).repeat(5000).reshape(-1, 1, 1)
    point = rcsm.sweep(
        **SINGLE_BPSK, **settings, channel=matrices, slots_per_channel=period
    ).points[0]
    # A matrix is dead half of the time, and then each of its bits is a guess.
    spared = math.prod(0.5 + 0.5 * 0.5**bits for bits in ((7, 7, 6) if period == 7 else (20,)))
    assert_share(point["block_errors"], 1000, 1 - spared)


def test_the_detector_and_its_soft_bits_reach_the_decoder():
    settings = FOUR | {"code": "convolutional", "block_bits": 200, "snr_db": 4, "max_blocks": 150}
    result = rcsm.sweep(**settings, detector="correlator,list", soft="own,list,hard")
    rate = {(p["detector"], p["soft"]): p for p in result.points}
    best = rate["list", "own"]
    assert rate["correlator", "list"]["bit_errors"] == rate["list", "list"]["bit_errors"]
    for worse in (("list", "hard"), ("correlator", "own")):
        assert rate[worse]["block_error_rate_low"] > best["block_error_rate_high"]


def test_information_and_capacity_match_their_integrals():
    snr = 10**0.1
    settings = {"trial": "information", "snr_db": 1, "slot_length": 3, "soft": "own,hard"}
    soft, hard = rcsm.sweep(**AWGN, **settings).points
    llr = norm(4 * snr, math.sqrt(8 * snr))
    expected = 1 - quad(lambda x: llr.pdf(x) * np.logaddexp(0, -x), -40, 60)[0] / math.log(2)
    wrong = norm.sf(math.sqrt(2 * snr))
    symmetric = 1 + wrong * math.log2(wrong) + (1 - wrong) * math.log2(1 - wrong)
    for point, truth in ((soft, expected), (hard, symmetric)):
        # The width of the interval is four standard errors.
        width = point["information_high"] - point["information_low"]
        assert abs(point["information"] - truth) < width < 0.03
    assert soft["llr_scale"] == 1
    assert soft["capacity_chains"] == pytest.approx(math.log2(1 + snr))


def test_the_capacities_are_those_of_k_chains_and_of_all_antennas():
    sizes = {"num_rx": 1, "num_tx": 2, "num_active": 1, "slots_per_channel": 3}
    result = rcsm.sweep(**sizes, trial="information", snr_db=[0, 10], max_slots=9001)
    point = result.points[1]
    chains = math.exp(0.1) * exp1(0.1) / math.log(2)
    spread = quad(lambda gain: gain * math.exp(-gain) * math.log2(1 + 5 * gain), 0, 50)[0]
    for name, truth in (("capacity_chains", chains), ("capacity_all", spread)):
        assert abs(point[name] - truth) < point[f"{name}_high"] - point[f"{name}_low"] < 0.12
    assert result.plot().axes[0].lines[-1].get_ydata()[1] == point["capacity_all"]


def test_the_interval_of_a_mean_covers_it_95_times_in_100():
    rng, covered = np.random.default_rng(1), 0
    for _ in range(1000):
        values = rng.normal(size=30).repeat(5)[:-2] + rng.normal(size=148)
        low, high = (Mean.of_values(values[:50], 5) + Mean.of_values(values[50:], 5)).interval()
        covered += low < 0 < high
    assert_share(covered, 1000, 0.95)


@pytest.mark.parametrize("waveform", ["single_carrier", "ofdm"])
def test_packets_in_white_noise_are_lost_as_the_formula_says(waveform):
    settings = {"code": "none", "packet_length": 20, "snr_db": 6, "max_packets": 200}
    result = rcsm.sweep(**AWGN, **settings, waveform=waveform, csi="given,estimated")
    given, estimated = (point["packet_errors"] for point in result.points)

    def loss(snr_db):
        return 1 - norm.cdf(math.sqrt(2 * 10 ** (snr_db / 10))) ** (8 * 24)

    assert_share(given, 200, loss(6))
    # Estimation may cost a decibel. The counts' standard deviation is 7.
    assert 200 * loss(6) - 28 < estimated < 200 * loss(5) + 28
    x = rcsm.transmit(rcsm.Scheme(1, 1, 4, "bpsk"), [bytes(20)], waveform=waveform, code="none")
    assert result.points[0]["rate"] == 160 / len(x)


def test_multipath_defeats_the_single_carrier_but_not_ofdm():
    settings = {"channel": "tdl-c", "delay_spread": 100e-9, "snr_db": 25, "max_packets": 16}
    result = rcsm.sweep(
        **PACKETS, **settings, constellation="16qam", waveform="single_carrier,ofdm"
    )
    single, ofdm = (point["packet_errors"] for point in result.points)
    assert (single > 8, ofdm) == (True, 0)


@pytest.mark.parametrize(
    "harmful", [{"adc_bits": 1, "full_scale": 1e-9, "dc_offset": 9}, {"doppler_hz": 2e5}]
)
def test_impairments_and_doppler_spare_only_the_receiver_that_is_given_the_channel(harmful):
    result = rcsm.sweep(**PACKETS, **harmful, snr_db=25, csi="estimated,given", max_packets=8)
    assert [point["packet_errors"] for point in result.points] == [8, 0]


def test_a_measured_impulse_response_is_replayed(tmp_path):
    # The echo makes a deep notch at the carrier, where a single carrier has its one subcarrier.
    np.save(tmp_path / "taps.npy", np.array([1j, 0, -0.999j]).reshape(1, 3, 1, 1))
    channel = {"file": tmp_path / "taps.npy", "tap_rate": 10e6, "axes": "snapshot,tap,rx,tx"}
    settings = {"code": "convolutional", "snr_db": 15, "max_packets": 8, "csi": "given"}
    result = rcsm.sweep(**SINGLE_BPSK, **settings, channel=channel, waveform="single_carrier,ofdm")
    assert [point["packet_errors"] for point in result.points] == [8, 0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"delay_spread": 1e-7}, "delay_spread applies to the channels tdl-a"),
        ({"channel": "tdl-a"}, "delay_spread"),
        ({"channel": np.eye(4, dtype=complex), "doppler_hz": 5}, "doppler_hz describes fading"),
        ({"fft_size": 128}, "fft_size is no option of waveform single_carrier"),
        ({"carrier_offset_hz": 1e9}, "carrier_offset_hz must be within"),
    ],
)
def test_a_packet_setting_that_cannot_apply_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        rcsm.sweep(**PACKETS, **settings)


@pytest.mark.parametrize(
    "settings",
    [
        FOUR | {"code": "ldpc-1/2", "doppler": 0.01, "max_blocks": 400, "min_errors": 4},
        FOUR | {"trial": "information", "slots_per_channel": 3, "max_slots": 3000},
        PACKETS | {"channel": "epa", "csi": "estimated,given", "max_packets": 50, "min_errors": 20},
    ],
)
def test_a_trial_stops_resumes_and_draws_whatever_the_workers(settings, tmp_path, monkeypatch):
    def cut_short(schedule, workers, run=Schedule.run):
        for _ in run(schedule, workers):
            if any(counts[0].trials for counts in schedule.counts):
                raise KeyboardInterrupt
            yield

    settings = settings | {"snr_db": [-2, 8]}
    whole = rcsm.sweep(**settings, workers=3)
    with monkeypatch.context() as patch, pytest.raises(running.Interrupted):
        patch.setattr(Schedule, "run", cut_short)
        rcsm.sweep(**settings, out=tmp_path, workers=1)
    assert not load_results(tmp_path).complete
    assert rcsm.sweep(**settings, out=tmp_path, workers=1).points == whole.points
    assert load_results(tmp_path).table(times=False) == whole.table(times=False)
    if "min_errors" in settings:
        assert whole.counts[0][0].trials < whole.counts[1][0].trials
    with pytest.raises(ValueError, match=r"trial is .* there and slots here"):
        rcsm.sweep(**FOUR, out=tmp_path)
