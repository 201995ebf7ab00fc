"""The cheap search of every sample for the sync words, and the reading of what it finds."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ... import _kernels
from ..._arrays import Doubles, Floats, Samples
from ..findings import Findings
from ..waveform import Burst, Preamble
from .header import encode_header
from .layout import PREAMBLE_SYMBOLS, SYNC_TIMES
from .preamble import PreambleFit, read_again, refine
from .pulse import MATCHED_SPAN, PULSE_SPAN, pulse_taps
from .sequences import SYNC_WORDS
from .sync import MAX_SKEW, SyncState, native_format

_BLOCK_SYMBOLS = 128
_FILTER_SPAN = 4

# The search's measure is about exponential with mean 1 on anything but a sync word, on which it
# reaches 126. One sample in some 10^5 passes by chance, which costs a close look and no more.
_THRESHOLD = 11.0
_FAR_STRONGER = 4.0


def pattern(samples_per_symbol: int) -> tuple[int, Floats, Floats]:
    """The samples in a block, the matched filter, and the products of the words' neighbours."""
    taps = pulse_taps(samples_per_symbol, _FILTER_SPAN) / samples_per_symbol
    words = np.zeros(SYNC_TIMES[-1] + 1, np.float32)
    words[SYNC_TIMES] = SYNC_WORDS.ravel()
    signs = words * np.append(np.float32(0), words[:-1])
    return _BLOCK_SYMBOLS * samples_per_symbol, taps.astype(np.float32), signs


def _preamble(fit: PreambleFit, origin: int, due: int) -> Preamble:
    """The preamble with a `fit` whose samples begin at `origin`, and have I and Q the right way."""
    sync, delays = fit.sync, fit.sync.delays.tolist()
    first = origin - PULSE_SPAN // 2 * sync.samples_per_symbol
    starts = first + round(min(delays)), first + round(max(delays))
    carrier = -sync.frequency if fit.swapped else sync.frequency
    return Preamble(*starts, origin, due, carrier, fit.packed, fit, fit.swapped)


def _conjugate(fit: PreambleFit) -> PreambleFit:
    sync = fit.sync
    beams = None if sync.beams is None else sync.beams.conj()
    sync = sync._replace(dc=sync.dc.conj(), frequency=-sync.frequency, beams=beams)
    return fit._replace(sync=sync, channel=fit.channel.conj())


class SingleCarrierSearch:
    """Goes through a stream block by block. `occupied_samples` is the waveform's."""

    def __init__(
        self, num_rx: int, samples_per_symbol: int, occupied_samples: Callable[[bytes], int]
    ) -> None:
        self._step, self._occupied_samples = samples_per_symbol, occupied_samples
        self._format = native_format(samples_per_symbol)
        self._block, taps, signs = pattern(samples_per_symbol)
        self._before = MAX_SKEW + MATCHED_SPAN // 2 * samples_per_symbol
        self._after = PREAMBLE_SYMBOLS * samples_per_symbol + MAX_SKEW
        sizes = num_rx, self._before, self._after, self._block
        self._kernel = _kernels.single_carrier.Scanner(
            self._format, *sizes, taps, signs, _THRESHOLD
        )
        self.oldest_needed, self.lookahead = -self._before, self._block + self._after
        self._locked_until = -math.inf

    def scan(self, samples: Samples, signal_end: int) -> Iterator[Preamble]:
        """The new preambles in `samples` (N, n), which begin at `oldest_needed`."""
        first = self.oldest_needed
        if self._before + self.lookahead > samples.shape[1]:
            return
        for position, plain in self._kernel.scan(
            samples, first, signal_end, self._occupied_samples
        ):
            if position <= self._locked_until:
                continue
            origin = max(position - self._before, 0)
            near = samples[:, origin - first : min(position + self._after, signal_end) - first]
            fit = None
            if plain is not None:
                sync = SyncState(near, self._format, *plain[:3], self._step)
                fit = PreambleFit(sync, *plain[3:])
            if fit is None or not fit.packed:
                fit = read_again(SyncState.at(near, position - origin, self._step), fit)
            if fit is None:
                continue
            latest = origin + max(fit.sync.delays.tolist())
            if latest > self._locked_until:
                self._locked_until = latest + self._step
                due = (position // self._block + 1) * self._block + self._after
                yield _preamble(_conjugate(fit) if fit.swapped else fit, origin, due)
        self.oldest_needed = self._kernel.searched - self._before


def _stronger(these: Doubles, those: Doubles) -> np.ndarray:
    return these > _FAR_STRONGER * those


def join(burst: Burst, again: Preamble) -> tuple[Preamble, Findings] | None:
    """The burst's preamble, if `again` is the same from or on antennas that are late."""
    preamble = burst.preamble
    first, second = preamble.sync, again.sync
    later = second.sync.delays + (again.origin - preamble.origin)
    before, now = first.strengths(), second.strengths()
    if first.sync.beams is None and second.sync.beams is None:
        late = _stronger(now.sum(axis=1), before.sum(axis=1))
        if late.any() and _stronger(before.sum(axis=1), now.sum(axis=1)).any():
            delays = np.where(late, later, first.sync.delays)
            sync = first.sync._replace(samples=burst.samples, delays=delays)
            fit = refine(sync, encode_header(preamble.header))
            fit = fit._replace(packed=first.packed, swapped=first.swapped)
            return _preamble(fit, preamble.origin, again.due), {}
    skew = abs(float(np.median(later) - np.median(first.sync.delays)))
    # From transmit antennas that are far apart in time, each sync state has its own half.
    halves = before.sum(axis=0), now.sum(axis=0)
    if skew > MAX_SKEW and _stronger(*halves).any() and _stronger(*halves[::-1]).any():
        return preamble, {"transmit_skew": skew}
    return (preamble, {}) if skew <= 2 * MAX_SKEW else None
