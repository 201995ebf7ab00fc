"""The recent samples of every antenna, addressed by their place in the whole stream."""

import weakref
from collections import deque
from collections.abc import Sequence

import numpy as np

from .. import _kernels
from .._arrays import Samples

_SPARE = 4096
_MOST_SPARES = 3


class SampleBuffer:
    """Holds the samples from the last `forget_before` on. Before sample 0 lie `lead` zeros."""

    def __init__(self, num_rx: int, lead: int) -> None:
        self._rows = np.zeros((num_rx, lead), np.complex64)
        self._origin = self._wanted = -lead
        self._spares: deque[bytearray] = deque(maxlen=_MOST_SPARES)
        self.end = 0

    def append(self, sources: Sequence[Samples], count: int) -> int:
        """Add `count` samples of each antenna. Returns how many were unusable and stored as 0."""
        if self.end + count - self._origin > self._rows.shape[1]:
            self._make_room(count)
        self.end += count
        return _kernels.single_carrier.copy_finite(sources, self.view(self.end - count, self.end))

    def _make_room(self, count: int) -> None:
        kept = self.view(self._wanted, self.end)
        # Other memory, since bursts that are still being decoded have views of the old.
        self._rows = self._free_rows(len(kept), kept.shape[1] + count)
        self._rows[:, : kept.shape[1]] = kept
        self._origin = self._wanted

    def _free_rows(self, count: int, least: int) -> Samples:
        """Memory that no view uses any longer, if some fits: each new page costs a fault."""
        column = count * np.dtype(np.complex64).itemsize
        memory = self._spares.pop() if self._spares else bytearray()
        usual = 2 * least + _SPARE
        if not 1.5 * least <= len(memory) / column <= 16 * usual:
            memory = bytearray(usual * column)
        values = np.frombuffer(memory, np.complex64)
        weakref.finalize(values, self._spares.append, memory).atexit = False
        return values.reshape(count, -1)

    def forget_before(self, position: int) -> None:
        """Let the samples before `position` go."""
        self._wanted = max(self._wanted, min(position, self.end))

    def view(self, begin: int, end: int) -> Samples:
        """Samples `begin` to `end`, or to the last if that comes first. They never change."""
        return self._rows[:, begin - self._origin : min(end, self.end) - self._origin]
