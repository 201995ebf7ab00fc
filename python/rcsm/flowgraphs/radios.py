"""The radios of the commands."""

from typing import Any

from ..blocks.radio_sink import radio_sink
from ..blocks.radio_source import radio_source
from ..blocks.radios import LIBRARIES, check_radio, is_radio
from ..blocks.radios.settings import RadioError, RadioSettings

__all__ = ["LIBRARIES", "RadioError", "RadioSettings", "check_radio", "is_radio", "open_radio"]


def open_radio(settings: RadioSettings, *, transmit: bool) -> Any:
    """The sink or the source, tuned and ready to connect. Run it with `run_flowgraph`."""
    library = LIBRARIES[settings.library]
    if getattr(library, "ISOLATED", True):
        return radio_sink(settings) if transmit else radio_source(settings)
    check_radio(settings)
    return library.open_device(settings, transmit).block
