"""Running the rcsm command's sweeps in tests, here or in a process of their own."""

import contextlib
import json
import subprocess
import sys
import time

from gnuradio.rcsm.cli.main import main

RCSM = [sys.executable, "-m", "gnuradio.rcsm"]
SMALL = {"num_rx": 4, "num_tx": 6, "num_active": 2, "slot_length": 1, "snr_db": 8, "max_slots": 600}


def run_command(capsys, *arguments):
    """The status, standard output and standard error of `rcsm`."""
    status = main([str(argument) for argument in arguments])
    return status, *capsys.readouterr()


@contextlib.contextmanager
def process(*command, **options):
    """A child process that is gone when the block ends."""
    with subprocess.Popen([str(word) for word in command], text=True, **options) as child:
        try:
            yield child
        finally:
            child.kill()


def wait_for(condition, seconds=120):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


def saved(folder):
    """The results.json in `folder` as it stands, or None."""
    path = folder / "results.json"
    return json.loads(path.read_text()) if path.exists() else None


def saved_slots(folder):
    """How many slots the sweep in `folder` has saved, over all its points."""
    document = saved(folder)
    return sum(point["slots"] for point in document["points"]) if document else 0
