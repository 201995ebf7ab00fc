"""Runs the rcsm command as a process of its own, to measure its time and memory."""

import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

# A child's ru_maxrss starts from its parent's size, so the child reads its own high-water mark.
_PROGRAM = """
import sys
from gnuradio.rcsm.cli.main import main
status = main()
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0], file=sys.stderr)
sys.exit(status)
"""


class Cost(NamedTuple):
    """What a command took, start-up included, and what it printed."""

    seconds: float
    megabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.megabytes:.0f} MB, {self.seconds:.1f} s"


def run_rcsm(folder: Path, *arguments: str) -> Cost:
    """Run `rcsm arguments` in `folder`. A failure ends the benchmark."""
    start = time.perf_counter()
    command = [sys.executable, "-c", _PROGRAM, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"rcsm {' '.join(arguments)} failed: {done.stderr}")
    kibibytes = int(done.stderr.split()[-1])
    return Cost(time.perf_counter() - start, kibibytes * 1024 / 1e6, done.stdout)
