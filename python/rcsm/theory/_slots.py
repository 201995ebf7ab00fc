"""Users' channels, checked, and random slots sent over them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Antennas, Bits
from ..limits import MAX_ANTENNAS
from ..modem.constellations import label_bits
from ..modem.scheme import AnyScheme, Scheme

Matrices = NDArray[np.complex128]

# 100 dB. Beyond it, rounding would decide between hypotheses that are in truth equally likely.
_MOST_AMPLITUDE = 1e5


def numbers(name: str, values: ArrayLike, kinds: str) -> np.ndarray:
    """`values` as a finite array whose dtype is one of NumPy's `kinds`."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array, but its rows differ") from None
    if array.dtype.kind not in kinds:
        raise TypeError(
            f"{name} must hold {'' if 'c' in kinds else 'real '}numbers, not {array.dtype}"
        )
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array


def whitened_channels(scheme: AnyScheme, h: ArrayLike, noise_var: ArrayLike) -> Matrices:
    """`h`, (…, N, L), as (channels, N, L) for noise of power 1."""
    matrices, powers = numbers("h", h, "iufc"), numbers("noise_var", noise_var, "iuf")
    shape = matrices.shape
    if len(shape) < 2 or shape[-1] != scheme.num_tx or shape[-2] > MAX_ANTENNAS or 0 in shape:
        raise ValueError(
            f"h must have shape (num_rx, {scheme.num_tx}) or (channels, num_rx, {scheme.num_tx}), "
            f"with at least one channel and num_rx up to {MAX_ANTENNAS}, not {shape}"
        )
    if powers.size != 1 and powers.shape != shape[:-2]:
        raise ValueError(
            f"noise_var must be a number or have shape {shape[:-2]}, not {powers.shape}"
        )
    if powers.min() <= 0:
        raise ValueError(f"noise_var is a power: it must be above 0, not {powers.min()}")
    stack = matrices.reshape(-1, *shape[-2:]).astype(np.complex128)
    largest = np.abs(stack).max(axis=(1, 2), keepdims=True)
    return stack / np.maximum(np.sqrt(powers).reshape(-1, 1, 1), largest / _MOST_AMPLITUDE)


def spread_evenly(rng: np.random.Generator, channels: int, count: int) -> NDArray[np.intp]:
    """`count` channel numbers: every channel equally often, and the rest at random."""
    return np.resize(rng.permutation(channels), count)


class Slots(NamedTuple):
    """Slots that were sent: `labels` and `symbols` are (slots, M, K), and `y` (slots, M, N)."""

    labels: NDArray[np.int64]
    symbols: Matrices
    symbol_bits: Bits
    y: Matrices


def send(rng: np.random.Generator, scheme: Scheme, active: Antennas, h: Matrices) -> Slots:
    """Random symbols on the sets `active`, (slots, K), over `h`, (slots, N, L), with unit noise."""
    count, num_rx = h.shape[:2]
    labels = rng.integers(len(scheme.points), size=(count, scheme.slot_length, scheme.num_active))
    noise = rng.normal(0, 0.5**0.5, (count, scheme.slot_length, 2 * num_rx)).view(np.complex128)
    symbols, bits = scheme.points[labels], label_bits(len(scheme.points))[labels]
    return Slots(labels, symbols, bits.reshape(count, -1), symbols @ columns_of(h, active) + noise)


def columns_of(h: Matrices, active: Antennas) -> Matrices:
    """The active antennas' columns, as (slots, K, N)."""
    return h[np.arange(len(h))[:, None], :, active]
