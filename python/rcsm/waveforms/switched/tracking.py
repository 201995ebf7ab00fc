"""A channel that moves: a Kalman filter follows every link and its slope, by decisions.

The state is Hᵀ (L, N) above its change over one block. After whitening the receive antennas are
alike and independent, so they share one covariance.
"""

from collections.abc import Callable

import numpy as np

from ..._arrays import Doubles, Positions, Samples
from ..waveform import Channels
from .observations import Observations

SHORTEST_BLOCK, _LONGEST_BLOCK = 64, 1024  # symbol periods

# The slots (slots, M, L) of a range of them, given their y and their channels.
Decisions = Callable[[slice, Samples, Samples], Samples]


def doppler_of(seen: Observations) -> float:
    """The largest Doppler shift that the pilots suggest, in radians a symbol."""
    visits, (changes, _) = seen.visits, seen.changes()
    power = np.mean(np.abs(visits.earlier @ seen.whitener) ** 2)
    lags = visits.later_times - visits.earlier_times
    # Under Jakes's spectrum the difference has a power of 2·(1 − J₀(ωτ)), which is near this.
    shifts = np.geomspace(1e-5, 1e-2, 48)[:, None]
    expected = 1 - 2 * power * np.expm1(-((shifts * lags) ** 2) / 4) / visits.variances
    return float(shifts[(changes / expected + np.log(expected)).sum(axis=1).argmin(), 0])


def block_periods(seen: Observations, doppler: float) -> int:
    """For how long the channel can be foretold well enough to tell the points apart."""
    radians = 0.6 / max(len(seen.layout.scheme.points), 4) ** 0.5
    return int(np.clip(radians / doppler, SHORTEST_BLOCK, _LONGEST_BLOCK))


class MovingChannels:
    """A matrix (N, L) for each slot, from the state of its block."""

    def __init__(self, states: Samples, blocks: Positions, offsets: Doubles) -> None:
        self._levels, self._slopes = np.split(states.transpose(0, 2, 1), 2, axis=2)
        self._blocks, self._offsets = blocks, offsets.astype(np.float32)[:, None, None]

    def __len__(self) -> int:
        return len(self._blocks)

    def __getitem__(self, part: slice, /) -> Samples:
        blocks = self._blocks[part]
        return self._levels[blocks] + self._offsets[part] * self._slopes[blocks]


def track(seen: Observations, doppler: float, decide: Decisions) -> tuple[Samples, Channels]:
    """The data slots y (slots, M, N) and a channel for each, for noise of power 1."""
    layout, num_tx, length = seen.layout, seen.layout.scheme.num_tx, seen.layout.scheme.slot_length
    size = block_periods(seen, doppler)
    known, y = (
        seen.known @ seen.whitener,
        (seen.data @ seen.whitener).reshape(layout.slots, length, -1),
    )
    # The first block is the preamble and the training, so that there is a channel to decide by.
    first = layout.data_starts[0]
    places = (
        (seen.known_times - first) / size,
        (layout.data_starts + (length + 1) / 2 - first) / size,
    )
    known_blocks, blocks = (np.maximum(np.floor(place), -1).astype(int) + 1 for place in places)
    known_offsets, offsets = places[0] - known_blocks + 0.5, places[1] - blocks + 0.5
    numbers = np.arange(known_blocks[-1] + 2)
    known_ends, ends = np.searchsorted(known_blocks, numbers), np.searchsorted(blocks, numbers)
    symbol_offsets = (offsets[:, None] + (np.arange(length) - (length - 1) / 2) / size).astype("f")

    power, turn = np.mean(np.abs(known) ** 2) / layout.scheme.num_active, doppler * size
    identity = np.eye(num_tx)
    advance = np.kron([[1, 1], [0, 1]], identity).astype(complex)
    wander = np.kron([[1 / 3, 1 / 2], [1 / 2, 1]], identity) * power * turn**3 / 2
    covariance = np.kron([[1, 0], [0, turn**2 / 2]], identity) * complex(power)
    state, phase = np.zeros((2 * num_tx, y.shape[2]), complex), np.complex64(1)
    states, gains, rows = [], [], []
    for block in numbers[:-1]:
        pilots, slots = slice(*known_ends[block : block + 2]), slice(*ends[block : block + 2])
        known[pilots] *= phase
        y[slots] *= phase
        x, times = seen.sent[pilots], known_offsets[pilots].astype("f")
        if len(y[slots]):
            h = MovingChannels(state[None].astype("F"), blocks[slots] - block, offsets[slots])[:]
            x = np.concatenate([x, decide(slots, y[slots], h).reshape(-1, num_tx)])
            times = np.concatenate([times, symbol_offsets[slots].ravel()])
        x = np.hstack([x, x * times[:, None]])
        heard = np.concatenate([known[pilots], y[slots].reshape(-1, y.shape[2])])
        adjoint = x.conj().T
        gram, sums = adjoint @ x, adjoint @ heard
        if block and size == SHORTEST_BLOCK:
            # An oscillator turns every link alike, which the links' own states would follow slowly.
            step = np.complex64(np.exp(-1j * np.angle(np.vdot(state, sums))))
            known[pilots] *= step
            y[slots] *= step
            sums, phase = sums * step, phase * step
        covariance = np.linalg.solve(np.eye(2 * num_tx) + covariance @ gram, covariance)
        state = state + covariance @ (sums - gram @ state)
        states.append(state)
        rows.append((pilots, x[: pilots.stop - pilots.start]))
        moved = advance @ covariance
        state, covariance = advance @ state, moved @ advance.T + wander
        gains.append(np.linalg.solve(covariance, moved).conj().T.astype(np.complex64))
    for block in numbers[-3::-1]:
        states[block] = states[block] + gains[block] @ (states[block + 1] - advance @ states[block])
    errors = [known[pilots] - x @ state for (pilots, x), state in zip(rows, states, strict=True)]
    # The known symbols were fitted too, so the data's error is somewhat larger.
    scale = np.float32(max(1.1 * np.mean(np.abs(np.concatenate(errors)) ** 2), 1) ** -0.5)
    return y * scale, MovingChannels(np.array(states, np.complex64) * scale, blocks, offsets)
