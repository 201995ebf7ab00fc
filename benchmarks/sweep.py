"""Speed and memory of whole sweeps: against IMToolkit, on two workers, and at ten times the slots.

python benchmarks/sweep.py [--peer-python imtoolkit-env/bin/python]

peer.py says how to install IMToolkit. The status is 1 if a target is missed.
"""

import argparse
import os
import statistics
import sys
import time
from pathlib import Path
from typing import Any

from _commands import run_rcsm
from gnuradio import rcsm
from peer import run_peer

ROUNDS = 5
PAIRED_ROUNDS = 11
PEER_TARGETS = {4: 10, 8: 25}
WORKERS_TARGET = 1.7
MEMORY_TARGET = 1.05


def tiny(num_tx: int) -> dict[str, Any]:
    sizes = {"num_rx": 4, "num_tx": num_tx, "num_active": 2, "slot_length": 1}
    return sizes | {"snr_db": 10, "detector": "joint_ml"}


LARGE = tiny(20) | {"num_rx": 40, "num_active": 4, "slot_length": 2, "detector": "cavi"}


def run_sweep(settings: dict[str, Any], slots: int, workers: int) -> tuple[float, float]:
    """Slots a second, and the bit error rate."""
    start = time.perf_counter()
    result = rcsm.sweep(**settings, max_slots=slots, workers=workers, progress=False)
    return slots / (time.perf_counter() - start), result.points[0]["bit_error_rate"]


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def against_peer(python: str) -> bool:
    print("One thread, joint_ml, N = 4, K = 2, M = 1, QPSK, 10 dB")
    all_met = True
    for num_tx, target in PEER_TARGETS.items():
        ours, theirs = [], []
        for seed in range(ROUNDS):
            ours.append(run_sweep(tiny(num_tx), 2_000_000, 1))
            slots = 3_200_000 // num_tx**2
            peer = run_peer(python, num_rx=4, num_tx=num_tx, num_active=2, slots=slots, seed=seed)
            theirs.append((1 / peer.seconds_per_slot, peer.bit_error_rate))
        (speed, ber), peer_speed = max(ours), max(theirs)[0]
        peer_ber = sum(rate for _, rate in theirs) / ROUNDS
        ratio = speed / peer_speed
        all_met &= ratio >= target
        print(
            f"  L = {num_tx}: {1e6 / speed:.3f} µs a slot (BER {ber:.2e}), IMToolkit "
            f"{1e6 / peer_speed:.2f} µs (BER {peer_ber:.2e}): {ratio:.1f} times; "
            f"target {target} {verdict(ratio >= target)}"
        )
    return all_met


def on_two_workers() -> bool:
    print("Two workers against one")
    all_met = True
    for name, settings, slots in (
        ("joint_ml at (4, 4, 2, 1)", tiny(4), 4_000_000),
        ("joint_ml at (4, 8, 2, 1)", tiny(8), 2_000_000),
        ("cavi at (40, 20, 4, 2)", LARGE, 100_000),
    ):
        rounds = [
            [run_sweep(settings, slots, count)[0] for count in (1, 2)] for _ in range(PAIRED_ROUNDS)
        ]
        # One core is undisturbed more often than both are, so best times would understate the gain.
        gain = statistics.median(two / one for one, two in rounds)
        one, two = map(statistics.median, zip(*rounds, strict=True))
        met = gain >= WORKERS_TARGET
        all_met &= met
        print(
            f"  {name}: {one:,.0f} and {two:,.0f} slots a second: {gain:.2f} times; "
            f"target {WORKERS_TARGET} {verdict(met)}"
        )
    return all_met


def peak_megabytes(slots: int) -> float:
    """The peak resident memory of a process that runs one sweep."""
    flags = "--rx 4 --tx 8 --active 2 --slot-length 1 --detector joint_ml --workers 2"
    return run_rcsm(Path(), "sweep", *flags.split(), "--max-slots", str(slots)).megabytes


def at_ten_times_the_slots() -> bool:
    short, long = peak_megabytes(2_000_000), peak_megabytes(20_000_000)
    met = long <= MEMORY_TARGET * short
    print(f"Peak memory: {short:.1f} MB for 2e6 slots, {long:.1f} MB for 2e7; {verdict(met)}")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--peer-python", metavar="PYTHON", help="the Python that has IMToolkit 0.8")
    args = parser.parse_args()
    print(f"gr-rcsm {rcsm.__version__}, {rcsm.instruction_set()}, {os.cpu_count()} cores")
    if not args.peer_python:
        print("IMToolkit is left out; --peer-python names its Python")
    met = [against_peer(args.peer_python)] if args.peer_python else []
    return 0 if all([*met, on_two_workers(), at_ten_times_the_slots()]) else 1


if __name__ == "__main__":
    sys.exit(main())
