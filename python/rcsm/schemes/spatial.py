"""Schemes of one symbol vector a slot."""

from typing import Any

import numpy as np

from .._checks import whole_number
from ..limits import MAX_ANTENNAS
from ..modem.codebook import sets_at
from ..modem.constellations import constellation_points
from ..modem.matrix_scheme import MatrixScheme
from ..modem.scheme import Scheme
from ._tables import refuse_if_large, titled


def sm(num_tx: int, constellation: Any = "qpsk") -> Scheme:
    """Spatial modulation: one antenna sends a symbol. It is RCSM with K = M = 1."""
    return Scheme(num_tx, 1, 1, constellation)


def gsm(num_tx: int, num_active: int, constellation: Any = "qpsk", codebook: Any = None) -> Scheme:
    """Generalized spatial modulation: each active antenna sends its own symbol. RCSM with M = 1."""
    return Scheme(num_tx, num_active, 1, constellation, codebook)


def vblast(num_tx: int, constellation: Any = "qpsk") -> Scheme:
    """V-BLAST, or spatial multiplexing: every antenna sends its own symbol. RCSM with K = L."""
    return Scheme(num_tx, num_tx, 1, constellation)


def _shift_keying(name: str, sets: Scheme) -> MatrixScheme:
    if not sets.index_bits:
        raise ValueError(f"{name} carries no bits: it needs two sets of antennas to choose from")
    refuse_if_large(name, sets.codebook_size, 1, sets.num_tx)
    vectors = np.zeros((sets.codebook_size, sets.num_tx), np.float32)
    np.put_along_axis(vectors, sets_at(sets, np.arange(len(vectors))), 1, axis=1)
    return MatrixScheme(vectors[:, None], name, sets.index_bits)


def ssk(num_tx: int) -> MatrixScheme:
    """Space shift keying: one of the first 2^B antennas sends 1, and the bits are its number."""
    sets = Scheme(num_tx, 1)
    return _shift_keying(f"SSK {sets.num_tx}", sets)


def gssk(num_tx: int, num_active: int, codebook: Any = None) -> MatrixScheme:
    """Generalized space shift keying: each active antenna sends 1. The sets are those of Scheme."""
    sets = Scheme(num_tx, num_active, codebook=codebook)
    return _shift_keying(f"GSSK {sets.num_active} of {sets.num_tx}", sets)


def qsm(num_tx: int, constellation: Any = "qpsk") -> MatrixScheme:
    """Quadrature spatial modulation: one antenna sends Re s, and one, maybe the same, j·Im s.

    The bits are the two antennas, in that order, and then the symbol. `num_tx` is a power of two.

    Examples:
        >>> qsm(4, "qpsk").bits_per_slot
        6
    """
    num_tx = whole_number("num_tx", num_tx, 1, MAX_ANTENNAS)
    if num_tx & (num_tx - 1):
        raise ValueError(f"num_tx must be a power of two for QSM, not {num_tx}")
    points, name = constellation_points(constellation), titled("QSM", str(num_tx), constellation)
    if np.minimum(np.abs(points.real), np.abs(points.imag)).min() < 1e-6:
        raise ValueError(
            f"{name} has a point on an axis, which would not show one of its two antennas; "
            "use a QAM constellation, such as qpsk"
        )
    refuse_if_large(name, num_tx**2 * len(points), 1, num_tx)
    antennas, symbols = np.eye(num_tx, dtype=np.float32), points.astype(np.complex64)[:, None]
    vectors = antennas[:, None, None] * symbols.real + 1j * antennas[:, None] * symbols.imag
    return MatrixScheme(vectors.reshape(-1, 1, num_tx), name, 2 * (num_tx.bit_length() - 1))
