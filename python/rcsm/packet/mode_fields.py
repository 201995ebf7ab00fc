"""The seven bytes that begin the header of every waveform from the switched one on."""

import struct
import zlib
from collections.abc import Sequence
from typing import Any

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
# Of the first word: version, code, constellation, L − 1, K − 1, M − 1 and the waveform's flags.
_WIDTHS = (3, 4, 4, 6, 3, 7, 5)


def describe_points(scheme: Scheme, names: Sequence[str]) -> tuple[int, int]:
    """The constellation's place in `names`, and a byte for what a header cannot spell out.

    That is the codebook, and any points that have no name there and so go as "custom".
    """
    check, name = scheme.codebook_check, scheme.constellation
    if name == "custom" or name not in names:
        parts = (scheme.points.astype(complex).view(float) * 256).round()
        check, name = check ^ zlib.crc32(parts.astype(">i2")), "custom"
    return names.index(name), check & 0xFF


def announced_mode(
    own: Scheme, code: int, sizes: Sequence[int], points: tuple[int, int], names: Sequence[str]
) -> Mode:
    """The mode of a code's number, (L, K, M) and `describe_points`, for a receiver with `own`.

    Raises HeaderError if that cannot receive it.
    """
    num_tx, num_active, slot_length = sizes
    if code >= len(CODE_NUMBERS) or points[0] >= len(names):
        raise HeaderError("wrong_version")
    if num_tx != own.num_tx:
        raise HeaderError("wrong_scheme", num_tx=float(num_tx))
    if num_active > num_tx:
        raise HeaderError("wrong_scheme")
    constellation: Any = names[points[0]]
    if custom := constellation == "custom":
        constellation = own.points if own.constellation == "custom" else own.constellation
    for codebook in (own.codebook if num_active == own.num_active else None), None:
        scheme = Scheme(num_tx, num_active, slot_length, constellation, codebook=codebook)
        if describe_points(scheme, names) == points:
            return Mode(scheme, CODE_NUMBERS[code])
    if custom:  # the points or the codebook: one byte cannot say which
        raise HeaderError("wrong_scheme")
    raise HeaderError("wrong_scheme", codebook=float(own.codebook_size))


def pack_mode_fields(mode: Mode, length: int, flags: int) -> bytes:
    """The fields of a burst of `length` bytes. `flags` are five bits of the waveform's own."""
    scheme, word = mode.scheme, 0
    constellation, check = describe_points(scheme, CONSTELLATION_NUMBERS)
    numbers = CODE_NUMBERS.index(mode.code), constellation
    sizes = scheme.num_tx - 1, scheme.num_active - 1, scheme.slot_length - 1
    for value, width in zip((FORMAT_VERSION, *numbers, *sizes, flags), _WIDTHS, strict=True):
        word = word << width | value
    return _FIELDS.pack(word, check, length)


def parse_mode_fields(fields: bytes, own: Scheme) -> tuple[Mode, int, int]:
    """The mode, the length and the flags, for a receiver with `own`. Raises HeaderError."""
    word, check, length = _FIELDS.unpack(fields)
    version, code, constellation, num_tx, num_active, slot_length, flags = (
        word >> sum(_WIDTHS[place + 1 :]) & (1 << width) - 1 for place, width in enumerate(_WIDTHS)
    )
    if version != FORMAT_VERSION:
        raise HeaderError("wrong_version")
    sizes = num_tx + 1, num_active + 1, slot_length + 1
    return (
        announced_mode(own, code, sizes, (constellation, check), CONSTELLATION_NUMBERS),
        length,
        flags,
    )
