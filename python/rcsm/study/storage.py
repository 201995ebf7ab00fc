"""A sweep's folder: locked while in use, and written atomically."""

import contextlib
import errno
import fcntl
import warnings
from collections.abc import Iterator
from pathlib import Path

from .atomic import write_atomically
from .results import FILE_NAME, SweepResult, format_version, load_results, to_json
from .tables import csv_table

PLOT_STEM = "plot"
_CSV, _TABLE = "results.csv", "results.txt"
_DERIVED = (_CSV, _TABLE, f"{PLOT_STEM}.png", f"{PLOT_STEM}.pdf")
WAY_OUT = "use another folder, or replace what is there with --overwrite (overwrite=True)"


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make `folder` and keep other sweeps out. The system drops the lock when a process dies."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file, but the results need a folder")
    folder.mkdir(parents=True, exist_ok=True)
    # A file, because NFS cannot lock a folder.
    with (folder / ".lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RuntimeError(
                f"another run is writing to {folder}; wait for it, or use another folder"
            ) from None
        except OSError as error:
            if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
                raise
            warnings.warn(f"{folder} cannot be locked: run one sweep in it at a time", stacklevel=2)
        yield


def saved_result(folder: Path) -> SweepResult | None:
    """What a sweep left in `folder`, or None if it is free to use."""
    if not (folder / FILE_NAME).exists():
        if strangers := [name for name in _DERIVED if (folder / name).exists()]:
            raise ValueError(f"{folder} has {strangers[0]} but no {FILE_NAME}; {WAY_OUT}")
        return None
    try:
        return load_results(folder)
    except ValueError as error:
        raise ValueError(f"{error}; {WAY_OUT}") from None


def clear(folder: Path) -> None:
    """Remove an earlier sweep's files, and no others."""
    for name in (*_DERIVED, FILE_NAME):
        (folder / name).unlink(missing_ok=True)


def save(folder: Path, result: SweepResult) -> None:
    """Write results.json, and the tables once the sweep is complete."""
    write_atomically(folder / FILE_NAME, to_json(result).encode() + b"\n")
    if result.complete:
        settings = result.settings
        constants = {"seed": settings["seed"], "format_version": format_version(settings)}
        pairs = zip(result.points, result.seconds_per_slot, strict=True)
        rows = [point | {"seconds_per_slot": seconds} for point, seconds in pairs]
        for name, text in ((_CSV, csv_table(rows, constants)), (_TABLE, result.table())):
            write_atomically(folder / name, (text.rstrip() + "\n").encode(errors="replace"))
