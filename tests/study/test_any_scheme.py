"""Sweeps of any scheme, on fair axes, with the theory that predicts them."""

import json
import math

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.study import load_results, load_settings
from scipy.stats import norm
from support.sweeps import SMALL, run_command, saved

SHORT = {"num_rx": 2, "snr_db": "6,12", "max_slots": 400}


def errors(result):
    return [(point["index_errors"], point["bit_errors"]) for point in result.points]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def theory_lines(axes):
    return [line for line in axes.lines if line.get_linewidth() == 1.1]


def test_a_name_an_object_a_file_and_flags_give_the_same_counts(tmp_path, capsys):
    qsm = rcsm.schemes.qsm(4, "qpsk")
    named = rcsm.sweep(**SHORT, schemes=[{"scheme": "qsm", "num_tx": 4}])
    assert named.points[0]["label"] == "QSM, L = 4"
    assert errors(rcsm.sweep(**SHORT, schemes=[qsm])) == errors(named)
    flags = ["sweep", "--rx", 2, "--snr-db", "6,12", "--max-slots", 400, "--json"]
    for typed in (["--scheme", "qsm,tx=4"], ["--scheme", "qsm", "--tx", 4]):
        points = json.loads(run_command(capsys, *flags, *typed)[1])["points"]
        assert [(one["index_errors"], one["bit_errors"]) for one in points] == errors(named)
    np.save(tmp_path / "mine.npy", qsm.matrices)
    (tmp_path / "a.toml").write_text('[[schemes]]\nscheme = "mine.npy"')
    from_file = rcsm.sweep(**SHORT, **load_settings(tmp_path / "a.toml"))
    assert [bits for _, bits in errors(from_file)] == [bits for _, bits in errors(named)]
    assert (named.points[0]["detector"], named.points[0]["beam"]) == ("joint_ml", None)


def test_a_scheme_takes_from_the_sweep_only_what_it_lacks():
    result = rcsm.sweep(**SHORT, schemes="ssk,sm,alamouti", num_tx=4, constellation="bpsk,qpsk")
    keys = ("label", "num_tx", "num_active", "slot_length", "constellation", "rate")
    assert [[point[key] for key in keys] for point in result.select(snr_db=6)] == [
        ["SSK", 4, 1, 1, None, 2],
        ["SM", 4, 1, 1, "bpsk", 3],
        ["SM", 4, 1, 1, "qpsk", 4],
        ["Alamouti", 2, 2, 2, "bpsk", 1],
        ["Alamouti", 2, 2, 2, "qpsk", 2],
    ]
    with pytest.raises(ValueError, match="takes no constellation"):
        rcsm.sweep(**SHORT, schemes="ssk", num_tx=4, constellation="16qam")


def test_matrices_resume_and_give_their_bound_without_their_file(tmp_path):
    mine = rcsm.MatrixScheme(np.eye(4)[:, None], name="mine")
    first = rcsm.sweep(**SHORT, schemes=[mine], out=tmp_path, rates="bit")
    assert saved(tmp_path)["version"] == 3
    both = rcsm.sweep(**SHORT, schemes=["alamouti", mine], out=tmp_path, rates="bit")
    assert both.select(label="mine") == first.points
    assert both.seconds_per_slot[2:] == first.seconds_per_slot
    stored = load_results(tmp_path)
    assert stored.points == both.points
    drawn = theory_lines(stored.plot(rates="bit", theory="union_bound").axes[0])[1]
    assert drawn.get_ydata() == pytest.approx(rcsm.theory.union_bound(mine, 2, [6, 12]))
    other = rcsm.MatrixScheme(2 * np.eye(4)[:, None], name="mine")
    with pytest.raises(ValueError, match="mine in both, but its matrices have changed"):
        rcsm.sweep(**SHORT, schemes=["alamouti", other], out=tmp_path)


def test_codes_and_information_take_matrices_and_packets_say_that_they_do_not():
    as_rcsm = rcsm.Scheme(2, 1, 1, "bpsk")
    table = rcsm.MatrixScheme(rcsm.modulate(as_rcsm, [[0, 0], [0, 1], [1, 0], [1, 1]]))
    both = {"num_rx": 2, "snr_db": 3, "schemes": [as_rcsm, table]}
    ours, theirs = rcsm.sweep(**both, trial="information", max_slots=500).points
    for column in ("information", "capacity_all"):
        assert theirs[column] == pytest.approx(ours[column], abs=0.01)
    ours, theirs = rcsm.sweep(**both, code="none", block_bits=20, max_blocks=50).points
    assert theirs["bit_errors"] == pytest.approx(ours["bit_errors"], abs=3)
    with pytest.raises(ValueError, match="packets carry RCSM only"):
        rcsm.sweep(**both, waveform="ofdm")


@pytest.mark.parametrize(
    ("snr_of", "noise_var"), [("symbol", 1), ("total", 3), ("antenna", 3 / 4), ("bit", 3 / 6)]
)
def test_each_meaning_of_the_snr_sets_the_noise_that_it_should(snr_of, noise_var):
    settings = {"schemes": "vblast", "num_tx": 3, "num_rx": 4, "channel": "awgn", "snr_db": 4}
    result = rcsm.sweep(**settings, snr_of=snr_of, max_slots=20_000)
    point, snr = result.points[0], 10**0.4 / noise_var
    expected = norm.sf(math.sqrt(snr))
    assert point["bit_error_rate"] == pytest.approx(expected, abs=4 * (expected / 120_000) ** 0.5)
    assert point["ebn0_db"] == pytest.approx(10 * math.log10(snr / 2))


