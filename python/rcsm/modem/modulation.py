"""Bits to slots."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._inputs import bit_rows
from .codebook import active_sets, native_modem, sets_from_bits
from .constellations import bit_labels
from .matrix_scheme import MatrixScheme
from .scheme import AnyScheme, Scheme, require_any_scheme, require_scheme


def modulate(scheme: AnyScheme, bits: ArrayLike) -> NDArray[np.complex64]:
    """Map bits to slots.

    A slot's first `index_bits` are the place of its active set in the codebook, most significant
    first. The symbol bits follow vector by vector, and within a vector by ascending antenna. The
    bits of a MatrixScheme are the number of its matrix, most significant first.

    Args:
        scheme: A Scheme or a MatrixScheme.
        bits: (slots, bits_per_slot) of 0 and 1.

    Returns:
        complex64 (slots, M, L). In RCSM, each active antenna has a point of mean energy 1, and the
        others have 0.

    Examples:
        >>> modulate(Scheme(num_tx=2, num_active=1, constellation="bpsk"), [[1, 1]]).real.tolist()
        [[[0.0, -1.0]]]
    """
    rows = bit_rows("bits", bits, require_any_scheme(scheme).bits_per_slot)
    if isinstance(scheme, MatrixScheme):
        return scheme.matrices.take(bit_labels(rows), axis=0)
    return native_modem(scheme).modulate(rows)


def modulate_sets(
    scheme: Scheme, active: ArrayLike, symbol_bits: ArrayLike
) -> NDArray[np.complex64]:
    """Slots that carry `symbol_bits` on the sets `active`, which may lie outside the codebook."""
    sets = active_sets(scheme, active)
    bits = bit_rows("symbol_bits", symbol_bits, scheme.symbol_bits)
    if len(sets) != len(bits):
        raise ValueError(f"active has {len(sets)} slots, but symbol_bits has {len(bits)}")
    return native_modem(scheme).modulate_sets(sets, bits)


def map_symbols(scheme: Scheme, symbol_bits: ArrayLike) -> NDArray[np.complex64]:
    """The symbols, (slots, M, K), that carry `symbol_bits`, (slots, scheme.symbol_bits)."""
    bits = bit_rows("symbol_bits", symbol_bits, require_scheme(scheme).symbol_bits)
    groups = bits.reshape(len(bits), scheme.slot_length, scheme.num_active, scheme.bits_per_symbol)
    return scheme.points.astype(np.complex64)[bit_labels(groups)]


def modulate_reference(scheme: Scheme, bits: NDArray[np.uint8]) -> NDArray[np.complex64]:
    """`modulate` in NumPy."""
    active = sets_from_bits(scheme, bits[:, : scheme.index_bits])
    x = np.zeros((len(bits), scheme.slot_length, scheme.num_tx), np.complex64)
    np.put_along_axis(x, active[:, None, :], map_symbols(scheme, bits[:, scheme.index_bits :]), 2)
    return x
