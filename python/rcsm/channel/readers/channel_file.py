"""An open channel file: its channel, that channel's axes, and reading it as flat or wideband."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import faults, unmeasured
from .arrange import FLAT, WIDEBAND, arrange
from .array import Reading, StoredArray
from .axes import OPTION, Axis, axes_text, parse_axes
from .delays import path_delays
from .formats.signatures import stored_arrays
from .layouts import advice, default_axes
from .messages import about, tell
from .options import DELAYS, TAP_RATE, TONE_SPACING, named
from .records import with_tables_joined
from .tones import refuse_fft_order, tone_frequencies
from .variables import antenna_counts, axis_values, choose, find, stated_rate, with_parts_joined
from .wideband import Paths

_KINDS = (
    f"{named(TAP_RATE)} for impulse responses, {named(TONE_SPACING)} for frequency responses, "
    f"or {named(DELAYS)} for the gains of paths"
)


@dataclass(frozen=True)
class ChannelFile:
    """An open file, its channel, and what that channel's axes are."""

    format: str
    arrays: list[StoredArray]
    stored: StoredArray
    layout: list[Axis]
    guessed: bool  # neither the user nor the file named the axes
    compact: bool = False  # whether single precision is kept, to halve the memory

    def axis(self, role: str) -> Axis | None:
        """The last axis that has this role."""
        return next((axis for axis in reversed(self.layout) if axis.role == role), None)

    def wideband_role(self) -> str | None:
        """The role, tap or tone, of an axis whose delays or frequencies the file itself gives."""
        beside = axis_values(self.arrays, self.stored)
        for role in ("tap", "tone"):
            if self.axis(role) and (role in beside or stated_rate(self.arrays, self.stored, role)):
                return role
        return None

    def matrices(self) -> NDArray[np.complex128]:
        """The flat channel, (snapshots, N, L)."""
        return self.placed_matrices()[0]

    def placed_matrices(self) -> tuple[NDArray[np.complex128], np.ndarray]:
        """The same, and which of the file's snapshots and tones they are."""
        values, axes = arrange(self.stored, self.layout, FLAT, self.compact)
        peaks = faults.peaks_of(values, axes)
        if taps := self.axis("tap"):
            apart = [
                replace(axis, word="snapshot") if axis is taps else axis for axis in self.layout
            ]
            tell(
                f"the {taps.count} {taps.word}s are summed, to the flat channel at the carrier; "
                f"if they are snapshots, set {OPTION} to '{axes_text(apart)}'"
            )
            values, axes = values.sum(axis=-3, dtype=complex), [*axes[:-3], *axes[-2:]]
            peaks = faults.peaks_of(values, axes)
        elif self.guessed and (at := faults.decaying_axis(peaks)) is not None:
            self._object_to_taps(axes[at])
        kept = unmeasured.measured_matrices(values, peaks, axes, self.layout, self.guessed)
        values = unmeasured.only(values, kept)
        faults.warn_of_unlikely_values(values, axes, self.stored, self.layout)
        return values, kept

    def _object_to_taps(self, decaying: Axis) -> None:
        def word(axis: Axis) -> str:
            return "tap" if axis is decaying else axis.word.replace("tone", "snapshot")

        as_taps = axes_text([replace(axis, word=word(axis)) for axis in self.layout])
        readings = [Reading(as_taps, "their sum"), Reading(axes_text(self.layout))]
        message = (
            f"the power dies away along the axis of {decaying.size}, as an impulse response's "
            f"does. To replay it as one, give {named(TAP_RATE)}; for a flat channel, "
            + advice(self.stored, readings)
        )
        if len(self.layout) > 3:
            raise ValueError(message)
        tell(message)  # a short list of snapshots may also fade

    def paths(
        self,
        tap_rate: float | None = None,
        tone_spacing: float | None = None,
        delays: str | None = None,
    ) -> Paths:
        """The wideband channel."""
        beside = axis_values(self.arrays, self.stored)
        axis = self.axis("tap") or self.axis("tone")
        if axis is None and not (tap_rate or tone_spacing or delays):
            return Paths(self.matrices()[:, None], [0.0])
        if axis is None or sum(each.role == axis.role for each in self.layout) > 1:
            raise ValueError(
                f"a wideband channel has one axis of taps or tones, and {self.stored.name} "
                f"{self.stored.shape} is read as '{axes_text(self.layout)}'; name that axis in "
                f"{OPTION}, as in 'packet,tap,rx,tx', and give {_KINDS}"
            )
        if (axis.role == "tap" and tone_spacing) or (axis.role == "tone" and (tap_rate or delays)):
            wanted = named(TONE_SPACING) if axis.role == "tone" else named(TAP_RATE)
            raise ValueError(
                f"the axes '{axes_text(self.layout)}' have {axis.word}s: give {wanted}"
            )
        values, axes = arrange(self.stored, self.layout, WIDEBAND, self.compact)
        peaks = faults.peaks_of(values, axes)
        kept = unmeasured.present(peaks.any(axis=-1), axes)
        values, peaks = unmeasured.only(values, kept), peaks[kept]
        faults.warn_of_unlikely_values(values, axes, self.stored, self.layout)
        rate = tap_rate or tone_spacing
        if not rate and not delays and axis.role not in beside:
            rate = stated_rate(self.arrays, self.stored, axis.role)
            if not rate:
                raise ValueError(
                    f"{self.stored.name} {self.stored.shape} is wideband, but the file does not "
                    f"say how far apart its taps or tones are; give {_KINDS}"
                )
        if axis.role == "tone":
            frequencies = tone_frequencies(axis, rate, beside.get("tone"))
            whole, measured = unmeasured.measured_tones(values, peaks)
            values = unmeasured.only(values, whole)
            refuse_fft_order(~measured, frequencies, axis, self.layout)
            return Paths.from_frequency_responses(values[:, measured], None, frequencies[measured])
        if rate:
            every = Paths.from_impulse_responses(values, rate)
            return Paths(every.gains, (axis.kept() - axis.kept().min()) / rate, rate)
        source = delays or beside["tap"]
        return Paths(values, path_delays(source, self.arrays, self.layout, values, kept))


