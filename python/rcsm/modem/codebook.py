"""Active sets and their ranks in lexicographic order, that of `itertools.combinations`."""

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._modem_kernels import Modem
from ._inputs import bit_rows, numeric_array
from .scheme import Scheme, require_scheme


@functools.lru_cache(maxsize=64)
def _native_modem(scheme: Scheme, all_sets: bool) -> Modem:
    points = [complex(point) for point in scheme.points]
    return Modem(scheme.num_tx, scheme.num_active, scheme.slot_length, points, all_sets)


def native_modem(scheme: Scheme, *, all_sets: bool = True) -> Modem:
    """The kernels' view of `scheme`, over all sets or only the codebook."""
    return _native_modem(require_scheme(scheme), all_sets)


def active_sets(scheme: Scheme, active: ArrayLike) -> NDArray[np.int32]:
    """`active`, which must be (slots, K) antenna numbers, ascending in each row."""
    modem, array = native_modem(scheme), numeric_array("active", active, "iu")
    if array.ndim != 2 or array.shape[1] != scheme.num_active:
        raise ValueError(f"active must have shape (slots, {scheme.num_active}), not {array.shape}")
    sets = np.ascontiguousarray(array, np.int32)
    if not modem.are_sets(sets) or (sets is not array and (sets != array).any()):
        raise ValueError(f"each row of active must ascend, from 0 to {scheme.num_tx - 1}")
    return sets


def rank_sets(scheme: Scheme, active: ArrayLike) -> NDArray[np.uint64]:
    """The rank of each of the sets `active`, (slots, K), among all C(L, K)."""
    return native_modem(scheme).rank(active_sets(scheme, active))


def unrank_sets(scheme: Scheme, ranks: ArrayLike) -> NDArray[np.int32]:
    """The sets, (slots, K), that have `ranks`, (slots,)."""
    modem, array = native_modem(scheme), numeric_array("ranks", ranks, "iu")
    if array.ndim != 1:
        raise ValueError(f"ranks must have shape (slots,), not {array.shape}")
    for rank in (int(array.min(initial=0)), int(array.max(initial=0))):
        if not 0 <= rank < scheme.num_sets:
            raise ValueError(f"ranks must be from 0 to {scheme.num_sets - 1}, not {rank}")
    return modem.unrank(np.ascontiguousarray(array, np.uint64))


def sets_from_bits(scheme: Scheme, index_bits: ArrayLike) -> NDArray[np.int32]:
    """The sets, (slots, K), that `index_bits`, (slots, B), select."""
    modem = native_modem(scheme)
    ranks = np.zeros(len(bits := bit_rows("index_bits", index_bits, scheme.index_bits)), np.uint64)
    for column in bits.T:
        ranks += ranks
        ranks += column
    return modem.unrank(ranks)
