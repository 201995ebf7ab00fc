"""A sweep's points as aligned text and as CSV."""

import csv
import io
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

Points = Sequence[Mapping[str, Any]]

RATES = ("index", "slot", "bit")


def setting_columns(points: Points) -> list[str]:
    """The keys of a point that are settings, which come before snr_db and end with it."""
    names = list(points[0])
    return names[: names.index("snr_db") + 1]


def values_of(points: Points, name: str) -> list[Any]:
    """The values that a setting takes where it applies, in order."""
    return list(dict.fromkeys(point[name] for point in points if point[name] is not None))


def varying(points: Points) -> list[str]:
    """The settings that differ between points."""
    return [name for name in setting_columns(points) if len(values_of(points, name)) > 1]


def counted_rates(points: Points) -> list[str]:
    """The rates that mean something for at least one point."""
    has_index = any(point["num_active"] < point["num_tx"] for point in points)
    has_bits = any(point["search"] != "all" for point in points)
    return [rate for rate in RATES if (has_index if rate == "index" else has_bits)]


def shown(value: Any) -> str:
    """A setting's value as text."""
    return "-" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _rate_text(point: Mapping[str, Any], rate: str) -> str:
    value, low, high = (point[f"{rate}_error_rate{end}"] for end in ("", "_low", "_high"))
    if value is None:
        return "-"
    return f"{value:.2e} [{low:.2e}, {high:.2e}]" if value else f"< {high:.2e}"


def text_table(points: Points, seed: int) -> str:
    """The fixed settings, then a row for each point."""
    differing = {*varying(points), "detector", "snr_db"}
    columns = [name for name in setting_columns(points) if name in differing]
    fixed = [
        f"{name}={shown(value)}"
        for name in setting_columns(points)
        for value in values_of(points, name)
        if name not in differing and value
    ]
    rates = counted_rates(points)
    errors = f"{rates[0]}_errors"
    rows = [[*columns, "slots", errors, *(f"{rate} error rate [95 %]" for rate in rates)]]
    rows += [
        [shown(point[name]) for name in (*columns, "slots", errors)]
        + [_rate_text(point, rate) for rate in rates]
        for point in points
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    return "\n".join([textwrap.fill(" ".join([*fixed, f"seed={seed}"]), 100), "", *lines])


def csv_table(points: Points, constants: Mapping[str, Any]) -> str:
    """A header and a row for each point, with `constants` repeated at the end of every row."""
    text = io.StringIO()
    writer = csv.DictWriter(text, [*points[0], *constants], lineterminator="\n")
    writer.writeheader()
    writer.writerows({**point, **constants} for point in points)
    return text.getvalue()
