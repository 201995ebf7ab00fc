"""Repair symbols for a block of packets, from the RaptorQ code (RFC 6330) of `raptorq`."""

import functools
import math
from collections.abc import Mapping, Sequence
from types import ModuleType

from .._checks import real_number
from .._packages import import_extra

# Up to 10 MiB, `raptorq` keeps a block whole, so that its first symbols are the packets themselves.
MAX_BLOCK_BYTES, MAX_BLOCK_PACKETS = 1 << 23, 1 << 13
MAX_LOSS = 0.8
_BLOCK_FAILURES = 1e-5
_ID_BYTES = 4  # the RFC's FEC Payload ID: block 0, and the symbol's number


def _raptorq() -> ModuleType:
    return import_extra("raptorq", "raptorq", "repairing lost packets")


def check_loss(loss: float) -> float:
    """`loss`, if repair packets can be made for it here."""
    loss = real_number("the share of lost packets to repair", loss, 0, MAX_LOSS)
    if loss:
        _raptorq()
    return loss


def symbol_bytes(longest: int) -> int:
    """The size of a symbol that holds `longest` bytes: `raptorq` takes multiples of 8, from 64."""
    return max(-(-longest // 8) * 8, 64)


def most_packets(symbol_size: int) -> int:
    """How many packets a block of such symbols may have."""
    return min(MAX_BLOCK_PACKETS, MAX_BLOCK_BYTES // symbol_size)


@functools.lru_cache(maxsize=4096)
def repair_count(packets: int, loss: float) -> int:
    """The repair packets with which a block fails once in 100,000, if each is lost at random.

    The losses before `packets` have arrived are negative binomial.
    """
    if not loss:
        return 0
    count, log_chance = 0, packets * math.log1p(-loss)
    enough = math.exp(log_chance)
    while enough < 1 - _BLOCK_FAILURES:
        count += 1
        log_chance += math.log(loss * (packets + count - 1) / count)
        enough += math.exp(log_chance)
    return count


def repair_symbols(sources: Sequence[bytes], loss: float) -> dict[int, bytes]:
    """The repair symbols for a block, by their numbers, which follow those of `sources`."""
    size = symbol_bytes(max(map(len, sources)))
    block = b"".join(source.ljust(size, b"\0") for source in sources)
    encoder = _raptorq().Encoder.with_defaults(block, size)
    encoded = encoder.get_encoded_packets(repair_count(len(sources), loss))[len(sources) :]
    return {int.from_bytes(each[:_ID_BYTES], "big"): each[_ID_BYTES:] for each in encoded}


def recover(symbols: Mapping[int, bytes], packets: int, size: int) -> list[bytes] | None:
    """A block's `packets` sources, padded to `size`; or None if `symbols` are not yet enough."""
    decoder = _raptorq().Decoder.with_defaults(packets * size, size)
    for number, symbol in symbols.items():
        if block := decoder.decode(number.to_bytes(_ID_BYTES, "big") + symbol.ljust(size, b"\0")):
            return [block[start : start + size] for start in range(0, len(block), size)]
    return None