def text_option(name: str, value: object) -> str | None:
    """`value` without spaces round it; None if it is empty, as Companion's fields may be."""
    if value is not None and not isinstance(value, str):
        raise TypeError(f"{name} must be text or None, not {value!r}")
    return (value or "").strip() or None


@contextlib.contextmanager
def open_channel(
    path: str | os.PathLike[str], variable: str | None, axes: str | None, role: str | None = None
) -> Iterator[ChannelFile]:
    """The file, ready to be read. `role` is "tap" or "tone", if it has such an axis."""
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"path must be a file name, not {path!r}")
    if not os.fspath(path):
        raise ValueError("path is empty; name a channel file")
    variable, axes = text_option("variable", variable), text_option("axes", axes)
    with about(os.fspath(path)), stored_arrays(Path(path).expanduser(), axes) as found:
        arrays = with_parts_joined(
            found[1] if variable and find(found[1], variable) else with_tables_joined(found[1])
        )
        stored = choose(arrays, variable)
        beside = axis_values(arrays, stored)
        role = role or next(
            (kind for kind in ("tone", "tap") if _has_rate(arrays, stored, kind)), None
        )
        guessed = False
        if not axes:
            axes, guessed = default_axes(stored, beside, antenna_counts(arrays, stored), role)
        yield ChannelFile(found[0], arrays, stored, parse_axes(axes, stored), guessed)


def _has_rate(arrays: list[StoredArray], stored: StoredArray, role: str) -> bool:
    """A sample rate alone does not make taps of an array: flat captures have one too."""
    names = {array.name.rpartition(".")[2] for array in arrays}
    return (role == "tone" or "tap_rate" in names) and bool(stated_rate(arrays, stored, role))


def role_given(
    tap_rate: object = None, tone_spacing: object = None, delays: object = None
) -> str | None:
    """The role, tap or tone, of the axis that these options describe; None if none is given."""
    given = {"tap_rate": tap_rate, "tone_spacing": tone_spacing, "delays": delays}
    names = [name for name, value in given.items() if value is not None]
    if len(names) > 1:
        raise ValueError(f"{' and '.join(names)} are both given; give only one: {_KINDS}")
    return None if not names else "tone" if tone_spacing is not None else "tap"
