"""Peak memory and time of rcsm transmit and rcsm receive, as the recording grows.

    python benchmarks/recordings.py [FILE_BYTES ...]

Each command runs as a process of its own, on a 4×4 link with K = 2, M = 4 and QPSK.
"""

import random
import sys
import tarfile
import tempfile
from pathlib import Path

from _commands import run_rcsm

LINK = ["--tx", "4", "--active", "2", "--slot-length", "4"]


def row(folder: Path, size: int) -> list[str]:
    (folder / "sent").write_bytes(random.Random(0).randbytes(size))
    results = [run_rcsm(folder, "transmit", "sent", "pair", *LINK)]
    results.append(run_rcsm(folder, "receive", "pair", "from_pair"))
    with tarfile.open(folder / "archive.sigmf", "w") as archive:
        for path in folder.glob("pair.*"):
            archive.add(path, f"pair/{path.name}")
    results.append(run_rcsm(folder, "receive", "archive.sigmf", "from_archive"))
    recording_bytes = (folder / "pair.sigmf-data").stat().st_size
    return [f"{size / 1e3:.0f} kB", f"{recording_bytes / 1e6:.0f} MB", *map(str, results)]


def main() -> None:
    print("| File | Recording | `transmit` | `receive` | `receive` from an archive |")
    print("|---|---|---|---|---|")
    for size in map(int, sys.argv[1:] or (100_000, 1_000_000, 5_000_000)):
        with tempfile.TemporaryDirectory() as folder:
            print("|", " | ".join(row(Path(folder), size)), "|", flush=True)


if __name__ == "__main__":
    main()
