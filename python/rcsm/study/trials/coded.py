"""Block and bit errors of a code on slots."""

import functools
import threading
from collections.abc import Iterator, Sequence

import numpy as np

from ...channel.options import FLAT_OPTIONS
from ...fec.registry import CODES
from ...intervals import RunningTally, Tally
from ...modem.modulation import modulate
from ...options import Option
from ..codes import CODE, WordCode
from ..draws import random_bits, random_order
from ..options import EQUALIZER
from ..own_channels import OwnChannel
from ..trial import MIN_ERRORS, Counts, Link, Receiver, error_rate, length_option, stop_on_option
from .flat import FlatTrial
from .soft_bits import SOFT, SoftDetector

_STOP_ON = stop_on_option("block", "bit")
_WORD_BITS = 1944  # of the longest LDPC codes
# A block is in memory whole, which the limit bounds.
_BLOCK_BITS = Option(
    "block_bits", int, None, f"data bits in a block; by default {_WORD_BITS} × the rate", 1, 100_000
)


class CodedTrial(FlatTrial):
    """One trial is one block: encoded, interleaved over whole slots, and decoded.

    A block starts on a new matrix, so that blocks fail independently but for Doppler fading.
    """

    name = "coded"
    summary = "block and bit errors of a code on slots"
    unit = "blocks"
    length = length_option(unit, 1000)
    stop_options = (MIN_ERRORS, _STOP_ON)
    rare_options = (*FlatTrial.rare_options, _STOP_ON)
    link_options = (CODE, _BLOCK_BITS, *FLAT_OPTIONS)
    receiver_options = (EQUALIZER, SOFT)
    sums = dict.fromkeys(("block", "bit"), Tally())
    quantities = (error_rate("block"), error_rate("bit"))
    loss = "block"

    def __init__(
        self, link: Link, channel: OwnChannel | None, stop: threading.Event | None = None
    ) -> None:
        options = dict(link.options)
        self._code = code = CODES.get(options["code"], options["code"])
        word = code.k if isinstance(code, WordCode) else round(_WORD_BITS * code.rate)
        self._data_bits = options.get("block_bits") or word
        self._coded_bits = self._code.coded_bits(self._data_bits)
        self._slots = -(-self._coded_bits // link.scheme.bits_per_slot)
        super().__init__(link, channel, stop)

    def _cuts(self, slots_per_channel: int) -> tuple[int, int]:
        period = min(slots_per_channel, self._slots)
        return period, -(-self._slots // period) * period

    @property
    def bits_per_vector(self) -> float:
        return super().bits_per_vector * self._data_bits / self._coded_bits

    @property
    def slots_per_trial(self) -> int:
        return self.whole

    @functools.cached_property
    def _places(self) -> np.ndarray:
        """The interleaver: where in a block's slots each coded bit is sent."""
        room = self._slots * self.scheme.bits_per_slot
        return random_order(self.link.seed, room)[: self._coded_bits]

    def chunk_ends(self, first: int, last: int) -> Iterator[int]:
        ends = super().chunk_ends(first * self.whole, last * self.whole)
        return (end // self.whole for end in ends)

    def prepare(self, receiver: Receiver) -> SoftDetector:
        return SoftDetector(self, receiver)

    def count(self, receivers: Sequence[SoftDetector], first: int, end: int) -> list[Counts]:
        # A chunk is at most one batch or one group, and so fits in memory.
        blocks, source = end - first, self.data_stream(first * self.whole)
        data = random_bits(source, blocks, self._data_bits)
        sent = random_bits(source, blocks, self.whole * self.scheme.bits_per_slot)
        places = self._places
        sent[:, places] = [self._code.encode(row) for row in data]
        x = modulate(self.scheme, sent.reshape(-1, self.scheme.bits_per_slot))
        y, _, h = self.send(x, first * self.whole)
        llrs = (each.llrs(y, h).reshape(blocks, -1).take(places, axis=1) for each in receivers)
        return [self._tallies(data, each) for each in llrs]

    def _tallies(self, data: np.ndarray, llrs: np.ndarray) -> Counts:
        decoded = [self._code.decode(row, self._data_bits) for row in llrs]
        wrong_bits = np.count_nonzero(decoded != data, axis=1)
        blocks, bits = (RunningTally(n, self.group // self.whole) for n in (1, self._data_bits))
        blocks.add(wrong_bits > 0)
        bits.add(wrong_bits)
        return blocks.tally, bits.tally
