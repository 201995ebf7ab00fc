"""Where a model's matrices come from: random fading, or a stored stack."""

import math

import numpy as np

from .. import _kernels
from . import _doppler
from ._arguments import Matrices, Purpose
from ._correlation import Correlation, correlate
from ._nakagami import Nakagami
from .scaling import Scale, finite_stack, scale_of_matrices


def direct_path(shape: tuple[int, int], k_factor: float, line_of_sight: object) -> Matrices | None:
    """The Rician part of a channel, (1, N, L), with k / (k + 1) of its power. None if k is 0."""
    direct = finite_stack(
        "line_of_sight", np.ones(shape) if line_of_sight is None else line_of_sight
    )
    if direct.shape != (1, *shape):
        raise ValueError(
            f"line_of_sight must have shape {shape}, not {np.asarray(line_of_sight).shape}"
        )
    if k_factor:
        return scale_of_matrices(direct).apply(direct, math.sqrt(k_factor / (k_factor + 1)))
    if line_of_sight is not None:
        raise ValueError("line_of_sight has no effect with k_factor = 0; set k_factor above 0")
    return None


class Fading:
    """Correlated Gaussian scattering about a fixed line of sight, or with Nakagami's magnitudes."""

    def __init__(
        self,
        shape: tuple[int, int],
        k_factor: float,
        line_of_sight: object,
        correlations: tuple[Correlation, Correlation],
        cycles_per_matrix: float,
        nakagami_m: float,
    ) -> None:
        if nakagami_m != 1 and k_factor:
            raise ValueError("nakagami_m and k_factor both set the depth of fades; give only one")
        self._nakagami = None if nakagami_m == 1 else Nakagami(nakagami_m, 1 / shape[0])
        self.shape = shape
        self._correlations = correlations
        self._cycles_per_matrix = cycles_per_matrix
        self._scale = math.sqrt(1 / ((k_factor + 1) * shape[0]))
        self._mean: Matrices | None = direct_path(shape, k_factor, line_of_sight)

    def draw(self, seed: int, first: int, count: int, threads: int) -> Matrices:
        entries = math.prod(self.shape)
        if _doppler.remembers(self._cycles_per_matrix):
            h = _doppler.fade(
                seed, first, count, entries, self._cycles_per_matrix, self._scale, threads
            )
        else:
            h = _kernels.channel.gaussians(
                seed, Purpose.FADING, first * entries, count * entries, self._scale, None, threads
            )
        h = correlate(h.reshape(count, *self.shape), *self._correlations, threads)
        if self._mean is not None:
            h += self._mean
        return self._nakagami.from_rayleigh(h) if self._nakagami else h


class Diagonal:
    """Parallel channels, such as subcarriers: the diagonal of `fading`, with power 1."""

    def __init__(self, fading: Fading) -> None:
        self._fading, self.shape = fading, fading.shape
        if self.shape[0] != self.shape[1]:
            raise ValueError(
                f"a diagonal channel needs num_rx = num_tx, not {self.shape[0]} and {self.shape[1]}"
            )

    def draw(self, seed: int, first: int, count: int, threads: int) -> Matrices:
        h = self._fading.draw(seed, first, count, threads)
        h *= np.eye(self.shape[0], dtype=np.float32) * np.float32(math.sqrt(self.shape[0]))
        return h


def identity(shape: tuple[int, int]) -> Matrices:
    """The matrix of a channel without fading: each antenna reaches its own, with gain 1."""
    if shape[0] < shape[1]:
        raise ValueError(
            "an AWGN channel takes each transmit antenna to a receive antenna of its own, so it "
            f"needs num_rx of at least num_tx = {shape[1]}, not {shape[0]}"
        )
    return np.eye(*shape, dtype=np.complex64)


class Replay:
    """A stack of matrices, in order and over and over."""

    def __init__(self, matrices: object, normalise: bool) -> None:
        stack = finite_stack("matrices", matrices)
        with np.errstate(over="ignore"):
            self.stack = (scale_of_matrices(stack) if normalise else Scale()).apply(stack)
        if not (np.isfinite(self.stack).all() and self.stack.any()):
            raise ValueError("matrices do not fit in single precision; use normalise=True")
        self.shape = stack.shape[1], stack.shape[2]

    def draw(self, seed: int, first: int, count: int, threads: int) -> Matrices:
        return self.stack.take(np.arange(first, first + count) % len(self.stack), axis=0)
