"""Where what has arrived is kept: PAYLOAD.partial and its map, or a temporary file.

Every write goes straight to the system, so a process that is killed loses nothing.
"""

import contextlib
import errno
import fcntl
import itertools
import os
import shutil
import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from .packets import Transfer, digest_of

_MAP = struct.Struct(">4sB8sQH")  # magic, version, and the transfer; then a bit for each packet
_MAP_MAGIC, _MAP_VERSION = b"RCFM", 1
_LONGEST_STEM = 255 - len(".partial.9999.map")


class Store:
    """An open file, whose errors name it as `label`."""

    def __init__(self, file: IO[bytes], label: object) -> None:
        self._file, self._label = file, label

    @staticmethod
    def temporary() -> "Store":
        return Store(tempfile.TemporaryFile(buffering=0), tempfile.gettempdir())

    def read(self, start: int, count: int) -> bytes:
        """`count` bytes, with zeros where nothing was written."""
        return os.pread(self._file.fileno(), count, start).ljust(count, b"\0")

    def write(self, start: int, data: bytes) -> None:
        try:
            while data:
                count = os.pwrite(self._file.fileno(), data, start)
                start, data = start + count, data[count:]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._label)) from None

    def note(self, index: int) -> None:
        """Record that packet `index` has been written."""

    def digest(self) -> tuple[bytes, int]:
        self._file.seek(0)
        return digest_of(self._file)

    def close(self) -> None:
        self._file.close()


class PartialFile(Store):
    """The first free name of `target`.partial, `target`.partial.2 and so on, as `path`.

    A file, which has a `transfer`, also gets a map of its packets. If an earlier reception left
    a map of the same transfer, that file is taken up instead, and `earlier` lists the start and
    the end of each run of packets that it has. A stream goes on in the file `kept`.
    """

    def __init__(
        self, target: Path, transfer: Transfer | None = None, kept: Path | None = None
    ) -> None:
        self._target, self._transfer = target, transfer
        self._map: Store | None = None
        self.earlier: list[int] = []
        if kept:
            self.path = kept
            super().__init__(kept.open("r+b", buffering=0), kept)
            return
        if transfer and self._take_up(transfer):
            return
        if transfer:
            _require_room(target, transfer, 0)
        for self.path in _partial_names(target):
            if _is_free(self.path):
                with contextlib.suppress(FileExistsError):
                    super().__init__(self.path.open("x+b", buffering=0), self.path)
                    break
        if transfer:
            try:
                self._map = _locked(_map_of(self.path), "w+b")
                self._map.write(0, _map_header(transfer))
            except OSError:
                self.discard()
                raise

    def note(self, index: int) -> None:
        assert self._map is not None
        place = _MAP.size + index // 8
        self._map.write(place, bytes([self._map.read(place, 1)[0] | 1 << index % 8]))

    def close(self) -> None:
        super().close()
        if self._map:
            self._map.close()

    def keep(self) -> Path:
        """Close the file at its full size, under the first name that is free. Returns that."""
        with contextlib.suppress(OSError):  # it is as good if it stays as it is
            if self._transfer:
                self._file.truncate(self._transfer.size)
            name = next(n for n in _partial_names(self._target) if n == self.path or _is_free(n))
            if name != self.path and not self.earlier:
                before, self.path = self.path, self.path.rename(name)
                if self._map:
                    _map_of(before).rename(_map_of(name))
        self.close()
        return self.path

    def deliver(self, overwrite: bool) -> bool:
        """Give the whole file the target's name. False if something else has taken that."""
        taken = os.path.lexists(self._target)
        if taken and not (overwrite and self._target.is_file()):
            return False
        self.path.replace(self._target)
        self.drop_map()
        self.close()
        return True

    def drop_map(self) -> None:
        if self._map:
            _map_of(self.path).unlink(missing_ok=True)
            self._map.close()
            self._map = None

    def discard(self) -> None:
        """Remove the files, unless an earlier reception made them."""
        if not self.earlier:
            self.path.unlink(missing_ok=True)
            self.drop_map()
        self.close()

    def _take_up(self, transfer: Transfer) -> bool:
        stem = _stem(self._target)
        maps = (each for each in stem.parent.iterdir() if each.suffix == ".map")
        for name in sorted(each for each in maps if each.name.startswith(f"{stem.name}.partial")):
            self.path = name.with_suffix("")
            if _head(name) != _map_header(transfer) or not self.path.is_file():
                continue
            status = self.path.stat()
            if status.st_size > transfer.size:
                continue
            _require_room(self._target, transfer, 512 * status.st_blocks)
            try:
                self._map = _locked(name, "r+b")
            except BlockingIOError:  # another reception is filling it
                continue
            super().__init__(self.path.open("r+b", buffering=0), self.path)
            held = transfer.num_packets
            if status.st_size < transfer.size:
                held = status.st_size // transfer.chunk_bytes
            marks = np.frombuffer(self._map.read(_MAP.size, -(-held // 8)), np.uint8)
            bits = np.unpackbits(marks, count=held, bitorder="little").view(bool)
            self.earlier = np.flatnonzero(np.diff(bits, prepend=False, append=False)).tolist()
            return True
        return False


def _stem(target: Path) -> Path:
    return target.with_name(os.fsdecode(os.fsencode(target.name)[:_LONGEST_STEM]))


def _partial_names(target: Path) -> Iterator[Path]:
    suffixes = itertools.chain([""], (f".{number}" for number in itertools.count(2)))
    return (Path(f"{_stem(target)}.partial{suffix}") for suffix in suffixes)


def _map_of(path: Path) -> Path:
    return Path(f"{path}.map")


def _map_header(transfer: Transfer) -> bytes:
    return _MAP.pack(_MAP_MAGIC, _MAP_VERSION, transfer.digest, transfer.size, transfer.chunk_bytes)


def _head(path: Path) -> bytes:
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(_MAP.size)
    return b""


def _is_free(path: Path) -> bool:
    """A map whose file the user has removed does not hold the name."""
    ours = not os.path.lexists(_map_of(path)) or _head(_map_of(path)).startswith(_MAP_MAGIC)
    return ours and not os.path.lexists(path)


def _locked(path: Path, mode: str) -> Store:
    file = path.open(mode, buffering=0)
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        raise
    except OSError:  # some network file systems have no locks
        pass
    return Store(file, path)


def _require_room(target: Path, transfer: Transfer, held: int) -> None:
    free = shutil.disk_usage(target.parent).free
    if transfer.size - held > free:
        cause = f"Transfer {transfer.id} has {transfer.size} bytes, and {free} are free"
        raise OSError(errno.ENOSPC, cause, str(target))
