"""RCSM LDPC Decoder: LLRs to data bits."""

import numpy as np
import pmt

from ..fec.ldpc import MAX_ITERATIONS, LdpcCode
from ._runtime.slots import Port
from ._word_block import WordBlock

__all__ = ["ldpc_decoder"]

_FAILED_TAG = pmt.intern("ldpc_failed")


class ldpc_decoder(WordBlock):
    """Decodes with `LdpcCode(length, rate, max_iterations=max_iterations)`.

    - Input: LLRs as `demodulator` gives them, `length` for each word; positive means 1.
    - Output 0: data bits, one to a byte, `length` · `rate` for each word.
    - Output 1 (optional): extrinsic LLRs, `length` for each word, as `LdpcCode.decode_soft` gives
      them. They are the priors of a second `demodulator`.

    A word that still fails a check is tagged `ldpc_failed`. A tag moves to the first bit of its
    word.
    """

    def __init__(
        self, length: int = 1944, rate: str = "1/2", max_iterations: int = MAX_ITERATIONS
    ) -> None:
        self._code = code = LdpcCode(length, rate, max_iterations=max_iterations)
        llrs, data = Port(np.float32, (code.n,), scalar=True), Port(np.uint8, (code.k,), True)
        super().__init__("rcsm_ldpc_decoder", llrs, data, llrs)

    def set_max_iterations(self, max_iterations: int) -> None:
        """Allow this many passes over a word's checks, from the next words on."""
        self._code = LdpcCode(self._code.n, self._code.rate, max_iterations=max_iterations)

    def convert(self, words: np.ndarray) -> np.ndarray:
        bits, iterations = self._code.decode_with_iterations(words)
        for word in np.flatnonzero(iterations < 0).tolist():
            self._tag_slot(word, self._connected_outputs(), _FAILED_TAG, pmt.PMT_T)
        return bits

    def _second_output(self, words: np.ndarray) -> np.ndarray:
        return self._code.decode_soft(words)
