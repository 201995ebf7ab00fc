"""gr-fec's convolutional encoder and Viterbi decoder, called on arrays.

A receiver must decode a header before it knows what follows, so it cannot wait for a block further
down the flowgraph. It calls the coder objects that gr-fec's own blocks call.
"""

import ctypes
from typing import Any

import numpy as np
from gnuradio import fec

from ..burst._types import Bits, Floats

_CODE = (7, 2, [109, 79])  # constraint length, bits out for each bit in, polynomials
_TAIL_BITS = 6

# The decoder takes bytes. An LLR is limited first, or sure bits would leave no levels for doubtful
# ones; at this mean level it loses as many frames as a floating-point decoder.
_LLR_LIMIT = 16.0
_MEAN_LEVEL = 64.0

_new_capsule = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
)(("PyCapsule_New", ctypes.pythonapi))


def _run(coder: Any, source: Bits, count: int) -> Bits:
    result = np.empty(count, np.uint8)
    coder.generic_work(*(_new_capsule(array.ctypes.data, None, None) for array in (source, result)))
    return result


class GrFecCode:
    """The format's convolutional code, for any whole number of bytes. One for each thread."""

    def __init__(self) -> None:
        self._coders: dict[Any, tuple[int, Any]] = {}

    def _coder(self, kind: Any, bits: int, *states: int) -> Any:
        room, coder = self._coders.get(kind, (0, None))
        if bits > room:
            coder = kind.make(bits, *_CODE, *states, fec.CC_TERMINATED, False)
            self._coders[kind] = bits, coder
        coder.set_frame_size(bits)
        return coder

    def encode(self, bits: Bits) -> Bits:
        """2·(len(bits) + 6) bits."""
        encoder = self._coder(fec.cc_encoder, len(bits), 0)
        return _run(encoder, np.ascontiguousarray(bits, np.uint8), 2 * (len(bits) + _TAIL_BITS))

    def decode(self, llrs: Floats) -> Bits:
        """The likeliest input of `encode`. A positive LLR means 1."""
        levels = np.minimum(np.maximum(llrs, -_LLR_LIMIT), _LLR_LIMIT)
        levels *= _MEAN_LEVEL * len(levels) / max(float(np.abs(levels).sum()), 1e-20)
        levels += 128
        quantised = np.minimum(np.maximum(levels, 0, out=levels), 255, out=levels).astype(np.uint8)
        bits = len(llrs) // 2 - _TAIL_BITS
        return _run(self._coder(fec.cc_decoder, bits, 0, 0), quantised, bits)