@pytest.mark.parametrize(
    "trial",
    [
        {"code": "ldpc-2/3", "max_blocks": 20},
        {"waveform": "ofdm", "csi": "estimated,given", "packet_length": 30, "max_packets": 8},
    ],
)
def test_eb_n0_counts_the_code(trial):
    link = {"num_rx": 2, "num_tx": 4, "slot_length": 2, **trial}
    by_bit = rcsm.sweep(**link, snr_db=4, snr_of="bit").points
    by_symbol = rcsm.sweep(**link, snr_db=by_bit[0]["symbol_snr_db"]).points
    for one, other in zip(by_bit, by_symbol, strict=True):
        assert other["ebn0_db"] == pytest.approx(4)
        assert one["throughput"] == other["throughput"]


def test_a_folder_keeps_one_meaning_of_the_snr(tmp_path):
    rcsm.sweep(**SMALL, snr_of="total", out=tmp_path, rates="bit")
    assert "snr_of=total" in load_results(tmp_path).table()
    with pytest.raises(ValueError, match="snr_of is total there and symbol here"):
        rcsm.sweep(**SMALL, out=tmp_path)


def test_unequal_power_and_rate_are_noted_in_the_table_and_the_plot():
    def notes(**settings):
        result = rcsm.sweep(**SHORT, **settings)
        texts = " ".join(text.get_text() for text in result.plot(rates="bit").texts)
        found = [
            {word for word in ("power by up to 3.0 dB", "rate, from 3 to 4") if word in text}
            for text in (result.table(), " ".join(texts.split()))
        ]
        assert found[0] == found[1]
        return sorted(word[:4] for word in found[0])

    assert notes(schemes=["sm,tx=4", "vblast,tx=2"]) == ["powe"]
    assert notes(schemes=["sm,tx=2", "vblast,tx=2"]) == ["powe", "rate"]
    assert notes(schemes=["sm,tx=2", "vblast,tx=2"], snr_of="total") == ["rate"]
    assert notes(schemes=["sm,tx=4", "vblast,tx=2"], snr_of="antenna") == []


@pytest.mark.parametrize(
    "channel",
    [
        {"num_rx": 4},
        {"num_rx": 4, "rx_correlation": 0.6, "tx_correlation": 0.3},
        {"num_rx": 4, "channel": "diagonal", "snr_db": 22},
        {"num_rx": 4, "channel": "awgn", "snr_db": 7},
        {"channel": 5 * rcsm.ChannelModel(4, 4).matrices(1, 0, 20), "normalise": True},
    ],
)
def test_the_union_bound_lies_just_above_its_curve(channel):
    settings = {"schemes": "qsm,tx=4", "snr_db": 14, "snr_of": "antenna", "max_slots": 40_000}
    if "snr_db" in channel:
        settings |= {"schemes": "sm,tx=4", "snr_of": "total"}
    result = rcsm.sweep(**settings | {"snr_db": 11} | channel, detector="joint_ml")
    (point,), (axes,) = result.points, result.plot(rates="bit", theory="union_bound").axes
    (bound,) = theory_lines(axes)[0].get_ydata()
    assert point["bit_error_rate_low"] < bound < 3 * point["bit_error_rate_high"]


def test_theory_is_drawn_only_for_what_it_predicts():
    settings = SMALL | {"snr_db": "12,14", "detector": "joint_ml,ml,cavi", "k_factor": "0,2"}
    figure = rcsm.sweep(**settings).plot(theory="union_bound,published", rates="index,bit")
    for axes, predicted in zip(figure.axes, (1, 0), strict=True):
        curves = [line for line in axes.lines if line.get_linewidth() == 1.4]
        assert [line.get_color() for line in theory_lines(axes)] == [curves[predicted].get_color()]
    assert "published estimate of ml's index errors over all sets" in legend(figure)
    assert "union bound on joint_ml's bit errors" in legend(figure)
    with pytest.warns(UserWarning, match="of detector ml, which no curve has"):
        figure = rcsm.sweep(**SMALL, detector="joint_ml").plot(theory="finite_size")
    assert theory_lines(figure.axes[0]) == []


def test_each_scheme_may_have_its_own_detector():
    schemes = [{"num_tx": 4, "detector": "cavi", "step": 0.3}, {"scheme": "qsm", "num_tx": 2}]
    result = rcsm.sweep(**SHORT, schemes=[*schemes, "vblast,tx=2,detector=lmmse_sic"])
    assert [(point["detector"], point["step"]) for point in result.select(snr_db=6)] == [
        ("cavi", 0.3),
        ("joint_ml", None),
        ("lmmse_sic", None),
    ]
    assert errors(result)[:2] == errors(rcsm.sweep(**SHORT, **schemes[0]))
    assert legend(result.plot(rates="bit"))[1:3] == [
        "QSM, L = 2, joint_ml",
        "V-BLAST, L = 2, lmmse_sic",
    ]
    with pytest.warns(UserWarning, match="2 points are left out: scheme 'Alamouti'.*cavi"):
        rcsm.sweep(**SHORT, schemes="alamouti", detector="cavi,list")
