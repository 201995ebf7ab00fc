"""The sizes, the constellation and the codebook of an RCSM link."""

import math
import zlib
from typing import Any

from .._checks import whole_number
from ..limits import MAX_ANTENNAS, MAX_INDEX_BITS, MAX_SLOT_LENGTH
from .constellations import Points, constellation_points
from .matrix_scheme import MatrixScheme
from .set_lists import Sets, listed_sets


class Scheme:
    """`num_active` of `num_tx` antennas transmit, the same ones for `slot_length` symbol vectors.

    A scheme cannot be changed, and two that send the same signals are equal.

    Args:
        num_tx: L, the transmit antennas, from 1 to 256.
        num_active: K, the antennas that transmit at once, from 1 to L.
        slot_length: M, the symbol vectors that share an active set, from 1 to 1,024.
        constellation: bpsk, qpsk, 8psk, 16psk, 8qam, 16qam, 32qam, 64qam or 256qam, a list of 2^n
            points in the order of their labels, or a GNU Radio constellation object. Points are
            scaled to mean energy 1.
        codebook: The active sets that are sent. None or "default" is the first 2^B in lexicographic
            order, and "balanced" is as many that use the antennas equally. Or it is a list of 1, 2,
            4 … 4,096 sets of K antennas, counted from 0, where set i carries the index bits of i.

    Examples:
        >>> scheme = Scheme(num_tx=20, num_active=2, slot_length=4, constellation="qpsk")
        >>> scheme.index_bits, scheme.bits_per_slot
        (7, 23)
        >>> Scheme(4, 2, codebook="balanced").codebook
        ((0, 2), (0, 3), (1, 2), (1, 3))
    """

    # On the class, so that a default scheme pickles as it did before there were codebooks.
    _codebook: Sets | None = None
    _codebook_check = 0

    def __init__(
        self,
        num_tx: int,
        num_active: int,
        slot_length: int = 1,
        constellation: Any = "qpsk",
        codebook: Any = None,
    ) -> None:
        self._num_tx = whole_number("num_tx", num_tx, 1, MAX_ANTENNAS)
        self._num_active = whole_number("num_active", num_active, 1)
        if self._num_active > self._num_tx:
            raise ValueError(f"num_active must be at most num_tx = {num_tx}, not {num_active}")
        self._slot_length = whole_number("slot_length", slot_length, 1, MAX_SLOT_LENGTH)
        self._num_sets = math.comb(self._num_tx, self._num_active)
        if sets := listed_sets(codebook, self._num_tx, self._num_active):
            self._codebook = sets
            check = zlib.crc32(bytes(antenna for antennas in sets for antenna in antennas))
            self._codebook_check = check if check & 0xFF else check | 1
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
    def codebook(self) -> Sets | None:
        """The active sets in the order of their labels, each ascending; None for the default."""
        return self._codebook

    @property
    def codebook_check(self) -> int:
        """0 for the default codebook; else a 32-bit check of the sets, with a low byte above 0."""
        return self._codebook_check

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
        """B, the bits that the active set carries: ⌊log2 C(L, K)⌋ unless the list is shorter."""
        return (len(self._codebook) if self._codebook else self._num_sets).bit_length() - 1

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

    @property
    def energy(self) -> float:
        """P, the mean energy of a symbol vector over all antennas: K."""
        return float(self._num_active)

    def _key(self) -> tuple[int, int, int, bytes]:
        return self._num_tx, self._num_active, self._slot_length, self._points.tobytes()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scheme):
            return False
        return self._key() == other._key() and self._codebook == other._codebook

    def __hash__(self) -> int:
        return hash((self._num_tx, self._num_active, self._slot_length, len(self._points)))

    def __repr__(self) -> str:
        custom = self._constellation == "custom"
        constellation = self._points.tolist() if custom else self._constellation
        codebook = f", codebook={list(self._codebook)}" if self._codebook else ""
        return (
            f"Scheme(num_tx={self._num_tx}, num_active={self._num_active}, "
            f"slot_length={self._slot_length}, constellation={constellation!r}{codebook})"
        )


def require_scheme(scheme: object, user: str = "this") -> Scheme:
    """`scheme`, which must be a Scheme. `user` is what a message says needs one."""
    if isinstance(scheme, MatrixScheme):
        raise TypeError(
            f"{user} serves RCSM only (an rcsm.Scheme, which includes SM, GSM and V-BLAST), "
            f"not the matrix scheme {scheme.name}"
        )
    if not isinstance(scheme, Scheme):
        raise TypeError(f"scheme must be an rcsm.Scheme, not {scheme!r}")
    return scheme


AnyScheme = Scheme | MatrixScheme


def require_any_scheme(scheme: object) -> AnyScheme:
    """`scheme`, which must be a Scheme or a MatrixScheme."""
    if not isinstance(scheme, (Scheme, MatrixScheme)):
        raise TypeError(f"scheme must be an rcsm.Scheme or an rcsm.MatrixScheme, not {scheme!r}")
    return scheme
