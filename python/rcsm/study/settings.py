"""The settings that a sweep has, for each kind of trial."""

import dataclasses
import difflib
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from ..options import Option
from . import options
from .options import DETECTOR, DETECTOR_OPTIONS
from .trial import Trial
from .trials.registry import DEFAULT_TRIAL, TRIALS

TRIAL = Option("trial", str, None, "what to measure", choices=tuple(TRIALS))
# These shape the plot, and are no part of the results.
PLOT_NAMES = ("x_axis", "rates", "theory")
RUNNING_NAMES = ("out", "overwrite", "workers", "scheduler", "progress", *PLOT_NAMES)
_MEANT = {"profile": "channel", "snr": "snr_db"}
_OF_EVERY_TRIAL = ("trial", "channel", options.NORMALISE.name, "schemes")


def varied_options(trial: type[Trial], own: Iterable[Option] = ()) -> dict[str, Option]:
    """The settings that take lists, but for the channel, in the order of a point's keys.

    `own` are those of the user's detectors.
    """
    link = (options.NUM_RX, *options.SCHEME_OPTIONS, *trial.link_options)
    receiver = (DETECTOR, *DETECTOR_OPTIONS.values(), *own, *trial.receiver_options)
    return {option.name: option for option in (*link, *receiver, options.SNR_DB)}


def single_options(trial: type[Trial]) -> dict[str, Option]:
    """The settings that take one value."""
    found = (options.SNR_OF, trial.length, *trial.stop_options, options.SEED)
    return {option.name: option for option in found}


def trials_with(name: str) -> list[str]:
    """The kinds of trial that take a setting."""
    return [
        trial.name
        for trial in TRIALS.values()
        if name in (*_OF_EVERY_TRIAL, *varied_options(trial), *single_options(trial))
    ]


def of_all_trials(options_of: Callable[[type[Trial]], dict[str, Option]]) -> list[Option]:
    """Each setting once, as the first trial that takes it declares it."""
    found: dict[str, Option] = {}
    for trial in TRIALS.values():
        for name, option in options_of(trial).items():
            first = found.setdefault(name, option)
            if option.default not in (None, first.default):
                text = f"{first.help}; with trial {trial.name}, {option.default} by default"
                choices = tuple(dict.fromkeys(first.choices + option.choices))
                found[name] = dataclasses.replace(first, help=text, choices=choices)
    return list(found.values())


def all_options() -> list[Option]:
    """Every setting, for the signature of `sweep`."""
    whole = (
        Option("channel", object, "rayleigh", "a name, a file or an object, as above"),
        Option("schemes", object, None, "whole schemes to compare, as above"),
    )
    varied, single = of_all_trials(varied_options), of_all_trials(single_options)
    return [TRIAL, *whole, options.NORMALISE, *varied, *single]


def trial_of(settings: Mapping[str, Any]) -> type[Trial]:
    """The kind of trial of checked settings."""
    return TRIALS[settings.get("trial", DEFAULT_TRIAL)]


VARIED_NAMES = list({name: None for trial in TRIALS.values() for name in varied_options(trial)})
SETTING_NAMES = [
    *(*_OF_EVERY_TRIAL, *VARIED_NAMES),
    *{name: None for trial in TRIALS.values() for name in single_options(trial)},
]


def require_known(
    name: str, known: Collection[str] = SETTING_NAMES, what: str = "a setting of a sweep"
) -> None:
    """Refuse a name that is not `known`, suggesting the nearest."""
    if name not in known:
        close = difflib.get_close_matches(name, known, 1)
        close = [_MEANT[name]] if _MEANT.get(name) in known else close
        hint = f"did you mean {close[0]}?" if close else f"use {', '.join(known)}"
        raise ValueError(f"{name!r} is not {what}; {hint}")
