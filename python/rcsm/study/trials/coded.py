"""Block and bit errors of a code on slots."""

import dataclasses
import functools
import threading
from collections.abc import Iterator, Sequence

import numpy as np

from ...channel.options import FLAT_OPTIONS
from ...fec.iterative import ROUNDS, IterativeDecoder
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
# One round is the textbook receiver, and the only one that every detector can give.
_ROUNDS = dataclasses.replace(ROUNDS, default=1)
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
    receiver_options = (EQUALIZER, SOFT, _ROUNDS)
    former_values = {ROUNDS.name: 1}  # noqa: RUF012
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
        detector = SoftDetector(self, receiver)
        if detector.rounds > 1 and isinstance(self._code, WordCode):
            self._code.require_soft_output()
        return detector

    def count(self, receivers: Sequence[SoftDetector], first: int, end: int) -> list[Counts]:
        # A chunk is at most one batch or one group, and so fits in memory.
        blocks, source = end - first, self.data_stream(first * self.whole)
        data = random_bits(source, blocks, self._data_bits)
        sent = random_bits(source, blocks, self.whole * self.scheme.bits_per_slot)
        places = self._places
        sent[:, places] = [self._code.encode(row) for row in data]
        x = modulate(self.scheme, sent.reshape(-1, self.scheme.bits_per_slot))
        y, _, h = self.send(x, first * self.whole)
        return [self._tallies(data, self._decoded(each, y, h)) for each in receivers]

    def _decoded(self, detector: SoftDetector, y: np.ndarray, h: np.ndarray) -> np.ndarray:
        """Each block's data bits. A block takes part in the rounds for as long as it gains."""
        blocks, places, width = len(y) // self.whole, self._places, self.scheme.bits_per_slot
        llrs = detector.llrs(y, h).reshape(blocks, -1).take(places, axis=1)
        if detector.rounds == 1:
            return np.array([self._code.decode(row, self._data_bits) for row in llrs])
        decoders = [
            IterativeDecoder(self._code, self._data_bits, detector.rounds) for _ in range(blocks)
        ]
        bits = np.array([one.decode(row) for one, row in zip(decoders, llrs, strict=True)])
        while left := [block for block in range(blocks) if decoders[block].is_promising]:
            priors = np.zeros((len(left), self.whole * width), np.float32)
            priors[:, places] = [decoders[block].extrinsic for block in left]
            own_y, own_h = (
                one.reshape(blocks, -1, *one.shape[1:])[left].reshape(-1, *one.shape[1:])
                for one in (y, h)
            )
            llrs = detector.llrs(own_y, own_h, priors.reshape(-1, width)).reshape(len(left), -1)
            for block, row in zip(left, llrs.take(places, axis=1), strict=True):
                bits[block] = decoders[block].decode(row)
        return bits

    def _tallies(self, data: np.ndarray, decoded: np.ndarray) -> Counts:
        wrong_bits = np.count_nonzero(decoded != data, axis=1)
        blocks, bits = (RunningTally(n, self.group // self.whole) for n in (1, self._data_bits))
        blocks.add(wrong_bits > 0)
        bits.add(wrong_bits)
        return blocks.tally, bits.tally
