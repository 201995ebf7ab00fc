"""Reading symbols from samples, once their timing and frequency are known."""

import functools
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ..._arrays import Doubles, Positions, Samples
from ..._kernels.single_carrier import Format
from ...packet.sequences import pseudo_noise
from .header import HEADER_BYTES
from .layout import HALF_STRIDE, MAX_SKEW
from .pulse import PULSE_SLOPES, matched_filters
from .sequences import SYNC_WORDS, TRACKING_WORD


@functools.cache
def native_format(samples_per_symbol: int) -> Format:
    """The burst format as the kernels take it."""
    words, tracking = SYNC_WORDS.astype(np.complex64), TRACKING_WORD.astype(np.complex64)
    sizes = pseudo_noise(8 * HEADER_BYTES), HALF_STRIDE, MAX_SKEW
    bank = matched_filters(samples_per_symbol)
    return Format(samples_per_symbol, bank, words, *sizes, PULSE_SLOPES, tracking)


class SyncState(NamedTuple):
    """How to read symbols from samples (N, n).

    `frequency` is in cycles a sample. Symbol t peaks at sample delays[a] + t · step of antenna a.
    `beams`, (B, N), are sums of the antennas that stand in for them, to reject interference.
    """

    samples: Samples
    format: Format
    dc: Samples
    frequency: float
    delays: Doubles
    step: float
    beams: Samples | None = None

    @classmethod
    def at(cls, samples: Samples, position: float, samples_per_symbol: int) -> "SyncState":
        """A first guess, at which every antenna has the first symbol at `position`."""
        place = np.zeros(len(samples), np.complex64), 0.0, np.full(len(samples), float(position))
        return cls(samples, native_format(samples_per_symbol), *place, samples_per_symbol)

    @property
    def samples_per_symbol(self) -> int:
        """The step without the clock's drift."""
        return round(self.step)

    def read(self, times: Positions) -> Samples:
        """The matched filter's output at rising `times`: (N or B, *times.shape)."""
        return _kernels.single_carrier.resample(self, times.ravel()).reshape(-1, *times.shape)

    def only(self, antennas: list[int]) -> "SyncState":
        """The sync state of some antennas alone."""
        samples, dc, delays = self.samples[antennas], self.dc[antennas], self.delays[antennas]
        return SyncState(samples, self.format, dc, self.frequency, delays, self.step)


LAGS = np.arange(-MAX_SKEW, MAX_SKEW + 1)


class Lags:
    """The matched filter's output up to symbol `last`, at each of a range of `lags` in samples."""

    def __init__(self, sync: SyncState, last: int, lags: Positions = LAGS) -> None:
        self._step, self._count = sync.samples_per_symbol, len(lags)
        instants = np.arange(lags[0], last * self._step + lags[-1] + 1)
        self.rows = sync._replace(step=1.0).read(instants)

    def correlate(self, rows: Samples, times: Positions, symbols: np.ndarray) -> Samples:
        """Σ conj(symbols) · rows at `times`, (N, lags), for `rows` that lie as `self.rows` do."""
        offsets, symbols = times * self._step, symbols.astype(np.complex64)
        return _kernels.single_carrier.correlate(rows, offsets, symbols, self._count)

    @functools.cached_property
    def powers(self) -> Samples:
        """|rows|²."""
        return self.rows * self.rows.conj()

    def energy(self, times: Positions) -> Doubles:
        """The energy at `times`, (N, lags)."""
        return self.correlate(self.powers, times, np.ones(len(times))).real.astype(float)

    def match(self, times: Positions, symbols: np.ndarray) -> Doubles:
        """The energy that `symbols` explain, (N, lags)."""
        return np.abs(self.correlate(self.rows, times, symbols).astype(complex)) ** 2 / len(times)


def peak_of(values: np.ndarray, best: int | None = None) -> float:
    """The top of a parabola through the largest value and its neighbours, which wrap round."""
    best = int(values.argmax()) if best is None else best
    before, top, after = values.take([best - 1, best, best + 1], mode="wrap").tolist()
    return best + (after - before) / max(
        4 * top - 2 * (before + after), 2 * abs(after - before), 1e-60
    )


def strongest_tone(spectrum: Doubles) -> float:
    """The frequency of the peak of a power `spectrum`, in cycles for each value transformed."""
    return (peak_of(spectrum) / len(spectrum) + 0.5) % 1 - 0.5
