"""IMToolkit 0.8, the peer of the benchmarks: exhaustive joint ML with QPSK and M = 1.

It needs NumPy 1.x and Numba, so it runs in a virtual environment of its own:

    python3 -m venv imtoolkit-env && imtoolkit-env/bin/pip install 'numpy<2' imtoolkit==0.8

`run_peer` starts this file again under that environment's Python, on one thread.
"""

import json
import math
import os
import subprocess
import sys
import time
from typing import Any, NamedTuple

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")


class PeerRun(NamedTuple):
    """What IMToolkit simulated. A slot is one codeword detected on one channel."""

    seconds_per_slot: float
    bit_error_rate: float
    slots: int


def run_peer(
    python: str,
    *,
    num_rx: int,
    num_tx: int,
    num_active: int,
    snr_db: float = 10.0,
    slots: int = 200_000,
    seed: int = 0,
) -> PeerRun:
    """Simulate at least `slots` slots with the IMToolkit of the interpreter `python`.

    `snr_db` is in gr-rcsm's convention. Start-up is not timed, and the batch size is the fastest.
    """
    request = json.dumps([num_rx, num_tx, num_active, snr_db, slots, seed])
    done = subprocess.run(
        [python, "-I", __file__, request],
        env={**os.environ, **dict.fromkeys(_THREAD_VARIABLES, "1"), "TQDM_DISABLE": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2]
        raise RuntimeError(f"IMToolkit did not run under {python}: {cause}")
    return PeerRun(*json.loads(done.stdout.splitlines()[-1]))


def _import_imtoolkit() -> Any:
    import numba.experimental
    import numpy

    # Names that it uses, which NumPy and Numba have since dropped.
    vars(numpy).update(int=int, float=float, complex=complex)
    numba.jitclass = numba.experimental.jitclass
    import imtoolkit

    return imtoolkit


def _simulate(
    num_rx: int, num_tx: int, num_active: int, snr_db: float, slots: int, seed: int
) -> PeerRun:
    import numpy

    imtoolkit = _import_imtoolkit()
    num_sets = 1 << (math.comb(num_tx, num_active).bit_length() - 1)
    codes = imtoolkit.IMCode("dic", num_tx, num_active, num_sets, "PSK", 4, num_active).codes

    def run(channels_per_batch: int, wanted: int) -> PeerRun:
        # It sends every codeword over each channel and noise draw.
        batch = channels_per_batch * len(codes)
        settings = imtoolkit.Parameters(f"BERP_M={num_tx}_N={num_rx}_ITi={channels_per_batch}")
        settings.ITo = -(-wanted // batch)
        # Its channel entries have variance 1 where ours have 1/N.
        settings.snrfrom = settings.to = snr_db - 10 * math.log10(num_rx)
        settings.len = 1
        channel = imtoolkit.IdealRayleighChannel(channels_per_batch, num_tx, num_rx)
        simulator = imtoolkit.CoherentMLDSimulator(codes, channel)
        start = time.perf_counter()
        found = simulator.simulateBERParallel(settings, outputFile=False, printValue=False)
        done = settings.ITo * batch
        return PeerRun((time.perf_counter() - start) / done, float(found["ber"][0]), done)

    trial_slots = min(slots, 8192)
    sizes = [size for size in (2**n for n in range(10)) if size * len(codes) <= trial_slots] or [1]
    fastest = min(sizes, key=lambda size: run(size, trial_slots).seconds_per_slot)
    numpy.random.seed(seed)  # noqa: NPY002 (it draws from the global generator)
    return run(fastest, slots)


if __name__ == "__main__":
    print(json.dumps(_simulate(*json.loads(sys.argv[1]))))
