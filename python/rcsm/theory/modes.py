"""The modes worth comparing, and how much information each needs to deliver a packet."""

import math
from collections.abc import Iterator
from statistics import NormalDist

from ..fec.ldpc_packets import PacketLdpcCode
from ..fec.registry import CODES
from ..modem.scheme import Scheme
from ..packet.payload import data_bits

# From the safest up. 8-PSK, the convolutional code and no code are never much better than these.
CONSTELLATIONS = ("bpsk", "qpsk", "16qam", "64qam", "256qam")
SLOT_LENGTHS = (16, 8, 4, 2, 1)
LDPC_CODES = tuple(code for code in CODES.values() if isinstance(code, PacketLdpcCode))

# Fitted to the codes with BPSK in white noise, where a bit's information I has a variance of about
# _DISPERSION · I(1 − I), and a code of rate R needs _GAP · R(1 − R) more than an ideal one, and
# _BITS_A_WORD more in each word.
_DISPERSION, _GAP, _BITS_A_WORD = 2.7, 0.16, 12


def schemes_of(num_tx: int, num_active: int, codebook: object = None) -> Iterator[Scheme]:
    """The schemes of one size. Without index bits the slot length makes no difference."""
    # BPSK on two antennas does no more than QPSK on one.
    for constellation in CONSTELLATIONS[num_active > 1 :]:
        for slot_length in SLOT_LENGTHS if num_active < num_tx else (1,):
            yield Scheme(num_tx, num_active, slot_length, constellation, codebook=codebook)


def waterfall(code: PacketLdpcCode, length: int) -> tuple[float, float]:
    """(centre, width): the share 1 / (1 + exp((x − centre) / width)) of packets is lost.

    x is ln(I / (1 − I)) for the mean information I in a coded bit. The curve meets the normal
    approximation for the packet's words at losses of 50 % and 10 %.
    """
    bits = data_bits(length)
    layout = code.layout(bits)
    rate, word = bits / layout.coded_bits, layout.coded_bits / layout.words
    needed = rate + _GAP * rate * (1 - rate) + _BITS_A_WORD / word
    spread = math.sqrt(_DISPERSION / (word * needed * (1 - needed)))
    half, tenth = (NormalDist().inv_cdf(share ** (1 / layout.words)) for share in (0.5, 0.9))
    return math.log(needed / (1 - needed)) + spread * half, spread * (tenth - half) / math.log(9)
