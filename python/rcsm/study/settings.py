"""Checks a sweep's settings, and puts them in the one form that results store."""

import difflib
import functools
from collections.abc import Mapping
from typing import Any

from .._checks import one_of, real_number, whole_number
from ..limits import MAX_ANTENNAS, MAX_SLOT_LENGTH
from ..modem.registry import DEFAULT_METHOD, DETECTORS, EQUALIZERS, SEARCHES
from .channels import FADING, Measured, channels_of
from .values import constellations_of, decibels, number, numbers_of, words_of

MAX_SLOTS = 10**13
# A channel's slots are simulated in one go, so this bounds the time between saves.
MAX_SLOTS_PER_CHANNEL = 1_000_000

FADING_SETTINGS = ("k_factor", "rx_correlation", "tx_correlation", "doppler")
STOP_RULES = ("index", "slot")

# The link is that of `rcsm link`, so that the same flags mean the same to both commands.
DEFAULTS: dict[str, Any] = {
    "channel": FADING,
    "num_rx": 10,
    "num_tx": 20,
    "num_active": 2,
    "slot_length": 4,
    "constellation": "qpsk",
    "slots_per_channel": 1,
    **dict.fromkeys(FADING_SETTINGS, 0.0),
    "estimation_error": 0.0,
    "search": "codebook",
    "snr_db": 10,
    "detector": DEFAULT_METHOD,
    "equalizer": "auto",
    "max_slots": 100_000,
    "min_errors": None,
    "stop_on": "index",
    "seed": 0,
}

# The flags that are not simply the setting's name with hyphens.
SHORT_NAMES = {"num_rx": "rx", "num_tx": "tx", "num_active": "active"}

_NUMBER_CHECKS: dict[str, Any] = {
    **dict.fromkeys(SHORT_NAMES, functools.partial(whole_number, lowest=1, highest=MAX_ANTENNAS)),
    "slot_length": functools.partial(whole_number, lowest=1, highest=MAX_SLOT_LENGTH),
    "slots_per_channel": functools.partial(whole_number, lowest=1, highest=MAX_SLOTS_PER_CHANNEL),
    **dict.fromkeys(FADING_SETTINGS, real_number),
    "estimation_error": real_number,
    "snr_db": decibels,
}


def detector_options() -> dict[str, Any]:
    """The options of all detectors, by name."""
    return {option.name: option for method in DETECTORS.values() for option in method.options}


def setting_names() -> list[str]:
    """Every setting that a sweep takes."""
    return [*DEFAULTS, *detector_options()]


def flag(name: str) -> str:
    """The command's flag for a setting."""
    return "--" + SHORT_NAMES.get(name, name).replace("_", "-")


def require_known(name: str) -> None:
    """Refuse a name that is no setting, suggesting the nearest."""
    if name not in setting_names():
        close = difflib.get_close_matches(name, setting_names(), 1)
        hint = f"did you mean {close[0]}?" if close else f"use {', '.join(setting_names())}"
        raise ValueError(f"{name!r} is not a setting of a sweep; {hint}")


def checked_settings(
    given: Mapping[str, Any],
) -> tuple[dict[str, Any], dict[str, Measured | None]]:
    """The settings as plain data, with a list for each that can vary, and their channels."""
    for name in given:
        require_known(name)
    raw = DEFAULTS | {name: value for name, value in given.items() if value is not None}
    settings = DEFAULTS | _checked_axes(raw) | _checked_run(raw)
    settings |= _checked_options(raw, settings["detector"])
    channels = channels_of(raw["channel"])
    settings["channel"] = [found.describe() if found else FADING for found in channels.values()]
    if FADING not in channels:
        settings |= _sizes_left_to_files(settings, given, channels)
    return settings, channels


def _checked_axes(raw: Mapping[str, Any]) -> dict[str, Any]:
    axes: dict[str, Any] = {
        name: numbers_of(name, raw[name], check) for name, check in _NUMBER_CHECKS.items()
    }
    for name, choices in (("search", SEARCHES), ("detector", DETECTORS), ("equalizer", EQUALIZERS)):
        axes[name] = words_of(name, raw[name], functools.partial(one_of, choices=choices))
    return axes | {"constellation": constellations_of(raw["constellation"])}


def _checked_run(raw: Mapping[str, Any]) -> dict[str, Any]:
    def whole(name: str, lowest: int, highest: int) -> int:
        return whole_number(name, number(name, raw[name]), lowest, highest)

    return {
        "max_slots": whole("max_slots", 1, MAX_SLOTS),
        "min_errors": None if raw["min_errors"] is None else whole("min_errors", 1, MAX_SLOTS),
        "stop_on": one_of("stop_on", raw["stop_on"], STOP_RULES),
        "seed": whole("seed", 0, 2**64 - 1),
    }


def _checked_options(raw: Mapping[str, Any], detectors: list[str]) -> dict[str, Any]:
    """The options of the chosen detectors."""
    used = {option.name: option for name in detectors for option in DETECTORS[name].options}
    for name in detector_options():
        if name in raw and name not in used:
            owners = [m.name for m in DETECTORS.values() if name in (o.name for o in m.options)]
            raise ValueError(
                f"{name} is an option of {' and '.join(owners)}, but the detectors are "
                f"{', '.join(detectors)}; add that detector or drop the option"
            )
    return {
        name: numbers_of(name, raw.get(name, option.default), lambda key, x: used[key].check(x))
        for name, option in used.items()
    }


def _sizes_left_to_files(
    settings: Mapping[str, Any], given: Mapping[str, Any], channels: Mapping[str, Measured | None]
) -> dict[str, None]:
    """With only measured channels, refuse the fading's settings, and unset N and L."""
    for name in FADING_SETTINGS:
        if settings[name] != [0]:
            raise ValueError(f"{name} applies to the {FADING} channel, not to measured matrices")
    sizes = ("num_rx", "num_tx")
    for found in filter(None, channels.values()):
        for name, size in zip(sizes, found.matrices.shape[1:], strict=True):
            if given.get(name) is not None and settings[name] != [size]:
                raise ValueError(
                    f"channel {found.name} has {name} = {size}, not "
                    f"{', '.join(map(str, settings[name]))}; leave {name} out"
                )
    return dict.fromkeys(sizes)
