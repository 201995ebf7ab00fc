"""Peak memory and time of rcsm transmit and rcsm receive, as the recording grows.

    python benchmarks/recordings.py [FILE_BYTES ...]

Each command runs as a process of its own, on a 4×4 link with K = 2, M = 4 and QPSK.
"""

import os
import random
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

LINK = ["--tx", "4", "--active", "2", "--slot-length", "4"]


def measure(folder: Path, *arguments: str) -> str:
    start = time.perf_counter()
    command = [sys.executable, "-m", "gnuradio.rcsm", *arguments]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"rcsm {' '.join(arguments)} failed")
    return f"{usage.ru_maxrss / 1000:.0f} MB, {time.perf_counter() - start:.1f} s"


def row(folder: Path, size: int) -> list[str]:
    (folder / "sent").write_bytes(random.Random(0).randbytes(size))
    results = [measure(folder, "transmit", "sent", "pair", *LINK)]
    results.append(measure(folder, "receive", "pair", "from_pair"))
    with tarfile.open(folder / "archive.sigmf", "w") as archive:
        for path in folder.glob("pair.*"):
            archive.add(path, f"pair/{path.name}")
    results.append(measure(folder, "receive", "archive.sigmf", "from_archive"))
    recording_bytes = (folder / "pair.sigmf-data").stat().st_size
    return [f"{size / 1e3:.0f} kB", f"{recording_bytes / 1e6:.0f} MB", *results]


def main() -> None:
    print("| File | Recording | `transmit` | `receive` | `receive` from an archive |")
    print("|---|---|---|---|---|")
    for size in map(int, sys.argv[1:] or (100_000, 1_000_000, 5_000_000)):
        with tempfile.TemporaryDirectory() as folder:
            print("|", " | ".join(row(Path(folder), size)), "|", flush=True)


if __name__ == "__main__":
    main()
