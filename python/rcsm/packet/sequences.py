"""The fixed sequences that all bursts share: pseudo-noise, scrambling and the interleaver."""

import functools
import math

import numpy as np

from .._arrays import Bits, Positions, Samples

_PERIOD = 2**15 - 1
_FIRST_BITS = (1, 0, 1, 1, 0, 0, 1, 1, 1, 0, 0, 0, 1, 0, 1)


def unpack(data: bytes) -> Bits:
    """The bits of `data`, the highest of each byte first."""
    return np.unpackbits(np.frombuffer(data, np.uint8))


@functools.cache
def _one_period() -> Bits:
    bits = list(_FIRST_BITS)
    while len(bits) < _PERIOD:
        bits.append(bits[-14] ^ bits[-15])
    return np.array(bits, np.uint8)


def pseudo_noise(count: int) -> Bits:
    """The first `count` bits of b[n] = b[n − 14] xor b[n − 15]. Do not write to them."""
    return _one_period()[:count] if count <= _PERIOD else np.resize(_one_period(), count)


def scramble(bits: Bits) -> Bits:
    """`bits` xor the pseudo-noise. Doing it twice undoes it."""
    return bits ^ pseudo_noise(len(bits))


def qpsk(bits: Bits) -> Samples:
    """One symbol of energy 1 for each pair of bits: the first is the sign of the real part."""
    return ((1 - 2 * bits.astype(np.float32)) * np.float32(math.sqrt(0.5))).view(np.complex64)


def interleaver(count: int) -> Positions:
    """Where each of `count` bits is sent: the reference implementation of the kernel.

    A stride at the golden section keeps bits that are close in the code far apart on the air, and
    the bits of one slot far apart in the code.
    """
    stride = count * 381_966 // 1_000_000
    while math.gcd(stride, count) != 1:
        stride += 1
    return np.arange(count, dtype=np.int64) * stride % count
