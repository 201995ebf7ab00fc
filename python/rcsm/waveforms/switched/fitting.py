"""A channel that stands still, fitted to the known symbols and to decided ones."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Doubles, Samples
from .observations import Observations

_PHASE_BLOCK = 32  # symbol periods
_PHASE_WIDTHS = (1, 2, 4, 8, 16)  # blocks


class Fit(NamedTuple):
    """The data slots y (slots, M, N) and the channel h (N, L), for noise of power 1."""

    y: Samples
    h: Samples


def least_squares(x: Samples, y: Samples) -> tuple[Samples, float]:
    """Hᵀ (L, N) for y = x Hᵀ + noise of power 1; and the mean variance of an entry."""
    adjoint = x.conj().T
    inverse = np.linalg.inv(adjoint @ x + 1e-3 * np.eye(x.shape[1]))
    return (inverse @ (adjoint @ y)).astype(np.complex64), float(inverse.diagonal().real.mean())


def _common_phase(products: Samples, times: np.ndarray) -> Doubles:
    """At each of `times`: a line through the phases of `products`, or a curve if that is better."""
    blocks = times // _PHASE_BLOCK
    sums = np.bincount(blocks, products.real) + 1j * np.bincount(blocks, products.imag)
    centres, weights = (np.arange(len(sums)) + 0.5) * _PHASE_BLOCK, np.abs(sums) + 1e-9
    offsets = centres - np.average(centres, weights=weights)
    phases = offsets * (sums.imag @ offsets) / (weights @ offsets**2)
    rest = sums * np.exp(-1j * phases)
    # Each width is judged by how well the other blocks foretell a block.
    best, curve = rest.real.sum() + 2, np.zeros(len(sums))
    if (rest.imag**2 / weights).mean() > 0.75:  # noise alone gives 0.5
        for width in _PHASE_WIDTHS:
            window = np.exp(-0.5 * (np.arange(-3 * width, 3 * width + 1) / width) ** 2)
            smooth = np.convolve(rest, window)[3 * width : -3 * width]
            others = smooth - rest
            if (score := (rest * np.exp(-1j * np.angle(others))).real.sum()) > best:
                best, curve = score, np.unwrap(np.angle(smooth))
    return np.interp(times, centres, phases + curve)


def fit_known(seen: Observations) -> Fit:
    """By the known symbols alone."""
    channel, variance = least_squares(seen.sent, seen.known @ seen.whitener)
    return _scaled(seen, seen.data @ seen.whitener, channel, 1.0, variance)


def fit_decided(seen: Observations, slots: Samples) -> Fit:
    """By the known symbols and the data `slots` (slots, M, L), with the carrier's phase."""
    known = len(seen.known)
    x = np.concatenate([seen.sent, slots.reshape(-1, slots.shape[2])])
    y = np.concatenate([seen.known, seen.data]) @ seen.whitener
    channel, _ = least_squares(x, y)
    products = np.einsum("tn,tn->t", (x @ channel).conj(), y)
    phases = _common_phase(products, np.concatenate([seen.known_times, seen.data_times]))
    y *= np.exp(-1j * phases.astype(np.float32))[:, None]
    channel, variance = least_squares(x, y)
    # Wrong decisions would pass for noise.
    noise = np.mean(np.abs(y[:known] - x[:known] @ channel) ** 2)
    return _scaled(seen, y[known:], channel, float(noise), variance)


def _scaled(seen: Observations, y: Samples, channel: Samples, noise: float, variance: float) -> Fit:
    scheme = seen.layout.scheme
    scale = np.float32((max(noise, 0.5) + scheme.num_active * variance) ** -0.5)
    return Fit((y * scale).reshape(seen.layout.slots, scheme.slot_length, -1), channel.T * scale)
