"""The same payload gives the same samples, whatever else the process has done."""

import hashlib
import os
import subprocess
import sys

from gnuradio import rcsm

AFTER_GNU_RADIO_FFTS = """
import hashlib
from gnuradio import fft, rcsm

blocks = [fft.fft_vcc(size, forward, []) for size in (64, 256) for forward in (True, False)]
for size in 64, 256:
    x = rcsm.transmit(rcsm.Scheme(2, 1), [b"same"], waveform="ofdm", fft_size=size)
    print(hashlib.sha256(x.tobytes()).hexdigest())
"""


def test_an_fft_that_gnu_radio_has_planned_changes_no_sample(tmp_path):
    # GNU Radio stores FFTW's wisdom in the home folder.
    environment = os.environ | {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    command = [sys.executable, "-c", AFTER_GNU_RADIO_FFTS]
    theirs = subprocess.check_output(command, env=environment, text=True).split()
    for size, digest in zip((64, 256), theirs, strict=True):
        x = rcsm.transmit(rcsm.Scheme(2, 1), [b"same"], waveform="ofdm", fft_size=size)
        assert hashlib.sha256(x.tobytes()).hexdigest() == digest
