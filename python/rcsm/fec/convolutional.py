"""The terminated rate-1/2 convolutional code of constraint length 7."""

import numpy as np

from .. import _kernels
from .._arrays import Bits, Floats
from .code import Code, SoftDecoding

TAIL_BITS = 6


class ConvolutionalCode(Code):
    """gr-fec's `cc_encoder` with polynomials [109, 79], with Viterbi and BCJR decoders."""

    name = "convolutional"
    rate = 0.5

    def coded_bits(self, data_bits: int) -> int:
        return 2 * (data_bits + TAIL_BITS)

    def encode(self, bits: Bits) -> Bits:
        return _kernels.fec.convolutional_encode(bits)

    def _decode(self, llrs: Floats, data_bits: int, give_up: bool) -> Bits:
        return _kernels.fec.viterbi(llrs)

    def _decode_soft(self, llrs: Floats, data_bits: int) -> SoftDecoding:
        return SoftDecoding(*_kernels.fec.bcjr(llrs), np.zeros(1, bool))
