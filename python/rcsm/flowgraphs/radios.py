"""The radios of the commands."""

from ..blocks.radios import LIBRARIES, Radio, RadioSettings, check_radio, is_radio, open_radio

__all__ = ["LIBRARIES", "Radio", "RadioSettings", "check_radio", "is_radio", "open_radio"]
