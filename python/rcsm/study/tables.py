"""A sweep's points as aligned text, as HTML and as CSV."""

import csv
import html
import io
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from .._text import aligned, printable
from . import quantities
from .points import Points, crossings, fixed, setting_columns, shown, varying
from .settings import trial_of
from .trial import Quantity, Row
from .trials.registry import DEFAULT_TRIAL

# The loss at which standards such as IEEE 802.11 state a receiver's sensitivity.
_USUAL_LOSS = 0.1
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_SIGNS = ("=", "+", "-", "@")
# A notebook shows this many rows.
_MOST_ROWS = 200

# Each point's seconds for a slot; empty to leave them out.
Times = Sequence[float | None]


def result_text(point: Row, quantity: Quantity, digits: int = 2) -> str:
    """A result with its limits. A rate with no errors is its upper limit."""
    value, low, high = (point[quantity.column + end] for end in ("", "_low", "_high"))
    if value is None:
        return "-"
    if not quantity.errors:
        return f"{value:.3f} [{low:.3f}, {high:.3f}]"
    return f"{value:.2e} [{low:.{digits}e}, {high:.{digits}e}]" if value else f"< {high:.{digits}e}"


def _differing(points: Points) -> set[str]:
    return {*varying(points), "detector", "snr_db"}


def _heading(settings: Row, points: Points) -> str:
    """The fixed settings."""
    differing = _differing(points)
    heading = {"trial": settings.get("trial"), **fixed(points), "snr_of": settings.get("snr_of")}
    words = [f"{k}={shown(value)}" for k, value in heading.items() if value and k not in differing]
    return " ".join([*words, f"seed={settings['seed']}"])


def _microseconds(seconds: float | None) -> str:
    return "-" if seconds is None else f"{float(f'{seconds * 1e6:.3g}'):.10g}"


def _point_rows(settings: Row, points: Points, times: Times) -> list[list[str]]:
    trial, differing = trial_of(settings), _differing(points)
    results = quantities.usual(trial, points)
    columns = [name for name in setting_columns(points[0]) if name in differing]
    columns += [trial.unit, *filter(None, [results[0].errors])]
    plain = ["rate"] if "label" in points[0] else []
    plain += [ceiling.column for each in results for ceiling in each.ceilings]
    rows = [[*columns, *(f"{each.label} [95 %]" for each in results), *plain]]
    rows += [
        [shown(point[name]) for name in columns]
        + [result_text(point, each) if each.applies(point) else "-" for each in results]
        + ["-" if point[name] is None else f"{point[name]:.3f}" for name in plain]
        for point in points
    ]
    if any(seconds is not None for seconds in times):
        for row, cell in zip(rows, ["µs a slot", *map(_microseconds, times)], strict=True):
            row.append(cell)
    return rows


def _sensitivity_rows(settings: Row, points: Points) -> list[list[str]]:
    """For trials with a code, the SNR that each curve needs."""
    trial = trial_of(settings)
    if trial.name == DEFAULT_TRIAL or trial.loss is None:
        return []
    curves = crossings(points, f"{trial.loss}_error_rate", _USUAL_LOSS)
    if all(curve["snr_db"] is None for curve in curves):
        return []
    rows = [[*list(curves[0])[:-1], f"SNR (dB) that loses {_USUAL_LOSS:.0%} of {trial.unit}"]]
    for *values, snr_db in (curve.values() for curve in curves):
        rows.append([*map(shown, values), "-" if snr_db is None else f"{snr_db:.2f}"])
    return rows


def text_table(settings: Row, points: Points, notes: Sequence[str], times: Times) -> str:
    """The fixed settings and the notes, then a row for each point."""
    lines = [*textwrap.wrap(_heading(settings, points), 100), *notes]
    for rows in (_point_rows(settings, points, times), _sensitivity_rows(settings, points)):
        lines += ["", *aligned(rows)] if rows else []
    return "\n".join(map(printable, lines))


def html_table(settings: Row, points: Points, notes: Sequence[str], times: Times) -> str:
    """The same for a notebook."""

    def element(tag: str, text: str) -> str:
        return f"<{tag}>{html.escape(text)}</{tag}>"

    def table(rows: list[list[str]]) -> str:
        head, *body = (
            "<tr>" + "".join(element("td" if number else "th", cell) for cell in row) + "</tr>"
            for number, row in enumerate(rows[: _MOST_ROWS + 1])
        )
        more = len(rows) - 1 - len(body)
        rest = element("p", f"and {more} more rows, which table() has") if more else ""
        return f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>{rest}"

    parts = [element("p", text) for text in (_heading(settings, points), *notes)]
    tables = (_point_rows(settings, points, times), _sensitivity_rows(settings, points))
    parts += [table(rows) for rows in tables if rows]
    # The classes keep Jupyter from taking the dollars in a label for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _as_text(value: Any) -> Any:
    """A quotation mark keeps a spreadsheet from running the name of a file or a label."""
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(_FORMULA_SIGNS) + printable(value)


def csv_table(points: Points, constants: Mapping[str, Any]) -> str:
    """A header and a row for each point, with `constants` repeated in every row."""
    names = list(points[0])
    # From `rate` on, the columns are later than release 0.1, whose own keep their places.
    names[names.index("rate") : names.index("rate")] = constants
    text = io.StringIO()
    writer = csv.DictWriter(text, names, lineterminator="\n")
    writer.writeheader()
    writer.writerows(
        {k: _as_text(v) for k, v in {**point, **constants}.items()} for point in points
    )
    return text.getvalue()
