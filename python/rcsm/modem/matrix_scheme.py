"""A scheme that is a table of transmit matrices."""

import functools
import hashlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Bits, Floats, Samples
from .._checks import whole_number
from .._kernels.matrices import Table
from ..limits import MAX_ANTENNAS, MAX_MATRIX_BITS, MAX_MATRIX_TERMS, MAX_SLOT_LENGTH
from ._inputs import numeric_array
from .constellations import label_bits

# The search squares the entries in single precision.
_LEAST_PEAK, _MOST_PEAK = 1e-9, 1e9


def check_shape(shape: tuple[int, ...]) -> None:
    """Raise unless a MatrixScheme can have matrices of this `shape`."""
    if len(shape) != 3 or 0 in shape:
        cure = f"; for vectors, reshape them to ({shape[0]}, 1, {shape[1]})" if shape[1:] else ""
        raise ValueError(
            f"matrices must have shape (2^B, slot_length, num_tx), not {shape}"
            + (cure if len(shape) == 2 and 0 not in shape else "")
        )
    count, slot_length, num_tx = shape
    if count > 2**MAX_MATRIX_BITS:
        raise ValueError(
            f"{count:,} matrices are past the limit of 2^{MAX_MATRIX_BITS} = "
            f"{2**MAX_MATRIX_BITS:,}, since detection weighs every one"
        )
    if count < 2 or count & (count - 1):
        raise ValueError(
            f"the number of matrices must be a power of two, from 2 up, not {count:,}; "
            f"the shape {shape} is read as (2^B, slot_length, num_tx)"
        )
    if slot_length > MAX_SLOT_LENGTH or num_tx > MAX_ANTENNAS:
        raise ValueError(
            f"matrices have shape (2^B, slot_length, num_tx) = {shape}, but the limits are "
            f"{MAX_SLOT_LENGTH} for slot_length and {MAX_ANTENNAS} for num_tx"
        )
    if 2 * count * slot_length * num_tx > MAX_MATRIX_TERMS:
        raise ValueError(
            f"matrices of shape {shape} have {count * slot_length * num_tx:,} entries; "
            f"the limit is {MAX_MATRIX_TERMS // 2:,}"
        )


def _checked(matrices: ArrayLike) -> Samples:
    given = numeric_array("matrices", matrices)
    check_shape(given.shape)
    if not np.isfinite(given).all():
        label, row, antenna = np.argwhere(~np.isfinite(given))[0]
        raise ValueError(
            f"matrices must be finite, but matrix {label} has {given[label, row, antenna]} in row "
            f"{row} at antenna {antenna}"
        )
    peak = float(np.abs(given).max())
    if peak and not _LEAST_PEAK <= peak <= _MOST_PEAK:
        raise ValueError(
            f"the largest entry of matrices is {peak:.3g}; scale them so that it is from "
            f"{_LEAST_PEAK:g} to {_MOST_PEAK:g}"
        )
    # Adding zero copies, and turns -0.0 into 0.0 so that equal matrices have equal bytes.
    table = np.ascontiguousarray(given, np.complex64) + np.complex64(0)
    first: dict[bytes, int] = {}
    # cos(π/2) is 6e-17 in one matrix and 0 in its twin, so compare on a grid of single precision.
    for label, matrix in enumerate(np.rint(table * np.float32(2**23 / (peak or 1))) + 0):
        if (twin := first.setdefault(matrix.tobytes(), label)) != label:
            raise ValueError(
                f"matrix {label} repeats matrix {twin}; no receiver could tell their bits apart"
            )
    table.flags.writeable = False
    return table


class MatrixScheme:
    """Sends matrix i of a table for the bits of i, most significant first.

    It cannot be changed, and two with the same matrices and `index_bits` are equal. `rcsm.schemes`
    builds the usual ones.

    Args:
        matrices: complex (2^B, M, L), with B from 1 to 16. Row m of a matrix is what the L antennas
            send at time m. They are used as they are, in single precision, and must all differ.
        name: What legends and messages call it.
        index_bits: How many of the first bits choose the antennas. An error in one of them counts
            as an index error.

    Examples:
        >>> scheme = MatrixScheme(np.eye(4)[:, None, :], name="SSK")
        >>> scheme.bits_per_slot, scheme.slot_length, scheme.num_tx, scheme.energy
        (2, 1, 4, 1.0)
    """

    def __init__(self, matrices: ArrayLike, name: str = "", index_bits: int = 0) -> None:
        if not isinstance(name, str):
            raise TypeError(f"name must be text, not {name!r}")
        self._matrices = _checked(matrices)
        count, slot_length, num_tx = self._matrices.shape
        self._name = name or f"{count} matrices of {slot_length}×{num_tx}"
        self._index_bits = whole_number("index_bits", index_bits, 0, self.bits_per_slot)
        sending = self._matrices != 0
        self._num_active = int(sending.sum(axis=2).max())
        terms = (sending.any(axis=1).sum(axis=1) ** 2).sum() + 2 * sending.sum()
        if terms > MAX_MATRIX_TERMS:
            raise ValueError(
                f"a search of these {count:,} matrices has {terms:,} terms, and the limit is "
                f"{MAX_MATRIX_TERMS:,}; use fewer matrices, or fewer antennas in each"
            )
        self._energy = float((np.abs(self._matrices) ** 2).mean(dtype=np.float64) * num_tx)
        content = hashlib.sha256(repr((count, slot_length, num_tx, self._index_bits)).encode())
        content.update(self._matrices.data)
        self._digest = content.hexdigest()[:16]

    @property
    def matrices(self) -> Samples:
        """complex64 (2^B, M, L), read-only."""
        return self._matrices

    @property
    def name(self) -> str:
        """The name that was given, or else the sizes."""
        return self._name

    @property
    def digest(self) -> str:
        """A hash of the matrices and `index_bits`."""
        return self._digest

    @property
    def num_tx(self) -> int:
        """L, the transmit antennas."""
        return self._matrices.shape[2]

    @property
    def num_active(self) -> int:
        """The most antennas that transmit at once: the RF chains that the scheme needs."""
        return self._num_active

    @property
    def slot_length(self) -> int:
        """M, the symbol vectors in a slot."""
        return self._matrices.shape[1]

    @property
    def bits_per_slot(self) -> int:
        """B."""
        return len(self._matrices).bit_length() - 1

    @property
    def index_bits(self) -> int:
        """The first bits of a slot, which choose the antennas."""
        return self._index_bits

    @property
    def symbol_bits(self) -> int:
        """The other bits."""
        return self.bits_per_slot - self._index_bits

    @property
    def energy(self) -> float:
        """P, the mean of ‖X‖² / M: the energy of a symbol vector over all antennas."""
        return float(f"{self._energy:.6g}")  # the digits that single precision has

    @functools.cached_property
    def labels(self) -> Bits:
        """The bits of each matrix, (2^B, B)."""
        return label_bits(len(self._matrices))

    @functools.cached_property
    def activity(self) -> Floats:
        """(2^B, L): 1 for the antennas that each matrix uses, and 0 for the rest."""
        return self._matrices.any(axis=1).astype(np.float32)

    @functools.cached_property
    def native(self) -> Table:
        """The kernel's view of the matrices."""
        return Table(self._matrices)

    def __reduce__(self) -> tuple[Any, ...]:
        return MatrixScheme, (self._matrices, self._name, self._index_bits)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MatrixScheme) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<MatrixScheme {self._name!r}: {self._matrices.shape}, digest {self._digest}>"
