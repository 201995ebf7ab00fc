"""Spatial correlation at one end of the link, given as a coefficient or as a matrix."""

import numbers

import numpy as np

from .. import _kernels
from ._arguments import Matrices, complex_array
from .propagation import propagate


class Correlation:
    """A coefficient ρ stands for the matrix R[i, j] = ρ^(i − j), i ≥ j."""

    def __init__(self, name: str, value: object, antennas: int) -> None:
        self.coefficient = 0j
        self.root: Matrices | None = None
        if isinstance(value, numbers.Complex) and not isinstance(value, bool):
            self.coefficient = complex(value)
            if not abs(self.coefficient) <= 1 + 1e-12:
                raise ValueError(f"{name} must have a magnitude from 0 to 1, not {value}")
        else:
            self.root = _square_root(name, value, antennas)


def correlation_root(name: str, value: object, antennas: int) -> np.ndarray:
    """A matrix A with A·Aᴴ = R, for R given as ChannelModel takes it."""
    given = Correlation(name, value, antennas)
    if given.root is not None:
        return given.root.astype(np.complex128)
    lower = np.tril(given.coefficient ** np.abs(np.subtract.outer(*[np.arange(antennas)] * 2)))
    lower[:, 1:] *= np.sqrt(max(1 - abs(given.coefficient) ** 2, 0))
    return lower


def _square_root(name: str, value: object, antennas: int) -> Matrices:
    matrix = complex_array(name, value, np.complex128)
    if matrix.shape != (antennas, antennas):
        found = repr(value) if matrix.ndim == 0 else f"of shape {matrix.shape}"
        raise ValueError(f"{name} must be a number or a {antennas}x{antennas} matrix, not {found}")
    tolerance = 1e-4  # published matrices have four decimals
    if not np.isfinite(matrix).all() or np.abs(matrix - matrix.conj().T).max() > tolerance:
        raise ValueError(f"{name} must be finite and equal its own conjugate transpose")
    if np.abs(matrix.diagonal() - 1).max() > tolerance:
        raise ValueError(f"{name} must have ones on its diagonal, not {matrix.diagonal().real}")
    powers, directions = np.linalg.eigh(matrix)
    if powers[0] < -tolerance * antennas:
        raise ValueError(
            f"{name} must be positive semidefinite, but has the eigenvalue {powers[0]:.3g}"
        )
    return ((directions * np.sqrt(powers.clip(0))) @ directions.conj().T).astype(np.complex64)


def correlate(h: Matrices, rx: Correlation, tx: Correlation, threads: int) -> Matrices:
    """Gives white h, which it may overwrite, E[h[n, l] conj(h[m, k])] ∝ R_rx[n, m] R_tx[l, k]."""
    if rx.coefficient or tx.coefficient:
        _kernels.channel.correlate(h, rx.coefficient, tx.coefficient, threads)
    if rx.root is not None:
        h = propagate(h.swapaxes(1, 2), rx.root, 0, seed=0, threads=threads).swapaxes(1, 2)
    if tx.root is not None:
        h = propagate(h, tx.root, 0, seed=0, threads=threads)
    return np.ascontiguousarray(h)
