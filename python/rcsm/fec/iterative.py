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

# The rounds go on if, at four times their recent pace, those that are left could take away all the
# entropy; the last ones do speed up so. After the first, the decoder's information times the rounds
# that are left must reach 0.1 bit. On 650 bursts of six modes, these limits gave up 2 to 3 % of the
# packets that six rounds would have saved, and 40 % of the work.
_SPEED_UP, _LEAST_INFORMATION, _MOST_ROUNDS_AHEAD = 4, 0.1, 10
_SAMPLED_BITS = 2000


def _entropy(llrs: Floats) -> float:
    """The mean binary entropy of bits with these LLRs, to within 0.02 bit."""
    odds = np.exp(-np.abs(llrs[:: len(llrs) // _SAMPLED_BITS | 1]))
    root = np.sqrt(odds) / (1 + odds)  # 2 √(p (1 − p)) to the power 1.5 is close to the entropy
    return 2**1.5 * float(root @ np.sqrt(root)) / len(root)


class IterativeDecoder:
    """Decodes one block of `data_bits` in up to `rounds` rounds. A word that has decoded stays so.

    Attributes:
        extrinsic: (coded bits,), what the latest round gives the detector as priors.
        is_promising: Whether there is another round, and it is likely to change the result.
    """

    def __init__(self, code: Code, data_bits: int, rounds: int) -> None:
        self._code, self._data_bits, self._rounds = code, data_bits, rounds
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
        left = min(self._rounds - len(self._entropies), _MOST_ROUNDS_AHEAD)
        if not recent:
            return (1 - _entropy(self.extrinsic)) * left > _LEAST_INFORMATION
        return _SPEED_UP * left * (recent[0] - entropy) / len(recent) > entropy
