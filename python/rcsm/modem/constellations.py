"""Constellations as arrays of points: entry i is the point whose bits, first bit highest, are i."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_CONSTELLATION_POINTS

Points = NDArray[np.complex128]


def label_bits(num_points: int) -> NDArray[np.uint8]:
    """The bits of every label, (num_points, bits_per_symbol), most significant first."""
    shifts = np.arange(num_points.bit_length() - 2, -1, -1)
    return ((np.arange(num_points)[:, None] >> shifts) & 1).astype(np.uint8)


def bit_labels(bits: NDArray[Any]) -> NDArray[np.int64]:
    """The labels, (…), whose bits are `bits`, (…, width), most significant first."""
    return bits @ (1 << np.arange(bits.shape[-1])[::-1])


def _rectangular_qam(num_points: int) -> Points:
    """The Gray labels of 3GPP TS 38.211 §5.1: even bits set the real part, odd the imaginary."""
    signs = 1.0 - 2.0 * label_bits(num_points)

    def amplitude(axis: NDArray[np.float64]) -> NDArray[np.float64]:
        level = axis[:, -1]
        for depth in range(1, axis.shape[1]):
            level = axis[:, -1 - depth] * (2**depth - level)
        return level

    return amplitude(signs[:, 0::2]) + 1j * amplitude(signs[:, 1::2])


def _cross_qam() -> Points:
    """The 8×4 rectangle, with its outer columns moved above and below it.

    A cross has no Gray labels. These have 7/6 bits between neighbours, on average.
    """
    points = _rectangular_qam(32)
    moved = np.copysign(points.imag, points.real) + 5j * np.sign(points.imag)
    return np.where(np.abs(points.real) == 7, moved, points)


def _gray_psk(num_points: int) -> Points:
    positions = np.arange(num_points)
    points = np.empty(num_points, np.complex128)
    points[positions ^ (positions >> 1)] = np.exp(2j * np.pi * positions / num_points)
    return points


CONSTELLATIONS: dict[str, Callable[[], Points]] = {
    "bpsk": lambda: np.array([1, -1], np.complex128),
    "qpsk": lambda: _rectangular_qam(4),
    "8psk": lambda: _gray_psk(8),
    "16qam": lambda: _rectangular_qam(16),
    "64qam": lambda: _rectangular_qam(64),
    "256qam": lambda: _rectangular_qam(256),
    "8qam": lambda: _rectangular_qam(8),
    "32qam": _cross_qam,
    "16psk": lambda: _gray_psk(16),
}


def _gnuradio_points(constellation: Any) -> Any:
    """Points in the order that GNU Radio's Constellation Modulator assigns them to bits."""
    if constellation.dimensionality() != 1:
        raise ValueError(
            f"constellation has dimensionality {constellation.dimensionality()}; only 1 would work"
        )
    points = np.asarray(constellation.points())
    if constellation.apply_pre_diff_code():
        return points[list(constellation.pre_diff_code())]
    return points


def _own_points(constellation: Any) -> Points:
    try:
        points = np.array(constellation, np.complex128)
    except (TypeError, ValueError):
        raise TypeError(
            "constellation must be a name, a list of complex points or a GNU Radio constellation, "
            f"not {constellation!r}"
        ) from None
    count = points.size
    if points.ndim != 1 or not 2 <= count <= MAX_CONSTELLATION_POINTS or count & (count - 1):
        raise ValueError(
            f"constellation must be a flat list of 2, 4, 8 … {MAX_CONSTELLATION_POINTS} points, "
            f"not of shape {points.shape}"
        )
    if not np.isfinite(points).all():
        raise ValueError("constellation has a point that is NaN or infinite")
    if len(np.unique(points)) != count:
        raise ValueError("constellation has the same point twice; the points must all differ")
    if (points == 0).any():
        raise ValueError("constellation has a point at 0, which looks like a silent antenna")
    return points


def constellation_points(constellation: Any) -> Points:
    """The points of a name, a list or a GNU Radio constellation, scaled to mean energy 1."""
    if isinstance(constellation, str):
        if constellation.lower() not in CONSTELLATIONS:
            raise ValueError(
                f"constellation must be one of {', '.join(CONSTELLATIONS)} or a list of points, "
                f"not {constellation!r}"
            )
        points = CONSTELLATIONS[constellation.lower()]()
    elif hasattr(constellation, "pre_diff_code"):
        points = _own_points(_gnuradio_points(constellation))
    else:
        points = _own_points(constellation)
    peak = np.abs(points).max()
    amplitude = peak * np.sqrt(np.mean(np.abs(points / peak) ** 2))
    # Points that are already scaled stay bit for bit, so a stored scheme equals its source.
    # Adding zero turns -0.0, which text does not always keep, into 0.0.
    return (points if abs(amplitude - 1) < 1e-12 else points / amplitude) + 0j
