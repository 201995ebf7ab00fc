"""The values of one setting, from a number, a list, or text such as "0:14:2,20"."""

import math
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from ..options import Option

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


def split(name: str, given: object) -> list[Any]:
    """`given` as a list, with text cut at its commas."""
    return [
        piece.strip() if isinstance(piece, str) else piece
        for entry in listed(name, given)
        for piece in (entry.split(",") if isinstance(entry, str) else [entry])
    ]


def distinct(values: Iterable[Any]) -> list[Any]:
    """`values` in order, without repeats."""
    return list({repr(value): value for value in values}.values())


def _numbers(name: str, given: object) -> Iterator[Any]:
    for piece in split(name, given):
        is_range = isinstance(piece, str) and ":" in piece
        yield from _range(name, piece) if is_range else [piece]


def words_of(name: str, given: object, choices: Iterable[str]) -> list[str]:
    """Those of `choices` that `given` lists."""
    return option_values(Option(name, str, "", "", choices=tuple(choices)), given)


def value_of(option: Option, given: object) -> Any:
    """The one value that `given` stands for, checked."""
    if not isinstance(given, str):
        return option.check(given)
    if option.kind is str:
        return option.check(given.strip().lower() if option.choices else given.strip())
    if option.kind is bool:
        return option.check({"true": True, "false": False}.get(given.strip().lower(), given))
    return option.check(number(option.name, given))


def option_values(option: Option, given: object) -> list[Any]:
    """All the values that `given` stands for, checked."""
    pieces = (_numbers if option.kind in (int, float) else split)(option.name, given)
    values = (value_of(option, piece) for piece in pieces)
    # Adding 0 turns -0.0 into 0.0.
    return distinct(value + 0 if isinstance(value, float) else value for value in values)
