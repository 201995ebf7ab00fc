"""Finding preambles in a stream."""

from collections.abc import Callable, Iterator

from ... import _kernels
from ..._arrays import Samples
from ..waveform import Preamble
from .numerology import Numerology


class OfdmSearch:
    """Goes through a stream block by block. `occupied_samples` is the waveform's."""

    def __init__(self, sizes: Numerology, occupied_samples: Callable[[bytes], int]) -> None:
        self._scanner, self._occupied_samples = (
            _kernels.ofdm.Scanner(sizes.native),
            occupied_samples,
        )
        self.lookahead = sum(sizes.native.reach()[1:])
        self.oldest_needed = self._scanner.oldest_needed

    def scan(self, samples: Samples, signal_end: int) -> Iterator[Preamble]:
        """The new preambles in `samples` (N, n), which begin at `oldest_needed`."""
        found = self._scanner.scan(samples, self._occupied_samples)
        self.oldest_needed = self._scanner.oldest_needed
        return map(Preamble._make, found)
