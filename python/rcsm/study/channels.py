"""The channels that a sweep can name: a model of ours, a file, or an object of the user's."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..channel import ChannelModel
from ..channel.options import MODEL, PROFILE, SHARED_OPTIONS
from ..channel.readers.load import read_channel
from ..channel.readers.options import FLAT_OPTIONS, WIDEBAND_OPTIONS
from ..channel.readers.wideband import Paths
from ..channel.scaling import finite_stack
from .own_channels import Drawn, Measured, Modelled, OwnChannel
from .own_parts import is_in_file, own_part
from .points import unused_name
from .values import listed

FADING = "rayleigh"
# The profile of MultipathChannel that each name stands for.
MODELS = {FADING: PROFILE.default} | {name: name for name in PROFILE.choices}
# These are ChannelModel's other models, which have no delays.
FLAT_MODELS = tuple(name for name in MODEL.choices if name != MODEL.default)
_NAMES = (*MODELS, *FLAT_MODELS)


def model_names(entry: object) -> list[str]:
    """The models that `entry` lists, with commas between them; none if it is a file."""
    names = [name.strip().lower() for name in entry.split(",")] if isinstance(entry, str) else []
    return names if all(name in _NAMES for name in names) else []


def channel_entries(given: object) -> list[Any]:
    """`given` as a list with one channel in each entry."""
    entries: list[Any] = [given] if isinstance(given, np.ndarray) else listed("channel", given)
    return [each for entry in entries for each in model_names(entry) or [entry]]


def first_with_delays(entries: list[Any]) -> str | None:
    """The first of these channels that is not flat, in words."""
    keys = [option.name for option in WIDEBAND_OPTIONS if option not in FLAT_OPTIONS]
    for entry in entries:
        if isinstance(entry, Paths):
            return "a channel of Paths"
        if model_names(entry) and MODELS.get(entry, PROFILE.default) != PROFILE.default:
            return f"channel {entry}"
        for key in keys if isinstance(entry, Mapping) else ():
            if entry.get(key) is not None:
                return f"a channel with {key}"
    return None


def _from_file(table: Mapping[str, Any], wideband: bool, normalise: bool) -> Measured:
    keys = [option.name for option in WIDEBAND_OPTIONS]
    reading = {key: value for key, value in table.items() if key != "file" and value is not None}
    if not isinstance(table.get("file"), (str, os.PathLike)) or reading.keys() - keys:
        raise ValueError(
            f"a channel table must have the key file, and may have {', '.join(keys)}, not {table!r}"
        )
    path = Path(table["file"])
    if path.name == table["file"] and not path.suffix and not path.exists():
        raise ValueError(f"channel must be a file or one of {', '.join(_NAMES)}, not {path.name!r}")
    values = read_channel(table["file"], wideband, compact=True, **reading)
    return Measured(path.stem, values, normalise)


def _from_model(model: ChannelModel) -> OwnChannel:
    """A replay has been scaled as its maker asked."""
    stack = model.snapshots
    channel = Modelled(model) if stack is None else Measured("model", stack, normalise=False)
    values = ((option, getattr(model, option.name)) for option in SHARED_OPTIONS)
    channel.presets = {option.name: value for option, value in values if value != option.default}
    return channel


def _own_channel(entry: Any, wideband: bool, normalise: bool) -> OwnChannel:
    if callable(entry) or is_in_file(entry):
        name, part, fingerprint = own_part(
            "channel", entry, lambda found: callable(found) or isinstance(found, ChannelModel)
        )
        if isinstance(part, ChannelModel):
            channel = _from_model(part)
            channel.name = name
            return channel
        return Drawn(name, part, fingerprint)
    if isinstance(entry, (str, os.PathLike)):
        return _from_file({"file": entry}, wideband, normalise)
    if isinstance(entry, Mapping):
        return _from_file(entry, wideband, normalise)
    if isinstance(entry, Paths):
        return Measured("paths", entry, normalise)
    if isinstance(entry, np.ndarray):
        stack = finite_stack("matrices", entry)
        values = Paths(stack[:, None], np.zeros(1)) if wideband else stack
        return Measured("matrices", values, normalise)
    if isinstance(entry, ChannelModel):
        return _from_model(entry)
    raise TypeError(
        f'channel must be a name such as "{FADING}", a file, a NumPy array of matrices, Paths, a '
        f"ChannelModel or a function(rng, count, num_rx, num_tx), not {entry!r:.80}"
    )


def any_channels(
    entries: list[Any], wideband: bool, normalise: bool = True
) -> dict[str, OwnChannel | None]:
    """The channels by name, which is numbered where two would clash. None is a model of ours."""
    found: dict[str, OwnChannel | None] = {}
    for entry in entries:
        if model_names(entry):
            found[entry] = None
            continue
        channel = _own_channel(entry, wideband, normalise)
        channel.name = unused_name(channel.name, {*found, *_NAMES})
        found[channel.name] = channel
    return found


def channels_of(entries: list[Any], wideband: bool) -> dict[str, Measured | None]:
    """The same where only measured numbers and the MODELS will do, as for advice."""
    found = any_channels(entries, wideband)
    for name, own in found.items():
        if not (name in MODELS if own is None else isinstance(own, Measured)):
            raise ValueError(
                f"channel {name} serves sweeps only; give a file, an array or one of "
                + ", ".join(MODELS)
            )
    return {name: own if isinstance(own, Measured) else None for name, own in found.items()}
