"""The modes worth comparing, and how much information each needs to deliver a packet."""

import math
import operator
from collections.abc import Iterator
from statistics import NormalDist

from ..fec.ldpc_packets import PacketLdpcCode
from ..fec.registry import CODES
from ..modem.scheme import Scheme
from ..packet.payload import data_bits

# From the safest up. 8-PSK, the convolutional code and no code are never much better than these.
CONSTELLATIONS = ("bpsk", "qpsk", "16qam", "64qam", "256qam")
# This fills a wide gap. Not every header has a number for it, so a link that adapts does without.
BETWEEN = "32qam"
SLOT_LENGTHS = (16, 8, 4, 2, 1)
LDPC_CODES = tuple(code for code in CODES.values() if isinstance(code, PacketLdpcCode))

# Fitted to the codes with BPSK in white noise, where a bit's information I has a variance of about
# _DISPERSION · I(1 − I), and a code of rate R needs _GAP · R(1 − R) more than an ideal one, and
# _BITS_A_WORD more in each word.
_DISPERSION, _GAP, _BITS_A_WORD = 2.7, 0.16, 12
# From scripts/fit-iteration-gain.
_ITERATION_WEIGHTS, _LEFT_BY_A_ROUND = (6.84, 1.32, 0.34), 0.37
_MOST_ITERATION_GAIN_DB = 3.5  # about the most that was measured


def constellations_for(num_active: int) -> tuple[str, ...]:
    """BPSK on two antennas does no more than QPSK on one."""
    return CONSTELLATIONS[num_active > 1 :]


def schemes_of(num_tx: int, num_active: int, codebook: object = None) -> Iterator[Scheme]:
    """The schemes of one size. Without index bits, a long slot can only save overhead."""
    for constellation in constellations_for(num_active):
        for slot_length in SLOT_LENGTHS if num_active < num_tx else (1, max(SLOT_LENGTHS)):
            yield Scheme(num_tx, num_active, slot_length, constellation, codebook=codebook)


def iteration_terms(scheme: Scheme, num_rx: int) -> tuple[float, ...]:
    """What the gain of iterating grows with: how far a bit depends on the others of its slot.

    That is on index bits and on other streams, and more so if few antennas must tell them apart.
    """
    index, streams = scheme.index_bits / scheme.bits_per_slot, scheme.num_active
    crowding = 1 / max(num_rx, 2)
    return (
        index**0.5 * crowding,
        (streams - 1) * crowding,
        (1 - 1 / streams) * scheme.bits_per_symbol,
    )


def iteration_gain_db(scheme: Scheme, num_rx: int, rounds: int) -> float:
    """How much less SNR is needed with `rounds` of detection and decoding than with one."""
    whole = sum(map(operator.mul, _ITERATION_WEIGHTS, iteration_terms(scheme, num_rx)))
    return min(whole, _MOST_ITERATION_GAIN_DB) * (1 - _LEFT_BY_A_ROUND ** (rounds - 1))


def odds_per_db(scheme: Scheme, code: PacketLdpcCode) -> float:
    """Roughly how fast the information model's odds rise with the SNR at a code's waterfall."""
    return 0.05 + 0.2 * code.rate + 0.4 / scheme.bits_per_symbol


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
