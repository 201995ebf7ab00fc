"""A burst after the matched filter, as the retries and the diagnosis look at it."""

import functools
from typing import NamedTuple

import numpy as np

from ..._arrays import Doubles, Positions, Samples
from .layout import SwitchedLayout
from .preamble import SLOT_SYMBOLS, preamble_symbols


class Visits(NamedTuple):
    """Pairs of known slots on the same antennas: their channels (pairs, K, N) and their times.

    `variances` (pairs,) is what noise of power 1 gives an entry of their difference.
    """

    earlier: Samples
    later: Samples
    earlier_times: Doubles
    later_times: Doubles
    variances: Doubles


def whitener(residuals: np.ndarray, freedom: int, floor: float) -> np.ndarray:
    """W (N, N) that makes `residuals @ W` white. It is diagonal unless they are plainly alike."""
    count, antennas = residuals.shape
    covariance = residuals.conj().T @ residuals / freedom
    powers = covariance.diagonal().real + floor
    np.fill_diagonal(covariance, powers * (1 + 1e-5))
    # By chance the log-likelihood ratio is a sum of one exponential variable for each pair.
    ratio = np.log(powers).sum() - np.linalg.slogdet(covariance)[1]
    pairs = antennas * (antennas - 1) / 2
    if count < 2 * antennas or ratio * (count - (antennas + 1) / 3) < pairs + 4 * pairs**0.5 + 3:
        return np.diag(powers**-0.5)
    return np.linalg.inv(np.linalg.cholesky(covariance)).conj().T


