"""A channel or a code of the user's own: an object, or "FILE.py:NAME"."""

import functools
import os
import re
import sys
import types
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..modem.fingerprint import fingerprint
from ..modem.user_source import load_from_file


class OwnPart(NamedTuple):
    """An object, what results call it, and a hash that changes with its source."""

    name: str
    value: Any
    fingerprint: str


def is_in_file(entry: object) -> bool:
    """Whether `entry` is "FILE.py:NAME"."""
    return isinstance(entry, (str, os.PathLike)) and bool(re.search(r"\.py(:\w*)?$", str(entry)))


def _unwrapped(value: Any) -> Any:
    while isinstance(value, functools.partial):
        value = value.func
    return value


def own_part(role: str, entry: Any, fits: Callable[[Any], bool]) -> OwnPart:
    """What `entry` is or names. `role` is what messages call it, and a file's object `fits`."""
    if is_in_file(entry):
        found = load_from_file(role, str(entry), role, fits)
        return OwnPart(found.name, found.value, found.fingerprint)
    named = _unwrapped(entry)
    name = getattr(named, "__name__", None) or getattr(named, "name", None)
    source = entry if callable(entry) else (type(entry), getattr(entry, "__dict__", None))
    return OwnPart(
        name if isinstance(name, str) else type(named).__name__, entry, fingerprint(source)
    )


def lone_modules(values: Iterable[Any]) -> list[types.ModuleType]:
    """The files that define these, where they are in no package that a worker could install."""
    modules = {sys.modules.get(getattr(_unwrapped(one), "__module__", "")) for one in values}
    return [one for one in modules if one and hasattr(one, "__file__") and not one.__package__]
