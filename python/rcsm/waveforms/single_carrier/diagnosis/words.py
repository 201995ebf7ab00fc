"""The stretches of known symbols at a burst's start, short enough to need no tracking."""

import functools
from typing import NamedTuple

import numpy as np

from ...._arrays import Positions
from ..estimate import SingleCarrierEstimate
from ..layout import PREAMBLE_TIMES
from ..sequences import preamble_symbols


class Fault(NamedTuple):
    """A finding, and the power of the error that it makes, relative to the signal's."""

    name: str
    figure: float
    error: float


class Regression(NamedTuple):
    """Coefficients (N, K, terms), their variances, and what they leave (N, T) with its power."""

    values: np.ndarray
    variances: np.ndarray
    residual: np.ndarray
    noise: np.ndarray


class Word(NamedTuple):
    """A half of the preamble or a group's pilots: `symbols` (K, T), and `received` (N, T)."""

    times: Positions
    antennas: list[int]
    symbols: np.ndarray
    received: np.ndarray

    def regress(self, terms: np.ndarray) -> Regression:
        """Least squares on `terms` (K, terms, T), and on a constant for the carrier's leakage."""
        rows = np.vstack([*terms, np.ones(len(self.times))])
        inverse = np.linalg.inv(rows @ rows.conj().T + 1e-6 * np.eye(len(rows)))
        values = self.received @ rows.conj().T @ inverse
        residual = self.received - values @ rows
        noise = np.sum(np.abs(residual) ** 2, axis=1) / max(len(self.times) - len(rows), 1)
        shape = len(values), *terms.shape[:2]
        variances = np.outer(noise, inverse.diagonal().real[:-1]).reshape(shape)
        return Regression(values[:, :-1].reshape(shape), variances, residual, noise)


class Words:
    """A burst's words, with every antenna scaled to about the same noise."""

    def __init__(self, estimate: SingleCarrierEstimate) -> None:
        self.sync, self.header = estimate.fit.sync._replace(beams=None), estimate.header
        self.measured = measured = estimate.measured
        self.layout = estimate.layout
        floor = 1e-3 * (measured.noise + 10 ** (measured.power_db / 10))
        self.gains = (measured.guard_noise + floor) ** -0.5

    def _read(self, times: Positions, antennas: list[int], symbols: np.ndarray) -> Word:
        received = self.sync.read(times) * self.gains[:, None]
        return Word(times, antennas, symbols.astype(complex), received)

    @functools.cached_property
    def halves(self) -> list[Word]:
        """The two halves of the preamble."""
        ends = [0], [self.layout.scheme.num_tx - 1]
        return [*map(self._read, PREAMBLE_TIMES, ends, preamble_symbols(self.header)[:, None])]

    @functools.cached_property
    def all(self) -> list[Word]:
        """The halves, and then each group's pilots."""
        times, groups, symbols = self.layout.pilots
        pilots = zip(times, groups.tolist(), strict=True)
        return self.halves + [self._read(*group, symbols.T) for group in pilots]

    @functools.cached_property
    def transmit_antennas(self) -> np.ndarray:
        """Which transmit antenna sends each row of symbols in `all`, as 0 and 1: (rows, L)."""
        rows = [antenna for word in self.all for antenna in word.antennas]
        return np.eye(self.layout.scheme.num_tx)[rows]
