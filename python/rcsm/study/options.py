"""The settings that describe any link, declared once for `rcsm link` and for sweeps."""

import math
from dataclasses import dataclass
from typing import Any

from .._checks import real_number
from ..limits import MAX_ANTENNAS, MAX_SLOT_LENGTH
from ..modem.constellations import CONSTELLATIONS
from ..modem.registry import DEFAULT_METHOD, DETECTORS, EQUALIZERS, SEARCHES
from ..options import Option
from ..waveforms.registry import DEFAULT_WAVEFORM, WAVEFORMS
from ..waveforms.waveform import MAX_PAYLOAD

MAX_TRIALS = 10**13
# The flags and TOML keys that are not simply the setting's name.
SHORT_NAMES = {"num_rx": "rx", "num_tx": "tx", "num_active": "active", "schemes": "scheme"}


def flag(name: str) -> str:
    """The commands' flag for a setting."""
    return "--" + SHORT_NAMES.get(name, name).replace("_", "-")


def setting_name(key: str) -> str:
    """The setting that `key` names, as a flag does or in full."""
    return {short: name for name, short in SHORT_NAMES.items()}.get(key, key.replace("-", "_"))


@dataclass(frozen=True)
class _Decibels(Option):
    def check(self, value: Any) -> float:
        return math.inf if value == math.inf else real_number(self.name, value, -300)


NUM_RX = Option("num_rx", int, 10, "receive antennas N; a channel file sets it", 1, MAX_ANTENNAS)
NUM_TX = Option("num_tx", int, 20, "transmit antennas L; a channel file sets it", 1, MAX_ANTENNAS)
NUM_ACTIVE = Option("num_active", int, 2, "antennas that transmit at once, K", 1, MAX_ANTENNAS)
SLOT_LENGTH = Option("slot_length", int, 4, "symbol vectors in a slot, M", 1, MAX_SLOT_LENGTH)
CONSTELLATION = Option("constellation", str, "qpsk", ", ".join(CONSTELLATIONS))
CODEBOOK = Option(
    "codebook",
    str,
    "default",
    "the active sets: default, balanced, or a list such as [[0,3],[1,2]]",
)
SCHEME_OPTIONS = (NUM_TX, NUM_ACTIVE, SLOT_LENGTH, CONSTELLATION, CODEBOOK)

SNR_DB = _Decibels("snr_db", float, 10.0, "SNR of one active symbol; inf for no noise")
SNR_OF = Option(
    "snr_of",
    str,
    "symbol",
    "what snr_db is: the SNR of one active symbol, of the total power, at one receive antenna, or "
    "Eb/N0",
    choices=("symbol", "total", "antenna", "bit"),
)
NORMALISE = Option("normalise", bool, True, "scale files and arrays to a mean |h|² of 1/N")
SEED = Option("seed", int, 0, "decides the bits, channels and noise", 0, 2**64 - 1)

WAVEFORM = Option("waveform", str, DEFAULT_WAVEFORM, "the waveform", choices=tuple(WAVEFORMS))
PACKET_LENGTH = Option("packet_length", int, 1000, "bytes of payload in a packet", 1, MAX_PAYLOAD)
SAMPLE_RATE = Option("sample_rate", float, 20e6, "samples a second", 0, 1e12, above=True)

DETECTOR = Option(
    "detector",
    str,
    DEFAULT_METHOD,
    f"one or more of {', '.join(DETECTORS)}, and FILE.py:NAME for a function of your own",
)
DETECTOR_OPTIONS = {one.name: one for method in DETECTORS.values() for one in method.options}
EQUALIZER = Option("equalizer", str, "auto", "detects the symbols", choices=EQUALIZERS)
SEARCH = Option(
    "search",
    str,
    "codebook",
    "the sets to send and search; with all, only index errors are counted",
    choices=SEARCHES,
)


def owners_of(detector_option: str) -> str:
    """The detectors that have this option, in words."""
    return " or ".join(
        name
        for name, method in DETECTORS.items()
        if DETECTOR_OPTIONS[detector_option] in method.options
    )
