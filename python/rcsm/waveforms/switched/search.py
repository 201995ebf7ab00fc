"""The search of every sample for the sync words, and the reading of what it finds."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ... import _kernels
from ..._arrays import Floats, Samples
from ..findings import Findings
from ..waveform import Preamble
from . import preamble
from .layout import FILTER_REACH
from .pulses import MAX_SAMPLES_PER_SYMBOL, tables

MAX_SKEW = 128  # samples
_BLOCK_SYMBOLS = 90  # half a preamble

# The search's measure is about exponential with mean 1 on anything but the sync words, on which it
# reaches 56. One sample in 1,000 passes by chance, which costs a periodogram and no more.
_THRESHOLD = 7.0


def _low_pass(step: int) -> Floats:
    """A filter a little wider than the signal, since the carrier may be off."""
    times = np.arange(1 - 2 * step, 2 * step) / step
    return (np.sinc(1.1 * times) * np.cos(np.pi * times / 5) ** 2).astype(np.float32)


class SwitchedSearch:
    """Goes through a stream block by block, at `step` samples a symbol.

    `span_of` gives the samples for which the burst with a header lasts, or 0 if it is not ours.
    """

    def __init__(self, num_rx: int, step: int, span_of: Callable[[bytes], int]) -> None:
        self._span_of = span_of
        pulses = tables(preamble.SLOT_SYMBOLS, step)
        sizes = MAX_SKEW, num_rx, _BLOCK_SYMBOLS * step
        self._kernel = _kernels.switched.Scanner(
            pulses, preamble.SYNC_WORDS, preamble.SCRAMBLER, _low_pass(step), *sizes, _THRESHOLD
        )
        self.oldest_needed, self.lookahead = self._kernel.oldest_needed, self._kernel.lookahead

    def scan(self, samples: Samples, signal_end: int) -> Iterator[Preamble]:
        """The new preambles in `samples` (N, n), which begin at `oldest_needed`."""
        found = self._kernel.scan(samples, signal_end, self._span_of)
        for due, (frequency, delays, _), header, swapped, evidence in found:
            # Noise has a valid CRC once in 65,536, but hardly a mode that can be received too.
            if evidence < 1 and not self._span_of(header):
                continue
            places = delays.tolist()
            earliest, latest = min(places), max(places)
            origin = max(math.floor(earliest) - FILTER_REACH, 0)
            sync = -frequency if swapped else frequency, delays - origin, 0.0
            starts = round(earliest), round(latest)
            yield Preamble(*starts, origin, due, sync[0], header, sync, swapped)
        self.oldest_needed = self._kernel.oldest_needed


def recognise(samples: Samples) -> Findings:
    """Whether `samples` (N, n) hold a header at any whole number of samples a symbol."""
    for step in range(2, MAX_SAMPLES_PER_SYMBOL + 1):
        search = SwitchedSearch(len(samples), step, lambda header: 0)
        padded = np.pad(samples, ((0, 0), (-search.oldest_needed, search.lookahead)))
        if any(found.header for found in search.scan(padded, samples.shape[1])):
            return {"switched_signal": float(step)}
    return {}
