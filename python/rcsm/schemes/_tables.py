"""What the builders of tables share."""

from typing import Any

from ..limits import MAX_MATRIX_BITS
from ..modem.matrix_scheme import check_shape


def titled(title: str, sizes: str, constellation: Any = None) -> str:
    """A scheme's name, such as "QSM 4 qpsk"."""
    named = constellation.lower() if isinstance(constellation, str) else ""
    return " ".join(filter(None, (title, sizes, named)))


def refuse_if_large(name: str, count: int, slot_length: int, num_tx: int) -> None:
    """Raise before a table that is past the limits is built."""
    if count > 2**MAX_MATRIX_BITS:
        raise ValueError(
            f"{name} has {count.bit_length() - 1} bits a slot, and the limit of a matrix scheme is "
            f"{MAX_MATRIX_BITS}; use fewer antennas or a smaller constellation"
        )
    check_shape((count, slot_length, num_tx))
