"""The user's own detectors, channels and codes in sweeps; and what notebooks show."""

import inspect
import json
import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.study import load_results, load_settings
from gnuradio.rcsm.study.settings import SETTING_NAMES
from gnuradio.rcsm.study.trials.slots import SlotTrial
from matplotlib.figure import Figure
from scipy.integrate import quad
from scipy.stats import gamma, norm
from support.memory import within_memory
from support.sweeps import OWN_PARTS, SMALL, drawn_batches, run_command, saved

BPSK = {"num_rx": 1, "num_tx": 1, "num_active": 1, "slot_length": 1, "constellation": "bpsk"}


def assert_rate(point, expected, kind="bit", trials="bits"):
    spread = math.sqrt(expected / point[trials])
    assert point[f"{kind}_error_rate"] == pytest.approx(expected, abs=4 * spread)


@pytest.fixture
def parts(tmp_path):
    (tmp_path / "parts.py").write_text(OWN_PARTS)
    return tmp_path / "parts.py"


def antennas(scheme, y, h, noise_var):
    return (np.abs(y @ h.conj()) ** 2).sum(axis=1)


def zeros(scheme, y, h, noise_var):
    return {"bits": np.zeros((len(y), scheme.bits_per_slot), np.uint8)}


@pytest.mark.parametrize(
    "trial",
    [
        {"max_slots": 300},
        {"code": "none", "max_blocks": 2},
        {"waveform": "ofdm", "packet_length": 10, "max_packets": 2},
    ],
)
def test_results_say_where_the_symbol_step_was_ours(trial, tmp_path):
    settings = SMALL | {"max_slots": None, "detector": [antennas, zeros, "ml"], **trial}
    rcsm.sweep(**settings, out=tmp_path, rates="throughput")
    result = load_results(tmp_path)
    assert [point["symbol_step"] for point in result.points] == ["auto", "detector", None]
    assert [note[:42] for note in result.notes] == ["detector antennas picks only the antennas;"]
    assert result.notes[0] in (tmp_path / "results.txt").read_text()
    texts = [text.get_text() for text in result.plot().legends[0].get_texts()]
    assert texts[:3] == ["antennas (our symbol step)", "zeros", "ml"]


def test_a_detectors_parameters_are_swept_and_resume(parts, tmp_path, capsys, monkeypatch):
    settings = BPSK | {"channel": "awgn", "snr_db": 3, "max_slots": 5000, "rates": "bit"}
    settings |= {"detector": f"{parts}:slicer,ml", "out": tmp_path / "out"}
    rcsm.sweep(**settings)
    drawn = drawn_batches(monkeypatch)
    assert (rcsm.sweep(**settings, threshold=0).complete, drawn) == (True, [])
    result = rcsm.sweep(**settings, threshold="0,0.5")
    assert [point["threshold"] for point in result.points] == [0, 0.5, None]
    deviation = math.sqrt(10**-0.3 / 2)
    for point, shift in zip(result.points, (0, 0.5), strict=False):
        assert_rate(point, norm.sf(np.array([1 - shift, 1 + shift]) / deviation).mean())
    flags = "--rx 1 --tx 1 --active 1 --slot-length 1 --constellation bpsk --channel awgn --json"
    flags += " --snr-db 3 --max-slots 5000 --detector-option threshold=0,0.5"
    printed = run_command(capsys, "sweep", *flags.split(), "--detector", settings["detector"])[1]
    assert json.loads(printed)["points"] == result.points
    with pytest.raises(ValueError, match="did you mean threshold"):
        rcsm.sweep(**settings, treshold=1)


def test_a_parameter_that_shares_a_name_with_ours_keeps_its_own_default():
    seen = set()

    def mine(scheme, y, h, noise_var, iterations=77, seed=5):
        seen.add((iterations, seed))
        return antennas(scheme, y, h, noise_var)

    rcsm.sweep(**SMALL, detector=[mine, "cavi"], seed=1)
    rcsm.sweep(**SMALL, detector=[mine, "cavi"], iterations=3)
    assert seen == {(77, 5), (3, 5)}


def test_each_detector_is_charged_its_own_time():
    def slow(scheme, y, h, noise_var):
        end = time.thread_time() + 1e-4 * len(y)
        while time.thread_time() < end:
            pass
        return antennas(scheme, y, h, noise_var)

    result = rcsm.sweep(**SMALL, detector=["correlator", slow])
    ours, theirs = result.seconds_per_slot
    assert 0 < ours < 1e-4 <= theirs
    assert float(result.table().split()[-1]) == pytest.approx(theirs * 1e6, rel=0.01)


