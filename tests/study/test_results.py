import csv
import json
import math
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm import theory
from gnuradio.rcsm.study import load_results, load_settings, storage
from support.sweeps import SMALL, drawn_batches, run_command, saved

VERSION_1 = Path(__file__).parents[1] / "release/version_1"
FLAGS = ["sweep", "--rx", 4, "--tx", 6, "--active", 2, "--slot-length", 1, "--max-slots", 600]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    rcsm.sweep(**SMALL, out=folder, rates="bit")
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "out"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_command_writes_every_form_of_the_same_results(tmp_path, capsys):
    flags = ["--snr-db", "-2:2:4,inf", "--detector", "cavi,ml", "--seed", 5, "--x-axis", "ebn0"]
    status, out, err = run_command(capsys, *FLAGS, *flags, "--out", tmp_path, "--json")
    assert (status, err) == (0, "")
    document = json.loads(out, parse_constant=pytest.fail)
    assert document == saved(tmp_path)
    assert (document["version"], document["seed"], document["complete"]) == (1, 5, True)
    direct = rcsm.sweep(**(SMALL | {"snr_db": [-2, 2, math.inf]}), detector=["cavi", "ml"], seed=5)
    assert load_results(tmp_path).points == direct.points
    stored = load_results(tmp_path)
    assert stored.table(times=False) == direct.table(times=False)
    assert (tmp_path / "results.txt").read_text() == stored.table() + "\n"
    with (tmp_path / "results.csv").open(newline="") as file:
        rows = zip(csv.DictReader(file), direct.points, stored.seconds_per_slot, strict=True)
        for row, point, seconds in rows:
            assert float(row.pop("seconds_per_slot")) == seconds
            texts = {name: "" if value is None else str(value) for name, value in point.items()}
            assert row == texts | {"seed": "5", "format_version": "1"}
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")


def test_flags_override_the_settings_file(capsys):
    arguments = ["sweep", VERSION_1 / "settings.toml", "--snr-db", 3, "--json"]
    settings = json.loads(run_command(capsys, *arguments)[1])["settings"]
    assert (settings["snr_db"], settings["seed"]) == ([3], 7)


def test_the_table_shows_no_errors_as_a_bound(capsys):
    status, out, err = run_command(capsys, *FLAGS, "--snr-db", "inf", "--progress")
    assert status == 0
    assert out.splitlines()[-1].count(f"< {1 - 0.025 ** (1 / 600):.2e}") == 3
    assert "points" in err


def test_a_finished_sweep_is_not_simulated_again(folder, monkeypatch):
    before = contents(folder)
    drawn = drawn_batches(monkeypatch)
    rcsm.sweep(**(SMALL | {"snr_db": "8.0", "slot_length": [1]}), out=folder, rates="bit")
    assert (contents(folder), drawn) == (before, [])


def test_only_added_points_are_simulated(folder, monkeypatch):
    wider = SMALL | {"snr_db": "4,8", "codebook": "default,balanced"}
    expected = rcsm.sweep(**wider).points
    drawn = drawn_batches(monkeypatch)
    assert rcsm.sweep(**wider, out=folder, rates="bit").points == expected
    links = {(each.link.snr_db, each.link.scheme.codebook is None) for each in drawn}
    assert links == {(4, True), (4, False), (8, False)}
    assert len((folder / "results.csv").read_text().splitlines()) == 5


def test_an_unfinished_folder_of_release_0_1_carries_on_and_takes_new_points(tmp_path):
    settings = load_settings(VERSION_1 / "settings.toml") | {"detector": ["ml", "list", "cavi"]}
    document = saved(VERSION_1) | {"complete": False}
    # As that release saved a point that it had not begun.
    document["sums"][1] = {
        kind: dict.fromkeys(sums, 0) for kind, sums in document["sums"][1].items()
    }
    (tmp_path / "results.json").write_text(json.dumps(document))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*was started by gr-rcsm 0.1.0")
        resumed = rcsm.sweep(**settings, out=tmp_path, rates="bit")
    assert resumed.points == rcsm.sweep(**settings).points


def test_the_csv_keeps_the_columns_of_release_0_1_in_their_places(tmp_path):
    rcsm.sweep(**load_settings(VERSION_1 / "settings.toml"), out=tmp_path, rates="bit")
    then = [*saved(VERSION_1)["points"][0], "seed", "format_version"]
    assert (tmp_path / "results.csv").read_text().split(",")[: len(then)] == then


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"num_tx": 5}, {"max_slots": 700}, {"snr_db": "7,9"}, {"beam": 3}]
)
def test_other_settings_are_refused(folder, change):
    before = contents(folder)
    with pytest.raises(ValueError, match=f"other settings .*{next(iter(change))} is .*--overwrite"):
        rcsm.sweep(**(SMALL | change), out=folder)
    assert contents(folder) == before


