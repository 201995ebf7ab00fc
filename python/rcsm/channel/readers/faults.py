"""Finding what would spoil a simulation, or is unlikely in a channel, and saying where it is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .array import PIECE, Reading, StoredArray
from .axes import OPTION, Axis, axes_text
from .layouts import advice
from .messages import tell

_MOST_RANGES = 12


def place(axes: Sequence[Axis], shape: tuple[int, ...], flat: int) -> str:
    """Position `flat` of an array of this `shape`, in words."""
    index = np.unravel_index(flat, shape)
    return ", ".join(f"{axis.word} {axis.kept()[i]}" for axis, i in zip(axes, index, strict=True))


def without(layout: list[Axis], axis: Axis, unwanted: np.ndarray) -> str:
    """How to leave out those positions of `axis`."""
    wanted = axis.kept()[~unwanted]
    runs = np.split(wanted, np.flatnonzero(np.diff(wanted) != 1) + 1)
    if not len(wanted) or len(runs) > _MOST_RANGES:
        return "remove them from the file"
    keep = "+".join(f"{run[0]}:{run[-1] + 1}" for run in runs)
    changed = [replace(each, keep=keep) if each is axis else each for each in layout]
    return f"to leave them out, set {OPTION} to '{axes_text(changed)}'"


def _shares(values: np.ndarray) -> list[np.ndarray]:
    matrices = values.reshape(-1, *values.shape[-2:])
    step = max(PIECE // matrices[0].size, 1)
    return [matrices[start : start + step] for start in range(0, len(matrices), step)]


def peaks_of(values: np.ndarray, axes: list[Axis]) -> np.ndarray:
    """The largest real or imaginary part in each matrix of (..., N, L).

    A matrix that is all NaN was not measured, and is set to zero. All others must be finite.
    """
    peaks = []
    for share in _shares(values):
        peaks.append(np.abs(share.view(values.real.dtype)).max((1, 2)))
        if np.isnan(peaks[-1]).any():
            unmeasured = np.isnan(share).all(axis=(1, 2))
            share[unmeasured] = peaks[-1][unmeasured] = 0
    every = np.concatenate(peaks, dtype=float)
    if not np.isfinite(every).all():
        faulty = ~np.isfinite(values)
        first = place(axes, faulty.shape, int(faulty.argmax()))
        raise ValueError(
            f"the entry at {first} (counting from 0) is NaN or infinite; "
            f"{faulty.sum():,} of {faulty.size:,} are"
        )
    if not every.any():
        raise ValueError("every entry is zero or NaN")
    return every.reshape(values.shape[:-2])


def others(peaks: np.ndarray, at: int) -> tuple[int, ...]:
    """The axes of `peaks` but one."""
    return tuple(np.delete(range(peaks.ndim), at))


def power_along(peaks: np.ndarray, at: int) -> np.ndarray:
    """The relative power at each position of one axis."""
    return np.mean((peaks / peaks.max()) ** 2, axis=others(peaks, at))


def decaying_axis(peaks: np.ndarray) -> int | None:
    """An axis along which the power dies away, by 13 dB from the first third to the last."""
    for at, length in enumerate(peaks.shape):
        if length >= 3:
            power = power_along(peaks, at)
            if power[-(length // 3) :].mean() < 0.05 * power[: length // 3].mean():
                return at
    return None


def _complex_readings(layout: list[Axis]) -> list[Reading]:
    readings = []
    for at, axis in reversed(list(enumerate(layout))):
        if axis.size % 2 or axis.keep:
            continue
        part, half = Axis("part", axis.stored, 2), replace(axis, size=axis.size // 2)
        ways = {"the parts alternate": [half, part], "all real parts come first": [part, half]}
        if axis.role not in ("rx", "tx") and axis.size == 2:
            ways = {"that axis holds the parts": [part]}
        elif at < len(layout) - 2:
            continue
        for meaning, factors in ways.items():
            readings.append(
                Reading(axes_text([*layout[:at], *factors, *layout[at + 1 :]]), meaning)
            )
    return readings


def _warn_of_real_values(real: np.ndarray, stored: StoredArray, layout: list[Axis]) -> None:
    lowest, highest, mean = real.min(), real.max(), real.mean()
    # A channel's entries lie evenly round 0. Levels in dB lie to one side of it, or have the long
    # tail of fades: Rayleigh's have a deviation of 5.6 dB and a skewness of -1.1.
    sample = real.flat[:PIECE] - mean
    fades = sample.size > 50 and sample.std() > 2 and np.mean(sample**3) < -0.6 * sample.std() ** 3
    if fades or (real.size > 1 and mean < -1 and highest < -mean / 2):
        tell(
            f"the values are real, from {lowest:.3g} to {highest:.3g}, and look like decibels; "
            "a channel needs amplitudes and phases: save 10**(dB / 20) * exp(1j * phase)"
        )
    elif lowest > 0:
        tell(
            "the values are real and positive, as magnitudes or decibels are; if they are, the "
            "phases are missing: save magnitude * exp(1j * phase)" + _parts_advice(stored, layout)
        )
    else:
        tell("every value is real, which a radio channel's are not" + _parts_advice(stored, layout))


def _parts_advice(stored: StoredArray, layout: list[Axis]) -> str:
    readings = _complex_readings(layout) if stored.kind == "real" else []
    if not readings or any(axis.role == "part" for axis in layout):
        return "; were the imaginary parts lost in saving?"
    return f"; if the file holds real and imaginary parts, {advice(stored, readings)}"


def warn_of_unlikely_values(
    values: np.ndarray, axes: list[Axis], stored: StoredArray, layout: list[Axis]
) -> None:
    """Values that are all real, and antennas that are zero throughout."""
    shares = _shares(values)
    if not any(share.imag.any() for share in shares):
        _warn_of_real_values(values.real, stored, layout)
    heard = np.zeros(values.shape[-2:], bool)
    for share in shares:
        heard |= share.any(axis=0)
        if heard.all():
            return
    for axis, silent in ((axes[-2], ~heard.any(axis=1)), (axes[-1], ~heard.any(axis=0))):
        if silent.any():
            numbers = ", ".join(map(str, axis.kept()[silent][:_MOST_RANGES]))
            tell(
                f"{axis.role} antennas that are zero throughout: {numbers} (counting from 0); "
                + without(layout, axis, silent)
            )
