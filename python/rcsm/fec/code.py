"""What a packet needs of a code."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _kernels
from .._arrays import Bits, Floats

DECODED_LLR = _kernels.fec.DECODED_LLR


class SoftDecoding(NamedTuple):
    """What a decoder makes of a packet, whether or not it is right.

    Attributes:
        bits: uint8 (data bits,), the likeliest data.
        extrinsic: float32 (coded bits,), what the code says of each bit apart from its own LLR.
            It is ±DECODED_LLR throughout a word that has decoded, and within ±30 elsewhere.
        decoded: bool (words,), whether each word meets its checks. A code that cannot tell has
            one word, which never does.
    """

    bits: Bits
    extrinsic: Floats
    decoded: NDArray[np.bool_]


class Code(ABC):
    """A code for any number of data bits. Threads may share one."""

    name: str
    rate: float  # data bits for each coded bit of a long packet
    repeats = False  # whether spare room in a burst repeats the coded bits, or is padded

    @abstractmethod
    def coded_bits(self, data_bits: int) -> int:
        """How many bits `encode` makes of `data_bits` bits."""

    @abstractmethod
    def encode(self, bits: Bits) -> Bits:
        """The coded bits of `bits`. Both are uint8 arrays of one axis."""

    def decode(self, llrs: Floats, data_bits: int, *, give_up: bool = False) -> Bits:
        """The `data_bits` data bits, from an LLR for each coded bit. Positive means 1.

        `llrs` may have a row for each of several packets, and the result then has too.
        With `give_up`, a decoder that knows some bits to be wrong need not work on the rest.
        """
        return self._decode(self._checked(llrs, data_bits), data_bits, give_up)

    def decode_soft(self, llrs: Floats, data_bits: int) -> SoftDecoding:
        """As `decode`, with soft output. The LLRs must be on their true scale."""
        return self._decode_soft(self._checked(llrs, data_bits), data_bits)

    def _checked(self, llrs: Floats, data_bits: int) -> Floats:
        if llrs.shape[-1:] != (self.coded_bits(data_bits),):
            raise ValueError(
                f"llrs has shape {llrs.shape}, but code {self.name!r} needs "
                f"({self.coded_bits(data_bits)},) for {data_bits} data bits"
            )
        return llrs.astype(np.float32, copy=False)

    @abstractmethod
    def _decode(self, llrs: Floats, data_bits: int, give_up: bool) -> Bits: ...

    def _decode_soft(self, llrs: Floats, data_bits: int) -> SoftDecoding:
        """A code without a soft-output decoder tells nothing of its bits."""
        bits = self._decode(llrs, data_bits, False)
        return SoftDecoding(bits, np.zeros_like(llrs), np.zeros(1, bool))
