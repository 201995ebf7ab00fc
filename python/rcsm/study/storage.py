"""A sweep's folder: locked while in use, written atomically, and kept to one sweep."""

import contextlib
import errno
import fcntl
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .. import __version__
from .results import FILE_NAME, VERSION, SweepResult, load_results, to_json
from .tables import csv_table

PLOT_STEM = "plot"
_CSV, _TABLE = "results.csv", "results.txt"
_DERIVED = (_CSV, _TABLE, f"{PLOT_STEM}.png", f"{PLOT_STEM}.pdf")
_WAY_OUT = "use another folder, or replace what is there with --overwrite (overwrite=True)"


def write_atomically(path: Path, data: bytes) -> None:
    """Replace `path`, so that a kill or a power cut leaves the old file or the new one."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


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


def _identity(name: str, value: Any) -> Any:
    """A measured channel is its matrices, so a renamed file still matches."""
    if name != "channel" or not isinstance(value, list):
        return value
    return [
        f"{each.get('shape')} {each.get('sha256')}" if isinstance(each, dict) else each
        for each in value
    ]


def _brief(value: Any) -> str:
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return "unset" if value is None else text if len(text) <= 60 else text[:59] + "…"


def require_same_settings(
    folder: Path, stored: Mapping[str, Any], wanted: Mapping[str, Any]
) -> None:
    """Refuse to use `folder` if its results have other settings, and say which."""
    pairs = {
        name: (_identity(name, stored.get(name)), _identity(name, wanted.get(name)))
        for name in {**wanted, **stored}
    }
    differences = [
        f"{name} is {_brief(there)} there and {_brief(here)} here"
        for name, (there, here) in pairs.items()
        if there != here
    ]
    if differences:
        raise ValueError(
            f"{folder} holds results of other settings ({'; '.join(differences)}); {_WAY_OUT}"
        )


def saved_result(folder: Path, settings: Mapping[str, Any], num_points: int) -> SweepResult | None:
    """What this same sweep left in `folder`, or None if it is free to use."""
    if not (folder / FILE_NAME).exists():
        if strangers := [name for name in _DERIVED if (folder / name).exists()]:
            raise ValueError(f"{folder} has {strangers[0]} but no {FILE_NAME}; {_WAY_OUT}")
        return None
    try:
        stored = load_results(folder)
    except ValueError as error:
        raise ValueError(f"{error}; {_WAY_OUT}") from None
    require_same_settings(folder, stored.settings, settings)
    if len(stored.points) != num_points:
        raise ValueError(f"{folder / FILE_NAME} is damaged: points are missing; {_WAY_OUT}")
    if not stored.complete and stored._release != __version__:
        warnings.warn(
            f"{folder} was started by gr-rcsm {stored._release} and carries on with {__version__}, "
            "whose detectors may differ; --overwrite starts afresh",
            stacklevel=2,
        )
    return stored


def clear(folder: Path) -> None:
    """Remove an earlier sweep's files, and no others."""
    for name in (*_DERIVED, FILE_NAME):
        (folder / name).unlink(missing_ok=True)


def save(folder: Path, result: SweepResult) -> None:
    """Write results.json, and the tables once the sweep is complete."""
    write_atomically(folder / FILE_NAME, to_json(result).encode() + b"\n")
    if result.complete:
        constants = {"seed": result.settings["seed"], "format_version": VERSION}
        for name, text in ((_CSV, csv_table(result.points, constants)), (_TABLE, result.table())):
            write_atomically(folder / name, (text.rstrip() + "\n").encode(errors="replace"))
