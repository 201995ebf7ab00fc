"""Schemes built on Alamouti's code."""

import functools
import itertools
import math
from typing import Any

import numpy as np

from .._checks import real_number, whole_number
from ..limits import MAX_ANTENNAS
from ..modem.constellations import Points, constellation_points
from ..modem.matrix_scheme import MatrixScheme
from ._tables import refuse_if_large, titled

_ANGLES = 720  # that are tried, from 0 to π


def _codewords(points: Points) -> Points:
    a, b = (each.ravel() for each in np.meshgrid(points, points, indexing="ij"))
    return np.stack([a, b, -b.conj(), a.conj()], axis=1).reshape(-1, 2, 2)


def alamouti(constellation: Any = "qpsk") -> MatrixScheme:
    """Alamouti's code: two antennas send (a, b), then (−b*, a*). The bits are a's, then b's."""
    points, name = constellation_points(constellation), titled("Alamouti", "", constellation)
    refuse_if_large(name, len(points) ** 2, 2, 2)
    return MatrixScheme(_codewords(points), name)


def _groups_of_pairs(num_tx: int, count: int) -> list[list[tuple[int, int]]]:
    """`count` pairs of antennas, neighbours first, in groups whose pairs share no antenna."""
    starts = [*range(0, num_tx, 2), *range(1, num_tx, 2)]
    neighbours = [(first, (first + 1) % num_tx) for first in starts]
    pairs: dict[frozenset[int], tuple[int, int]] = {}
    for pair in itertools.chain(neighbours, itertools.combinations(range(num_tx), 2)):
        pairs.setdefault(frozenset(pair), pair)
    groups: list[tuple[set[int], list[tuple[int, int]]]] = []
    for pair in itertools.islice(pairs.values(), count):
        free = next((group for group in groups if group[0].isdisjoint(pair)), None)
        if free is None:
            groups.append(free := (set(), []))
        free[0].update(pair)
        free[1].append(pair)
    return [members for _, members in groups]


@functools.lru_cache(maxsize=16)
def _least_determinants(constellation: bytes) -> np.ndarray:
    """The least det(D Dᴴ) of two codewords that share an antenna, for each angle between them.

    For symbols (a, b) of energy E and (c, d) of energy F, with w = (b*·c − a·d*)·exp(jθ), it is
    E² + E·F + F² − 2(E + F)·Re w + |w|².
    """
    points = np.frombuffer(constellation, np.complex128)
    one, other = (each.ravel() for each in np.meshgrid(points, points))
    halves = np.column_stack([abs(one) ** 2, abs(other) ** 2, one.conj() * other])
    halves = np.unique(halves.round(12), axis=0)
    e, f = (np.add.outer(halves[:, side].real, halves[:, side].real).ravel() for side in (0, 1))
    w = np.subtract.outer(halves[:, 2], halves[:, 2].conj()).ravel()
    cases = np.column_stack([e * e + e * f + f * f + abs(w) ** 2, -2 * (e + f) * w])
    fixed, turning = np.unique(cases.round(9), axis=0).T
    turns = np.exp(1j * np.pi * np.arange(_ANGLES) / _ANGLES)
    return np.array([(fixed + turning * turn).real.min() for turn in turns])


def _best_angle(points: Points, groups: int) -> float:
    """The first θ for which turning group k by k·θ makes the least determinant largest."""
    if groups == 1:
        return 0.0
    steps = np.outer(np.arange(_ANGLES), np.arange(1, groups)) % _ANGLES
    least = _least_determinants(points.tobytes())[steps].min(axis=1)
    best = np.append(least > least.max() - 1e-7, False)
    first = int(best.argmax())
    # BPSK is as good over a range of angles; its middle leaves the next determinants largest.
    angle = math.pi * (first + (int(best[first:].argmin()) - 1) / 2) / _ANGLES
    return round(angle, 2) if groups == 2 else angle  # two decimals, as papers give it


def stbc_sm(num_tx: int, constellation: Any = "qpsk", angle: float | None = None) -> MatrixScheme:
    """Space-time block coded spatial modulation: Alamouti's code on a pair of antennas.

    The bits are the pair, then the two symbols. The pairs lie in groups that share no antenna: for
    four antennas, (0, 1) and (2, 3), then (1, 2) and (3, 0). Group k is turned by k times `angle`,
    in radians. By default that is the angle which makes the least determinant largest.

    Examples:
        >>> stbc_sm(4, "8psk").bits_per_slot
        8
    """
    num_tx = whole_number("num_tx", num_tx, 2, MAX_ANTENNAS)
    points = constellation_points(constellation)
    name = titled("STBC-SM", str(num_tx), constellation)
    index_bits = math.comb(num_tx, 2).bit_length() - 1
    refuse_if_large(name, len(points) ** 2 << index_bits, 2, num_tx)
    groups, words = _groups_of_pairs(num_tx, 1 << index_bits), _codewords(points)
    angle = _best_angle(points, len(groups)) if angle is None else real_number("angle", angle)
    table = np.zeros((1 << index_bits, len(words), 2, num_tx), np.complex64)
    turned = ((pair, k * angle) for k, group in enumerate(groups) for pair in group)
    for matrices, (pair, turn) in zip(table, turned, strict=True):
        matrices[..., pair] = words * np.exp(1j * turn)
    return MatrixScheme(table.reshape(-1, 2, num_tx), name, index_bits)
