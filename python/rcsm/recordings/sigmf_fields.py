"""What the fields of one SigMF recording say of its samples."""

import math
import warnings
from pathlib import PurePosixPath
from typing import Any

from .._checks import real_number, whole_number
from ..limits import MAX_ANTENNAS
from .sample_formats import sample_format
from .sigmf_time import LAST_SECOND, parse_time

# The latest version of the fields in the rcsm namespace.
FORMAT_VERSION = 2
VERSION_KEY, LINK_KEY, SWITCH_KEY = "rcsm:format_version", "rcsm:link", "rcsm:switch"
# Of a capture: what SigMF has no field for.
RADIO_TIME_KEY, RATE_KEY = "rcsm:radio_time", "rcsm:sample_rate"


def describe_dataset(fields: dict[str, Any], captures: Any, label: str) -> dict[str, Any]:
    """The arguments of Dataset, but for its file, from "global" and "captures"."""
    # MATLAB's jsonencode writes a list of one as the object alone.
    captures = [captures] if isinstance(captures, dict) else captures
    if not isinstance(captures, list) or not all(isinstance(each, dict) for each in captures):
        raise ValueError('"captures" must be a list of objects')
    _refuse_required_extensions(fields.get("core:extensions"))
    own = _own_fields(fields)
    if "core:datatype" not in fields:
        raise ValueError('"global" has no core:datatype, such as "cf32_le"')

    starts = [_count(capture, "core:sample_start") for capture in captures]
    # Indices count from core:offset, though some writers count from the start of the file.
    offset = _count(fields, "core:offset")
    starts = [start - offset for start in starts] if min(starts, default=0) >= offset else starts
    if starts != sorted(starts):
        raise ValueError('"captures" must be in the order of their core:sample_start')
    placed = list(zip(starts, captures, strict=True))
    headers = [(start, _count(capture, "core:header_bytes")) for start, capture in placed]
    times = [(start, _time(capture, label)) for start, capture in placed]

    rate = fields.get("core:sample_rate")
    if rate is not None and real_number("core:sample_rate", rate) <= 0:
        raise ValueError(f"core:sample_rate must be above 0, not {rate}")
    channels = fields.get("core:num_channels", 1)
    return {
        "format": sample_format(fields["core:datatype"], "core:datatype"),
        "num_channels": whole_number("core:num_channels", channels, 1, MAX_ANTENNAS),
        "headers": [header for header in headers if header[1]],
        "trailing_bytes": _count(fields, "core:trailing_bytes"),
        "sample_rate": None if rate is None else float(rate),
        "frequency": _frequency(captures, label),
        "retunes": _retunes(placed, label),
        "gaps": _gaps(placed, label),
        "sha512": str(fields.get("core:sha512", "")).strip().lower() or None,
        "times": [(start, *time) for start, time in times if time],
        **own,
    }


def _count(fields: dict[str, Any], key: str) -> int:
    return whole_number(key, fields.get(key, 0), 0)


def file_name(key: str, name: object) -> str:
    """`name`, which must be of a file beside the metadata."""
    if not isinstance(name, str) or PurePosixPath(name).name != name:
        raise ValueError(f"{key} must be a file name with no folder, not {name!r}")
    return name


def _refuse_required_extensions(extensions: object) -> None:
    for each in extensions if isinstance(extensions, list) else [extensions]:
        if isinstance(each, dict) and each.get("optional") is False and each.get("name") != "rcsm":
            raise ValueError(
                f"it cannot be read without the extension {each.get('name')!r}, which gr-rcsm does "
                'not know; if that does not change the samples, set its "optional" to true'
            )


def _own_fields(fields: dict[str, Any]) -> dict[str, Any]:
    version = whole_number(VERSION_KEY, fields.get(VERSION_KEY, 1), 1)
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{VERSION_KEY} is {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade gr-rcsm"
        )
    for key in (LINK_KEY, SWITCH_KEY):
        if not isinstance(fields.get(key, {}), dict):
            raise ValueError(f"{key} must be an object, not {fields[key]!r}")
    if switch := fields.get(SWITCH_KEY):
        file_name(f'"file" of {SWITCH_KEY}', switch.get("file"))
    return {"link": fields.get(LINK_KEY, {}), "switch": switch or None}


def _frequency(captures: list[dict[str, Any]], label: str) -> float | None:
    stated = [each["core:frequency"] for each in captures if "core:frequency" in each]
    hertz = [real_number("core:frequency", frequency) for frequency in stated]
    if len(set(hertz)) > 1:
        warnings.warn(
            f"{label}: the radio was retuned while it recorded, between {min(hertz):.10g} and "
            f"{max(hertz):.10g} Hz; the samples are used as they are",
            stacklevel=2,
        )
    return hertz[0] if hertz else None


def _retunes(placed: list[tuple[int, dict[str, Any]]], label: str) -> list[tuple[int, str, float]]:
    """(sample, "frequency" or "sample_rate", hertz) for each change of either."""
    retunes = []
    for name, key, lowest in (
        ("frequency", "core:frequency", -math.inf),
        ("sample_rate", RATE_KEY, 1),
    ):
        stated = [(start, each[key]) for start, each in placed if key in each]
        last = stated[0][1] if stated and name == "frequency" else None
        for start, hertz in stated:
            if hertz != last:
                retunes.append((start, name, real_number(key, hertz, lowest)))
            last = hertz
    if changes := [start for start, name, _ in retunes if name == "sample_rate"]:
        warnings.warn(
            f"{label}: the sample rate changes at sample {changes[0]}; the samples are used as "
            "they are",
            stacklevel=2,
        )
    return sorted(retunes)


def _gaps(placed: list[tuple[int, dict[str, Any]]], label: str) -> list[tuple[int, int]]:
    """(sample, how many were lost before it), from the radio's own count of its samples."""
    gaps, missing = [], 0
    for start, capture in placed:
        if "core:global_index" in capture:
            lost = _count(capture, "core:global_index") - start - missing
            missing += lost
            if lost > 0:
                gaps.append((start, lost))
            elif lost < 0:
                warnings.warn(
                    f"{label}: core:global_index goes back at sample {start}; taking it that no "
                    "samples were lost there",
                    stacklevel=2,
                )
    return gaps


def _time(capture: dict[str, Any], label: str) -> tuple[int, float] | None:
    if RADIO_TIME_KEY in capture:
        stored = capture[RADIO_TIME_KEY]
        if not isinstance(stored, list) or len(stored) != 2:
            raise ValueError(f"{RADIO_TIME_KEY} must be [whole seconds, fraction], not {stored!r}")
        seconds = whole_number(RADIO_TIME_KEY, stored[0], 0, LAST_SECOND)
        return seconds, real_number(RADIO_TIME_KEY, stored[1], 0, 1)
    time = parse_time(str(capture.get("core:datetime")))
    if time is None and "core:datetime" in capture:
        warnings.warn(
            f"{label}: core:datetime is ignored, as it is not a time like 2025-01-31T12:00:00.5Z",
            stacklevel=2,
        )
    return time
