"""Every signal that asks a command to end keeps what has arrived, with no traceback."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support.radio_commands import assert_arrives, link_flags, transmitted
from support.recordings import stored_bytes, write_pair

SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
MAP = Path("received.partial.map")
RECEIVE = ["receive", "-", "received", "--rx", 4, "--datatype", "fc32", *link_flags(4)]


def start(*arguments, ignored=()):
    def set_signals():
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        for number in SIGNALS:
            signal.signal(number, signal.SIG_IGN if number in ignored else signal.SIG_DFL)

    command = [sys.executable, "-m", "gnuradio.rcsm", *map(str, arguments)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, preexec_fn=set_signals, **pipes)


def wait_until(process, condition):
    deadline = time.monotonic() + 100
    while not condition():
        assert time.monotonic() < deadline and process.poll() is None
        time.sleep(0.002)


def give_half(process, samples):
    process.stdin.write(stored_bytes(samples[:, : samples.shape[1] * 3 // 4]))
    process.stdin.flush()
    wait_until(process, lambda: MAP.exists() and MAP.stat().st_size > 23)


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_during_the_imports(number):
    with start("link", "--slots", 1e9) as process:
        try:
            wait_until(process, lambda: "numpy" in Path(f"/proc/{process.pid}/maps").read_text())
            process.send_signal(number)
            assert process.communicate(timeout=100)[1].endswith(b"rcsm: interrupted\n")
        finally:
            process.kill()
    assert process.returncode == 130


def test_a_terminal_that_closes_on_a_stalled_pipe_keeps_what_arrived(rcsm):
    with start(*RECEIVE) as process:
        try:
            give_half(process, transmitted(rcsm, 2000))
            process.stderr.close()
            for number in (signal.SIGHUP, signal.SIGHUP, signal.SIGTERM):
                process.send_signal(number)
                time.sleep(0.01)
            process.wait(100)
        finally:
            process.kill()
    assert process.returncode == 130
    assert Path("received.partial").read_bytes() == Path("sent").read_bytes()[:1000] + bytes(1000)


def test_under_nohup_a_pipe_is_read_until_the_file_is_whole(rcsm):
    with start(*RECEIVE, ignored=[signal.SIGHUP]) as process:
        try:
            samples = transmitted(rcsm, 2000)
            give_half(process, samples)
            os.kill(process.pid, signal.SIGHUP)
            process.stdin.write(stored_bytes(samples[:, samples.shape[1] * 3 // 4 :]))
            process.stdin.write(bytes(32 * 1000))
            process.stdin.flush()
            assert process.wait(100) == 0  # though the pipe is still open
        finally:
            process.kill()
    assert Path("received").read_bytes() == Path("sent").read_bytes()


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGABRT])
def test_what_arrived_outlives_the_process_and_the_next_one_resumes(rcsm, number):
    samples = transmitted(rcsm, 2000)
    with start(*RECEIVE) as process:
        try:
            give_half(process, samples)
            process.send_signal(number)
            process.wait(100)
        finally:
            process.kill()
    assert Path("received.partial").read_bytes() == Path("sent").read_bytes()[:1000]
    write_pair("rest", samples[:, samples.shape[1] // 2 :])
    result = assert_arrives(rcsm, "rest", "received", *link_flags(4))
    assert "1 from the partial file" in result.out
    assert not [*Path().glob("received.*"), *Path().glob(".*")]