def test_a_function_draws_the_channel_and_is_taken_as_it_is(parts):
    settings = BPSK | {"snr_db": 0, "max_slots": 20_000, "channel": f"{parts}:turning"}
    one, three = (rcsm.sweep(**settings, workers=count) for count in (1, 3))
    assert one.points == three.points
    assert_rate(one.points[0], norm.sf(math.sqrt(2 * 1.5**2)))
    assert "'turning' is taken as it is: its mean |h|² is 3.5 dB above" in one.table()
    packets = {"code": "none", "packet_length": 10, "max_packets": 100, "csi": "given"}
    point = rcsm.sweep(**settings | {"max_slots": None} | packets).points[0]
    assert_rate(point, 1 - norm.cdf(math.sqrt(2 * 1.5**2)) ** (8 * 14), "packet", "packets")


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda rng, count, rx, tx: np.ones((count, tx, rx)), r"must return complex .*, 4, 6\)"),
        (lambda rng, count, rx, tx: np.full((count, rx, tx), np.nan), "NaN"),
        (lambda rng, count, rx, tx: np.random.default_rng().random((count, rx, tx)), "same rng"),
        (lambda count: 0, r"\(rng, count, num_rx, num_tx\) raised TypeError"),
    ],
)
def test_a_faulty_channel_function_is_named(function, message):
    with pytest.raises(ValueError, match=message):
        rcsm.sweep(**SMALL, channel=function)


def test_a_channel_model_counts_as_its_settings_do(tmp_path):
    options = {"k_factor": 2, "doppler": 0.01, "slots_per_channel": 3, "estimation_error": 0.1}
    settings = SMALL | {"max_slots": 2500}
    model = rcsm.ChannelModel(4, 6, **options)
    point = rcsm.sweep(**settings, channel=model, out=tmp_path, rates="bit").points[0]
    expected = rcsm.sweep(**settings, **options).points[0]
    for key in ("bit_errors", "bit_error_rate_high", "slots_per_channel"):
        assert point[key] == expected[key]
    with pytest.raises(ValueError, match="channel is model in both"):
        other = rcsm.ChannelModel(4, 6, **options | {"k_factor": 3})
        rcsm.sweep(**settings, channel=other, out=tmp_path)


def test_nakagami_fading_gives_its_integral():
    point = rcsm.sweep(**BPSK, nakagami_m=3, snr_db=5, max_slots=50_000).points[0]
    power = gamma(3, scale=10**0.5 / 3)
    assert_rate(point, quad(lambda snr: power.pdf(snr) * norm.sf(math.sqrt(2 * snr)), 0, 50)[0])


def test_an_array_is_rescaled_with_a_notice_or_taken_as_it_is():
    settings = BPSK | {"channel": np.array([[0.5j]]), "snr_db": 4, "max_slots": 20_000}
    with pytest.warns(UserWarning, match=r"rescaled by \+6.0 dB"):
        scaled = rcsm.sweep(**settings)
    raw = rcsm.sweep(**settings, normalise=False)
    assert_rate(scaled.points[0], norm.sf(math.sqrt(2 * 10**0.4)))
    assert_rate(raw.points[0], norm.sf(math.sqrt(2 * 10**0.4 / 4)))
    assert "rescaled" in scaled.table() and "6.0 dB below 1/N" in raw.table()


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("wideband", [False, True])
def test_a_channel_is_held_at_most_twice(dtype, wideband, tmp_path):
    h = rcsm.ChannelModel(8, 8).matrices(0, 0, 32_000).astype(dtype)
    np.save(tmp_path / "h.npy", h.reshape(-1, 16, 8, 8) if wideband else h)
    settings = {"channel": {"file": tmp_path / "h.npy"}, "snr_db": "0:5", "workers": 1}
    settings["channel"] |= {"tap_rate": 20e6, "axes": "snapshot,tap,rx,tx"} if wideband else {}
    settings |= {"max_packets": 1, "packet_length": 9} if wideband else {"max_slots": 500}
    with within_memory(2 * h.nbytes):
        rcsm.sweep(**settings)


def test_a_code_may_be_an_object(parts, tmp_path):
    link = BPSK | {"channel": "awgn", "snr_db": -1.5, "max_blocks": 40}
    named = rcsm.sweep(**link, code="ldpc-1/2", block_bits=324).points[0]
    own = rcsm.sweep(**link, code=rcsm.LdpcCode(648, "1/2")).points[0]
    assert named["bit_errors"] > 0
    assert own == named | {"code": "ldpc(648, 324)", "block_bits": None}
    parts.with_name("a.toml").write_text('code = "parts.py:thrice"\nblock_bits = 200')
    settings = link | load_settings(parts.with_name("a.toml")) | {"out": tmp_path / "out"}
    point = rcsm.sweep(**settings, rates="bit").points[0]
    assert (point["code"], point["rate"]) == ("thrice", pytest.approx(1 / 3))
    assert_rate(point, norm.sf(math.sqrt(2 * 3 * 10**-0.15)))
    parts.write_text(OWN_PARTS.replace("> 0", ">= 0"))
    with pytest.raises(ValueError, match="code is thrice in both, but it has changed"):
        rcsm.sweep(**settings)
    with pytest.raises(ValueError, match=r"no packet's header can name, needs trial coded"):
        rcsm.sweep(code=rcsm.LdpcCode(), waveform="ofdm")


