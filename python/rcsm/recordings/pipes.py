"""Raw samples that arrive through pipes or UDP, taken as they come."""

import select
import stat
import time
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import file_meta
from .containers import StoredFile
from .datasets import EXCERPT_BYTES, Dataset
from .live import Inlet

STANDARD_INPUT = Path("/dev/stdin")

# Short, since a live stream is delayed by it.
_PATIENCE_SECONDS = 0.02
# A program may write a long block to each antenna's pipe in turn, so each is read this far ahead.
_MOST_AHEAD_BYTES = 1 << 26


def is_pipe(path: Path) -> bool:
    """Whether `path` is a pipe, or a socket in the place of standard input."""
    if not path.exists():
        return False
    mode = path.stat().st_mode
    return stat.S_ISFIFO(mode) or (stat.S_ISSOCK(mode) and path == STANDARD_INPUT)


def piped_file(name: str) -> StoredFile:
    """A pipe or a UDP port, whose size is not known. Opening it never waits for a writer."""
    return StoredFile(Path(name), name, 0, lambda: closing(Inlet(name)))


def read_pipes(
    datasets: Sequence[Dataset], count: int
) -> Generator[NDArray[np.complex64], None, None]:
    """Arrays (channels, up to `count`) at least every 0.02 s, until one of the pipes ends.

    The first is empty, and comes as soon as they are open.
    """
    with ExitStack() as files:
        pipes = [_Pipe(each, files.enter_context(each.file.open())) for each in datasets]
        while not any(pipe.ended and not pipe.samples for pipe in pipes):
            ready = min(count, *(pipe.samples for pipe in pipes))
            yield np.concatenate([pipe.take(ready) for pipe in pipes])
            deadline = time.monotonic() + _PATIENCE_SECONDS
            while any(pipe.samples < count and not pipe.ended for pipe in pipes):
                if (left := deadline - time.monotonic()) <= 0:
                    break
                waiting = {pipe.inlet: pipe for pipe in pipes if pipe.has_room(count)}
                for inlet in select.select(waiting, [], [], left)[0]:
                    waiting[inlet].fill()


class _Pipe:
    def __init__(self, dataset: Dataset, inlet: Inlet) -> None:
        self.inlet = inlet
        self.ended = False
        self._dataset = dataset
        self._data = bytearray()

    @property
    def samples(self) -> int:
        return len(self._data) // self._dataset.frame_bytes

    def has_room(self, count: int) -> bool:
        return not self.ended and (self.samples < count or len(self._data) < _MOST_AHEAD_BYTES)

    def fill(self) -> None:
        try:
            piece = self.inlet.read(0)
        except EOFError:
            piece = b""
        if piece is None:
            return
        head = self._dataset.head
        if not head and (file_meta.is_header(piece) or piece[257:262] == b"ustar"):
            raise ValueError(
                f"{self._dataset.file.label} carries a File Meta Sink's file or an archive, and "
                "a pipe must carry raw samples; give the file's name instead"
            )
        head += piece[: EXCERPT_BYTES - len(head)]
        # GNU Radio's UDP Sink, like us, ends with an empty datagram.
        self.ended = not piece
        self._data += piece

    def take(self, count: int) -> NDArray[np.complex64]:
        size = count * self._dataset.frame_bytes
        taken = bytes(self._data[:size])
        del self._data[:size]
        return self._dataset.decode(taken)
