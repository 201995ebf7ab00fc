"""The tags of a burst, its times and its metadata, as PMTs."""

import functools
import math
from typing import Any

import numpy as np
import pmt

from .. import _kernels

LENGTH_TAG = "packet_len"
SYMBOL_ENERGY_TAG = pmt.intern("symbol_energy")

_LASTING = ("length", "coded", "mode", "advised_mode", "findings", "subcarriers")
_recent = functools.lru_cache(maxsize=64)(pmt.deserialize_str)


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
    if not (natural and pmt.is_real(fraction) and math.isfinite(pmt.to_double(fraction))):
        return None
    return pmt.to_uint64(whole), pmt.to_double(fraction)


def to_pmt(*values: Any) -> Any:
    """One value as a PMT, or two as a pair, such as a PDU's metadata and its bytes.

    Arrays become flat, row by row: of complex floats, of int32 or else of doubles.
    """
    return pmt.deserialize_str(_kernels.messages.serialise(_serialise_other, *values))


def packet_to_pmt(metadata: dict[str, Any], payload: bytes) -> Any:
    """The same PDU as `to_pmt` gives, in half the time: packets share the entries that last."""
    own = metadata.copy()
    lasting = {key: own.pop(key) for key in _LASTING if key in own}
    pdu = to_pmt(own, payload)
    # A dictionary is a list of pairs, and none of pmt's functions for it changes one in place.
    shared = _recent(_kernels.messages.serialise(_serialise_other, lasting))
    pmt.set_cdr(pmt.nthcdr(len(own) - 1, pmt.car(pdu)), shared)
    return pdu


def _serialise_other(value: Any) -> bytes:
    if isinstance(value, np.ndarray):
        kind = np.complex64 if value.dtype.kind == "c" else np.float64
        plain = np.ascontiguousarray(value, np.int32 if value.dtype == np.int32 else kind)
        return _kernels.messages.serialise(_serialise_other, plain)
    if isinstance(value, np.generic):
        value = value.item()
    return bytes(
        pmt.serialize_str((time_to_pmt if isinstance(value, tuple) else pmt.to_pmt)(value))
    )
