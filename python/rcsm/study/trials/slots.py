"""Index, slot and bit errors of slots without a code."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...channel.options import FLAT_OPTIONS
from ...error_counts import KINDS, ErrorCounts, slot_errors
from ...intervals import Tally
from ...modem.codebook import sets_at
from ...modem.detector import Detector
from ...modem.modulation import modulate, modulate_sets
from ...modem.scheme import Scheme
from ..draws import random_bits, random_ranks
from ..options import EQUALIZER, SEARCH
from ..trial import MIN_ERRORS, Counts, Receiver, Row, error_rate, length_option, stop_on_option
from .flat import FlatTrial


class Batch(NamedTuple):
    """Received slots, the receiver's channels, and what was sent: bits, or for "all" the sets."""

    y: np.ndarray
    h: np.ndarray
    sent: np.ndarray


class SlotTrial(FlatTrial):
    """One trial is one slot. With search="all" there are only index errors."""

    name = "slots"
    summary = "index, slot and bit errors without a code"
    unit = "slots"
    length = length_option(unit, 100_000)
    stop_options = (MIN_ERRORS, stop_on_option(*KINDS))
    link_options = (*FLAT_OPTIONS, SEARCH)
    receiver_options = (EQUALIZER,)
    sums = dict.fromkeys(KINDS, Tally())
    quantities = (
        error_rate("index", lambda point: point["index_bits"] or point["search"] == "all"),
        error_rate("slot", lambda point: point["search"] != "all"),
        error_rate("bit", lambda point: point["search"] != "all"),
    )
    loss = "slot"

    @classmethod
    def why_moot(cls, name: str, row: Row, own_channel: bool) -> str | None:
        if name == EQUALIZER.name and row["search"] == "all":
            return ""
        return super().why_moot(name, row, own_channel)

    @property
    def _all_sets(self) -> bool:
        return self.options["search"] == "all"

    def stopping_errors(self, counts: Counts, settings: Row) -> int:
        if settings["stop_on"] == "bit" and not self._all_sets:
            return super().stopping_errors(counts, settings)
        index, slot, _ = counts
        by_index = self._all_sets or (settings["stop_on"] == "index" and self.scheme.index_bits)
        return (index if by_index else slot).failed_groups

    def prepare(self, receiver: Receiver) -> Detector:
        if self._all_sets and not isinstance(self.scheme, Scheme):
            raise ValueError('search = "all" serves RCSM only, as matrices have no other sets')
        if self._all_sets and self.scheme.num_active == self.scheme.num_tx:
            raise ValueError(
                'search = "all" counts only index errors, and num_active = num_tx = '
                f'{self.scheme.num_tx} has none; use search = "codebook"'
            )
        options = dict(receiver.options)
        return self.detector(receiver, search=self.options["search"], **options)

    def draw(self, first: int, slots: int) -> Batch:
        """`slots` slots from number `first` on."""
        scheme, source = self.scheme, self.data_stream(first)
        if self._all_sets:
            assert isinstance(scheme, Scheme)
            sent = sets_at(scheme, random_ranks(source, slots, scheme.num_sets), search="all")
            x = modulate_sets(scheme, sent, random_bits(source, slots, scheme.symbol_bits))
        else:
            sent = random_bits(source, slots, scheme.bits_per_slot)
            x = modulate(scheme, sent)
        y, _, estimate = self.send(x, first)
        return Batch(y, estimate, sent)

    def count(self, receivers: Sequence[Detector], first: int, end: int) -> list[Counts]:
        counters = [ErrorCounts(self.scheme.bits_per_slot, self.group) for _ in receivers]
        for start, slots in self.batches(first, end):
            batch = self.draw(start, slots)
            for detector, counter in zip(receivers, counters, strict=True):
                counter.add(self._errors(detector, batch))
        return [tuple(counter.tallies.values()) for counter in counters]

    def _errors(self, detector: Detector, batch: Batch) -> list[np.ndarray]:
        given = batch.y, batch.h, self.noise_var, self.period
        if self._all_sets:
            return slot_errors(batch.sent, detector.detect(*given).active, None)
        bits = detector.demodulate(*given, soft=False).bits
        return slot_errors(batch.sent, bits, self.scheme.index_bits)
