"""rcsm link, as a user types it."""

import json
import os
import pty
import signal
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.rcsm.cli.main import main
from gnuradio.rcsm.modem.detector import Detector
from support.reference import measured_channel, reference_rows, z_score

pytestmark = pytest.mark.timeout(120)

SMALL = "--rx 4 --tx 4 --slots 2000"


@pytest.fixture
def link(capfd):
    def run(flags, *more):
        assert main(["link", *flags.split(), *map(str, more), "--json"]) == 0
        captured = capfd.readouterr()
        assert captured.err == ""
        return json.loads(captured.out)

    return run


def test_a_bare_link_prints_a_table(capfd):
    assert main(["link"]) == 0
    lines = capfd.readouterr().out.splitlines()
    assert lines[0] == "N = 10, L = 20, K = 2, M = 4, qpsk, 23 bits a slot"
    assert lines[4].split()[0] == "list" and lines[-1].startswith("100,000 slots in")


def test_json_is_flat_for_one_detector(link):
    result = link(SMALL, "--detector", "cavi", "--slots", "1e3")
    assert (result["slots"], result["bits"], result["detector"]) == (1000, 18_000, "cavi")
    assert 0 < result["index_errors"] <= result["slot_errors"] <= result["bit_errors"]
    assert result["bit_error_rate_low"] < result["bit_errors"] / 18_000
    assert result["bit_errors"] / 18_000 < result["bit_error_rate_high"]
    assert result["slots_per_second"] == pytest.approx(1000 / result["seconds"])


def test_several_detectors_see_the_slots_that_each_would_see_alone(link):
    together = link(SMALL, "--detector", "correlator, cavi,list", "--step", 0.2)["detectors"]
    assert [each["detector"] for each in together] == ["correlator", "cavi", "list"]
    for each in together:
        step = ["--step", 0.2] if each["detector"] == "cavi" else []
        assert each.items() <= link(SMALL, "--detector", each["detector"], *step).items()


@pytest.mark.parametrize(
    "flag",
    [
        "--seed 1",
        "--snr-db -3",
        "--slots-per-channel 10",
        "--k-factor 5",
        "--rx-correlation 0.9",
        "--tx-correlation 0.9",
        "--doppler 0.01",
        "--estimation-error 0.2",
        "--constellation 16qam",
        "--equalizer zf",
        "--iterations 1",
    ],
)
def test_each_flag_changes_the_result(link, flag):
    plain = f"{SMALL} --detector cavi"
    assert link(f"{plain} {flag}")["bit_errors"] != link(plain)["bit_errors"]


@pytest.mark.parametrize("sizes", ["--active 1", "--active 4", "--slot-length 1", "--tx 8"])
def test_no_noise_gives_no_errors(link, sizes):
    result = link(f"{SMALL} --snr-db inf {sizes}")
    assert (result["slots"], result["bit_errors"], result["snr_db"]) == (2000, 0, "inf")


@pytest.mark.parametrize(("channel", "snr_db"), [("rayleigh", 8), ("ubilocate_4x4", 15)])
def test_a_search_of_all_sets_matches_the_reference_counts(link, channel, snr_db):
    row = next(r for r in reference_rows() if (r["channel"], r["snr_db"]) == (channel, snr_db))
    file = [] if channel == "rayleigh" else ["--channel", measured_channel(f"{channel}.npy")]
    slots = 21_762  # once through the measured file
    flags = "--rx {num_rx} --tx {num_tx} --active {num_active} --slot-length {slot_length}"
    flags += f" --snr-db {snr_db} --search all --slots {slots} --detector correlator,cavi,ml"
    for each in link(flags.format_map(row), *file)["detectors"]:
        assert each["bits"] == 0 and each["bit_error_rate"] is None
        assert abs(z_score(each["index_errors"], slots, row[each["detector"]], row["slots"])) < 4


def test_a_file_sets_the_antennas_and_its_scale_does_not_matter(link, tmp_path, capfd):
    results, matrix = [], np.random.default_rng(8).normal(size=(3, 5, 2)) @ [1, 1j]
    for scale in (1, 1024):
        np.save(tmp_path / "h.npy", scale * matrix)
        results.append(link("--slots 2000 --snr-db 5 --channel", tmp_path / "h.npy"))
    assert (results[0]["num_rx"], results[0]["num_tx"]) == (3, 5)
    assert results[0]["bit_errors"] == results[1]["bit_errors"] > 0
    assert main(["link", "--channel", str(tmp_path / "h.npy"), "--tx", "4"]) == 2
    assert "--tx is 4, but" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--active 30", "num_active must be at most num_tx = 20"),
        ("--rx 0", "num_rx"),
        ("--slots 0", "--slots"),
        ("--slots 2.5", "--slots must be a whole number"),
        ("--snr-db nan", "snr_db"),
        ("--seed -1", "seed"),
        ("--detector cavi,best", "'best'"),
        ("--step 0.3", "--step is an option of cavi"),
        ("--search some", "'some'"),
        ("--search all --equalizer zf", "--equalizer has no effect"),
        ("--rx 64 --tx 64 --active 12 --detector ml", "list"),
    ],
)
def test_bad_input_gets_one_line_with_the_cause(flags, cause, capfd):
    assert main(["link", *flags.split(), "--json"]) == 2
    captured = capfd.readouterr()
    assert captured.out == "" and captured.err.count("\n") == 1 and cause in captured.err


def test_a_failing_block_ends_the_command_with_the_cause(monkeypatch, capfd):
    def broken(*arguments, **options):
        raise RuntimeError("the kernel broke")

    monkeypatch.setattr(Detector, "demodulate", broken)
    assert main(["link", "--slots", "1e12", "--json"]) == 1
    assert capfd.readouterr() == ("", "rcsm: error: the kernel broke\n")


def test_a_terminal_shows_progress_and_ctrl_c_prints_the_counts_so_far():
    terminal, child_end = pty.openpty()
    command = [sys.executable, "-m", "gnuradio.rcsm", "link", "--slots", "1e12", "--json"]
    environment = {**os.environ, "TQDM_NCOLS": "80", "TQDM_NROWS": "24"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=child_end, env=environment
    ) as process:
        os.close(child_end)
        try:
            shown = b""
            while b"k/1.00T" not in shown:
                shown += os.read(terminal, 1000)
            process.send_signal(signal.SIGINT)
            printed = process.communicate(timeout=30)[0]
        finally:
            process.kill()
            os.close(terminal)
    assert process.returncode == 130 and 0 < json.loads(printed)["slots"] < 1e12


def test_gnuradio_s_log_stays_out_of_the_json(tmp_path):
    program = """
from gnuradio.rcsm.cli.main import main
main(["link", "--slots", "10", "--json"])
from gnuradio import gr
gr.logger("test").warn("a line of the log")
"""
    environment = {**os.environ, "HOME": str(tmp_path)}
    environment.pop("GR_CONF_LOG_LOG_FILE", None)
    done = subprocess.run(
        [sys.executable, "-c", program], env=environment, capture_output=True, text=True
    )
    assert json.loads(done.stdout)["slots"] == 10
    assert "a line of the log" in done.stderr
