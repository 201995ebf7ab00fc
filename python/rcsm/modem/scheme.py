"""The sizes and the constellation of an RCSM link."""

import math
from typing import Any

from .._checks import whole_number
from ..limits import MAX_ANTENNAS, MAX_INDEX_BITS, MAX_SLOT_LENGTH
from .constellations import Points, constellation_points


class Scheme:
    """`num_active` of `num_tx` antennas transmit, the same ones for `slot_length` symbol vectors.

    `constellation` is bpsk, qpsk, 8psk, 16qam, 64qam or 256qam, a list of 2^n points in the order
    of their labels, or a GNU Radio constellation object. Points are scaled to mean energy 1.

    >>> scheme = Scheme(num_tx=20, num_active=2, slot_length=4, constellation="qpsk")
    >>> scheme.index_bits, scheme.bits_per_slot
    (7, 23)
    """

    def __init__(
        self, num_tx: int, num_active: int, slot_length: int = 1, constellation: Any = "qpsk"
    ) -> None:
        self._num_tx = whole_number("num_tx", num_tx, 1, MAX_ANTENNAS)
        self._num_active = whole_number("num_active", num_active, 1)
        if self._num_active > self._num_tx:
            raise ValueError(f"num_active must be at most num_tx = {num_tx}, not {num_active}")
        self._slot_length = whole_number("slot_length", slot_length, 1, MAX_SLOT_LENGTH)
        self._num_sets = math.comb(self._num_tx, self._num_active)
        if self.index_bits > MAX_INDEX_BITS:
            raise ValueError(
                f"num_active = {num_active} of num_tx = {num_tx} gives {self.index_bits} index "
                f"bits; the limit is {MAX_INDEX_BITS}, so use fewer antennas or fewer active ones"
            )
        self._points = constellation_points(constellation)
        self._points.flags.writeable = False
        self._constellation = constellation.lower() if isinstance(constellation, str) else "custom"

    @property
    def num_tx(self) -> int:
        """L, the transmit antennas."""
        return self._num_tx

    @property
    def num_active(self) -> int:
        """K, the antennas that transmit at once."""
        return self._num_active

    @property
    def slot_length(self) -> int:
        """M, the symbol vectors in a slot."""
        return self._slot_length

    @property
    def constellation(self) -> str:
        """The constellation's name, or "custom"."""
        return self._constellation

    @property
    def points(self) -> Points:
        """The constellation: entry i is the point with label i."""
        return self._points

    @property
    def bits_per_symbol(self) -> int:
        """log2 of the number of points."""
        return len(self._points).bit_length() - 1

    @property
    def num_sets(self) -> int:
        """C(L, K), the number of possible active sets."""
        return self._num_sets

    @property
    def index_bits(self) -> int:
        """B = ⌊log2 C(L, K)⌋, the bits that the active set carries."""
        return self._num_sets.bit_length() - 1

    @property
    def codebook_size(self) -> int:
        """2^B, the number of active sets that are sent."""
        return 1 << self.index_bits

    @property
    def symbol_bits(self) -> int:
        """The bits that the M·K symbols of a slot carry."""
        return self._slot_length * self._num_active * self.bits_per_symbol

    @property
    def bits_per_slot(self) -> int:
        """Index bits and symbol bits together."""
        return self.index_bits + self.symbol_bits

    def _key(self) -> tuple[int, int, int, bytes]:
        return self._num_tx, self._num_active, self._slot_length, self._points.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scheme) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        custom = self._constellation == "custom"
        constellation = self._points.tolist() if custom else self._constellation
        return (
            f"Scheme(num_tx={self._num_tx}, num_active={self._num_active}, "
            f"slot_length={self._slot_length}, constellation={constellation!r})"
        )


def require_scheme(scheme: object) -> Scheme:
    """`scheme`, which must be a Scheme."""
    if not isinstance(scheme, Scheme):
        raise TypeError(f"scheme must be an rcsm.Scheme, not {scheme!r}")
    return scheme
