"""From a payload to the bits of its slots and back: CRC-32, scrambling, code and interleaver."""

import zlib
from collections.abc import Sequence

import numpy as np

from .. import _kernels
from .._arrays import Bits, Floats
from ..fec.code import Code
from .sequences import interleaver, pseudo_noise, scramble, unpack

_CRC_BYTES = 4
_RUN = 32  # coded bits that are judged together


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
    decoded_bits, size = data_bits(length), length + _CRC_BYTES
    count = code.coded_bits(decoded_bits)
    rows = llrs.astype(np.float32, copy=False).reshape(len(headers), -1)
    coded = (
        rows[:, :count] if code.rate == 1 else _kernels.fec.deinterleave(rows, count, code.repeats)
    )
    bits = code.decode(coded, decoded_bits, give_up=True)
    data = _kernels.fec.pack_xor(bits, pseudo_noise(decoded_bits))
    payloads: list[bytes | None] = []
    for start, header in zip(range(0, len(data), size), headers, strict=True):
        payload, crc = data[start : start + length], data[start + length : start + size]
        payloads.append(payload if crc == _crc32(header, payload) else None)
    return payloads


def decode_payload(header: bytes, length: int, llrs: Floats, code: Code) -> bytes | None:
    """The same for one packet."""
    return decode_payloads([header], length, llrs, code)[0]


def likeliest_bits(length: int, llrs: Floats, code: Code) -> Bits | None:
    """What the slots carried, as far as the code can tell; None if the payload has no chance."""
    decoded_bits = data_bits(length)
    errors = 1 / (1 + np.exp(np.abs(llrs[::5])))
    # 2 √(p (1 − p)) to the power 1.5 is the binary entropy to within 0.02.
    if (1 - np.mean((4 * errors * (1 - errors)) ** 0.75)) * len(llrs) < decoded_bits:
        return None
    order, count = interleaver(len(llrs)), code.coded_bits(decoded_bits)
    ordered = llrs[order]
    summed = np.pad(ordered, (0, -len(llrs) % count)).reshape(-1, count).sum(axis=0)
    coded = code.encode(code.decode(summed if code.repeats else ordered[:count], decoded_bits))
    decided, hard = np.resize(coded, len(llrs)), ordered > 0
    # The parity of a word that failed is encoded from wrong bits, and so is right half of the time.
    starts = np.arange(0, len(llrs), _RUN)
    failed = np.add.reduceat(decided != hard, starts, dtype=np.int32) > 0.3 * _RUN
    bits = np.empty(len(llrs), np.uint8)
    bits[order] = np.where(np.repeat(failed, _RUN)[: len(llrs)], hard, decided)
    return bits
