"""A channel that moves: a Kalman filter follows every link and its slope, by decisions.

It predicts a block of the burst, has its slots detected, and learns from them. A backward pass then
smooths what it found. The state is Hᵀ (L, N) above its change over one block. After whitening the
receive antennas are alike and independent, so they share one covariance.
"""

from collections.abc import Callable

import numpy as np

from .._arrays import Doubles, Positions, Samples

# The slots (slots, M, L) of a range of them, given their y and their channels. Zeros say nothing.
Decisions = Callable[[slice, Samples, Samples], Samples]


class MovingChannels:
    """A matrix (N, L) for each slot: its block's level, plus its offset times the block's slope."""

    def __init__(
        self, levels: Samples, slopes: Samples, blocks: Positions, offsets: np.ndarray
    ) -> None:
        self._levels, self._slopes = levels, slopes
        self._blocks, self._offsets = blocks, offsets.astype(np.float32)[:, None, None]

    def __len__(self) -> int:
        return len(self._blocks)

    def __getitem__(self, part: slice, /) -> Samples:
        blocks = self._blocks[part]
        return self._levels[blocks] + self._offsets[part] * self._slopes[blocks]


def _parts(states: np.ndarray) -> tuple[Samples, Samples]:
    levels, slopes = np.split(states.astype(np.complex64).transpose(0, 2, 1), 2, axis=2)
    return levels, slopes


def follow(
    training: tuple[Samples, Samples, Doubles],
    data: tuple[Samples, Doubles],
    power: float,
    turn: float,
    decide: Decisions,
    follows_phase: bool,
) -> tuple[Samples, MovingChannels]:
    """The slots y (slots, M, N) and a channel for each, for noise of power 1.

    `training` is what was sent (T, L), what was heard (T, N) and when; `data` is y and when each
    vector came. What was heard has white noise, and is overwritten. Times count blocks from the
    start of the data. `power` is a link's, and `turn` the largest Doppler shift in radians a block.
    """
    (sent, known, known_times), (y, data_times) = training, data
    # The first block is all that precedes the data, so that there is a channel to decide by.
    known_blocks = np.maximum(np.floor(known_times), -1).astype(int) + 1
    blocks = data_times.mean(axis=1).astype(int) + 1
    known_offsets, offsets = known_times - known_blocks + 0.5, data_times - blocks[:, None] + 0.5
    numbers, middles = np.arange(known_blocks[-1] + 2), offsets.mean(axis=1)
    known_ends, ends = np.searchsorted(known_blocks, numbers), np.searchsorted(blocks, numbers)

    num_tx = sent.shape[1]
    identity = np.eye(num_tx)
    advance = np.kron([[1, 1], [0, 1]], identity).astype(complex)
    # The slope changes by about turn² of the channel a block, one way for 1 / turn blocks.
    wander = np.kron([[1 / 3, 1 / 2], [1 / 2, 1]], identity) * power * turn**3 / 2
    covariance = np.kron([[1, 0], [0, turn**2 / 2]], identity) * complex(power)
    state, phase = np.zeros((2 * num_tx, y.shape[2]), complex), np.complex64(1)
    states, gains, rows = [], [], []
    for block in numbers[:-1]:
        pilots, slots = slice(*known_ends[block : block + 2]), slice(*ends[block : block + 2])
        known[pilots] *= phase
        y[slots] *= phase
        x, times = sent[pilots], known_offsets[pilots]
        if len(y[slots]):
            h = MovingChannels(*_parts(state[None]), blocks[slots] - block, middles[slots])[:]
            x = np.concatenate([x, decide(slots, y[slots], h).reshape(-1, num_tx)])
            times = np.concatenate([times, offsets[slots].ravel()])
        x = np.hstack([x, x * times.astype("f")[:, None]])
        heard = np.concatenate([known[pilots], y[slots].reshape(-1, y.shape[2])])
        adjoint = x.conj().T
        gram, sums = adjoint @ x, adjoint @ heard
        if block and follows_phase:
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
    for block in numbers[-3::-1]:  # Rauch, Tung and Striebel's backward pass
        states[block] = states[block] + gains[block] @ (states[block + 1] - advance @ states[block])
    errors = [known[pilots] - x @ state for (pilots, x), state in zip(rows, states, strict=True)]
    # The known symbols were fitted too, so the data's error is somewhat larger.
    scale = np.float32(max(1.1 * np.mean(np.abs(np.concatenate(errors)) ** 2), 1) ** -0.5)
    return y * scale, MovingChannels(*_parts(np.array(states) * scale), blocks, middles)
