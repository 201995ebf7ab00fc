"""Opens and tunes a radio through GNU Radio's own source and sink, with a file for each library."""

from . import iio, soapy, uhd
from .settings import Radio, RadioSettings

__all__ = ["LIBRARIES", "Radio", "RadioSettings", "check_radio", "is_radio", "open_radio"]

# By the prefix of a device's name. Each has check(settings) and open_device(settings, transmit).
LIBRARIES = {"uhd": uhd, "soapy": soapy, "iio": iio}


def is_radio(name: str) -> bool:
    """Whether `name` is a radio's, and not a recording's."""
    library, colon, _ = name.partition(":")
    return bool(colon) and library in LIBRARIES


def check_radio(settings: RadioSettings) -> None:
    """Raise a ValueError for what is known not to work, before any radio is looked for."""
    LIBRARIES[settings.library].check(settings)


def open_radio(settings: RadioSettings, *, transmit: bool) -> Radio:
    """The sink or the source, tuned and ready to connect."""
    check_radio(settings)
    try:
        radio: Radio = LIBRARIES[settings.library].open_device(settings, transmit)
    except (RuntimeError, ValueError, LookupError, ImportError) as error:
        raise RuntimeError(f"{settings.device}: {' '.join(str(error).split())}") from None
    return radio
