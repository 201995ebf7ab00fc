"""From a payload to the bits of its slots and back: CRC-32, scrambling, code and interleaver."""

import zlib
from collections.abc import Sequence

import numpy as np

from .. import _kernels
from .._arrays import Bits, Floats
from ..fec.code import Code
from .sequences import pseudo_noise, scramble, unpack

_CRC_BYTES = 4


def data_bits(length: int) -> int:
    """The bits that go into the code for a payload of `length` bytes."""
    return 8 * (length + _CRC_BYTES)


def _crc32(header: bytes, payload: bytes) -> bytes:
    # It covers the header too, or lost samples could join one burst's header to another's payload.
    return zlib.crc32(payload, zlib.crc32(header)).to_bytes(_CRC_BYTES, "big")


def payload_bits(length: int, code: Code) -> int:
    """The bits that a payload of `length` bytes needs on the air, before padding."""
    return code.coded_bits(data_bits(length))


def encode_payload(header: bytes, payload: bytes, code: Code, capacity: int) -> Bits:
    """The `capacity` bits of a burst's slots; `capacity` is at least `payload_bits`."""
    bits = code.encode(scramble(unpack(payload + _crc32(header, payload))))
    if capacity < len(bits):
        raise ValueError(f"capacity must be at least {len(bits)} bits, not {capacity}")
    if code.repeats:
        padded = np.concatenate([bits] * -(-capacity // len(bits)))[:capacity]
    else:
        padded = np.concatenate([bits, pseudo_noise(capacity - len(bits))])
    return padded if code.rate == 1 else _kernels.fec.interleave(padded)


def decode_payloads(
    headers: Sequence[bytes], length: int, llrs: Floats, code: Code
) -> list[bytes | None]:
    """For each header the payload of `length` bytes, or None if its CRC fails.

    `llrs` has a value for each of the `capacity` bits of each packet in turn. Positive means 1.
    Without a code, hard bits will do.
    """
    count = code.coded_bits(data_bits(length))
    rows = llrs.astype(np.float32, copy=False).reshape(len(headers), -1)
    coded = (
        rows[:, :count] if code.rate == 1 else _kernels.fec.deinterleave(rows, count, code.repeats)
    )
    return checked_payloads(headers, length, code.decode(coded, data_bits(length), give_up=True))


def checked_payloads(headers: Sequence[bytes], length: int, bits: Bits) -> list[bytes | None]:
    """The same from a row of decoded data bits for each header."""
    data, size = _kernels.fec.pack_xor(bits, pseudo_noise(data_bits(length))), length + _CRC_BYTES
    payloads: list[bytes | None] = []
    for start, header in zip(range(0, len(data), size), headers, strict=True):
        payload, crc = data[start : start + length], data[start + length : start + size]
        payloads.append(payload if crc == _crc32(header, payload) else None)
    return payloads


def decode_payload(header: bytes, length: int, llrs: Floats, code: Code) -> bytes | None:
    """The same for one packet."""
    return decode_payloads([header], length, llrs, code)[0]
