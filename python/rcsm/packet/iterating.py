"""Rounds between a detector and the decoder of a payload."""

from collections.abc import Callable

import numpy as np

from .. import _kernels
from .._arrays import Floats
from ..fec.code import DECODED_LLR, Code
from ..fec.iterative import IterativeDecoder
from .payload import checked_payloads, data_bits
from .sequences import pseudo_noise

# From its latest LLRs and the decoder's priors, a detector's next LLRs; or None, to end the rounds.
Redetect = Callable[[Floats, Floats], Floats | None]


def _priors(llrs: Floats, summed: Floats, extrinsic: Floats, code: Code) -> Floats:
    """For each bit of the slots, what is known of it from all but its own LLR."""
    if code.repeats:
        return _kernels.fec.interleave_llrs(np.resize(summed + extrinsic, len(llrs))) - llrs
    padding = np.where(pseudo_noise(len(llrs) - len(extrinsic)), DECODED_LLR, -DECODED_LLR)
    return _kernels.fec.interleave_llrs(np.concatenate([extrinsic, padding], dtype=np.float32))


def iterate_payload(
    header: bytes, length: int, llrs: Floats, code: Code, rounds: int, redetect: Redetect
) -> bytes | None:
    """The payload for which `decode_payload` has failed on `llrs` (slots, bits_per_slot), or None.

    That was the first of at most `rounds` rounds. They end early once they make no progress.
    """
    if rounds == 1 or code.rate == 1:
        return None
    decoder = IterativeDecoder(code, data_bits(length), rounds)
    while True:
        summed = _kernels.fec.deinterleave(llrs.ravel(), len(decoder.extrinsic), code.repeats)
        (payload,) = checked_payloads([header], length, decoder.decode(summed))
        if payload is not None or not decoder.is_promising:
            return payload
        priors = _priors(llrs.ravel(), summed, decoder.extrinsic, code).reshape(llrs.shape)
        if (better := redetect(llrs, priors)) is None:
            return None
        llrs = better
