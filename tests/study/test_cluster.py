"""Sweeps on Dask, with a scheduler and workers of our own on the loopback interface."""

import contextlib
import importlib
import json
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from gnuradio import rcsm
from gnuradio.rcsm._packages import install_command
from gnuradio.rcsm.study import cluster, dask_client, load_results
from support.sweeps import (
    OWN_DETECTOR,
    OWN_PARTS,
    SMALL,
    process,
    run_command,
    saved,
    saved_slots,
    sweep_process,
    wait_for,
)

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
WITHOUT_RCSM = "import sys; sys.modules['gnuradio'] = None"
OTHER_RELEASE = "from gnuradio import rcsm; rcsm.__version__ = '0.0.1'"


def dask(first="pass"):
    """The dask command, in a Python that has run `first`."""
    return [sys.executable, "-c", f"{first}; from dask.__main__ import main; main()"]


@contextlib.contextmanager
def scheduler_in(folder):
    pytest.importorskip("distributed")
    file = folder / "scheduler.json"

    def address():
        with contextlib.suppress(OSError, ValueError):
            return json.loads(file.read_text())["address"]

    command = [*dask(WITHOUT_RCSM), "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file]
    with process(*command, cwd=folder, **QUIET) as scheduler:
        yield scheduler, wait_for(address)


def worker_in(folder, address, first="pass"):
    options = ["--no-nanny", "--nthreads", 1, "--local-directory", folder]
    return process(*dask(first), "worker", address, *LOOPBACK, *options, cwd=folder, **QUIET)


def test_dask_survives_a_killed_worker_and_needs_no_shared_file(settings_file, expected, tmp_path):
    out, private = tmp_path / "out", shutil.copytree(settings_file.parent, tmp_path / "private")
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


def test_a_scheduler_that_freezes_ends_the_sweep(tmp_path, monkeypatch):
    def freeze(counter, count=cluster._Cluster.count):
        scheduler.send_signal(signal.SIGSTOP)
        monkeypatch.setattr(dask_client, "ANSWER_SECONDS", 0.3)
        return count(counter)

    with scheduler_in(tmp_path) as (scheduler, address):
        monkeypatch.setattr(cluster._Cluster, "count", freeze)
        with pytest.raises(RuntimeError, match=f"scheduler at {address} has not answered"):
            rcsm.sweep(**SMALL, scheduler=address)


@pytest.mark.parametrize("listening", [False, True])
def test_an_address_that_does_not_answer_is_named(listening, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask_client, "ANSWER_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"no Dask scheduler answered at {address}"):
            rcsm.sweep(**SMALL, scheduler=address)


def test_a_web_server_is_no_scheduler():
    pytest.importorskip("distributed")
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as pool:
        address = f"127.0.0.1:{server.getsockname()[1]}"
        outcome = pool.submit(rcsm.sweep, **SMALL, scheduler=address)
        server.settimeout(60)
        with server.accept()[0] as connection:
            connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")
            with pytest.raises(ConnectionError, match="is no Dask scheduler"):
                outcome.result()
        with pytest.raises(ValueError, match="scheduler must be an address such as"):
            rcsm.sweep(**SMALL, scheduler=f"http://{address}")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with scheduler_in(tmp_path_factory.mktemp("scheduler")) as (_, address):
        yield address


@contextlib.contextmanager
def only_worker(folder, address, first="pass"):
    with cluster_client(address) as watcher:
        wait_for(lambda: not watcher.nthreads())
        with worker_in(folder, address, first) as worker:
            watcher.wait_for_workers(1, timeout=120)
            yield worker


@pytest.mark.parametrize(
    ("first", "at_the_start", "later"),
    [
        (WITHOUT_RCSM, "cannot import gr-rcsm", "cannot import what the sweep needs"),
        (OTHER_RELEASE, "has gr-rcsm 0.0.1", "has gr-rcsm 0.0.1 and the client"),
    ],
)
def test_a_worker_without_this_release_is_named_and_lives_on(
    first, at_the_start, later, address, tmp_path, monkeypatch
):
    with only_worker(tmp_path, address, first) as worker:
        with pytest.raises(RuntimeError, match=f"worker at tcp://127.0.0.1:.* {at_the_start}"):
            rcsm.sweep(**SMALL, scheduler=address)
        # As when it joins between two checks.
        monkeypatch.setattr(cluster._Cluster, "_check", lambda *_: None)
        with pytest.raises(RuntimeError, match=later):
            rcsm.sweep(**SMALL, scheduler=address)
        assert worker.poll() is None


def test_every_trial_and_own_detectors_count_on_dask_as_here(address, tmp_path, monkeypatch):
    def nearest(scheme, y, h, noise_var):
        return abs(y @ h.conj()).max(axis=1)

    (tmp_path / "mine.py").write_text(OWN_DETECTOR)
    (tmp_path / "worker").mkdir()
    (tmp_path / "parts.py").write_text(OWN_PARTS)
    (tmp_path / "lone_parts.py").write_text(OWN_PARTS)
    monkeypatch.syspath_prepend(tmp_path)
    lone = importlib.import_module("lone_parts")
    link = SMALL | {"max_slots": None, "detector": ["mine.py:matched", nearest, "list"]}
    room = rcsm.ChannelModel(4, 6).matrices(1, 0, 5)
    trials = [
        {"max_slots": 600},
        {"trial": "information", "max_slots": 600},
        {"code": "ldpc-1/2", "max_blocks": 6},
        {
            "code": [lone.thrice, "parts.py:thrice", rcsm.LdpcCode(648)],
            "channel": [lone.turning, "parts.py:turning", rcsm.ChannelModel(4, 6, nakagami_m=2)],
            "detector": "list",
            "max_blocks": 3,
        },
        {
            "schemes": [rcsm.schemes.ssk(4), "sm,tx=1,constellation=bpsk,detector=parts.py:slicer"],
            **dict.fromkeys(("num_tx", "num_active", "detector")),
            "num_rx": 1,
            "threshold": "0,0.3",
            "snr_of": "bit",
            "max_slots": 300,
        },
        {
            "channel": ["epa", room],
            "packet_length": 20,
            "code": "convolutional",
            "max_packets": 10,
            "csi": "estimated,given",
        },
    ]
    monkeypatch.chdir(tmp_path)
    with only_worker(tmp_path / "worker", address):
        for trial in trials:
            here = rcsm.sweep(**link | trial)
            assert rcsm.sweep(**link | trial, scheduler=address).points == here.points
        with cluster_client(address) as watcher, pytest.raises(ConnectionError, match="a Worker"):
            rcsm.sweep(**SMALL, scheduler=next(iter(watcher.nthreads())))
        with pytest.raises(ValueError, match=r"lambda.*ZeroDivisionError"):
            rcsm.sweep(**SMALL, detector=lambda *_: 1 / 0, scheduler=address)


def test_without_dask_the_message_says_what_to_install(settings_file, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, errors = run_command(capsys, "sweep", settings_file, "--scheduler", "127.0.0.1:1")
    assert status == 1
    assert install_command("distributed") in errors
