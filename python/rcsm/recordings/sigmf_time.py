"""core:datetime, to and from whole seconds since 1970 and their fraction.

The two are kept apart so that no nanosecond is lost.
"""

import re
from datetime import datetime, timezone

LAST_SECOND = 253_402_300_799  # of the year 9999
# A radio counts from when it was set, as a rule to 0. No such count reaches 2001.
FIRST_DATE = 10**9

_TIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d):([0-5]\d|60)(\.\d+)?(Z|[+-]\d\d:\d\d)")


def parse_time(text: str) -> tuple[int, float] | None:
    """The time in RFC 3339 text; None if it is something else, or before 1970."""
    if not (match := _TIME.fullmatch(text.upper())):
        return None
    try:
        minute = datetime.fromisoformat(match[1] + match[4].replace("Z", "+00:00"))
    except ValueError:
        return None
    seconds = int(minute.timestamp()) + int(match[2])
    return (seconds, float(match[3] or 0)) if seconds >= 0 else None


def format_time(seconds: int, fraction: float) -> str:
    """The time in UTC, to a nanosecond."""
    carried, nanoseconds = divmod(round(fraction * 1e9), 10**9)
    moment = datetime.fromtimestamp(min(seconds + carried, LAST_SECOND), timezone.utc)
    return f"{moment:%Y-%m-%dT%H:%M:%S}.{nanoseconds:09d}Z"


def describe_time(seconds: int, fraction: float) -> str:
    """The date, or the seconds of a radio's clock that was never told the date."""
    if seconds < FIRST_DATE:
        return f"{seconds + fraction:.9f} s by the radio's clock"
    return format_time(seconds, fraction)
