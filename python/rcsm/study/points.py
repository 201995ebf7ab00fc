"""Points as flat dicts: which keys are settings, which of them vary, and how they make curves."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from .values import distinct

Points = Sequence[Mapping[str, Any]]

SYMBOLS = {"num_rx": "N", "num_tx": "L", "num_active": "K", "slot_length": "M", "step": "μ"}
# Their values speak for themselves.
_BARE = ("label", "detector", "constellation", "channel", "code", "waveform")
# A scheme that lacks one of these has its own in its place, which is not that of the others.
_OF_SCHEMES = ("scheme", "constellation", "codebook")


def unused_name(name: str, taken: Collection[str]) -> str:
    """`name`, numbered if it is taken."""
    names = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
    return next(each for each in names if each not in taken)


def named_entries(settings: Mapping[str, Any], key: str) -> dict[str, Any]:
    """The values of a setting that may hold tables, such as channel, by their names in points.

    Tables without a name of their own are custom, custom2 and so on.
    """
    entries = [
        each for table in (settings, *settings.get("schemes", ())) for each in table.get(key, ())
    ]
    numbered = (f"custom{count if count > 1 else ''}" for count in itertools.count(1))
    return {
        (entry if isinstance(entry, str) else entry.get("name") or next(numbered)): entry
        for entry in distinct(entries)
    }


def setting_columns(point: Mapping[str, Any]) -> list[str]:
    """The keys of a point that are settings, which come first and end with snr_db."""
    names = list(point)
    return names[: names.index("snr_db") + 1]


def values_of(points: Points, name: str) -> list[Any]:
    """The values that a setting takes where it applies, in order."""
    return list(dict.fromkeys(point[name] for point in points if point.get(name) is not None))


def grouped(points: Points, names: Sequence[str]) -> dict[tuple[Any, ...], list[Any]]:
    """The points by their values of these settings."""
    groups: dict[tuple[Any, ...], list[Any]] = {}
    for point in points:
        groups.setdefault(tuple(point[name] for name in names), []).append(point)
    return groups


def fixed(points: Points) -> dict[str, Any]:
    """The settings that have one value wherever they apply."""
    values = {name: values_of(points, name) for name in setting_columns(points[0])}
    lacking = {name for name in _OF_SCHEMES for point in points if point.get(name) is None}
    return {k: found[0] for k, found in values.items() if len(found) == 1 and k not in lacking}


def varying(points: Points) -> list[str]:
    """The settings that tell points apart. A whole scheme's label stands for all that it sets."""
    by = ["label"] if "label" in points[0] else []
    schemes = grouped(points, by).values()
    return by * (len(schemes) > 1) + [
        name
        for name in setting_columns(points[0])
        if any(len(values_of(own, name)) > 1 for own in schemes)
    ]


def shown(value: Any) -> str:
    """A setting's value as text."""
    return "-" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def phrases(settings: Mapping[str, Any]) -> list[str]:
    """Those of the settings that apply, in words."""

    def phrase(name: str, value: Any) -> str:
        if name == "snr_db":
            return f"{shown(value)} dB"
        if name in _BARE:
            return "no code" if (name, value) == ("code", "none") else value
        return f"{SYMBOLS.get(name, name)} = {shown(value)}"

    return [phrase(name, value) for name, value in settings.items() if value is not None]


def crossings(points: Points, column: str, target: float) -> list[dict[str, Any]]:
    """For each curve, what tells it from the others, and the snr_db where it falls to `target`."""
    apart = [name for name in varying(points) if name != "snr_db"]
    return [
        dict(zip(apart, values, strict=True)) | {"snr_db": _crossing(curve, column, target)}
        for values, curve in grouped(points, apart).items()
    ]


def _crossing(curve: Points, column: str, target: float) -> float | None:
    """The last fall through `target`, on a logarithmic scale; None if there is none to be seen."""
    pairs = sorted(
        # Without errors the upper limit stands in, which errs towards a higher SNR.
        (point["snr_db"], point[column] or point[f"{column}_high"])
        for point in curve
        if point[column] is not None and math.isfinite(point["snr_db"])
    )
    for (left, above), (right, below) in reversed(list(itertools.pairwise(pairs))):
        if above > target >= below:
            return left + (right - left) * math.log(above / target) / math.log(above / below)
    return None
