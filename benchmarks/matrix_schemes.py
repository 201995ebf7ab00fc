"""Speed and memory of the exact search over a table of matrices, on one thread.

The baseline is the same search as one real matrix product in NumPy. With --peer FILE it is
`nearest(table, y, h)` of that file.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import resource
import runpy
import sys
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import rcsm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.matrix_schemes import random_scheme, sent_over_rayleigh

NUM_RX, NOISE_VAR, LEAST_RATIO = 4, 0.1, 2


def by_matrix_product(table: np.ndarray, y: np.ndarray, h: np.ndarray) -> np.ndarray:
    """Re⟨XᴴX, HᴴH⟩ − 2 Re⟨X, Y·conj(H)⟩ is the distance, but for a constant."""
    weights = np.concatenate([table.swapaxes(1, 2) @ table.conj(), -2 * table], axis=1)
    weights = weights.reshape(len(table), -1).view(np.float32).T.copy()
    labels, step = np.empty(len(y), int), max(2**18 // len(table), 1)
    for first in range(0, len(y), step):
        some = slice(first, first + step)
        known = np.concatenate(
            [h[some].conj().swapaxes(1, 2) @ h[some], y[some] @ h[some].conj()], 1
        )
        labels[some] = (known.reshape(len(known), -1).view(np.float32) @ weights).argmin(axis=1)
    return labels


def microseconds(jobs: list[Callable[[], object]], slots: int) -> np.ndarray:
    """The best of five rounds, in each of which every job runs once."""
    rounds = [[timeit.timeit(job, number=1) for job in jobs] for _ in range(5)]
    return 1e6 * np.min(rounds, axis=0) / slots


def memory() -> None:
    scheme = random_scheme(14, 2, 4)
    _, y, h = sent_over_rayleigh(scheme, NUM_RX, NOISE_VAR, 10_000)
    rcsm.demodulate(scheme, y[:100], h[:100], NOISE_VAR)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    rcsm.demodulate(scheme, y, h, NOISE_VAR)
    grown = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 / 1e6
    whole = len(y) * len(scheme.matrices) * 4 / 1e6
    print(
        f"10,000 slots of 2^14 matrices take {grown:.0f} MB more than 100; all costs {whole:.0f}.\n"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", metavar="FILE")
    peer = parser.parse_args().peer
    baseline = runpy.run_path(peer)["nearest"] if peer else by_matrix_product
    memory()
    cases = [
        random_scheme(8, 2, 4),
        random_scheme(12, 2, 4),
        rcsm.schemes.stbc_sm(4, "8psk"),
        rcsm.schemes.stbc_sm(4, "32qam"),
        rcsm.schemes.qsm(8, "16qam"),
    ]
    print("| µs a slot | NumPy | Decisions | Ratio | With LLRs | With priors |")
    missed = False
    for scheme in cases:
        slots = 2**23 // len(scheme.matrices)
        bits, y, h = sent_over_rayleigh(scheme, NUM_RX, NOISE_VAR, slots)
        ours = partial(rcsm.demodulate, scheme, y, h, NOISE_VAR)
        theirs = partial(baseline, scheme.matrices, y, h)
        assert (scheme.labels[theirs()] != ours().bits).mean() < 1e-3
        priors = np.float32(2) * bits - 1
        jobs = [theirs, partial(ours, soft=False), ours, partial(ours, priors=priors)]
        numpy, hard, soft, with_priors = microseconds(jobs, slots)
        missed |= numpy / hard < LEAST_RATIO
        print(
            f"| {scheme.name} | {numpy:.2f} | {hard:.3f} | {numpy / hard:.1f} | {soft:.2f} | "
            f"{with_priors:.2f} |"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
