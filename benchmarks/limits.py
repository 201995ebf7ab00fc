"""Time and peak memory of `rcsm link` at the usual size, at ten times that, and at the limits.

python benchmarks/limits.py
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import scipy.io
from _commands import run_rcsm
from gnuradio import rcsm

# What it is, (N, L, K, M), the SNR in dB, and slots.
LINKS = [
    ("Usual", (10, 20, 2, 4), 10, 100_000),
    ("Ten times the slots", (10, 20, 2, 4), 10, 1_000_000),
    ("Ten times the antennas", (100, 200, 2, 4), 10, 5000),
    ("Ten times the slot length", (10, 20, 2, 40), 10, 50_000),
    ("Both, and K = 10", (100, 200, 10, 40), 10, 1000),
    ("63 index bits", (128, 128, 15, 4), 15, 1000),
    ("The most antennas, the longest slot", (256, 256, 11, 1024), 10, 64),
]
USUAL_SNAPSHOTS = 20_000


def links(folder: Path) -> None:
    print("| Link | N, L, K, M | Slots | `list` | `cavi` |\n|---|---|---|---|---|")
    for name, sizes, snr_db, slots in LINKS:
        flags = "--rx {} --tx {} --active {} --slot-length {}".format(*sizes)
        flags += f" --snr-db {snr_db} --slots {slots} --json --detector"
        cells = []
        for method in ("list", "cavi"):
            cost = run_rcsm(folder, "link", *flags.split(), method)
            cells.append(f"{json.loads(cost.output)['seconds']:.1f} s, {cost.megabytes:.0f} MB")
        print(f"| {name} | {sizes} | {slots:,} | {' | '.join(cells)} |", flush=True)


def save_in_each_form(folder: Path, h: np.ndarray) -> list[Path]:
    np.save(folder / "h.npy", h)
    scipy.io.savemat(folder / "h.mat", {"h": h.transpose(1, 2, 0)}, do_compression=True)
    rows = (",".join(f"{entry:.4f}" for entry in row) for row in h.reshape(-1, h.shape[2]).tolist())
    matrices = ("\n".join(matrix) for matrix in zip(*[rows] * h.shape[1], strict=True))
    (folder / "h.csv").write_text("\n\n".join(matrices))
    return [folder / name for name in ("h.npy", "h.mat", "h.csv")]


def files(folder: Path) -> None:
    print("\n| 4 × 4 matrices | .npy | .mat | Text |\n|---|---|---|---|")
    for snapshots in (USUAL_SNAPSHOTS, 10 * USUAL_SNAPSHOTS):
        h = rcsm.ChannelModel(4, 4).matrices(0, 0, snapshots)
        costs = [
            run_rcsm(folder, "link", "--channel", str(path), "--slots", "1000")
            for path in save_in_each_form(folder, h)
        ]
        print(f"| {snapshots:,} | {' | '.join(map(str, costs))} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        links(Path(scratch))
        files(Path(scratch))
