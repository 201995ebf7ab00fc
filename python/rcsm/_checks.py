"""Argument checks whose errors name the parameter, its value and what would work."""

import math
import numbers
from collections.abc import Collection


def whole_number(name: str, value: object, lowest: int, highest: int | None = None) -> int:
    """`value` as an int. A float that is whole passes, since GRC sliders and 1e6 give one."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not isinstance(value, numbers.Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    number = int(value)  # type: ignore[call-overload]
    if number < lowest or (highest is not None and number > highest):
        allowed = f"at least {lowest}" if highest is None else f"from {lowest} to {highest}"
        raise ValueError(f"{name} must be {allowed}, not {number}")
    return number


def real_number(
    name: str, value: object, lowest: float = -math.inf, highest: float = math.inf
) -> float:
    """`value` as a finite float from `lowest` to `highest`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {number}")
    if not lowest <= number <= highest:
        allowed = (
            f"at least {lowest:g}" if highest == math.inf else f"from {lowest:g} to {highest:g}"
        )
        raise ValueError(f"{name} must be {allowed}, not {number:g}")
    return number


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """`value`, which must be one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value
