"""Finding preambles in a stream."""

from collections.abc import Callable, Iterator

from ... import _kernels
from ..._arrays import Samples
from ..waveform import Preamble
from .numerology import Numerology


class OfdmSearch:
    """Goes through a stream block by block. `occupied_samples` is the waveform's."""

    def __init__(self, sizes: Numerology, occupied_samples: Callable[[bytes], int]) -> None:
        self._format, self._occupied_samples = sizes.native, occupied_samples
        self._before, self._block, self._after = sizes.native.reach()
        self.lookahead = self._block + self._after
        # A burst at the stream's very start may seem to begin a little before it.
        self.oldest_needed = -sizes.period - self._before
        self._latest_start = self._latest_end = -sizes.sync  # of a burst with a valid header

    def scan(self, samples: Samples, signal_end: int) -> Iterator[Preamble]:
        """The new preambles in `samples` (N, n), which begin at `oldest_needed`."""
        while (blocks := (samples.shape[1] - self._before - self._after) // self._block) > 0:
            latest = self._latest_start, self._latest_end
            # The kernel stops after the first block that has any preambles.
            found, blocks = _kernels.ofdm.scan(
                self._format, samples, self.oldest_needed, blocks, *latest
            )
            samples = samples[:, blocks * self._block :]
            self.oldest_needed += blocks * self._block
            due = self.oldest_needed + self._before + self._after
            for start, latest_start, carrier, swapped, valid, header, sync in found:
                if valid:
                    self._latest_start = latest_start
                    self._latest_end = start + self._occupied_samples(header)
                places = start, latest_start, max(start, 0), due
                yield Preamble(*places, carrier, header if valid else b"", sync, swapped)
