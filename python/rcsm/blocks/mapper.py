"""RCSM Mapper: bits to slots."""

from collections.abc import Sequence

import numpy as np
import pmt

from ..modem.codebook import sets_from_bits
from ..modem.modulation import modulate
from ..modem.scheme import AnyScheme, Scheme, require_any_scheme
from ._runtime.base import log
from ._runtime.slots import Port, SlotBlock, slot_port
from ._scheme_tag import SCHEME_TAG, scheme_to_pmt

__all__ = ["mapper"]


class mapper(SlotBlock):
    """Maps each `scheme.bits_per_slot` bits to a slot.

    - Input: bits, one to a byte.
    - Output 0: slots, vectors of M·L complex values, time first.
    - Output 1 (optional): the K active antennas of each slot, int32, ascending. Only an RCSM
        scheme has this output.

    A tag on any bit of a slot moves to that slot. The first slot is tagged `rcsm_scheme`, so that a
    detector with another scheme can say what differs.
    """

    tells_end = True

    def __init__(self, scheme: AnyScheme) -> None:
        self._scheme = require_any_scheme(scheme)
        bits = Port(np.uint8, (scheme.bits_per_slot,), scalar=True)
        slots = slot_port(scheme.slot_length, scheme.num_tx)
        indices = [Port(np.int32, (scheme.num_active,))] if isinstance(scheme, Scheme) else []
        super().__init__("rcsm_mapper", [bits], [slots, *indices], 1)
        self._held: np.ndarray = np.empty(0, np.uint8)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Part of a slot is taken too, or a stream that ends in one would lose it unnoticed.
        return [1]

    def general_work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        scheme, first = self._scheme, self.nitems_read(0)
        held = self._held if first else self._held[:0]
        slots = min((len(held) + len(inputs[0])) // scheme.bits_per_slot, self._room)
        taken = slots * scheme.bits_per_slot - len(held) if slots else len(inputs[0])
        bits = inputs[0][:taken]
        if bits.max() > 1:
            at = int(np.argmax(bits > 1))
            raise ValueError(
                f"the mapper takes one bit to a byte, but byte {first + at} is {bits[at]}; "
                "unpack the bytes first, with Unpack K Bits"
            )
        for tag in self.get_tags_in_range(0, first, first + taken):
            slot = (tag.offset - first + len(held)) // scheme.bits_per_slot
            if not pmt.eq(tag.key, SCHEME_TAG):  # that of an earlier hop
                self._tag_slot(slot, len(outputs), tag.key, tag.value, tag.srcid)
        if not first:
            self._tag_slot(0, 1, SCHEME_TAG, scheme_to_pmt(scheme))
        if len(held) or not slots:
            bits = np.concatenate([held, bits])
        self._held = held[:0] if slots else bits
        results: list[np.ndarray] = []
        if slots:
            bits = bits.reshape(slots, -1)
            results.append(modulate(scheme, bits))
            if len(outputs) > 1 and isinstance(scheme, Scheme):
                results.append(sets_from_bits(scheme, bits[:, : scheme.index_bits]))
        self.consume(0, taken)
        return self._write(outputs, *results)

    def on_stop(self) -> None:
        if len(self._held) and self.stream_ended and self.failure is None:
            log.warning(
                "%s: the last %d bits were not sent, because a slot takes %d",
                self.alias(),
                len(self._held),
                self._scheme.bits_per_slot,
            )