class Observations:
    """The known symbols as they were received, (count, N), and the data slots y (slots, M, N).

    `colouring` takes y to the scale of the known symbols, which is that of the samples.
    Everything else is made on first use.
    """

    def __init__(
        self,
        layout: SwitchedLayout,
        header: bytes,
        known: Samples,
        y: Samples,
        colouring: Samples,
    ) -> None:
        self.layout, self._header, self.known = layout, header, known
        self.y, self.colouring = y, colouring

    @functools.cached_property
    def opening(self) -> Samples:
        """(slots, SLOT_SYMBOLS): what the preamble sent."""
        return preamble_symbols(self._header, self.layout.preamble_slots)

    @functools.cached_property
    def data(self) -> Samples:
        """(slots · M, N): y on the scale of the samples."""
        return self.y.reshape(-1, self.y.shape[2]) @ self.colouring.T

    @functools.cached_property
    def data_times(self) -> Positions:
        """When each row of `data` was sent."""
        return _times(self.layout.data_starts, self.layout.scheme.slot_length)

    @functools.cached_property
    def known_times(self) -> Positions:
        """When each row of `known` was sent."""
        layout = self.layout
        training = _times(layout.training_starts, layout.training_symbols)
        return np.concatenate([_times(layout.preamble_starts, SLOT_SYMBOLS), training])

    @functools.cached_property
    def sent(self) -> Samples:
        """(count, L): what each row of `known` sent."""
        layout, first = self.layout, self.layout.preamble_slots
        opening = self.opening[..., None] * layout.preamble_weights[:, None]
        training = np.tile(layout.training, (len(layout.training_starts), 1))
        symbols = np.concatenate([*opening, training])
        preambles = np.arange(len(layout.known_antennas)) < first
        lengths = np.where(preambles, SLOT_SYMBOLS, layout.training_symbols)
        sent = np.zeros((len(symbols), layout.scheme.num_tx), np.complex64)
        np.put_along_axis(sent, layout.known_antennas.repeat(lengths, axis=0), symbols, axis=1)
        return sent

    @functools.cached_property
    def preamble(self) -> Samples:
        """(slots, SLOT_SYMBOLS, N): the preamble's rows of `known`."""
        return self.known[: self.opening.size].reshape(*self.opening.shape, -1)

    @functools.cached_property
    def preamble_channels(self) -> Samples:
        """(slots, 1, N): the fit to each slot of the preamble."""
        return self.opening.conj()[:, None] @ self.preamble / np.complex64(SLOT_SYMBOLS)

    @functools.cached_property
    def preamble_residuals(self) -> Samples:
        """What those fits leave. A slot is so short that motion adds little to it."""
        return self.preamble - self.opening[..., None] * self.preamble_channels

    @functools.cached_property
    def whitener(self) -> Samples:
        """W (N, N), for which `known @ W` has white noise of power 1, judged by the preamble."""
        rows = self.preamble_residuals.reshape(self.opening.size, -1).astype(complex)
        floor = 1e-7 * np.mean(self.known.var(axis=0, dtype=complex).real) + 1e-36
        return whitener(rows, len(rows) - len(self.opening), floor).astype(np.complex64)

    @functools.cached_property
    def visits(self) -> Visits:
        """Each known slot and the last before it on its antennas, on the scale of the samples."""
        layout, count = self.layout, self.layout.training_symbols
        heard = self.known[self.opening.size :].reshape(-1, count, self.known.shape[1])
        channels = layout.training.conj().T @ heard / np.complex64(count)
        times, lengths = layout.training_starts + (count + 1) / 2, np.full(len(heard), count)
        if layout.scheme.num_active == 1:
            channels = np.concatenate([self.preamble_channels, channels])
            times = np.concatenate([layout.preamble_starts + (SLOT_SYMBOLS + 1) / 2, times])
            lengths = np.concatenate([np.full(layout.preamble_slots, SLOT_SYMBOLS), lengths])
        before, after = slice(-layout.groups), slice(layout.groups, None)
        variances = 1 / lengths[before] + 1 / lengths[after]
        return Visits(channels[before], channels[after], times[before], times[after], variances)

    def changes(self) -> tuple[Doubles, int]:
        """How much each pair of `visits` differs, where noise gives 1; and in how many values."""
        visits = self.visits
        differences = (visits.later - visits.earlier) @ self.whitener
        return (np.abs(differences) ** 2).mean(axis=(1, 2)) / visits.variances, differences.size

    def moves(self) -> bool:
        """Whether the channel changes within the burst, by three standard errors."""
        changes, values = self.changes()
        # The noise is itself an estimate.
        error = np.sqrt(1 / values + 1 / self.preamble.size)
        return bool(changes.mean() > 1 + 3 * error + 3 * error**2)

    def carriers_differ(self) -> bool:
        """Whether the receive antennas turn at different rates within the preamble's slots."""
        ramp = np.arange(SLOT_SYMBOLS) - (SLOT_SYMBOLS - 1) / 2
        moved = (
            1j * ramp[:, None] * self.opening[..., None] * self.preamble_channels.astype(complex)
        )
        errors = self.preamble_residuals.astype(complex)
        curvatures = np.sum(np.abs(moved) ** 2, axis=(0, 1)) + 1e-60
        turns = np.sum((moved.conj() * errors).real, axis=(0, 1)) / curvatures
        weights = 2 * curvatures / (np.mean(np.abs(errors) ** 2, axis=(0, 1)) + 1e-60)
        chi_squared = weights @ (turns - np.average(turns, weights=weights)) ** 2
        return bool(chi_squared > 2 * len(turns) + 12)

    def scaled(self, time: float, gains: Samples) -> "Observations":
        """The same, with each antenna divided by its gain from `time` on."""
        known, data = self.known.copy(), self.data.copy()
        known[np.searchsorted(self.known_times, time) :] /= gains
        data[np.searchsorted(self.data_times, time) :] /= gains
        identity = np.eye(len(gains), dtype=np.complex64)
        return Observations(self.layout, self._header, known, data.reshape(self.y.shape), identity)


def _times(starts: Positions, length: int) -> Positions:
    return (starts[:, None] + np.arange(1, length + 1)).ravel()
