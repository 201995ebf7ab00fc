"""A detector of the user's own, in sweeps and in `rcsm link`."""

import json

import pytest
from gnuradio import rcsm
from gnuradio.rcsm.study import load_results, load_settings
from support.sweeps import OWN_DETECTOR, SMALL, drawn_batches, run_command

SIZES = ["--rx", 4, "--tx", 6, "--slot-length", 2]


@pytest.fixture
def mine(tmp_path):
    folder = tmp_path / "Lab, 2nd floor"
    folder.mkdir()
    (folder / "Mine.py").write_text(OWN_DETECTOR)
    return folder / "Mine.py"


@pytest.mark.parametrize(
    ("command", "length", "key"),
    [("sweep", "--max-slots", "points"), ("link", "--slots", "detectors")],
)
def test_it_counts_as_the_built_in_detector_that_it_copies(
    command, length, key, mine, capsys, monkeypatch
):
    monkeypatch.chdir(mine.parent)
    flags = [*SIZES, length, 900, "--detector", "Mine.py:matched,correlator,list", "--json"]
    own, copied, best = json.loads(run_command(capsys, command, *flags)[1])[key]
    assert own == copied | {"detector": "matched"} | (
        {"symbol_step": "auto"} if key == "points" else {}
    )
    assert own["index_error_rate_low"] > best["index_error_rate_high"]


def test_its_file_lies_beside_the_settings(mine):
    mine.with_name("a.toml").write_text('detector = "ml, Mine.py:matched"')
    points = rcsm.sweep(**SMALL, **load_settings(mine.with_name("a.toml"))).points
    assert [point["detector"] for point in points] == ["ml", "matched"]


def test_resuming_notices_a_changed_file_and_opening_never_runs_it(mine, tmp_path, monkeypatch):
    settings = SMALL | {"detector": f"{mine}:matched", "out": tmp_path / "out", "rates": "bit"}
    first = rcsm.sweep(**settings)
    drawn = drawn_batches(monkeypatch)
    assert (rcsm.sweep(**settings).points, drawn) == (first.points, [])
    mine.write_text(OWN_DETECTOR.replace("** 2", "** 4"))
    with pytest.raises(ValueError, match=r"source of detector matched has changed.*--overwrite"):
        rcsm.sweep(**settings)
    mine.write_text("raise SystemExit")
    opened = load_results(tmp_path / "out")
    assert opened.points == first.points
    assert opened.plot().legends[0].get_texts()[0].get_text() == "matched (our symbol step)"


def test_a_detector_that_failed_at_once_can_be_fixed_and_run_in_the_same_folder(mine, tmp_path):
    settings = SMALL | {"detector": f"{mine}:matched", "out": tmp_path / "out", "rates": "bit"}
    mine.write_text(OWN_DETECTOR.replace("np.abs", "np.absolut"))
    with pytest.raises(ValueError, match="absolut"):
        rcsm.sweep(**settings)
    mine.write_text(OWN_DETECTOR)
    assert rcsm.sweep(**settings).complete


def test_a_function_may_share_its_name_with_any_other():
    def ml(scheme, y, h, noise_var):
        return abs(h[:, 0])

    points = rcsm.sweep(**SMALL, detector=[ml, "ml", ml]).points
    assert [point["detector"] for point in points] == ["ml (2)", "ml"]
    assert points[0]["index_errors"] > 2 * points[1]["index_errors"]


@pytest.mark.parametrize("command", ["sweep", "link"])
@pytest.mark.parametrize("body", ["return 1 / 0", "return y.real"])
def test_its_fault_is_one_line_that_names_it(command, body, tmp_path, capfd):
    (tmp_path / "bad.py").write_text(f"def broken(scheme, y, h, noise_var):\n    {body}\n")
    status, _, errors = run_command(capfd, command, "--detector", f"{tmp_path}/bad.py:broken")
    assert (status, errors.count("\n"), "broken" in errors) == (2, 1, True)
