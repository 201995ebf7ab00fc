"""Workers, a cluster, and being killed make no difference to the counts."""

import contextlib
import json
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.study import cluster, load_results, load_settings, simulation
from support.sweeps import RCSM, SMALL, process, run_command, saved, saved_slots, wait_for

SETTINGS = """
channel = ["rayleigh", "lab.npy"]
num_rx = 4
num_tx = 6
num_active = 2
slot_length = 2
slots_per_channel = 3
snr_db = [8, 22]
detector = ["correlator", "ml"]
min_errors = 2000
max_slots = 1_000_000
seed = 3
"""
# The command, saving as often as it can, so that a short run can be caught part way.
EAGER_RCSM = """
import sys
from gnuradio.rcsm.cli.main import main
from gnuradio.rcsm.study import sweeps
sweeps._Periodic.if_due = lambda duty: duty._action()
sys.exit(main())
"""
DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


@pytest.fixture(scope="module")
def settings_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("client")
    np.save(folder / "lab.npy", rcsm.ChannelModel(4, 6).matrices(1, 0, 500))
    (folder / "sweep.toml").write_text(SETTINGS)
    return folder / "sweep.toml"


@pytest.fixture(scope="module")
def expected(settings_file):
    return rcsm.sweep(**load_settings(settings_file), workers=1).points


def sweep_process(settings_file, out, *flags, eager=True):
    command = [sys.executable, "-c", EAGER_RCSM] if eager else RCSM
    arguments = ["sweep", settings_file, "--out", out, "--rates", "bit", *flags]
    return process(*command, *arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)


@contextlib.contextmanager
def scheduler_in(folder):
    pytest.importorskip("distributed")
    file = folder / "scheduler.json"

    def address():
        with contextlib.suppress(OSError, ValueError):
            return json.loads(file.read_text())["address"]

    command = [*DASK, "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file]
    with process(*command, cwd=folder, **QUIET) as scheduler:
        yield scheduler, wait_for(address)


def worker_in(folder, address):
    options = ["--no-nanny", "--nthreads", 1, "--local-directory", folder]
    return process(*DASK, "worker", address, *LOOPBACK, *options, cwd=folder, **QUIET)


def test_two_workers_count_as_one_does(settings_file, expected):
    assert {point["slots"] == 1_000_000 for point in expected} == {True, False}
    assert rcsm.sweep(**load_settings(settings_file), workers=2).points == expected


def test_a_run_that_is_stopped_three_ways_carries_on(
    settings_file, expected, tmp_path, monkeypatch
):
    for stop, status in ((signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)):
        wanted = saved_slots(tmp_path) + 50_000
        with sweep_process(settings_file, tmp_path, "--workers", 1) as child:
            wait_for(lambda wanted=wanted: saved_slots(tmp_path) > wanted)
            child.send_signal(stop)
            errors = child.communicate(timeout=60)[1]
        assert child.returncode == status
        assert "Traceback" not in errors
        assert ("carries on" in errors) == (stop != signal.SIGKILL)
        assert not saved(tmp_path)["complete"]
    starts = []

    def recording(link, model, replay, first, slots, draw=simulation.draw_batch):
        starts.append(first)
        return draw(link, model, replay, first, slots)

    monkeypatch.setattr(simulation, "draw_batch", recording)
    resumed = rcsm.sweep(**load_settings(settings_file), out=tmp_path, workers=2, rates="bit")
    assert resumed.points == expected
    assert min(starts) > 0


def test_dask_survives_a_killed_worker_and_needs_no_shared_file(settings_file, expected, tmp_path):
    out, channel = tmp_path / "out", settings_file.with_name("lab.npy")
    private = tmp_path / "private"
    private.mkdir()
    (private / "lab.npy").write_bytes(channel.read_bytes())
    (private / "sweep.toml").write_text(SETTINGS)
    with (
        scheduler_in(tmp_path) as (_, address),
        sweep_process(private / "sweep.toml", out, "--scheduler", address) as client,
    ):
        assert "no workers; waiting" in client.stderr.readline()
        (private / "lab.npy").unlink()
        # The first worker is alone at first, so it dies holding the only copy of the matrices.
        with worker_in(tmp_path, address) as doomed:
            wait_for(lambda: saved_slots(out) > 20_000)
            doomed.send_signal(signal.SIGSTOP)
            with worker_in(tmp_path, address), cluster_client(address) as watcher:
                watcher.wait_for_workers(2, timeout=120)
                assert not saved(out)["complete"]
                doomed.kill()
                errors = client.communicate(timeout=200)[1]
    assert client.returncode == 0, errors
    assert load_results(out).points == expected


def cluster_client(address):
    return contextlib.closing(sys.modules["distributed"].Client(address, set_as_default=False))


def test_a_lost_scheduler_ends_the_sweep_with_its_cause(settings_file, tmp_path):
    with (
        scheduler_in(tmp_path) as (scheduler, address),
        sweep_process(
            settings_file, tmp_path / "out", "--scheduler", address, eager=False
        ) as client,
    ):
        wait_for(lambda: saved(tmp_path / "out"))
        scheduler.kill()
        errors = client.communicate(timeout=100)[1]
    assert client.returncode == 1
    assert f"scheduler at {address} was lost" in errors.splitlines()[-1]
    assert "Traceback" not in errors


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"no Dask scheduler answered at {address}"):
            rcsm.sweep(**SMALL, scheduler=address)


def test_a_worker_of_another_release_is_refused():
    with pytest.raises(RuntimeError, match=r"client has 0\.0\.1"):
        cluster._on_worker("0.0.1", b"", None)


def test_without_dask_the_message_says_what_to_install(settings_file, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, errors = run_command(capsys, "sweep", settings_file, "--scheduler", "127.0.0.1:1")
    assert status == 1
    assert 'pip install "dask[distributed]"' in errors
