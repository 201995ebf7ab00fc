"""The header of a burst: ten bytes that say how to read the rest."""

import functools
import struct
import zlib

import numpy as np

from ..._arrays import Floats, Samples
from ...fec.registry import CODES
from ...modem.scheme import Scheme
from ...packet.header import SEAL_BYTES, HeaderError, Mode
from ...packet.sequences import qpsk, scramble, unpack

PILOT_LENGTHS = (32, 64, 128, 256)

# The codes of each format version, by their number in the header.
_CODES = {1: ("none", "convolutional"), 2: ("ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6")}
_NUMBERS = {
    code: (version, number)
    for version, codes in _CODES.items()
    for number, code in enumerate(codes)
}
# Version 2 takes a bit for the code's number from the scheme check.
_CHECK_BITS = {1: 8, 2: 7}

_FIELDS = struct.Struct(">BBH")
HEADER_BYTES = _FIELDS.size + SEAL_BYTES
_CODE = CODES["convolutional"]
HEADER_SYMBOLS = _CODE.coded_bits(8 * HEADER_BYTES) // 2


@functools.lru_cache(maxsize=16)
def _scheme_checks(scheme: Scheme, bits: int) -> tuple[int, int]:
    """The scheme's check, and what it would be with the default codebook, which always differs."""
    sizes = scheme.num_tx, scheme.num_active, scheme.slot_length, scheme.bits_per_symbol
    plain = zlib.crc32(struct.pack(">4H", *sizes))
    offset = scheme.codebook_check and 1 + scheme.codebook_check % (2**bits - 1)
    return (plain + offset) % 2**bits, plain % 2**bits


def pack_fields(mode: Mode, length: int, switched: bool, pilot_length: int) -> bytes:
    """The header, less its sequence number and its CRC."""
    version, number = _NUMBERS[mode.code]
    bits, pilots = _CHECK_BITS[version], PILOT_LENGTHS.index(pilot_length)
    first = version << 4 | (number & 1) << 3 | switched << 2 | pilots
    second = number >> 1 << bits | _scheme_checks(mode.scheme, bits)[0]
    return _FIELDS.pack(first, second, length)


def parse_fields(data: bytes, scheme: Scheme) -> tuple[Mode, int, bool, int]:
    """What `pack_fields` was given. Raises HeaderError unless that was for `scheme`."""
    first, second, length = _FIELDS.unpack(data)
    version = first >> 4
    if version not in _CODES:
        raise HeaderError("wrong_version")
    high, check = divmod(second, 2 ** _CHECK_BITS[version])
    ours, plain = _scheme_checks(scheme, _CHECK_BITS[version])
    if check != ours:
        findings = {"codebook": float(scheme.codebook_size)} if check == plain else {}
        raise HeaderError("wrong_scheme", **findings)
    code = _CODES[version][high << 1 | first >> 3 & 1]
    return Mode(scheme, code), length, bool(first & 4), PILOT_LENGTHS[first & 3]


def encode_header(packed: bytes) -> Samples:
    """The HEADER_SYMBOLS symbols of a packed header."""
    return qpsk(_CODE.encode(scramble(unpack(packed))))


def decode_header(llrs: Floats) -> bytes:
    """The likeliest packed header, from two LLRs a symbol."""
    return np.packbits(scramble(_CODE.decode(llrs, 8 * HEADER_BYTES))).tobytes()
