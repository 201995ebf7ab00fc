"""The seven bytes that begin the header of every adaptive waveform."""

import functools
import struct
import zlib
from typing import Any, NamedTuple

from ..modem.scheme import Scheme
from .header import HeaderError, Mode

FORMAT_VERSION = 1
MAX_SLOT_LENGTH = 128

# A header holds places in these, so they are part of the format. It has room for 16 of each.
CODE_NUMBERS = ("none", "convolutional", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6")
CONSTELLATION_NUMBERS = (
    *("bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam", "custom"),
    *("8qam", "16psk", "32qam"),
)

_FIELDS = struct.Struct(">IBH")


class Format(NamedTuple):
    """The bits for version, code, constellation, L − 1, K − 1, M − 1 and the waveform's flags."""

    widths: tuple[int, ...]
    constellations: tuple[str, ...]


USUAL = Format((3, 4, 4, 6, 3, 7, 5), CONSTELLATION_NUMBERS)
# Its three bits have no room for the later constellations, which go as "custom".
OFDM = Format((4, 3, 3, 6, 6, 10, 0), CONSTELLATION_NUMBERS[:7])


def _describe_points(scheme: Scheme, names: tuple[str, ...]) -> tuple[int, int]:
    """The constellation's place in `names`, and a byte for what a header cannot spell out.

    That is the codebook, and any points that have no name there and so go as "custom".
    """
    check, name = scheme.codebook_check, scheme.constellation
    if name == "custom" or name not in names:
        parts = (scheme.points.astype(complex).view(float) * 256).round()
        check, name = check ^ zlib.crc32(parts.astype(">i2")), "custom"
    return names.index(name), check & 0xFF


@functools.lru_cache(maxsize=64)
def _packed(mode: Mode, flags: int, form: Format) -> tuple[int, int]:
    scheme, word = mode.scheme, 0
    constellation, check = _describe_points(scheme, form.constellations)
    numbers = CODE_NUMBERS.index(mode.code), constellation
    sizes = scheme.num_tx - 1, scheme.num_active - 1, scheme.slot_length - 1
    for value, width in zip((FORMAT_VERSION, *numbers, *sizes, flags), form.widths, strict=True):
        word = word << width | value
    return word, check


@functools.lru_cache(maxsize=64)
def _announced(word: int, check: int, own: Scheme, form: Format) -> tuple[Mode, int]:
    widths, names = form
    version, code, points, *sizes, flags = (
        word >> sum(widths[place + 1 :]) & (1 << width) - 1 for place, width in enumerate(widths)
    )
    num_tx, num_active, slot_length = (size + 1 for size in sizes)
    if version != FORMAT_VERSION or code >= len(CODE_NUMBERS) or points >= len(names):
        raise HeaderError("wrong_version")
    if num_tx != own.num_tx:
        raise HeaderError("wrong_scheme", num_tx=float(num_tx))
    if num_active > num_tx:
        raise HeaderError("wrong_scheme")
    constellation: Any = names[points]
    if custom := constellation == "custom":
        constellation = own.points if own.constellation == "custom" else own.constellation
    for codebook in (own.codebook if num_active == own.num_active else None), None:
        scheme = Scheme(num_tx, num_active, slot_length, constellation, codebook=codebook)
        if _describe_points(scheme, names) == (points, check):
            return Mode(scheme, CODE_NUMBERS[code]), flags
    if custom:  # the points or the codebook: one byte cannot say which
        raise HeaderError("wrong_scheme")
    raise HeaderError("wrong_scheme", codebook=float(own.codebook_size))


def pack_mode_fields(mode: Mode, length: int, flags: int, form: Format = USUAL) -> bytes:
    """The fields of a burst of `length` bytes. `flags` are bits of the waveform's own."""
    return _FIELDS.pack(*_packed(mode, flags, form), length)


def parse_mode_fields(fields: bytes, own: Scheme, form: Format = USUAL) -> tuple[Mode, int, int]:
    """The mode, the length and the flags, for a receiver with `own`. Raises HeaderError."""
    word, check, length = _FIELDS.unpack(fields)
    mode, flags = _announced(word, check, own, form)
    return mode, length, flags
