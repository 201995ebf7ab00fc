"""Runs rcsm transmit and rcsm receive."""

import random
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from gnuradio.rcsm.cli.main import main

from .recordings import read_interleaved


def link_flags(num_tx, num_active=None):
    return ["--tx", num_tx, "--active", num_active or num_tx // 2, "--slot-length", 4]


def write_payload(path, size, seed=0):
    path.write_bytes(random.Random(seed).randbytes(size))
    return path


def files_here():
    return sorted(path.name for path in Path().iterdir())


def run_rcsm(capsys, *arguments):
    """The command, in this process."""
    capsys.readouterr()
    status = main([str(argument) for argument in arguments])
    out, err = capsys.readouterr()
    return SimpleNamespace(status=status, out=out, err=err)


def mixing_channel(size):
    """A well-conditioned channel in which every antenna hears every other."""
    return np.fft.fft(np.eye(size)) / size + 0.2 * np.eye(size)


def over_the_air(samples, snr_db=28, carrier_offset=0.0, seed=0):
    """`samples` (antennas, count) of any waveform, in noise that begins before and ends after."""
    power = np.mean(np.abs(samples[:, np.abs(samples).sum(axis=0) > 1e-4]) ** 2)
    padded = np.pad(samples, ((0, 0), (700, 700)))
    noise = np.random.default_rng(seed).normal(size=(*padded.shape, 2)) @ [1, 1j]
    turn = np.exp(2j * np.pi * carrier_offset * np.arange(padded.shape[1]))
    return padded * turn + noise * np.sqrt(power / 2 / 10 ** (snr_db / 10))


def transmitted(rcsm, size, *flags, num_tx=4, num_active=None, seed=0):
    """Sends the file "sent" of `size` bytes to the recording "tx", and returns the samples."""
    write_payload(Path("sent"), size, seed)
    link = link_flags(num_tx, num_active)
    result = rcsm("transmit", "sent", "tx", *link, "--sample-rate", 1e6, "--overwrite", *flags)
    assert result.status == 0, result.err
    return read_interleaved("tx.sigmf-data", num_tx)


def assert_arrives(rcsm, *arguments):
    result = rcsm("receive", *arguments)
    assert result.status == 0, result.err
    assert Path("received").read_bytes() == Path("sent").read_bytes()
    return result
