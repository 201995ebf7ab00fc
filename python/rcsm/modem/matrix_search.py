"""Exact decisions and soft bits for a MatrixScheme, and the nearest point of a constellation."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Doubles, Floats
from .constellations import Points
from .matrix_scheme import MatrixScheme


class Searched(NamedTuple):
    """What a search finds. Without `soft`, the last two have no rows.

    labels: (slots,), the matrix of least ‖Y − X Hᵀ‖², or with priors the likeliest.
    valid: (slots,), false where y or h held NaN or infinity. The other outputs are then 0.
    llrs: (slots, B), extrinsic.
    log_sums: (slots,), ln of the sum of all likelihoods over the greatest.
    """

    labels: NDArray[np.int32]
    valid: NDArray[np.bool_]
    llrs: Floats
    log_sums: Floats


def search_matrices(
    scheme: MatrixScheme,
    y: NDArray[Any],
    h: NDArray[Any],
    noise_var: ArrayLike,
    slots_per_channel: int = 1,
    soft: bool = False,
    priors: Floats | None = None,
    threads: int = 1,
    poll: Callable[[], None] = lambda: None,
) -> Searched:
    """Weigh every matrix, for y (slots, M, N) and h (channels, N, L), whose shapes are checked."""
    y, h = (np.ascontiguousarray(each, np.complex64) for each in (y, h))
    powers = np.ascontiguousarray(noise_var, np.float64).reshape(-1)
    soft = soft or priors is not None
    return Searched(
        *scheme.native.search(y, h, powers, slots_per_channel, soft, priors, threads, poll)
    )


def matrix_outputs(scheme: MatrixScheme, labels: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """The fields of a Demodulation that follow from the decided `labels`."""
    return {
        "active": np.empty((len(labels), 0), np.int32),
        "activity": scheme.activity.take(labels, axis=0),
        "bits": scheme.labels.take(labels, axis=0),
        "symbols": scheme.matrices.take(labels, axis=0),
    }


def nearest_matrices(
    scheme: MatrixScheme, x: NDArray[Any], noise_var: ArrayLike | None = None
) -> Searched:
    """The search for noisy matrices `x`, (slots, M, L). With `noise_var` it is soft."""
    soft, identity = noise_var is not None, np.eye(scheme.num_tx)[None]
    powers = 0.0 if noise_var is None else noise_var
    return search_matrices(scheme, x, identity, powers, max(len(x), 1), soft)


@functools.lru_cache(maxsize=16)
def _as_scheme(points: bytes) -> MatrixScheme:
    return MatrixScheme(np.frombuffer(points, np.complex128).reshape(-1, 1, 1))


def nearest_points(
    points: Points, symbols: NDArray[Any], noise_var: ArrayLike | None = None
) -> Searched:
    """The search among `points` for each of `symbols`. Its outputs begin with their shape."""
    powers = None if noise_var is None else np.broadcast_to(noise_var, symbols.shape)
    found = nearest_matrices(_as_scheme(points.tobytes()), symbols.reshape(-1, 1, 1), powers)
    shaped: Iterator[Any] = (
        each.reshape(symbols.shape + each.shape[1:]) if len(each) == symbols.size else each
        for each in found
    )
    return Searched(*shaped)


def reference(
    scheme: MatrixScheme, y: NDArray[Any], h: NDArray[Any], noise_var: float, priors: Doubles
) -> tuple[NDArray[Any], Doubles]:
    """The labels and the extrinsic LLRs in NumPy, for h (slots, N, L) and priors (slots, B)."""
    clean = scheme.matrices.astype(np.complex128) @ h.swapaxes(1, 2)[:, None]
    distances = np.square(np.abs(y[:, None] - clean)).sum(axis=(2, 3))
    ones = scheme.labels == 1
    log_priors = np.minimum(np.where(ones, priors[:, None], -priors[:, None]), 0)
    llrs = np.empty(priors.shape)
    for bit, is_one in enumerate(ones.T):
        weights = np.delete(log_priors, bit, axis=2).sum(axis=2) - distances / noise_var
        one, zero = (np.logaddexp.reduce(weights[:, half], axis=1) for half in (is_one, ~is_one))
        llrs[:, bit] = one - zero
    return (log_priors.sum(axis=2) - distances / noise_var).argmax(axis=1), llrs
