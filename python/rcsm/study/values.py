"""The values of one setting, from a number, a list, or text such as "0:14:2,20"."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from .._checks import real_number
from ..modem.constellations import constellation_points

MAX_POINTS = 10_000


def number(name: str, value: object) -> Any:
    """`value`, parsed if it is text. Whole numbers stay exact, as a 64-bit seed must."""
    if not isinstance(value, str):
        return value
    parsed = _decimal(name, value)
    whole = parsed.is_finite() and parsed.adjusted() < 30 and parsed == parsed.to_integral_value()
    return int(parsed) if whole else float(parsed)


def _decimal(name: str, text: str) -> Decimal:
    try:
        parsed = Decimal(text.replace("\N{MINUS SIGN}", "-"))
    except InvalidOperation:
        parsed = Decimal("NaN")
    if parsed.is_nan():
        raise ValueError(f"{name} must be a number, not {text.strip()!r}")
    return parsed


def _range(name: str, text: str) -> list[Any]:
    """FIRST:LAST:STEP, both ends included. Decimals keep 0.1 + 0.2 at 0.3."""
    parts = [_decimal(name, part) for part in text.split(":")]
    if len(parts) == 2:
        parts.append(Decimal(1))
    if len(parts) != 3 or not all(math.isfinite(part) for part in parts) or not float(parts[2]):
        raise ValueError(
            f"{name} must be a range FIRST:LAST:STEP with a step other than 0, not {text!r}"
        )
    first, last, step = parts
    steps = (last - first) / step
    if steps < 0:
        raise ValueError(f"{name} = {text} is empty: the step leads away from the last value")
    if 0 < steps < 1:
        raise ValueError(
            f"{name} = {text} steps past its last value at once; the order is FIRST:LAST:STEP"
        )
    if steps >= MAX_POINTS:
        raise ValueError(f"{name} = {text} has more than {MAX_POINTS} values; use a larger step")
    return [number(name, str(first + count * step)) for count in range(int(steps) + 1)]


def listed(name: str, given: object) -> list[Any]:
    """`given` as a list with at least one entry."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, (str, bytes, Mapping)) or not isinstance(given, Iterable):
        return [given]
    entries = [entry for entry, _ in zip(given, range(MAX_POINTS + 1), strict=False)]
    if not 1 <= len(entries) <= MAX_POINTS:
        raise ValueError(f"{name} must have from 1 to {MAX_POINTS} values")
    return entries


def _split(name: str, given: object) -> list[Any]:
    return [
        piece.strip() if isinstance(piece, str) else piece
        for entry in listed(name, given)
        for piece in (entry.split(",") if isinstance(entry, str) else [entry])
    ]


def distinct(values: Iterable[Any]) -> list[Any]:
    """`values` in order, without repeats."""
    return list({repr(value): value for value in values}.values())


def numbers_of(name: str, given: object, check: Callable[[str, Any], Any]) -> list[Any]:
    """The numbers that `given` stands for, each passed through `check`."""
    found: list[Any] = []
    for piece in _split(name, given):
        is_range = isinstance(piece, str) and ":" in piece
        found += _range(name, piece) if is_range else [number(name, piece)]
    # Adding 0 turns -0.0 into 0.0.
    return distinct(check(name, value) + 0 for value in found)


def words_of(name: str, given: object, check: Callable[[str, Any], Any]) -> list[Any]:
    """The names that `given` lists, in lower case, each passed through `check`."""
    pieces = _split(name, given)
    return distinct(check(name, p.lower() if isinstance(p, str) else p) for p in pieces)


def decibels(name: str, value: Any) -> float:
    """An SNR, where infinity means no noise."""
    return math.inf if value == math.inf else real_number(name, value, -300, 300)


def constellations_of(given: object) -> list[Any]:
    """Each constellation as its name, or as {"points": [[real, imaginary], …]}."""
    entries = listed("constellation", given)
    if all(isinstance(entry, numbers.Number) for entry in entries):
        entries = [entries]
    found: list[Any] = []
    for entry in _split("constellation", entries):
        points = constellation_points(constellation_argument(entry))
        pairs = np.column_stack([points.real, points.imag]).tolist()
        found.append(entry.lower() if isinstance(entry, str) else {"points": pairs})
    return distinct(found)


def constellation_argument(entry: Any) -> Any:
    """An entry of `constellations_of` as Scheme takes it."""
    if not isinstance(entry, Mapping):
        return entry
    try:
        return [complex(real, imaginary) for real, imaginary in entry["points"]]
    except (KeyError, TypeError, ValueError):
        raise ValueError(
            f"constellation must be a name or {{points = [[real, imaginary], …]}}, not {entry!r}"
        ) from None
