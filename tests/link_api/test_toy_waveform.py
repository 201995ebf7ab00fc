"""A waveform in one file needs no change to anything else."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = Path(__file__).with_name("with_toy_waveform.py")


@pytest.mark.parametrize("use", ["api", "blocks", "commands", "sweep", "advise", "companion"])
def test_a_registered_waveform_works_in(use, tmp_path):
    paths = [str(PROGRAM.parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    command = [sys.executable, PROGRAM, use]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
