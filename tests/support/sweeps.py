"""Running the rcsm command's sweeps in tests, here or in a process of their own."""

import contextlib
import json
import subprocess
import sys
import time
from types import SimpleNamespace

from gnuradio.rcsm.cli.main import main
from gnuradio.rcsm.study.trials.slots import SlotTrial

RCSM = [sys.executable, "-m", "gnuradio.rcsm"]
SMALL = {"num_rx": 4, "num_tx": 6, "num_active": 2, "slot_length": 1, "snr_db": 8, "max_slots": 600}

# The correlator in the form of a user's detector, so that the built-in one is its oracle.
OWN_DETECTOR = """
import numpy as np

def matched(scheme, y, h, noise_var):
    return (np.abs(y.astype(complex) @ h.conj()) ** 2).sum(axis=1)
"""

OWN_PARTS = """
import numpy as np

def slicer(scheme, y, h, noise_var, threshold=0.0):
    return {"bits": (y[:, 0].real < threshold).astype(np.uint8)}

def turning(rng, count, num_rx, num_tx):
    return 1.5 * np.exp(2j * np.pi * rng.random((count, num_rx, num_tx)))

class Repetition:
    n, k = 3, 1

    def encode(self, bits):
        return bits.repeat(3, axis=1)

    def decode(self, llrs):
        return llrs.sum(axis=1, keepdims=True) > 0

thrice = Repetition()
"""


def run_command(capsys, *arguments):
    """The status, standard output and standard error of `rcsm`."""
    status = main([str(argument) for argument in arguments])
    return status, *capsys.readouterr()


def drawn_batches(monkeypatch):
    """A list that gains the link, first slot and batch of all that sweeps of slots draw."""
    drawn = []

    def recording(trial, first, slots, draw=SlotTrial.draw):
        batch = draw(trial, first, slots)
        drawn.append(SimpleNamespace(link=trial.link, first=first, batch=batch))
        return batch

    monkeypatch.setattr(SlotTrial, "draw", recording)
    return drawn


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


# The command, saving as often as it can, so that a short run can be caught part way.
_EAGER_RCSM = """
import sys
from gnuradio.rcsm.cli.main import main
from gnuradio.rcsm.study import running
running._Periodic.if_due = lambda duty: duty._action()
sys.exit(main())
"""


def sweep_process(settings_file, out, *flags, eager=True):
    """`rcsm sweep` as a child process, with its standard error in a pipe."""
    command = [sys.executable, "-c", _EAGER_RCSM] if eager else RCSM
    arguments = ["sweep", settings_file, "--out", out, "--rates", "bit", *flags]
    return process(*command, *arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
