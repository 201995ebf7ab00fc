"""Matches the points that a folder holds with those of a sweep, so that only the rest are run."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .detectors import own_parameters
from .effort import Effort
from .plan import Plan
from .points import Points, named_entries, setting_columns, shown
from .results import SweepResult
from .settings import single_options, trial_of, varied_options
from .storage import WAY_OUT
from .trial import Counts, Row

_TABLES = ("channel", "scheme", "constellation", "codebook", "detector", "code")
# Where a table has a hash of its content, these keys add nothing, so a renamed file still matches.
_IGNORED = {("channel", "name"), ("scheme", "name"), ("scheme", "matrices")}
_EDITS = {
    "detector": "the source of detector {} has changed",
    "channel": "channel is {} in both, but its numbers, its source or normalise have changed",
    "scheme": "scheme is {} in both, but its matrices have changed",
    "code": "code is {} in both, but it has changed",
}


def _content(key: str, entry: Any) -> Any:
    if not isinstance(entry, Mapping):
        return entry
    return json.dumps({k: entry[k] for k in sorted(entry) if (key, k) not in _IGNORED})


def _identities(settings: Row, points: Points, plan: Plan) -> list[frozenset[tuple[str, Any]]]:
    """What decides each point's counts: its settings but for defaults, and tables for names."""
    trial = trial_of(settings)
    shared = {name: one.default for name, one in varied_options(trial).items()}
    shared |= trial.former_values
    # A user's detector has defaults of its own for its own parameters.
    defaults = {
        name: shared | {one.name: one.default for one in own_parameters(method)}
        for name, method in plan.detectors.items()
    }
    contents = {
        (key, name): _content(key, entry)
        for key in _TABLES
        for name, entry in named_entries(settings, key).items()
    }
    return [
        frozenset(
            (key, contents.get((key, point[key]), point[key]))
            for key in setting_columns(point)
            if key != "label"
            and point[key] not in (None, defaults.get(point["detector"], shared).get(key))
        )
        for point in points
    ]


def _difference(name: str, there: Iterable[Any], here: Iterable[Any]) -> str:
    def brief(values: Iterable[Any]) -> str:
        text = ",".join(dict.fromkeys(shown(each) for each in values if each is not None))
        return text[:59] + "…" if len(text) > 60 else text or "unset"

    return f"{name} is {brief(there)} there and {brief(here)} here"


def _refusal(folder: Path, differences: Sequence[str], advice: str = "") -> ValueError:
    return ValueError(
        f"{folder} holds results of other settings ({'; '.join(differences)}); {advice}{WAY_OUT}"
    )


def require_same(folder: Path, stored: Row, wanted: Row) -> None:
    """Refuse to use `folder` unless it has the `wanted` value of each of these settings."""
    if names := [name for name in wanted if stored.get(name) != wanted[name]]:
        raise _refusal(folder, [_difference(n, [stored.get(n)], [wanted[n]]) for n in names])


def _why_dropped(folder: Path, stored: SweepResult, dropped: Points, plan: Plan) -> ValueError:
    differences = []
    for key in setting_columns(dropped[0]):
        there, here = ([row.get(key) for row in rows] for rows in (stored.points, plan.labels))
        if key != "label" and {row[key] for row in dropped} - {None, *here}:
            differences.append(_difference(key, there, here))
    for key, changed in _EDITS.items():
        then, now = named_entries(stored.settings, key), named_entries(plan.settings, key)
        names = sorted({row.get(key) or "" for row in dropped} & now.keys() & then.keys())
        if edited := [changed.format(name) for name in names if then[name] != now[name]]:
            return _refusal(folder, edited, "restore that; or else ")
    return _refusal(
        folder,
        differences or [f"{len(dropped)} of its points are not among these"],
        "to add points, keep the old values in the lists; or else ",
    )


def former_defaults(stored: SweepResult | None) -> dict[str, Any]:
    """The defaults that let a sweep carry on which was begun before one of its options existed."""
    if stored is None:
        return {}
    former = trial_of(stored.settings).former_values
    return {name: one for name, one in former.items() if stored.settings.get(name, [one]) == [one]}


def carried_counts(folder: Path, stored: SweepResult, plan: Plan) -> list[tuple[Counts, Effort]]:
    """Where each point of `plan` stands. It refuses a plan that would drop anything counted."""
    identities = _identities(stored.settings, stored.points, plan)
    counted = {one: place for place, one in enumerate(identities) if stored.counts[place][0].trials}
    if counted:
        require_same(folder, {"trial": trial_of(stored.settings).name}, {"trial": plan.trial.name})
        singles = single_options(plan.trial)
        there, here = (
            {name: settings.get(name, option.default) for name, option in singles.items()}
            for settings in (stored.settings, plan.settings)
        )
        require_same(folder, there, here)
    wanted = _identities(plan.settings, plan.labels, plan)
    if dropped := [stored.points[counted[identity]] for identity in counted.keys() - wanted]:
        raise _why_dropped(folder, stored, dropped, plan)
    progress = list(zip(stored.counts, stored.efforts, strict=True))
    nothing = tuple(plan.trial.sums.values()), Effort()
    return [progress[counted[one]] if one in counted else nothing for one in wanted]
