"""Checks users' arrays, and converts them to the layout that the kernels take."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def numeric_array(name: str, values: ArrayLike, kinds: str = "biufc") -> NDArray[Any]:
    """`values` as an array whose dtype is one of NumPy's `kinds`."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array, but its rows differ") from None
    if array.dtype.kind not in kinds:
        wanted = "" if "c" in kinds else "real " if "f" in kinds else "whole "
        raise TypeError(f"{name} must hold {wanted}numbers, not {array.dtype}")
    return array


def bit_rows(name: str, bits: ArrayLike, row_length: int) -> NDArray[np.uint8]:
    """`bits`, which must be (slots, row_length) of 0 and 1."""
    array = numeric_array(name, bits, "biuf")
    if array.ndim != 2 or array.shape[1] != row_length:
        raise ValueError(f"{name} must have shape (slots, {row_length}), not {array.shape}")
    if array.dtype != np.uint8 or array.max(initial=0) > 1:
        strays = np.argwhere((array != 0) & (array != 1))
        if len(strays):
            slot, place = strays[0]
            raise ValueError(
                f"{name} must be 0 or 1, but bit {place} of slot {slot} is {array[slot, place]}"
            )
    return np.ascontiguousarray(array, np.uint8)


def _samples(array: NDArray[Any]) -> NDArray[np.complex64]:
    if array.dtype == np.complex64:
        return np.ascontiguousarray(array)
    # What is too large becomes infinite, and its slot is then reported as invalid.
    with np.errstate(over="ignore", invalid="ignore"):
        return np.ascontiguousarray(array, np.complex64)


def received_slots(y: ArrayLike, slot_length: int, num_rx: int) -> NDArray[np.complex64]:
    """`y`, which must be (slots, M, N)."""
    array = numeric_array("y", y)
    if array.shape[1:] != (slot_length, num_rx):
        raise ValueError(
            f"y must have shape (slots, slot_length, num_rx) = (slots, {slot_length}, {num_rx}), "
            f"not {array.shape}"
        )
    return _samples(array)


def channel_matrices(
    h: ArrayLike, num_rx: int, num_tx: int, slots: int, slots_per_channel: int
) -> tuple[NDArray[np.complex64], int]:
    """`h` as a stack of matrices, and the number of slots that each serves."""
    array = numeric_array("h", h)
    count = -(-slots // slots_per_channel)
    if array.shape in ((num_rx, num_tx), (1, num_rx, num_tx)):
        return _samples(array.reshape(1, num_rx, num_tx)), max(slots, 1)
    if array.shape != (count, num_rx, num_tx):
        raise ValueError(
            f"h must have shape (num_rx, num_tx) = ({num_rx}, {num_tx}), or "
            f"({count}, {num_rx}, {num_tx}) for {slots} slots at {slots_per_channel} to a channel, "
            f"not {array.shape}"
        )
    return _samples(array), min(slots_per_channel, max(slots, 1))


def noise_powers(noise_var: ArrayLike, slots: int) -> NDArray[np.float64]:
    """`noise_var`, which must be one power or one for each slot."""
    if type(noise_var) is float and 0 <= noise_var < np.inf:  # receivers call once a burst
        return np.array([noise_var])
    array = numeric_array("noise_var", noise_var, "iuf")
    if array.shape not in ((), (1,), (slots,)):
        raise ValueError(f"noise_var must be a number or have shape ({slots},), not {array.shape}")
    powers = np.ascontiguousarray(array, np.float64).reshape(-1)
    usable = (powers >= 0) & (powers < np.inf)
    if not usable.all():
        slot = int(np.argmin(usable))
        where = f" in slot {slot}" if array.ndim else ""
        raise ValueError(
            f"noise_var is a power: it must be finite and not negative, not {powers[slot]}{where}"
        )
    return powers


def prior_llrs(priors: ArrayLike, slots: int, bits_per_slot: int) -> NDArray[np.float32]:
    """`priors`, which must be an LLR for each bit of each slot. Infinity marks a known bit."""
    array = numeric_array("priors", priors, "biuf")
    if array.dtype.kind in "bu":
        raise TypeError(
            f"priors must be signed LLRs, not {array.dtype}; for known bits, give "
            "np.where(bits, np.inf, -np.inf)"
        )
    if array.shape != (slots, bits_per_slot):
        raise ValueError(
            f"priors must have shape (slots, bits_per_slot) = ({slots}, {bits_per_slot}), "
            f"not {array.shape}"
        )
    with np.errstate(over="ignore"):
        llrs = np.ascontiguousarray(array, np.float32)
    if np.isnan(llrs.max(initial=0)):
        slot, bit = np.argwhere(np.isnan(llrs))[0]
        raise ValueError(f"priors has NaN at bit {bit} of slot {slot}; use 0 for an unknown bit")
    return llrs