def test_rounds_are_left_out_for_a_code_without_soft_output(parts):
    with pytest.warns(UserWarning, match="1 point is left out: .* has no decode_soft"):
        rcsm.sweep(**BPSK, code=f"{parts}:thrice", rounds="1,2", max_blocks=1)


@pytest.mark.parametrize("channel", ["awgn", "diagonal"])
def test_packets_take_the_other_flat_models(channel):
    packets = {"code": "none", "packet_length": 10, "max_packets": 150, "csi": "given"}
    point = rcsm.sweep(**BPSK, **packets, channel=channel, snr_db=7).points[0]

    def loss(gain):
        return 1 - norm.cdf(math.sqrt(2 * gain * 10**0.7)) ** (8 * 14)

    faded = quad(lambda gain: math.exp(-gain) * loss(gain), 0, 20)[0]
    assert_rate(point, loss(1) if channel == "awgn" else faded, "packet", "packets")


@pytest.mark.parametrize("trial", [{"max_slots": 10**6}, {"code": "none", "block_bits": 70}])
def test_a_point_can_stop_on_bit_errors(trial):
    settings = SMALL | {"max_slots": None, "snr_db": 4, "min_errors": 900} | trial
    by_bit, usual = (rcsm.sweep(**settings, stop_on=kind).points[0] for kind in ("bit", None))
    assert 900 <= by_bit["bit_errors"] < usual["bit_errors"] / 2


def test_a_sweep_from_before_an_option_existed_carries_on_with_its_former_value(
    tmp_path, monkeypatch
):
    rcsm.sweep(**SMALL, equalizer="zf", out=tmp_path, rates="bit")
    document = saved(tmp_path)
    del document["settings"]["equalizer"], document["points"][0]["equalizer"]
    (tmp_path / "results.json").write_text(json.dumps(document))
    monkeypatch.setattr(SlotTrial, "former_values", {"equalizer": "zf"})
    wider = SMALL | {"snr_db": "8,9"}
    expected = rcsm.sweep(**wider, equalizer="zf").points
    for _ in range(2):
        assert rcsm.sweep(**wider, out=tmp_path, rates="bit").points == expected


def test_the_signature_and_the_help_have_every_setting():
    assert set(SETTING_NAMES) <= set(inspect.signature(rcsm.sweep).parameters)
    assert [name for name in SETTING_NAMES if f"{name}: " not in rcsm.sweep.__doc__] == []
    with pytest.raises(ValueError, match="did you mean workers"):
        rcsm.sweep(wokers=2)


def test_a_notebook_gets_a_table_and_a_picture():
    result = rcsm.sweep(**SMALL, schemes=[{"label": "<b>"}, {"label": "B"}], rates="bit")
    shown = result._repr_html_()
    assert (shown.count("<tr>"), "<b>" in shown, "&lt;b&gt;" in shown) == (3, False, True)
    figure = result.plot()
    assert len(figure.axes) == 1
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_results_share_the_users_axes():
    ax = Figure().subplots()
    ax.plot([8], [0.5], label="measured")
    results = [rcsm.sweep(**SMALL, detector=name) for name in ("correlator", "ml")]
    assert (results[0].plot(ax=ax), results[1].plot(ax=ax, label="best")) == (ax, ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "measured",
        "correlator",
        "best",
    ]
    curves = [line for line in ax.lines if line.get_linewidth() == 1.4 and len(line.get_ydata())]
    assert [line.get_ydata()[0] for line in curves] == [
        result.points[0]["bit_error_rate"] for result in results
    ]
    assert curves[0].get_color() != curves[1].get_color()
    with pytest.raises(ValueError, match="ax has 1 axes for the panels slot, bit"):
        results[0].plot(ax=ax, rates="slot,bit")


def test_threads_may_sweep_and_draw_at_once(tmp_path):
    def sweep(number):
        settings = SMALL | {"snr_db": [number, 30], "x_axis": "ebn0_db", "rates": "bit"}
        rcsm.sweep(**settings, out=tmp_path / str(number))
        return (tmp_path / f"{number}/plot.png").read_bytes()

    with ThreadPoolExecutor(3) as pool:
        pictures = list(pool.map(sweep, range(3)))
    assert pictures[0] == sweep(0)
