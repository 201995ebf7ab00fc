"""The recent samples of every antenna, addressed by their place in the whole stream."""

import weakref
from collections import deque
from collections.abc import Sequence

import numpy as np

from .. import _kernels
from .._arrays import Samples

_SPARE = 4096
_MOST_SPARES = 2
# Rows begin on a line of the cache, as the blocks of a search then do: SIMD loads that straddle two
# take twice as long.
_LINE = 8  # samples


class SampleBuffer:
    """Holds the samples from the last `forget_before` on. Before sample 0 lie `lead` zeros."""

    def __init__(self, num_rx: int, lead: int) -> None:
        self._rows = np.zeros((num_rx, lead), np.complex64)
        self._origin = self._wanted = -lead
        self._spares: deque[Samples] = deque(maxlen=_MOST_SPARES)
        self.end = 0

    def append(self, sources: Sequence[Samples], count: int) -> int:
        """Add `count` samples of each antenna. Returns how many were unusable and stored as 0."""
        if self.end + count - self._origin > self._rows.shape[1]:
            self._make_room(count)
        self.end += count
        return _kernels.single_carrier.copy_finite(sources, self.view(self.end - count, self.end))

    def _make_room(self, count: int) -> None:
        kept, origin = self.view(self._wanted, self.end), self._wanted // _LINE * _LINE
        # Other memory, since bursts that are still being decoded have views of the old. With room
        # for what is kept once more, no sample is moved more than a few times.
        self._rows = self._free_rows(len(kept), 2 * kept.shape[1] + count + _SPARE)
        self._origin = origin
        self.view(self._wanted, self.end)[:] = kept

    def _free_rows(self, count: int, least: int) -> Samples:
        """Memory that no view uses any longer, if some fits: each new page costs a fault."""
        memory = self._spares.pop() if self._spares else None
        if memory is None or not least <= len(memory) // count <= 16 * least:
            size = count * _LINE * (least * 9 // (8 * _LINE) | 1)
            memory = np.empty(size + _LINE, np.complex64)
            memory = memory[-memory.ctypes.data // memory.itemsize % _LINE :][:size]
        # Through a memoryview, so that every view keeps `values` alive and not just `memory`.
        values = np.frombuffer(memory.data, np.complex64)
        weakref.finalize(values, self._spares.append, memory).atexit = False
        return values.reshape(count, -1)

    def forget_before(self, position: int) -> None:
        """Let the samples before `position` go."""
        self._wanted = max(self._wanted, min(position, self.end))

    def view(self, begin: int, end: int) -> Samples:
        """Samples `begin` to `end`, or to the last if that comes first. They never change."""
        return self._rows[:, begin - self._origin : min(end, self.end) - self._origin]
