"""The one factor that brings measured channels to a mean power gain of 1/N."""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Doubles
from ..limits import MAX_ANTENNAS
from ._arguments import Matrices, complex_array
from ._delay import BAND
from .readers.wideband import Paths

# A stack may fill half the memory, so it is worked on in pieces of this many numbers.
_PIECE = 1 << 17


def _pieces(values: np.ndarray) -> list[np.ndarray]:
    """Views of the real and imaginary parts of a C-ordered array."""
    parts = values.reshape(-1).view(values.real.dtype)
    return [parts[start : start + _PIECE] for start in range(0, len(parts), _PIECE)]


class Scale(NamedTuple):
    """The factor 2^exponent / root. The power of two rounds nothing, and keeps squares in range."""

    exponent: int = 0
    root: float = 1.0

    @property
    def gain_db(self) -> float:
        """What it adds to a channel's power."""
        return 20 * (self.exponent * math.log10(2) - math.log10(self.root))

    def apply(self, values: np.ndarray, gain: float = 1.0) -> Matrices:
        """The complex `values` times the factor and `gain`, as a new array."""
        scaled = np.empty(values.shape, np.complex64)
        for into, piece in zip(_pieces(scaled), _pieces(np.ascontiguousarray(values)), strict=True):
            into[:] = gain * (np.ldexp(piece, self.exponent, dtype=float) / self.root)
        return scaled


def finite_stack(name: str, matrices: object) -> np.ndarray:
    """`matrices` as complex (snapshots, N, L), copied only if need be."""
    single = getattr(matrices, "dtype", None) == np.complex64
    stack = complex_array(name, matrices, np.complex64 if single else np.complex128)
    if stack.ndim not in (2, 3) or not stack.size or max(stack.shape[-2:]) > MAX_ANTENNAS:
        raise ValueError(
            f"{name} must have shape (num_rx, num_tx) or (snapshots, num_rx, num_tx), with 1 to "
            f"{MAX_ANTENNAS} antennas on each side, not {stack.shape}"
        )
    if not np.isfinite(stack).all():
        place = np.argwhere(~np.isfinite(stack))[0].tolist()
        raise ValueError(f"{name} must be finite, but the entry at {place} is NaN or infinite")
    if not stack.any():
        raise ValueError(f"{name} must not be all zero")
    return stack.reshape(-1, *stack.shape[-2:])


def scale_of_matrices(stack: np.ndarray) -> Scale:
    """What gives a `finite_stack` mean |h|² = 1/N, whatever its units."""
    pieces = _pieces(stack)
    exponent = -math.frexp(max(max(piece.max(), -piece.min()) for piece in pieces))[1]
    energy = sum(np.square(np.ldexp(piece, exponent, dtype=float)).sum() for piece in pieces)
    return Scale(exponent, math.sqrt(energy / stack.size * stack.shape[1]))


def _mean_power(gains: np.ndarray, delays: Doubles, bandwidth: float, unit: float) -> float:
    """The mean of |H(f) / unit|² over snapshots, antennas and frequencies within ±bandwidth / 2."""
    total, overlap = 0.0, np.empty(0)
    for index, snapshot in enumerate(
        one.reshape(len(one), -1).astype(complex) / unit for one in gains
    ):
        if index == 0 or not np.array_equal(delays[index], delays[index - 1]):
            overlap = np.sinc(bandwidth * np.subtract.outer(delays[index], delays[index]))
        total += np.vdot(snapshot, overlap @ snapshot).real
    return total / gains[:, 0].size


def scale_of_paths(paths: Paths, sample_rate: float) -> Scale:
    """What gives the paths a mean power gain of 1/N within the band of `sample_rate`."""
    # This keeps the squares in range.
    unit = float(max(np.abs(one.astype(complex)).max() for one in paths.gains))
    band = min(paths.bandwidth, 2 * BAND * sample_rate)
    power = _mean_power(paths.gains, paths.delays, band, unit)
    if not power > 1e-20:
        raise ValueError(f"the paths cancel within ±{band / 2:g} Hz; use normalise=False")
    return Scale(0, float(unit * np.sqrt(power * paths.gains.shape[2])))
