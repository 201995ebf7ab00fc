"""A setting, declared once for the API, the blocks, Companion, the commands and the sweeps."""

import difflib
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._checks import one_of, real_number, whole_number


@dataclass(frozen=True)
class Option:
    """A bool, int, float or str. A number lies from `lowest`, or `above` it, to `highest`.

    `label` names its field in Companion, where the name in words will not do.
    """

    name: str
    kind: type
    default: Any
    help: str
    lowest: float = -math.inf
    highest: float = math.inf
    above: bool = False
    choices: tuple[Any, ...] = ()
    label: str = ""

    @property
    def flag(self) -> str:
        """The option on a command line."""
        return "--" + self.name.replace("_", "-")

    def check(self, value: object) -> Any:
        """`value` as this option's kind. None passes if it is the default."""
        if value is None and self.default is None:
            return None
        if self.kind is str and self.choices:
            return one_of(self.name, value, self.choices)
        if self.kind is str:
            if not isinstance(value, str):
                raise TypeError(f"{self.name} must be text, not {value!r}")
            return value
        if self.kind is bool:
            if not isinstance(value, (bool, np.bool_)):
                raise TypeError(f"{self.name} must be True or False, not {value!r}")
            return bool(value)
        number = self._whole(value) if self.kind is int else self._real(value)
        if self.choices and number not in self.choices:
            allowed = ", ".join(map(str, self.choices))
            raise ValueError(f"{self.name} must be one of {allowed}, not {number}")
        return number

    def _whole(self, value: object) -> int:
        highest = None if self.highest == math.inf else int(self.highest)
        return whole_number(self.name, value, int(max(self.lowest, -(2**63))), highest)

    def _real(self, value: object) -> float:
        if not self.above:
            return real_number(self.name, value, self.lowest, self.highest)
        number = real_number(self.name, value)
        if not self.lowest < number <= self.highest:
            most = "" if self.highest == math.inf else f" and at most {self.highest:g}"
            raise ValueError(f"{self.name} must be above {self.lowest:g}{most}, not {number:g}")
        return number


def nearest(name: str, known: Iterable[str]) -> str:
    """The end of a message that asks whether a name among `known` was meant; or nothing."""
    close = difflib.get_close_matches(name, list(known), 1)
    return f"; did you mean {close[0]!r}?" if close else ""


def refuse_unknown(given: Iterable[str], known: Collection[str], taker: str) -> None:
    """Raise a TypeError for the first of `given` that `taker` does not know."""
    for name in sorted(set(given) - set(known)):
        hint = nearest(name, known) or f"; it takes {', '.join(dict.fromkeys(known)) or 'none'}"
        raise TypeError(f"{taker} has no option {name!r}{hint}")


def options_of_all(kinds: Mapping[str, Iterable[Option]]) -> list[Option]:
    """One option for each name that any kind has, with help that says whose it is.

    Kinds may mean different things by one name, so each must check a value for itself too.
    """
    owners: dict[str, dict[str, Option]] = {}
    for kind, options in kinds.items():
        for option in options:
            owners.setdefault(option.name, {})[kind] = option
    return [_shared_option(each) for each in owners.values()]


def _shared_option(owners: Mapping[str, Option]) -> Option:
    first, *_ = options = list(owners.values())
    agree = len({one.default for one in options}) == 1
    helps = (
        f"for {kind}, {one.help}" + f" (default {one.default})" * (not agree)
        for kind, one in owners.items()
    )
    choices = dict.fromkeys(choice for one in options for choice in one.choices)
    return replace(
        first,
        default=first.default if agree else None,
        help="; ".join(helps),
        lowest=min(one.lowest for one in options),
        highest=max(one.highest for one in options),
        choices=tuple(choices) if all(one.choices for one in options) else (),
    )


def options_of_kind(
    role: str, name: str, kinds: Mapping[str, Iterable[Option]], given: Mapping[str, object]
) -> dict[str, Any]:
    """Every option of `kinds[name]`, checked, from `given` or at its default.

    Another kind's option at its default asks for nothing, so one call can serve every kind.
    `role` is what messages call a kind, such as "waveform".
    """
    own = {option.name: option for option in kinds[name]}
    for key in sorted(given.keys() - own.keys()):
        owners = [(kind, one) for kind in kinds for one in kinds[kind] if one.name == key]
        if not owners:
            takes = (", ".join(own) or "none") + nearest(key, own)
            raise TypeError(f"there is no option {key!r}; {role} {name!r} takes {takes}")
        owner, option = owners[0]
        defaults = [one.default for _, one in owners]
        if given[key] is not None and option.check(given[key]) not in defaults:
            raise ValueError(f"{key} is an option of {role} {owner!r}, not of {name!r}")
    # A signature shows None where the kinds' defaults differ.
    differ = {
        one.name
        for options in kinds.values()
        for one in options
        if one.name in own and one.default != own[one.name].default
    }
    values = {key: value for key, value in given.items() if value is not None or key not in differ}
    return {key: option.check(values.get(key, option.default)) for key, option in own.items()}
