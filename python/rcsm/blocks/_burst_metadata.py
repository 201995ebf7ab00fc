"""Times and the metadata of a received burst, as PMTs."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt


def time_to_pmt(time: tuple[int, float]) -> Any:
    """Whole seconds and their fraction, as UHD tags them."""
    return pmt.make_tuple(pmt.from_uint64(time[0]), pmt.from_double(time[1]))


def time_from_pmt(value: Any) -> tuple[int, float] | None:
    """The time in a tuple or pair (whole seconds, fraction); None if `value` is anything else."""
    if pmt.is_tuple(value) and pmt.length(value) == 2:
        whole, fraction = pmt.tuple_ref(value, 0), pmt.tuple_ref(value, 1)
    elif pmt.is_pair(value):
        whole, fraction = pmt.car(value), pmt.cdr(value)
    else:
        return None
    natural = pmt.is_uint64(whole) or (pmt.is_integer(whole) and pmt.to_long(whole) >= 0)
    if not (natural and pmt.is_real(fraction) and np.isfinite(pmt.to_double(fraction))):
        return None
    return pmt.to_uint64(whole), pmt.to_double(fraction)


def complex_to_pmt(values: np.ndarray) -> Any:
    """An array of any shape as a flat vector."""
    return pmt.init_c32vector(values.size, values.ravel().tolist())


def _reals_to_pmt(values: np.ndarray) -> Any:
    return pmt.init_f64vector(len(values), values.tolist())


# pmt.to_pmt finds each type by trial, which would take longer than decoding the burst.
_CONVERSIONS: dict[type, Callable[[Any], Any]] = {
    str: pmt.intern,
    bool: pmt.from_bool,
    int: pmt.from_long,
    float: pmt.from_double,
    tuple: time_to_pmt,
    np.ndarray: lambda array: (complex_to_pmt if array.ndim == 2 else _reals_to_pmt)(array),
}


def metadata_to_pmt(metadata: dict[str, Any]) -> Any:
    """`metadata` as a PMT dictionary. The channel becomes flat, row by row."""
    result = pmt.make_dict()
    for name, value in metadata.items():
        result = pmt.dict_add(result, pmt.intern(name), _CONVERSIONS[type(value)](value))
    return result
