"""Loading a channel file, as flat matrices or as a wideband channel."""

import dataclasses
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .channel_file import open_channel, role_given, text_option
from .options import TAP_RATE, TONE_SPACING
from .wideband import Paths

__all__ = ["load_channels", "load_wideband"]


def load_channels(
    path: str | os.PathLike[str], *, variable: str | None = None, axes: str | None = None
) -> NDArray[np.complex128]:
    """The matrices in a channel file, as (snapshots, N, L), not normalised.

    A file that is ambiguous or damaged gives a ValueError that says where and what to do. A guess,
    or something unlikely in a channel, gives a warning.

    Args:
        path: A NumPy, MATLAB, HDF5, NetCDF, Touchstone, .xlsx, JSON, text or raw complex file.
        variable: The array to read if the file holds several; "s.h" is a field of a structure.
        axes: What the array's axes are, such as "rx,tx,snapshot". Snapshots and tones are merged,
            the last axis changing fastest. Taps are summed.
    """
    return read_channel(path, wideband=False, variable=variable, axes=axes)


def load_wideband(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    axes: str | None = None,
    tap_rate: float | None = None,
    tone_spacing: float | None = None,
    delays: str | None = None,
) -> Paths:
    """The wideband channel in a file, as `Paths` for `MultipathChannel.replay`, not normalised.

    The usual order of the axes is (snapshots, taps or tones, N, L). Give one of `tap_rate`,
    `tone_spacing` and `delays`, unless the file itself says it. A flat channel is one path.

    Args:
        path: As for `load_channels`.
        variable: As for `load_channels`.
        axes: As for `load_channels`, with one axis named tap, path or tone.
        tap_rate: The file holds impulse responses with taps at this rate, in hertz.
        tone_spacing: It holds frequency responses, on ascending tones this many hertz apart.
        delays: It holds the gains of paths with these delays: a variable, a file or a list such
            as "0,50,120", in seconds or with a unit, as in "tau:ns".
    """
    kind: dict[str, Any] = {"tap_rate": tap_rate, "tone_spacing": tone_spacing, "delays": delays}
    return read_channel(path, wideband=True, variable=variable, axes=axes, **kind)


def read_channel(
    path: str | os.PathLike[str], wideband: bool, compact: bool = False, **reading: Any
) -> Any:
    """As `load_wideband` or else `load_channels`. `compact` keeps a file's single precision."""
    rates = [option.check(reading.get(option.name)) for option in (TAP_RATE, TONE_SPACING)]
    kind: tuple[Any, ...] = *rates, text_option("delays", reading.get("delays"))
    with open_channel(
        path, reading.get("variable"), reading.get("axes"), role_given(*kind)
    ) as file:
        file = dataclasses.replace(file, compact=compact)
        return file.paths(*kind) if wideband else file.matrices()
