"""The LDPC codes fitted to a packet of any length, by shortening and puncturing."""

import functools
from typing import NamedTuple

from .._arrays import Bits, Floats
from .code import Code, SoftDecoding
from .ldpc import MAX_ITERATIONS, graph, word_data_bits


class Layout(NamedTuple):
    """How a packet is cut up: into `words` of `length`, each without `punctured` parity bits."""

    length: int
    words: int
    punctured: int
    coded_bits: int


@functools.lru_cache(maxsize=256)
def _layout(data_bits: int, shortest: int) -> Layout:
    units = -(-data_bits // shortest)
    size = 1 if units <= 1 else 2 if units in (2, 4) else 3
    words, length, room = -(-units // size), 648 * size, shortest * size
    # Half the share that would keep the rate: the rest makes up for shorter words' weakness.
    punctured = (length - room) * (words * room - data_bits) // max(2 * words * room, 1)
    return Layout(length, words, punctured, data_bits + words * (length - room - punctured))


class PacketLdpcCode(Code):
    """The IEEE 802.11 codes of one rate, as docs/codes.md lays them out."""

    repeats = True

    def __init__(self, rate: str) -> None:
        self._fraction = rate
        self._shortest = word_data_bits(648, rate)
        self.name = f"ldpc-{rate}"
        self.rate = self._shortest / 648

    def layout(self, data_bits: int) -> Layout:
        """The words that carry `data_bits` bits."""
        return _layout(data_bits, self._shortest)

    def coded_bits(self, data_bits: int) -> int:
        return self.layout(data_bits).coded_bits

    def encode(self, bits: Bits) -> Bits:
        length, words, punctured, _ = self.layout(len(bits))
        return graph(length, self._fraction).encode(bits, words, punctured)

    def _decode(self, llrs: Floats, data_bits: int, give_up: bool) -> Bits:
        length, words, punctured, _ = self.layout(data_bits)
        code = graph(length, self._fraction)
        return code.decode(llrs, data_bits, words, punctured, MAX_ITERATIONS, give_up)[0]

    def _decode_soft(self, llrs: Floats, data_bits: int) -> SoftDecoding:
        length, words, punctured, _ = self.layout(data_bits)
        bits, iterations, extrinsic = graph(length, self._fraction).decode_soft(
            llrs, data_bits, words, punctured, MAX_ITERATIONS, False
        )
        return SoftDecoding(bits, extrinsic, iterations >= 0)
