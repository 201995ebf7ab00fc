"""The detectors that a sweep or a link can name: built in, or the user's own."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._checks import one_of
from ..modem.method import Method
from ..modem.registry import DETECTORS, find_method
from ..options import Option
from .options import DETECTOR_OPTIONS
from .points import unused_name
from .settings import RUNNING_NAMES, SETTING_NAMES
from .values import listed, split

_TAKEN = {*SETTING_NAMES, *RUNNING_NAMES, "label", "scheme"}


def detector_entries(given: object) -> list[Any]:
    """`given` as a list of names and functions. A comma in the path of a file separates nothing."""
    entries: list[Any] = []
    for entry in listed("detector", given):
        one_file = isinstance(entry, str) and re.fullmatch(r"([^:]+):\w+", entry)
        entries += [entry] if one_file and Path(one_file[1]).is_file() else split("detector", entry)
    return entries


def detectors_of(given: object) -> dict[str, Method]:
    """The detectors by the names that results give them. It runs the files of the user's own."""
    found: dict[str, Method] = {}
    for entry in detector_entries(given):
        if isinstance(entry, str) and not re.search(r"[:.]", entry):
            entry = one_of("detector", entry.lower(), (*DETECTORS, "FILE.py:NAME"))
        method = find_method(entry)
        if method not in found.values():
            reserved = DETECTORS if method.fingerprint else ()
            found[unused_name(method.label, {*found, *reserved})] = method
    return found


def own_parameters(method: Method) -> list[Option]:
    """A detector's options. A user's that shares its name with another setting is left alone."""
    return [one for one in method.options if one.name in DETECTOR_OPTIONS or one.name not in _TAKEN]


def options_of(detectors: Iterable[Method]) -> dict[str, Option]:
    """Those of `own_parameters` that any of these has, as the first declares them."""
    found: dict[str, Option] = {}
    for method in detectors:
        found |= {one.name: one for one in own_parameters(method) if one.name not in found}
    return found


def describe(name: str, method: Method) -> Any:
    """What results keep of a detector: enough to notice that its source has changed."""
    return {"name": name, "fingerprint": method.fingerprint} if method.fingerprint else name
