"""The decoder's side of iterative detection and decoding."""

import numpy as np

from .._arrays import Bits, Floats
from ..options import Option
from .code import DECODED_LLR, Code

ROUNDS = Option(
    "rounds",
    int,
    6,
    "the most passes through detector and decoder, for what fails the first",
    1,
    100,
)

# A decoder that tells less than this, in bits a bit, gives the detector nothing to go on.
_LEAST_INFORMATION = 0.01
# Blocks that decode in the end lose over 4 % of their entropy a round, taken over two rounds.
_LEAST_PROGRESS = 0.96
_SAMPLED_BITS = 2000


def _entropy(llrs: Floats) -> float:
    """The mean binary entropy of bits with these LLRs, to within 0.02 bit."""
    odds = np.exp(-np.abs(llrs[:: len(llrs) // _SAMPLED_BITS | 1]))
    return float(np.mean((4 * odds / (1 + odds) ** 2) ** 0.75))


class IterativeDecoder:
    """Decodes one block of `data_bits` round after round. A word that has decoded stays so.

    Attributes:
        extrinsic: (coded bits,), what the latest round gives the detector as priors.
        is_promising: Whether another round is likely to change the result.
    """

    def __init__(self, code: Code, data_bits: int) -> None:
        self._code, self._data_bits = code, data_bits
        self._entropies: list[float] = []
        self._has_decoded_words = False
        self.extrinsic = np.zeros(code.coded_bits(data_bits), np.float32)
        self.is_promising = True

    def decode(self, llrs: Floats) -> Bits:
        """The data bits, from the detector's extrinsic LLR of each coded bit."""
        if self._has_decoded_words:
            llrs = np.where(np.abs(self.extrinsic) == DECODED_LLR, self.extrinsic, llrs)
        bits, self.extrinsic, decoded = self._code.decode_soft(llrs, self._data_bits)
        self._has_decoded_words = bool(decoded.any())
        self.is_promising = not decoded.all() and self._progresses(_entropy(llrs + self.extrinsic))
        return bits

    def _progresses(self, entropy: float) -> bool:
        recent = self._entropies[-2:]
        self._entropies.append(entropy)
        if not recent:
            return _entropy(self.extrinsic) < 1 - _LEAST_INFORMATION
        return entropy < recent[0] * _LEAST_PROGRESS ** len(recent)