def test_overwriting_replaces_only_the_sweep(folder):
    (folder / "notes.txt").write_text("mine")
    result = rcsm.sweep(**SMALL, seed=1, out=folder, overwrite=True, rates="bit")
    assert load_results(folder).points == result.points == rcsm.sweep(**SMALL, seed=1).points
    assert (folder / "notes.txt").read_text() == "mine"


def test_a_channel_is_known_by_its_matrices_not_its_name(tmp_path):
    matrices = rcsm.ChannelModel(4, 6).matrices(0, 0, 9)
    for name in ("$a_$.npy", "moved.npy"):
        np.save(tmp_path / name, matrices)
        rcsm.sweep(**SMALL, channel=tmp_path / name, out=tmp_path / "out", rates="bit")
    np.save(tmp_path / "moved.npy", matrices.conj())
    with pytest.raises(ValueError, match="channel is"):
        rcsm.sweep(**SMALL, channel=tmp_path / "moved.npy", out=tmp_path / "out")


def test_files_of_the_same_name_are_not_overwritten(tmp_path):
    (tmp_path / "plot.png").write_text("mine")
    with pytest.raises(ValueError, match=r"has plot\.png but no results\.json"):
        rcsm.sweep(**SMALL, out=tmp_path)
    with pytest.raises(ValueError, match="is a file"):
        rcsm.sweep(**SMALL, out=tmp_path / "plot.png")


def test_two_sweeps_cannot_share_a_folder(folder):
    with storage.locked(folder), pytest.raises(RuntimeError, match="another run"):
        rcsm.sweep(**SMALL, out=folder)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:300], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[1]", "not a sweep's results"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2.*newer gr-rcsm"),
        (lambda text: text.replace('"sums"', '"other"'), "'sums' is missing"),
        (lambda text: text.replace('"trials": 600', '"trials": 1'), "more errors than trials"),
        (lambda text: text.replace('"trials": 600', '"trials": "x"'), "not a whole number"),
    ],
)
def test_damaged_results_are_named_and_left_alone(folder, damage, message):
    path = folder / "results.json"
    path.write_text(damage(path.read_text()))
    before = contents(folder)
    with pytest.raises(ValueError, match=message):
        rcsm.sweep(**SMALL, out=folder)
    assert contents(folder) == before


def test_carrying_on_from_another_release_is_announced(folder):
    document = saved(folder) | {"release": "0.0.1", "complete": False}
    (folder / "results.json").write_text(json.dumps(document))
    with pytest.warns(UserWarning, match="started by gr-rcsm 0.0.1"):
        rcsm.sweep(**SMALL, out=folder, rates="bit")


def test_version_1_results_open_and_match_their_settings(tmp_path):
    stored = saved(VERSION_1)["points"]
    shutil.copy(VERSION_1 / "results.json", tmp_path)
    again = rcsm.sweep(**load_settings(VERSION_1 / "settings.toml"), out=tmp_path, rates="bit")
    for result in (load_results(VERSION_1), again):
        assert {key: result.points[0][key] for key in stored[0]} == pytest.approx(stored[0])
        assert result.points[0]["rate"] == 11 / 2
        assert [point["bit_errors"] for point in result.points] == [p["bit_errors"] for p in stored]
        assert result.points[-1]["snr_db"] == math.inf


def test_the_plot_has_the_rates_the_bounds_and_the_theory():
    result = rcsm.sweep(**(SMALL | {"snr_db": "5,14,60"}), detector="ml")
    index, _, bit = result.plot(x_axis="ebn0_db", theory="published").axes
    x, y = bit.lines[0].get_data()
    assert x == pytest.approx(np.array([5, 14, 60]) + 10 * np.log10(2 / 7))
    assert list(y[:2]) == [point["bit_error_rate"] for point in result.points[:2]]
    assert np.isnan(y[2])
    bound = bit.containers[-1].lines[0].get_xydata().tolist()
    assert bound == [[x[2], result.points[2]["bit_error_rate_high"]]]
    assert bit.get_ylim()[0] < bound[0][1]
    predicted = theory.published(rcsm.Scheme(6, 2), 4, 14)
    assert index.lines[-1].get_ydata()[1] == pytest.approx(predicted)


@pytest.mark.parametrize(
    "change",
    [
        {"snr_db": "inf"},
        {"num_active": 6},
        {"search": "codebook,all", "num_active": "1,2"},
        {"detector": "cavi,ml", "step": "0.2,0.5"},
        {"num_rx": "2:70", "snr_db": "0,5", "max_slots": 10},
    ],
)
def test_odd_sweeps_can_be_drawn(change):
    result = rcsm.sweep(**(SMALL | change))
    figure = result.plot(rates="bit")
    figure.draw_without_rendering()
    assert figure.axes[0].get_ylabel() == "Bit error rate"
    assert len(result.table().splitlines()) >= len(result.points) + 3
