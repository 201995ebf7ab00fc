"""`rcsm.advise`: its costs, its baselines, and its correction by real packets."""

import itertools
import json
import tracemalloc

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.advice import baselines
from gnuradio.rcsm.advice.costs import Link
from gnuradio.rcsm.advice.loss_curve import MOST_BATCHES, Calibration, LossCurve
from gnuradio.rcsm.cli.main import main
from gnuradio.rcsm.packet.header import Mode
from gnuradio.rcsm.waveforms.registry import WAVEFORMS
from scipy.special import expit
from support.streams import gaussian

MODE_KEYS = "num_tx", "num_active", "slot_length", "constellation", "code"


def point_of(**settings):
    (point,) = rcsm.advise(**settings)["points"]
    return point


def mode_of(row):
    return Mode(rcsm.Scheme(*map(row.get, MODE_KEYS[:4])), row["code"])


def test_the_gain_is_true_and_the_plain_figure_does_not_depend_on_tx():
    """Real packets gain 7 % here, over a plain mode that loses 7 % of them."""
    link = {"waveform": "single_carrier", "snr_db": 5, "rounds": 1}
    eight, two = (point_of(num_tx=num_tx, **link) for num_tx in (8, 2))
    assert eight["gain"] == pytest.approx(0.07, abs=0.04)
    assert eight["best_plain"] | {"rank": 1} == two["best_plain"]
    assert eight["best_plain"]["simulated"] and eight["ranking"][0]["simulated"]
    assert (eight["ranking"][0]["rf_chains"], eight["best_plain"]["rf_chains"]) == (8, 2)


def test_a_guard_is_counted_and_plain_pays_none():
    link = {"waveform": "single_carrier", "num_active": 1, "snr_db": 20, "simulate": False}
    point = point_of(switched=True, **link)
    plain, guarded = point["best_plain"], point["best_with_index_bits"]
    assert point["gain"] < 0 and guarded["slot_length"] > 16 and guarded["rf_chains"] == 1
    for row, options in (guarded, {"switched": True}), (plain, {}):
        scheme, code = mode_of(row)
        samples = len(rcsm.transmit(scheme, [bytes(1000)], code=code, **options))
        assert row["throughput"] == pytest.approx(8000 / samples * (1 - row["packet_loss"]), 1e-3)


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_the_bandwidth_and_the_snr_in_it_are_those_of_the_samples(waveform):
    scheme, rng = rcsm.Scheme(4, 2, 4, "16qam"), np.random.default_rng(0)
    link, mode = Link(waveform, {}, 1000, 2, "band"), Mode(scheme, "ldpc-1/2")
    sending = {"waveform": waveform, "code": mode.code}
    x = rcsm.transmit(scheme, [rng.bytes(1000) for _ in range(10)], **sending)
    spectrum = np.fft.fftshift((abs(np.fft.fft(x, axis=0)) ** 2).sum(axis=1)).cumsum()
    low, high = np.searchsorted(spectrum, spectrum[-1] * np.array([0.005, 0.995])) / len(x)
    assert link.cost(mode).bandwidth == pytest.approx(high - low, rel=0.03)
    noise_var = (abs(x) ** 2).sum() / len(x) / (high - low)  # of a sample, at 0 dB in the band
    expected = 10 * np.log10(2 * rcsm.symbol_energy(scheme, **sending) / noise_var)
    assert link.vector_snr_db(mode) == pytest.approx(expected, abs=0.25)


def test_real_packets_find_a_loss_that_a_new_waveform_does_not_declare(monkeypatch):
    class Toy(WAVEFORMS["single_carrier"]):
        name = "toy"

        def modulate(self, *arguments):
            return [row * np.float32(10 ** (-3 / 20)) for row in super().modulate(*arguments)]

    monkeypatch.setitem(WAVEFORMS, "toy", Toy)
    link = {"num_tx": 1, "num_rx": 2, "packet_length": 200, "channel": np.ones((2, 1))}
    toy = point_of(waveform="toy", snr_db=12, **link)["best_plain"]
    usual = point_of(waveform="single_carrier", snr_db=9, **link)["best_plain"]
    assert mode_of(toy) == mode_of(usual)
    assert toy["needed_snr_db"] - usual["needed_snr_db"] == pytest.approx(3, abs=0.5)
    believed = point_of(waveform="toy", snr_db=12, simulate=False, **link)["best_plain"]
    assert believed["throughput"] > 1.1 * toy["throughput"] and not believed["simulated"]


