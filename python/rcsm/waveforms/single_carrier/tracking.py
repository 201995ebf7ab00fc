"""Following a channel that moves within a burst, by the detector's own decisions.

The tracking blocks come from two antennas only, so nothing else could follow the others. A Kalman
filter holds the channel and its slope in time. It predicts a segment of the burst, has its slots
detected, and learns from them. A backward pass then smooths what it found.
"""

import math

import numpy as np

from ..._arrays import Samples
from ..waveform import Decide
from .channel_estimate import ChannelEstimate
from .interference import is_directional, whitening
from .layout import TRACKING_SYMBOLS, SingleCarrierLayout

_SEGMENT = 136  # symbols: a tracking block and the vectors before it
# The RMS Doppler, in radians a symbol, that is allowed for even if the tracking blocks show none.
_LEAST_DOPPLER = 1.5e-4
MOST_ENTRIES = 2**24  # of a channel for each slot


def _doppler(errors: Samples, power: float) -> float:
    """The RMS Doppler in radians a symbol, from the blocks' channels (N, blocks) in white noise."""
    lag = 2
    while lag < errors.shape[1]:
        changes = np.abs(errors[:, lag:] - errors[:, :-lag]) ** 2
        change = float(changes.mean()) - 2 / TRACKING_SYMBOLS
        if change > 2 / TRACKING_SYMBOLS * 4 / math.sqrt(changes.size):
            return max(math.sqrt(change / power) / (lag * _SEGMENT), _LEAST_DOPPLER)
        lag *= 2
    return _LEAST_DOPPLER


def _regressors(symbols: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Rows (T, 2L) for the channel and for its slope, `offsets` segments from their middle."""
    return np.concatenate([symbols, symbols * offsets.reshape(-1, 1)], axis=1)


def _at(states: np.ndarray, offsets: np.ndarray) -> Samples:
    """The channels (slots, N, L) that `states` (..., 2L, N) give at `offsets` (slots,)."""
    num_tx = states.shape[-2] // 2
    states = states.swapaxes(-1, -2).astype(np.complex64)
    return states[..., :num_tx] + states[..., num_tx:] * offsets[:, None, None].astype(np.float32)


class _Filter:
    """The state is (2L, N): Hᵀ and its change in a segment. All N columns share one covariance."""

    def __init__(self, num_tx: int, num_rx: int, power: float, doppler: float) -> None:
        turn, unit = doppler * _SEGMENT, np.eye(num_tx)
        self._advance = np.kron([[1, 1], [0, 1]], unit)
        # The slope changes by about turn² of the channel a segment, one way for 1 / turn segments.
        self._disturbance = np.kron([[1 / 3, 1 / 2], [1 / 2, 1]], unit) * (power * turn**3)
        self._information = np.kron(np.diag([0.1, 0.25 / turn**2]), unit / power).astype(complex)
        self._weighted = np.zeros((2 * num_tx, num_rx), complex)
        self._steps: list[tuple[np.ndarray, np.ndarray]] = []

    def learn(self, regressors: np.ndarray, received: np.ndarray) -> None:
        adjoint = regressors.conj().T
        self._information += adjoint @ regressors
        self._weighted += adjoint @ received

    def state(self) -> np.ndarray:
        return np.linalg.solve(self._information, self._weighted)

    def advance(self) -> None:
        covariance = np.linalg.inv(self._information)
        state, ahead = covariance @ self._weighted, covariance @ self._advance.T
        self._information = np.linalg.inv(self._advance @ ahead + self._disturbance)
        self._weighted = self._information @ (self._advance @ state)
        self._steps.append((state, ahead @ self._information))

    def smoothed(self) -> np.ndarray:
        """Every segment's state, by Rauch, Tung and Striebel's backward pass."""
        states = [self._steps[-1][0]]
        for state, gain in self._steps[-2::-1]:
            states.append(state + gain @ (states[-1] - self._advance @ state))
        return np.array(states[::-1])


def track_channel(
    measured: ChannelEstimate, layout: SingleCarrierLayout, decide: Decide
) -> tuple[Samples, Samples]:
    """The slots (slots, M, N) and a channel for each (slots, N, L), for white noise of power 1.

    `measured` must have had a steady phase taken out, and not one that follows the blocks.
    """
    scheme, (times, columns, symbols) = layout.scheme, layout.training
    local = measured.local_residual(layout)
    if is_directional(local):
        weights = whitening(local).astype(complex)
    else:
        weights = np.diag((np.mean(np.abs(local) ** 2, axis=1, dtype=float) + 1e-60) ** -0.5)
    known = np.zeros((len(times), scheme.num_tx), complex)
    np.put_along_axis(known, columns, symbols, axis=1)
    training = (measured.residual.T + known @ measured.channel.T) @ weights.T
    slots = measured.vectors @ (weights / measured.gains).T.astype(np.complex64)
    slots = slots.reshape(layout.slots, scheme.slot_length, -1)

    place = (layout.data_times.reshape(layout.slots, -1) - times[0]) / _SEGMENT
    segments = place.mean(axis=1).astype(int)
    offsets = place - segments[:, None] - 0.5
    middles = offsets.mean(axis=1)
    known_segments, known_offsets = np.divmod((times - times[0]) / _SEGMENT, 1)
    known = _regressors(known, known_offsets - 0.5)
    edges = np.arange(known_segments[-1] + 2)
    parts, known_parts = (
        [*map(slice, bounds[:-1], bounds[1:])]
        for bounds in (np.searchsorted(s, edges).tolist() for s in (segments, known_segments))
    )

    power = float(np.mean(np.abs(weights @ measured.channel) ** 2)) + 1e-9
    doppler = _doppler(weights @ measured.block_errors(layout), power)
    tracker = _Filter(scheme.num_tx, len(weights), power, doppler)
    phasor = 1 + 0j
    for part, known_part in zip(parts, known_parts, strict=True):
        tracker.learn(known[known_part], training[known_part] * phasor)
        if part.start < part.stop:
            state, y = tracker.state(), slots[part]
            y *= phasor
            sent = decide(y, _at(state, middles[part]))
            rows = _regressors(sent.reshape(-1, scheme.num_tx), offsets[part])
            expected, seen = (rows @ state).ravel(), y.reshape(len(rows), -1)
            match = np.vdot(seen, expected)
            # Decisions that explain less than half of a segment are not to be learnt from.
            if 2 * abs(match) > np.vdot(seen, seen).real - seen.size and match:
                # Phase noise is common to all links, and faster than they are.
                phasor *= match / abs(match)
                y *= match / abs(match)
                tracker.learn(rows, seen)
        tracker.advance()
    return slots, _at(tracker.smoothed()[segments], middles)
