"""Checks a sweep's settings, and puts them in the one form that results store."""

import re
from collections.abc import Collection
from typing import Any

from ..options import Option
from . import options
from .channels import FADING, any_channels, channel_entries, first_with_delays
from .codes import CODE, WordCode, codes_of, is_own_code
from .detectors import describe, detector_entries, detectors_of, options_of
from .options import DETECTOR, DETECTOR_OPTIONS, NORMALISE
from .own_channels import Measured
from .points import phrases
from .schemes import codebooks_of, constellations_of, kind_of, scheme_tables, title_of
from .settings import (
    RUNNING_NAMES,
    SETTING_NAMES,
    TRIAL,
    VARIED_NAMES,
    require_known,
    single_options,
    trials_with,
    varied_options,
)
from .trial import Row, Trial
from .trials.registry import DEFAULT_TRIAL, TRIALS
from .values import distinct, listed, option_values, value_of

# A parameter of a user's detector cannot share its name with a column of the results.
_COLUMNS = ("slots", "blocks", "packets", "bits", "index_bits", "rate", "power")


class Checked:
    """Each value checked by itself, and the defaults filled in. `plan` checks the combinations.

    Attributes:
        settings: Plain data, with a list for each setting that can vary.
        given: The names of those that were given for the whole sweep.
        options: The settings that can vary.
        channels, detectors, codes: What the names in `settings` stand for.
    """

    def __init__(self, given: Row, defaults: Row) -> None:
        """`defaults` stand in for the options' own."""
        names = list(given)
        given = {name: value for name, value in given.items() if value is not None}
        self.given = set(given)
        given["channel"] = channel_entries(given.get("channel", FADING))
        tables = self._tables(given, ())
        lists = [given.get("detector", DETECTOR.default)] * self._shares("detector", tables)
        lists += [table["detector"] for table in tables if "detector" in table]
        self.detectors = detectors_of([each for one in lists for each in detector_entries(one)])
        own = options_of(self.detectors.values())
        own = {name: own[name] for name in own if name not in DETECTOR_OPTIONS}
        tables = self._tables(given, own)
        self._require_known(names, tables, own)
        self._named = [name for table in (given, *tables) for name in table]
        self.trial = _chosen_trial(given, tables)
        self.options = varied_options(self.trial, own.values())
        normalise = value_of(NORMALISE, given.get(NORMALISE.name, True))
        self.channels = any_channels(given["channel"], self.trial.wideband, normalise)
        self.codes: dict[str, WordCode] = {}
        self.settings = self._settings(dict(defaults) | given, tables)
        if tables:
            self.settings["schemes"] = self._checked_schemes(tables)
        self._leave_to_channels()

    def _tables(self, given: Row, own: Collection[str]) -> list[dict[str, Any]]:
        names = ["schemes", *VARIED_NAMES, *own]
        return scheme_tables(given["schemes"], names) if "schemes" in given else []

    def _shares(self, name: str, tables: list[dict[str, Any]]) -> bool:
        """Whether any scheme takes this setting from the sweep."""
        return not tables or any(name not in table for table in tables)

    def _require_known(
        self, names: list[str], tables: list[dict[str, Any]], own: Collection[str]
    ) -> None:
        for name in names:
            require_known(name, [*SETTING_NAMES, *own, *(k for k in RUNNING_NAMES if k != name)])
        keys = [name for table in tables for name in table if name not in ("label", "scheme")]
        for name in keys:
            require_known(name, ["label", "scheme", *VARIED_NAMES, *own], "a key of a whole scheme")
        for name in {*names, *keys} & {*own} & {*_COLUMNS}:
            raise ValueError(
                f"results have a column {name!r}, so a detector's parameter of that name cannot be "
                "swept; rename it"
            )
        for name in self.given:
            if not self._shares(name, tables):
                raise ValueError(f"{name} has no effect, since every whole scheme sets its own")

    def _settings(self, given: Row, tables: list[dict[str, Any]]) -> dict[str, Any]:
        trial = self.trial
        # Without a trial, these are settings that release 0.1 can open.
        settings: dict[str, Any] = {} if trial.name == DEFAULT_TRIAL else {"trial": trial.name}
        settings["channel"] = [
            key if own is None else own.describe() for key, own in self.channels.items()
        ]
        for name, option in self.options.items():
            if name == DETECTOR.name and not self._shares(name, tables):
                settings[name] = []
            elif self._is_stored(name):
                settings[name] = self._values(option, given.get(name, option.default))
        for name, option in single_options(trial).items():
            value = value_of(option, given.get(name, option.default))
            if value != option.default or option not in (options.SNR_OF, *trial.rare_options):
                settings[name] = value
        return settings

    def _is_stored(self, name: str) -> bool:
        named, methods = name in self._named, self.detectors.values()
        if name not in DETECTOR_OPTIONS:
            rare = [one.name for one in (options.CODEBOOK, *self.trial.rare_options)]
            return named or (name in VARIED_NAMES and name not in rare)
        if named and name not in options_of(methods):
            raise ValueError(
                f"{name} is an option of {options.owners_of(name)}, but the detectors are "
                f"{', '.join(self.detectors)}; add that detector or drop the option"
            )
        return named or name in options_of(one for one in methods if not one.fingerprint)

    def _values(self, option: Option, given: object) -> list[Any]:
        if option is DETECTOR:
            methods = detectors_of(given).values()
            return [describe(*each) for each in self.detectors.items() if each[1] in methods]
        if option is CODE:
            return distinct(codes_of(given, self.codes))
        if option is options.CONSTELLATION:
            return constellations_of(given)
        if option is options.CODEBOOK:
            return codebooks_of(given)
        if option.name in DETECTOR_OPTIONS:
            # A user's detector may mean something else by the name, and each checks for itself.
            declared = options_of(one for one in self.detectors.values() if one.fingerprint)
            option = declared.get(option.name, option) if option.name in self._named else option
        return option_values(option, given)

    def _checked_schemes(self, tables: list[dict[str, Any]]) -> list[dict[str, Any]]:
        checked: dict[str, dict[str, Any]] = {}
        matrices: dict[str, dict[str, Any]] = {}
        for table in tables:
            kind = [kind_of(table["scheme"], matrices)] if "scheme" in table else []
            own = {k: self._values(one, table[k]) for k, one in self.options.items() if k in table}
            words = {
                name: values[0].get("name", "custom") if isinstance(values[0], dict) else values[0]
                for name, values in own.items()
                if len(values) == 1
            }
            label = table.get("label", ", ".join([*map(title_of, kind), *phrases(words)]))
            if not isinstance(label, str) or not label.strip() or re.search(r"[\x00-\x1f]", label):
                raise ValueError(f"label must be one line of text, not {label!r}")
            if label in checked:
                raise ValueError(
                    f"two schemes have the label {label!r}; give each a label of its own"
                )
            checked[label] = {"label": label, **({"scheme": kind} if kind else {}), **own}
        return list(checked.values())

    def _leave_to_channels(self) -> None:
        """Refuse what contradicts the user's channels. If all have sizes, N and L are unset."""
        own = [each for each in self.channels.values() if each is not None]
        if NORMALISE.name in self.given and not any(isinstance(one, Measured) for one in own):
            raise ValueError(
                "normalise applies only to a channel that is a file, an array or Paths"
            )
        for channel in own:
            for name, value in channel.presets.items():
                if name in self._named or name not in self.options:
                    raise ValueError(
                        f"channel {channel.name} has {name} = {value}, which "
                        + ("is given too" if name in self._named else "packets cannot take")
                        + "; leave it out of the model"
                    )
        if len(own) < len(self.channels) or not all(channel.sizes for channel in own):
            return
        for channel in own:
            for name, size in channel.sizes.items():
                if name in self.given and self.settings[name] != [size]:
                    raise ValueError(
                        f"channel {channel.name} has {name} = {size}, not "
                        f"{', '.join(map(str, self.settings[name]))}; leave {name} out, or list "
                        "whole schemes, which may use fewer transmit antennas"
                    )
        self.settings |= dict.fromkeys(("num_rx", "num_tx"))


def _chosen_trial(given: Row, tables: list[dict[str, Any]]) -> type[Trial]:
    """The trial that is given, or else the first that takes the channels and all the settings."""
    fitting = [value_of(TRIAL, given["trial"])] if "trial" in given else list(TRIALS)
    cause = f"the trial is {fitting[0]}"
    named = [name for table in (given, *tables) for name in table if name in SETTING_NAMES]
    needs = {name: trials_with(name) for name in named}
    if channel := first_with_delays(given["channel"]):
        needs[channel] = [name for name, trial in TRIALS.items() if trial.wideband]
    codes = [one for each in (given, *tables) for one in listed("code", each.get("code", ""))]
    if any(map(is_own_code, codes)):
        needs["a code of your own, which no packet's header can name,"] = ["coded"]
    for what, owners in needs.items():
        if not (still := [kind for kind in fitting if kind in owners]):
            raise ValueError(f"{what} needs trial {' or '.join(owners)}, but {cause}")
        if still != fitting:
            fitting, cause = still, f"{what} needs {' or '.join(owners)}"
    return TRIALS[fitting[0]]
