"""What L antennas give K chains without index bits, as the channels that the K chains then meet.

Channels are (packets, matrices, N, L) before, and (packets, matrices, N, K) after.
"""

import math

import numpy as np

from .._arrays import Samples

_STARTS, _MOST_MATRICES = 4, 8
_SNR = 10  # at which sets are compared; the choice hardly depends on it
_VALUES_AT_ONCE = 2**19


def hopping(channels: Samples, num_active: int) -> Samples:
    """The chains step through the antennas in turn, so that each packet meets them all."""
    matrices, num_tx = channels.shape[1], channels.shape[3]
    turns = np.arange(max(matrices, num_tx // math.gcd(num_tx, num_active)))
    sets = (turns[:, None] * num_active + np.arange(num_active)) % num_tx
    return np.take_along_axis(channels[:, turns % matrices], sets[None, :, None], axis=3)


def _best_sets(h: Samples, num_active: int) -> np.ndarray:
    """Sets (packets, K) of great capacity: the best of a few, each grown from a strong antenna."""
    h = h[:, :: -(-h.shape[1] // _MOST_MATRICES)].astype(np.complex128)
    starts, packets = min(_STARTS, h.shape[3]), np.arange(len(h))[:, None]
    left = np.eye(h.shape[3]) + _SNR * h.conj().swapaxes(2, 3) @ h
    left = np.repeat(left[:, None], starts, axis=1)  # (packets, starts, matrices, L, L)
    sets, capacities = np.empty((len(h), starts, num_active), int), np.zeros((len(h), starts))
    for place in range(num_active):
        # What an antenna adds is at least 0, and one that has been taken has next to nothing left.
        gains = np.log(np.maximum(np.einsum("...ll->...l", left).real, 1e-30)).mean(axis=2)
        best = gains.argmax(axis=2) if place else np.argsort(-gains[:, 0])[:, :starts]
        sets[..., place] = best
        capacities += gains[packets, np.arange(starts), best]
        row = np.take_along_axis(left, best[..., None, None, None], axis=3)
        pivot = np.take_along_axis(row, best[..., None, None, None], axis=4)
        left -= row.conj().swapaxes(3, 4) * (row / pivot)
    return sets[packets[:, 0], capacities.argmax(axis=1)]


def feedback(channels: Samples, num_active: int, each_matrix: bool) -> Samples:
    """The receiver picks the antennas, for each packet or each matrix, at no cost or delay."""
    h = channels.reshape(-1, 1, *channels.shape[2:]) if each_matrix else channels
    step = max(_VALUES_AT_ONCE // (_STARTS * min(h.shape[1], _MOST_MATRICES) * h.shape[3] ** 2), 1)
    parts = [_best_sets(h[first : first + step], num_active) for first in range(0, len(h), step)]
    chosen = np.take_along_axis(h, np.concatenate(parts)[:, None, None], axis=3)
    return chosen.reshape(*channels.shape[:3], num_active)
