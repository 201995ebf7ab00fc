"""The header of a burst: thirteen bytes that say how to read the rest."""

import functools
import struct

from ...modem.scheme import Scheme
from ...packet.header import HeaderError, Mode
from ...packet.mode_fields import (
    CODE_NUMBERS,
    CONSTELLATION_NUMBERS,
    announced_mode,
    describe_points,
)

FORMAT_VERSION = 1
MAX_ANTENNAS = 64

# Its three bits have no room for the later constellations, which go as "custom".
_CONSTELLATIONS = CONSTELLATION_NUMBERS[:7]
_FIELDS = struct.Struct(">IBH")


@functools.lru_cache(maxsize=64)
def _mode_fields(mode: Mode) -> tuple[int, int]:
    scheme = mode.scheme
    constellation, check = describe_points(scheme, _CONSTELLATIONS)
    word = FORMAT_VERSION << 28 | CODE_NUMBERS.index(mode.code) << 25
    word |= constellation << 22 | scheme.num_tx - 1 << 16
    return word | scheme.num_active - 1 << 10 | scheme.slot_length - 1, check


def pack_fields(mode: Mode, length: int) -> bytes:
    """The header for `length` bytes in `mode`, less its sequence number and its CRC."""
    return _FIELDS.pack(*_mode_fields(mode), length)


@functools.lru_cache(maxsize=64)
def _mode_of(word: int, check: int, own: Scheme) -> Mode:
    if word >> 28 != FORMAT_VERSION:
        raise HeaderError("wrong_version")
    sizes = (word >> 16 & 63) + 1, (word >> 10 & 63) + 1, word % 1024 + 1
    return announced_mode(own, word >> 25 & 7, sizes, (word >> 22 & 7, check), _CONSTELLATIONS)


def parse_fields(fields: bytes, own: Scheme) -> tuple[Mode, int]:
    """The mode and the length in `fields`, for a receiver with `own`. Raises HeaderError."""
    word, check, length = _FIELDS.unpack(fields)
    return _mode_of(word, check, own), length
