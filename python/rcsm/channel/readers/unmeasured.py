"""Tones and snapshots that hold no channel: zeros, NaN, or what a card leaves on guard tones."""

import numpy as np

from .array import PIECE
from .axes import Axis
from .faults import others, place, power_along, without
from .messages import tell

_CONSTANT = "hold the same values in every snapshot"
_WEAK = 1e-3  # guard tones that hold only noise lie tens of dB below the rest
_LOUD = 8.0  # over most tones, and in one step from the next tone, as no echo or filter rises
_WIDEST_GUARD = 12  # tones; a wider wall is a signal that fills only part of the band
_LEAST_REPEATS = 8  # equal values that coarse samples of a still channel would not give


def _constant_tones(values: np.ndarray, peaks: np.ndarray, at: int) -> np.ndarray:
    """Tones along axis `at` of (..., N, L) that are the same in every snapshot, as few are."""
    by_tone, heard = np.moveaxis(values, at, 0), np.moveaxis(peaks, at, 0)
    heard = heard.reshape(len(heard), -1)
    highest = heard.max(axis=1, keepdims=True)
    constant = ((heard == highest) | (heard == 0)).all(axis=1) & (highest[:, 0] > 0)
    if 2 * constant.sum() >= len(constant):
        return np.zeros_like(constant)
    for tone in np.flatnonzero(constant):
        matrices = by_tone[tone].reshape(-1, *values.shape[-2:])[heard[tone] > 0]
        constant[tone] = matrices[1:].size >= _LEAST_REPEATS and (matrices == matrices[0]).all()
    return constant


def _loud_tones(power: np.ndarray) -> np.ndarray:
    """Short runs of tones that stand above the others like a wall."""
    loud = power > _LOUD * np.quantile(power[power > 0], 0.7)
    edges = np.flatnonzero(np.diff(loud, prepend=False, append=False))
    padded = np.pad(power, 1)
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        steep = power[start] > _LOUD * padded[start] and power[stop - 1] > _LOUD * padded[stop + 1]
        loud[start:stop] = steep and stop - start <= max(_WIDEST_GUARD, len(power) // 32)
    return loud


def _unlikely_tones(
    values: np.ndarray, peaks: np.ndarray, at: int, of_tones: bool
) -> dict[str, np.ndarray]:
    """Positions along axis `at` that look like guard tones, by what shows it. None are zero."""
    power = power_along(peaks, at)
    heard = power > 0
    found = {"are over 30 dB below the rest": heard & (power < _WEAK * np.median(power[heard]))}
    if of_tones:
        constant = _constant_tones(values, peaks, at)
        found = {reason: tones & ~constant for reason, tones in found.items()}
        found[_CONSTANT] = constant
        found["stand far above their neighbours"] = _loud_tones(power) & ~constant
    return {reason: tones for reason, tones in found.items() if tones.any()}


def measured_matrices(
    values: np.ndarray, peaks: np.ndarray, axes: list[Axis], layout: list[Axis], guessed: bool
) -> np.ndarray:
    """Which matrices of a flat channel to keep. What is only unlikely is kept, with a warning."""
    kept = present(peaks > 0, axes)
    for at, axis in enumerate(axes[: peaks.ndim]):
        of_tones = axis.role == "tone"
        # A single weak snapshot is just a fade.
        if peaks.ndim == 1 and not (of_tones and values[0].size > 1):
            continue
        found = _unlikely_tones(values, peaks, at, of_tones)
        if _CONSTANT in found and not guessed:
            tell(f"{found[_CONSTANT].sum()} tones {_CONSTANT}, and are left out as guard tones")
            kept &= ~np.expand_dims(found.pop(_CONSTANT), others(peaks, at))
        if found:
            tones = np.any(list(found.values()), axis=0)
            tell(
                f"{tones.sum()} positions along a {axis.word} axis {' or '.join(found)}, and may "
                f"be guard tones; {without(layout, axis, tones)}"
            )
    return kept


def measured_tones(values: np.ndarray, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which snapshots and tones of (snapshots, tones, N, L) to fit. Others would become echoes."""
    unused = (peaks == 0).mean(axis=0) >= 0.5
    if unused.any():
        tell(f"{unused.sum()} tones are zero or NaN in most snapshots, and are left out")
    for reason, tones in _unlikely_tones(values, peaks, 1, True).items():
        tell(f"{tones.sum()} tones {reason}, and are left out as guard tones")
        unused |= tones
    whole = peaks[:, ~unused].all(axis=1)
    if unused.all() or not whole.any():
        raise ValueError("the snapshots have no tones in common: each is zero or NaN at others")
    if not whole.all():
        tell(f"{(~whole).sum():,} snapshots lack tones that the others have, and are left out")
    return whole, ~unused


def present(heard: np.ndarray, axes: list[Axis]) -> np.ndarray:
    """`heard`, after a warning of the rest: nothing could be received through them."""
    if not heard.all():
        first = place(axes[: heard.ndim], heard.shape, int(heard.argmin()))
        tell(
            f"{(~heard).sum():,} of the {heard.size:,} snapshots are all zero or NaN, as of users "
            "with no path or tones that were not measured. They are left out, so no result counts "
            f"them; the first is at {first} (counting from 0)"
        )
    return heard


def only(values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """`values[kept]`, in the memory of `values`, since a large channel is never held twice."""
    rows = values.reshape(-1, *values.shape[kept.ndim :])
    if kept.all():
        return rows
    places, step = np.flatnonzero(kept), max(PIECE // rows[0].size, 1)
    for start in range(0, len(places), step):
        some = places[start : start + step]
        rows[start : start + len(some)] = rows[some]
    return rows[: len(places)]
