"""Finding sync words: a cheap search of every sample, then a close look at each candidate."""

import functools
import math
from typing import NamedTuple

import numpy as np

from .. import _burst_kernels
from ._types import Doubles, Positions, Samples
from .layout import HALF_STRIDE, HEAD_TIMES, SYNC_SYMBOLS
from .pulse import matched_filters, pulse_taps
from .sequences import SYNC_WORDS

MAX_SKEW = 128
SYNC_TIMES = HEAD_TIMES[:, :SYNC_SYMBOLS].ravel()
SYNC_SPAN = HALF_STRIDE + SYNC_SYMBOLS

_BLOCK_SYMBOLS = 128
_SEARCH_FILTER_SPAN = 6
_FREQUENCIES = 256

# The search's measure is about exponential with mean 1 on anything but a sync word, on which it
# reaches 126. One sample in some 10^5 passes by chance, which costs a close look and no more.
_SEARCH_THRESHOLD = 11.0

# How much better an antenna must fit its own delay than the common one, in units of its noise.
_SKEW_EVIDENCE = 16.0


class Lock(NamedTuple):
    """How to read symbols from samples (N, n).

    `frequency` is in cycles a sample. Symbol t peaks at sample delays[a] + t · step of antenna a.
    """

    samples: Samples
    samples_per_symbol: int
    dc: Samples
    frequency: float
    delays: Doubles
    step: float

    def arguments(self) -> tuple[Samples, np.ndarray, Samples, float, Doubles, float]:
        """The lock as the kernels take it."""
        bank = matched_filters(self.samples_per_symbol)
        return self.samples, bank, self.dc, self.frequency, self.delays, self.step

    def read(self, times: Positions, phases: Doubles | None = None) -> tuple[Samples, Samples]:
        """The matched filter's output (T, N), less `phases`, and the phasors (T,) that mixed it."""
        return _burst_kernels.resample(*self.arguments(), times, phases)


class SyncSearch:
    """Correlates the products of neighbouring symbols, summed over the antennas, block by block."""

    def __init__(self, samples_per_symbol: int) -> None:
        self._samples_per_symbol = samples_per_symbol
        taps = pulse_taps(samples_per_symbol, _SEARCH_FILTER_SPAN) / samples_per_symbol
        self._taps = taps.astype(np.float32)
        words = np.zeros(SYNC_SPAN, np.float32)
        words[SYNC_TIMES] = SYNC_WORDS.ravel()
        self._signs = words * np.append(np.float32(0), words[:-1])
        self.block = _BLOCK_SYMBOLS * samples_per_symbol
        self.before = len(taps) // 2 + samples_per_symbol
        self.after = math.ceil((SYNC_SPAN - 1) / _BLOCK_SYMBOLS) * self.block + len(taps) // 2

    def arguments(self) -> tuple[int, int, np.ndarray, np.ndarray, float]:
        """The pattern as the kernel takes it."""
        return self.block, self._samples_per_symbol, self._taps, self._signs, _SEARCH_THRESHOLD

    def candidates(self, samples: Samples, blocks: int) -> list[int]:
        """Where a burst's first symbol may peak, in `blocks` blocks from sample `before` on."""
        return _burst_kernels.search(samples, self.before, blocks, *self.arguments())


def _power(values: np.ndarray) -> np.ndarray:
    return (values * values.conj()).real


def _normalised(received: Samples) -> Samples:
    """Each antenna scaled to mean power 1, or to 0 if it is dead."""
    energy = np.einsum("ta,ta->a", received.conj(), received).real
    return received * (len(received) / (energy + np.float32(1e-28))) ** 0.5


def _peak(values: np.ndarray, best: int) -> float:
    """The top of a parabola through values[best] and its neighbours, which wrap round."""
    before, top, after = (
        float(values[best - 1]),
        float(values[best]),
        values[(best + 1) % len(values)],
    )
    return best + float(after - before) / max(4 * top - 2 * float(before + after), 1e-30)


def _carrier(received: Samples) -> float | None:
    """Cycles a symbol at which `received` (2 · 64, N) fits the sync words; None if at none."""
    num_rx = received.shape[1]
    received = _normalised(received)
    stripped = received.T.reshape(num_rx, 2, SYNC_SYMBOLS) * SYNC_WORDS
    spectrum = _power(np.fft.fft(stripped, _FREQUENCIES)).sum(axis=(0, 1)) / SYNC_SYMBOLS
    best = int(spectrum.argmax())
    # Without sync words this is a sum of 2N exponentials. Antennas that hear the same thing, such
    # as a payload, make them fewer and larger by the factor `alike`, which lies from 1 to N.
    alike = float(_power(np.einsum("ta,tb->ab", received.conj(), received)).sum())
    alike = max(1.0, alike / (len(received) ** 2 * num_rx) - num_rx / len(received))
    if spectrum[best] < 2 * num_rx + 7 * math.sqrt(2 * num_rx * alike) + 24 * alike:
        return None
    return (_peak(spectrum, best) / _FREQUENCIES + 0.5) % 1 - 0.5


@functools.cache
def _lag_times(samples_per_symbol: int) -> Positions:
    return np.arange(-MAX_SKEW, (SYNC_SPAN - 1) * samples_per_symbol + MAX_SKEW + 1)


def _lags(lock: Lock) -> Doubles:
    """Samples from the lock's delays to where each antenna has the sync words."""
    step = lock.samples_per_symbol
    received = _normalised(lock._replace(step=1.0).read(_lag_times(step))[0])
    first = _burst_kernels.correlate(received[: -HALF_STRIDE * step], SYNC_WORDS[0], step)
    second = _burst_kernels.correlate(received[HALF_STRIDE * step :], SYNC_WORDS[1], step)
    fit = _power(first) + _power(second)
    together, own = np.einsum("la->l", fit), fit.argmax(axis=0)
    common = int(together.argmax())
    skewed = fit[own, np.arange(len(own))] > fit[common] + _SKEW_EVIDENCE * SYNC_SYMBOLS
    lags = np.full(len(own), _peak(together, common))
    for antenna in skewed.nonzero()[0]:
        lags[antenna] = _peak(fit[:, antenna], own[antenna])
    return lags - MAX_SKEW


def mean_of(samples: Samples, begin: int, end: int) -> Samples:
    """Each antenna's mean over a range of samples."""
    part = samples[:, begin:end]
    return part.sum(axis=1) / np.float32(max(part.shape[1], 1))


def acquire(samples: Samples, position: int, samples_per_symbol: int) -> Lock | None:
    """A first, rough lock on sync words at `position`; None if there are none."""
    dc = mean_of(samples, position, position + SYNC_SPAN * samples_per_symbol)
    delays = np.full(len(samples), float(position))
    lock = Lock(samples, samples_per_symbol, dc, 0.0, delays, samples_per_symbol)
    carrier = _carrier(lock.read(SYNC_TIMES)[0])
    if carrier is None:
        return None
    lock = lock._replace(frequency=carrier / samples_per_symbol)
    return lock._replace(delays=delays + _lags(lock))
