"""Weighing each slot by the noise that it met, which the training may not have."""

import math
from dataclasses import replace

import numpy as np

from ..._arrays import Floats, Positions, Samples
from ...waveforms.waveform import Decide, Estimate
from .evidence import carries_its_rate

_CELL_VECTORS = 24  # that share a covariance, at least
_MOST_ENTRIES = 2**24  # of a channel for each slot
_QUIET_SHARE = 0.3  # interference may fill the rest of the cells
_LEAST_RISE = 2  # beyond chance: wrong decisions make noise alone less even than it is
_SUBCARRIERS, _ROWS = 0, 1


def _chance(values: int) -> float:
    """The mean of so many exponentials of mean 1 reaches this about once in 10^5."""
    return (1 + 2.4 / math.sqrt(values)) ** 2


def _errors(estimate: Estimate, x: Samples) -> Samples:
    """What the slots `x` leave unexplained, (subcarriers, rows, M, N)."""
    y, h = estimate.y, estimate.h[:]
    signal = x.reshape(len(h), -1, h.shape[2]) @ h.transpose(0, 2, 1)
    return (y - signal.reshape(y.shape)).reshape(len(estimate.channel), -1, *y.shape[1:])


def _cells(errors: Samples, axis: int) -> Positions:
    """The subcarriers or the rows in each cell. The last cell overlaps the one before."""
    count = errors.shape[axis]
    size = min(-(-_CELL_VECTORS * count * errors.shape[3] // errors.size), count)
    return np.minimum(np.arange(0, count, size), count - size)[:, None] + np.arange(size)


def _whiteners(errors: Samples, energies: Floats, axis: int) -> Samples | None:
    """A matrix for each subcarrier or row; None if no cell of them stands out.

    `energies` is (subcarriers, rows, N), summed over each slot.
    """
    cells, num_rx = _cells(errors, axis), errors.shape[3]
    vectors = cells.shape[1] * errors.shape[1 - axis] * errors.shape[2]
    powers = energies.sum(axis=1 - axis)[cells].sum(axis=1) / vectors
    means = powers.mean(axis=1)
    usual = max(float(np.sort(means)[int(_QUIET_SHARE * len(means))]), 1.0)
    loud = powers.max(axis=1) > _LEAST_RISE * _chance(vectors) * usual
    loud |= means > _LEAST_RISE * _chance(vectors * num_rx) * usual
    if not loud.any():
        return None
    some = np.moveaxis(errors, axis, 0)[cells[loud]].reshape(-1, vectors, num_rx).astype(complex)
    strengths, directions = np.linalg.eigh(some.transpose(0, 2, 1) @ some.conj() / vectors)
    # A detector takes much of the noise along the signal for signal, so that is not as quiet as it
    # seems unless the rest of the cell is quiet too.
    floor = np.maximum(strengths[:, -2:-1] / 2 if num_rx > 1 else 0, usual)
    gains = (np.maximum(strengths, floor) / usual) ** -0.5
    whiteners = np.tile(np.eye(num_rx, dtype=np.complex64), (errors.shape[axis], 1, 1))
    whiteners[cells[loud]] = (gains[..., None] * directions.conj().transpose(0, 2, 1))[:, None]
    return np.expand_dims(whiteners, 1 - axis)


def _whitened(first: Estimate, x: Samples) -> Estimate | None:
    errors = _errors(first, x)
    energies = np.einsum("srmn->srn", errors.real**2 + errors.imag**2)
    found = (_whiteners(errors, energies, axis) for axis in (_ROWS, _SUBCARRIERS))
    if (whiteners := next((one for one in found if one is not None), None)) is None:
        return None
    matrix = first.channel.shape[1:]
    y = first.y.reshape(errors.shape) @ whiteners.swapaxes(2, 3)
    h = whiteners @ first.h[:].reshape(len(errors), -1, *matrix)
    h = np.broadcast_to(h, (*errors.shape[:2], *matrix)).reshape(-1, *matrix)
    return replace(first, y=y.reshape(first.y.shape), h=h)


def weighted(first: Estimate, decide: Decide) -> Estimate | None:
    """With each stretch of time, or each subcarrier, whitened by its own errors."""
    if len(first.y) * first.channel[0].size > _MOST_ENTRIES or not carries_its_rate(first):
        return None
    if (rough := _whitened(first, decide(first.y, first.h))) is None:
        return None
    # The decisions under interference are better once it is whitened, and so show it more truly.
    x = decide(rough.y, rough.h)
    better = _whitened(first, x) or rough
    return _whitened(better, x) or better
