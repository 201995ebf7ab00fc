"""Opens and tunes a radio through GNU Radio's own source and sink, with a file for each library."""

from . import air, iio, soapy, uhd
from .settings import RadioSettings

__all__ = ["LIBRARIES", "check_radio", "is_radio"]

# By the prefix of a device's name. Each has check(settings) and open_device(settings, transmit).
# The second runs in the radio's own process, unless the library sets ISOLATED to False.
LIBRARIES = {"uhd": uhd, "soapy": soapy, "iio": iio, "air": air}


def is_radio(name: str) -> bool:
    """Whether `name` is a radio's, and not a recording's."""
    library, colon, _ = name.partition(":")
    return bool(colon) and library in LIBRARIES


def check_radio(settings: RadioSettings) -> None:
    """Raise a ValueError for what is known not to work, before any radio is looked for."""
    if not is_radio(settings.device):
        names = " or ".join(f"{library}:ARGUMENTS" for library in LIBRARIES)
        raise ValueError(f"device must be {names}, not {settings.device!r}")
    LIBRARIES[settings.library].check(settings)
