"""Index errors of every detector on the same slots, and the calibration of the soft bits.

python benchmarks/accuracy.py [--channel FILE]
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import rcsm

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.calibration import CALIBRATION_CASES, calibration

COLUMNS = ["correlator", "cavi", "ml", "list", "joint_ml", "mixture_ml"]
# (N, L, K, M), the SNR in dB, slots, and how many of the columns can run.
LINKS = [
    ((4, 4, 2, 4), 10, 100_000, 6),
    ((10, 20, 2, 4), 10, 100_000, 6),
    ((40, 20, 4, 2), 10, 100_000, 4),
    ((10, 20, 4, 2), 16, 100_000, 4),
    ((10, 20, 4, 2), 40, 100_000, 4),
]


def print_row(name: str, detectors: list[str], snr_db: float, slots: int, **link: Any) -> None:
    result = rcsm.sweep(detector=detectors, search="all", snr_db=snr_db, max_slots=slots, **link)
    errors = {point["detector"]: f"{point['index_errors']:,}" for point in result.points}
    cells = " | ".join(errors.get(column, "–") for column in COLUMNS)
    print(f"| {name} | {snr_db} | {slots:,} | {cells} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channel", help="measured matrices, for a row with K = 2 and M = 4")
    args = parser.parse_args()
    print("| N, L, K, M | SNR (dB) | Slots |", " | ".join(f"`{name}`" for name in COLUMNS), "|")
    print("|---" * (3 + len(COLUMNS)) + "|")
    names = ("num_rx", "num_tx", "num_active", "slot_length")
    for sizes, snr_db, slots, count in LINKS:
        print_row(
            str(sizes), COLUMNS[:count], snr_db, slots, **dict(zip(names, sizes, strict=True))
        )
    large = dict(zip(names, (64, 64, 8, 4), strict=True))
    print_row("(64, 64, 8, 4)", ["correlator", "cavi", "list"], 8, 20_000, **large)
    if args.channel:
        print_row(Path(args.channel).stem, COLUMNS, 15, 100_000, channel=args.channel)
    ratios = np.array([calibration(*case) for case in CALIBRATION_CASES])
    for kind, values in zip(("index", "symbol"), ratios.swapaxes(0, 1), strict=True):
        print(f"Wrong {kind} bits over those expected: {values.min():.2f} to {values.max():.2f}")


if __name__ == "__main__":
    main()
