"""The header of a burst: thirteen bytes that say how to read the rest."""

import functools
import struct
import zlib

from ...modem.scheme import Scheme
from ...packet.header import HeaderError, Mode

FORMAT_VERSION = 1
MAX_ANTENNAS = 64

# A header holds places in these, so they are part of the format.
_CODES = ("none", "convolutional", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6")
_CONSTELLATIONS = ("bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam", "custom")
_FIELDS = struct.Struct(">IBH")


def _check(scheme: Scheme) -> int:
    """A byte for what the header cannot spell out: the codebook, and points of a user's own."""
    check = scheme.codebook_check
    if scheme.constellation == "custom":
        check ^= zlib.crc32((scheme.points.astype(complex).view(float) * 256).round().astype(">i2"))
    return check & 0xFF


@functools.lru_cache(maxsize=64)
def _mode_fields(mode: Mode) -> tuple[int, int]:
    scheme = mode.scheme
    word = FORMAT_VERSION << 28 | _CODES.index(mode.code) << 25
    word |= _CONSTELLATIONS.index(scheme.constellation) << 22 | scheme.num_tx - 1 << 16
    return word | scheme.num_active - 1 << 10 | scheme.slot_length - 1, _check(scheme)


def pack_fields(mode: Mode, length: int) -> bytes:
    """The header for `length` bytes in `mode`, less its sequence number and its CRC."""
    return _FIELDS.pack(*_mode_fields(mode), length)


@functools.lru_cache(maxsize=64)
def _mode_of(word: int, check: int, own: Scheme) -> Mode:
    code, constellation = word >> 25 & 7, word >> 22 & 7
    num_tx, num_active, slot_length = (word >> 16 & 63) + 1, (word >> 10 & 63) + 1, word % 1024 + 1
    if word >> 28 != FORMAT_VERSION or code >= len(_CODES) or constellation >= len(_CONSTELLATIONS):
        raise HeaderError("wrong_version")
    if num_tx != own.num_tx:
        raise HeaderError("wrong_scheme", num_tx=float(num_tx))
    custom = _CONSTELLATIONS[constellation] == "custom"
    if num_active > num_tx or (custom and own.constellation != "custom"):
        raise HeaderError("wrong_scheme")
    points = own.points if custom else _CONSTELLATIONS[constellation]
    for codebook in (own.codebook if num_active == own.num_active else None), None:
        scheme = Scheme(num_tx, num_active, slot_length, points, codebook=codebook)
        if _check(scheme) == check:
            return Mode(scheme, _CODES[code])
    if custom:  # the points or the codebook: one byte cannot say which
        raise HeaderError("wrong_scheme")
    raise HeaderError("wrong_scheme", codebook=float(own.codebook_size))


def parse_fields(fields: bytes, own: Scheme) -> tuple[Mode, int]:
    """The mode and the length in `fields`, for a receiver with `own`. Raises HeaderError."""
    word, check, length = _FIELDS.unpack(fields)
    return _mode_of(word, check, own), length