@pytest.mark.parametrize(("offset", "width"), [(0, 0.1), (-1.2, 0.2), (4, 0.3)])
def test_a_calibration_finds_the_needed_snr_as_well_as_it_says(offset, width):
    rng = np.random.default_rng(0)
    thresholds = -10 * np.log10(rng.gamma(4, 0.25, 1000))
    true = LossCurve(thresholds, width, offset)
    assert expit((thresholds + offset - true.needed_snr_db) / width).mean() == pytest.approx(
        0.1, 0.03
    )

    def send(draws, snrs_db, batch):
        return rng.logistic(thresholds[draws] + offset, width) < snrs_db

    found = [
        Calibration(LossCurve(thresholds, 0.1), send, n).after(MOST_BATCHES) for n in range(20)
    ]
    error = np.sqrt(np.mean([(one.needed_snr_db - true.needed_snr_db) ** 2 for one in found]))
    assert error < min(0.15, 1.6 * np.mean([one.error_db for one in found]))


def test_a_mode_that_never_arrives_never_works():
    dead = Calibration(LossCurve(np.zeros(5), 0.1), lambda draws, *_: draws < 0, 0)
    assert dead.after(3).needed_snr_db == np.inf


def test_feedback_comes_close_to_the_best_set_and_hopping_meets_every_antenna():
    h = (gaussian(np.random.default_rng(0), 200, 1, 4, 8) / 2).astype(np.complex64)

    def capacity(some):
        return rcsm.theory.capacity(some[:, 0], 0.1)

    best = np.max([capacity(h[..., one]) for one in itertools.combinations(range(8), 3)], axis=0)
    assert 0 <= (best - capacity(baselines.feedback(h, 3, False))).mean() < 0.003 * best.mean()
    hops = baselines.hopping(h, 3)
    assert np.allclose((abs(hops) ** 2).mean(axis=(1, 3)), (abs(h) ** 2).mean(axis=(1, 3)))


def test_the_switch_pays_as_the_reference_has_it():
    """Given the channel and no overhead: plain 2.55, hopping 3.09, RCSM 3.38, feedback 4.05."""
    link = {"waveform": "switched", "num_tx": 16, "num_active": 1, "snr_of": "band"}
    points = rcsm.advise(snr_db="8:20:2", simulate=False, rounds=1, **link)["points"]
    keys = "best_plain", "best_hopping", "best_with_index_bits", "best_with_feedback"
    means = np.array([np.mean([one[key]["spectral_efficiency"] for one in points]) for key in keys])
    assert (np.diff(means) > 0).all()
    assert means / [2.55, 3.09, 3.38, 4.05] == pytest.approx(0.88, abs=0.08)
    assert {one[key]["rf_chains"] for one in points for key in keys} == {1}


def test_the_function_gives_what_the_command_prints_and_version_1_keeps_its_fields(capsys):
    assert main(["advise", "--json", "--snr-db", "12", "--tx", "8"]) == 0
    advice = rcsm.advise(snr_db=12, num_tx=8)
    assert json.loads(capsys.readouterr().out) == advice
    assert advice.keys() >= {"format", "version", "settings", "unit", "lowest_snr_db", "points"}
    (point,) = advice["points"]
    fields = {"rank", *MODE_KEYS, "throughput", "packet_loss", "needed_snr_db"}
    for row in (point["ranking"][-1], point["best_plain"], point["best_with_index_bits"]):
        assert row.keys() >= fields
    assert advice["version"] == 1 and "best antennas, by feedback" in str(advice)
    with pytest.raises(TypeError, match="did you mean 'num_tx'"):
        rcsm.advise(numtx=8)


