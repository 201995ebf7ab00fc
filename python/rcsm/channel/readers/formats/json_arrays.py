"""The arrays in a JSON object, such as {"real": [...], "imag": [...]}."""

import json
import re
from typing import Any

import numpy as np

from ..array import StoredArray, in_memory
from ..stacking import stacked


def _arrays(name: str, item: Any) -> list[StoredArray]:
    if isinstance(item, dict):
        return [
            array for key in item for array in _arrays(f"{name}.{key}" if name else key, item[key])
        ]
    try:
        values = np.array(item)
    except ValueError:
        return [StoredArray(name, (), "lists of different lengths")]
    if values.dtype.hasobject and values.size and all(isinstance(v, dict) for v in values.flat):
        return stacked([_arrays(name, each) for each in values.ravel("F")], values.shape)
    if values.dtype.kind in "OU" and values.ndim > 1:
        try:
            if values.dtype.hasobject:  # JSON has no NaN, so programs write null
                values = values.astype(float)
            else:
                values = np.char.replace(np.char.replace(values, "i", "j"), " ", "").astype(complex)
        except (ValueError, TypeError, OverflowError):
            numbers = any(isinstance(each, float) for each in np.array(item, object).flat)
            kind = "numbers among text" if numbers else "text"
            return [StoredArray(name, values.shape, kind, faulty=numbers)]
    return [in_memory(name, values)]


def json_arrays(text: str) -> list[StoredArray] | None:
    """The arrays, named by their keys; None unless the text begins like JSON with an object."""
    if not re.match(r'[\s\[]*\{\s*"[^"]*"\s*:', text):
        return None
    try:
        one_a_line = re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text)
        return _arrays(
            "", [*map(json.loads, text.strip().split("\n"))] if one_a_line else json.loads(text)
        )
    except RecursionError:
        raise ValueError("this JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        raise ValueError(f"this JSON is damaged or cut off: {error}") from None
