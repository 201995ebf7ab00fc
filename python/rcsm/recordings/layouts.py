"""Finds the datasets that a name stands for: SigMF, a File Meta Sink's file, or raw samples."""

import errno
import os
from pathlib import Path, PurePosixPath
from typing import Any

from .containers import Archive, folder_finder, plain_file
from .datasets import PIPE, RAW, Dataset
from .file_meta import header_file, read_file_meta
from .pipes import STANDARD_INPUT, is_pipe, piped_file
from .sample_formats import RAW_SUFFIXES, sample_format
from .sigmf_metadata import COLLECTION, DATA, META, read_collection, read_recording
from .udp import is_udp

_ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_PACKED_SUFFIXES = (".gz", ".xz", ".bz2", ".zst", ".zip")


def is_recording(name: str | os.PathLike[str]) -> bool:
    """Whether `name` is SigMF of any layout, a File Meta Sink's file, or named as raw samples."""
    path = Path(name)
    try:
        return bool(_sigmf_file(path) or path.suffix.lower() in RAW_SUFFIXES or header_file(path))
    except FileNotFoundError:
        return False


def find_datasets(
    name: str | os.PathLike[str], datatype: str | None, raw_channels: int
) -> list[Dataset]:
    """The datasets that `name` stands for. Raw samples are taken as `raw_channels`, interleaved."""
    if is_udp(name):
        return [_raw_dataset(str(name), datatype, raw_channels)]
    path = STANDARD_INPUT if name == "-" else Path(name)
    if is_pipe(path):
        return [_raw_dataset(path, datatype, raw_channels)]
    if path.suffix == ".hdr" and header_file(path.with_suffix("")) == path:
        path = path.with_suffix("")
    found = _sigmf_file(path)
    if found is None:
        if headers_in := header_file(path):
            return [read_file_meta(path, headers_in, datatype)]
        return [_raw_dataset(path, datatype, raw_channels)]
    find, entry = folder_finder(found.parent), PurePosixPath(found.name)
    if found.suffix == META:
        return [read_recording(find, entry)]
    if found.suffix == COLLECTION:
        return read_collection(find, entry)
    return _archived_datasets(found)


def _sigmf_file(path: Path) -> Path | None:
    """The metadata, collection or archive that `path` stands for; None for raw samples."""
    suffixes = (META, COLLECTION, *_ARCHIVE_SUFFIXES)
    if path.name.endswith(suffixes) and path.exists():
        return path
    if path.suffix == META:
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    base = str(path).removesuffix(DATA).removesuffix(".sigmf")
    for suffix in (META,) if path.is_file() else suffixes:
        if Path(base + suffix).exists():
            return Path(base + suffix)
    if not path.exists():
        cause = f"No such file, nor a {META}, {COLLECTION} or .sigmf of that name"
        raise FileNotFoundError(errno.ENOENT, cause, str(path))
    return None


def _raw_dataset(name: Path | str, datatype: str | None, num_channels: int) -> Dataset:
    path = Path(name)
    piped = is_udp(name) or is_pipe(path)
    file = piped_file(str(name)) if piped else plain_file(path)
    if not piped and path.suffix.lower() in _PACKED_SUFFIXES:
        raise ValueError(
            f"{path} is compressed, and not a SigMF archive by its name. Unpack it, or pipe its "
            "raw samples to the name -"
        )
    datatype = datatype or RAW_SUFFIXES.get(path.suffix.lower())
    if not datatype:
        unknown = (
            "is a UDP port"
            if is_udp(name)
            else "is a pipe"
            if piped
            else f"has no {META} beside it"
        )
        raise ValueError(
            f"{path} {unknown}. If it holds raw samples, give their datatype (--datatype): "
            "cf32, ci16, ci8 or cu8"
        )
    return Dataset(file, sample_format(datatype), num_channels, PIPE if piped else RAW)


def _archived_datasets(path: Path) -> list[Dataset]:
    archive = Archive(path)
    collections = archive.names(COLLECTION)
    names = collections or archive.names(META)
    if not names:
        raise archive.lacks(f"{META} file")
    if len(names) > 1:
        raise ValueError(
            f"{path} holds {', '.join(name.name for name in names)}, and no one collection that "
            "makes them the antennas of a recording; unpack it and name the ones to read"
        )
    if not collections:
        return [read_recording(archive.find, names[0])]

    def find_anywhere(name: PurePosixPath) -> Any:
        # A collection lies at the top of an archive, and each recording in a folder of its own.
        matches = [each for each in archive.names(name.suffix) if each.name == name.name]
        return archive.find(matches[0] if len(matches) == 1 else name)

    return read_collection(find_anywhere, names[0])