def test_a_files_delays_are_used_and_not_summed(tmp_path):
    """Two equal paths of opposite sign cancel at the carrier, and nowhere else."""
    h = gaussian(np.random.default_rng(0), 20, 1, 2, 2) * np.array([1, -0.999])[:, None, None]
    np.savez(tmp_path / "paths.npz", a=h, tau=[0, 200e-9], axes="snapshot,path,rx,tx")
    found = rcsm.advise(channel=tmp_path / "paths.npz", snr_db=15, simulate=False)
    given = rcsm.advise(channel=rcsm.channel.Paths(h, [0, 200e-9]), snr_db=15, simulate=False)
    assert found["settings"]["waveform"] == "ofdm"
    assert found["points"] == given["points"]


@pytest.mark.parametrize("waveform", [None, "single_carrier"])
def test_a_large_file_is_held_less_than_twice(tmp_path, waveform):
    h = np.random.default_rng(0).standard_normal((12_000, 16, 64), np.float32).view(np.complex64)
    np.save(tmp_path / "large.npy", h)
    tracemalloc.start()
    try:
        link = {"waveform": waveform, "num_tx": 1, "simulate": False}
        rcsm.advise(channel=tmp_path / "large.npy", snr_db=15, **link)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2 * h.nbytes


def advice(capsys, *flags):
    assert main(["advise", "--json", *flags]) == 0
    return json.loads(capsys.readouterr().out)


def test_advice_agrees_with_a_packet_sweep(capsys):
    found = advice(capsys, "--channel", "tgn-e", "--snr-db", "12")
    (point,) = found["points"]
    throughputs = [mode["throughput"] for mode in point["ranking"]]
    assert throughputs == sorted(throughputs, reverse=True)
    assert point["best_plain"]["num_tx"] == point["best_plain"]["num_active"]
    best = point["ranking"][0]
    keys = "num_tx", "num_active", "slot_length", "constellation", "code"
    below, above = rcsm.sweep(
        trial="packets",
        waveform="ofdm",
        channel="tgn-e",
        num_rx=4,
        snr_db=[best["needed_snr_db"] - 1, best["needed_snr_db"] + 1],
        max_packets=80,
        **{key: best[key] for key in keys},
    ).points
    assert below["packet_error_rate"] > 0.1 > above["packet_error_rate"]
    assert above["throughput"] == pytest.approx(best["throughput"], rel=0.1)


def test_index_bits_gain_most_at_high_snr_and_the_plot_is_saved(capsys, tmp_path):
    flags = "--tx", "20", "--snr-db", "-15,2,20", "--out", str(tmp_path / "new")
    hopeless, low, high = advice(capsys, *flags)["points"]
    assert (hopeless["ranking"], hopeless["best_plain"]) == ([], None)
    assert low["ranking"][0]["throughput"] - low["best_plain"]["throughput"] < 0.5
    assert high["ranking"][0]["throughput"] - high["best_plain"]["throughput"] > 3
    assert high["ranking"][0]["num_tx"] > 8
    assert high["ranking"][0]["slot_length"] == 1
    assert (tmp_path / "new/advice.png").stat().st_size > 10_000
    assert main(["advise", *flags]) == 1
    assert "--overwrite" in capsys.readouterr().err


def test_antennas_that_look_alike_get_no_index_bits(capsys, tmp_path):
    h = gaussian(np.random.default_rng(0), 50, 4, 1) * [1, -1, 1j, -1j]
    np.save(tmp_path / "h.npy", h)
    assert main(["advise", "--channel", str(tmp_path / "h.npy"), "--snr-db", "15"]) == 0
    assert capsys.readouterr().out.splitlines()[3].endswith("plain multiplexing")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--tx 2 --active 3", "num_active must be at most num_tx = 2, not 3"),
        ("--snr-db 70", "snr_db must be from -20 to 50, not 70"),
        ("--channel eva --waveform single_carrier", "only waveform ofdm"),
        ("--channel eva,epa", "one model or file"),
        ("--delay-spread 1e-7", "applies to the channels tdl-a to tdl-e"),
        ("--channel-tap-rate 80e6", "needs --channel FILE"),
    ],
)
def test_mistakes_are_named(capsys, flags, message):
    assert main(["advise", *flags.split()]) == 2
    assert message in capsys.readouterr().err
