"""The flowgraph of `rcsm link`: random slots through one channel into several detectors."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from .._checks import one_of, whole_number
from ..blocks import WORK_DONE, IndexDetector, Port, SlotBlock
from ..blocks.demodulator import demodulator
from ..blocks.error_counter import error_counter
from ..blocks.mapper import mapper
from ..blocks.mimo_channel import mimo_channel
from ..modem.codebook import unrank_sets
from ..modem.modulation import modulate_sets
from ..modem.registry import SEARCHES
from ..modem.scheme import AnyScheme, Scheme, require_scheme

MAX_SLOTS = 10**13
# After this many Doppler cycles, the correlation of a channel's power is below 1 %.
_CYCLES_PER_GROUP = 10


class _RandomSource(SlotBlock):
    """A finite source whose output depends on the seed alone, however the calls are cut."""

    def __init__(self, outputs: Sequence[Port], slots: int, seed: int) -> None:
        super().__init__("rcsm_random_source", [], outputs, len(outputs))
        self._left = slots
        self._words, self._ranks = map(np.random.PCG64, np.random.SeedSequence(seed).spawn(2))

    def _bits(self, slots: int, width: int) -> np.ndarray:
        words = self._words.random_raw((slots, -(-width // 64))).astype("<u8", copy=False)
        return np.unpackbits(words.view(np.uint8), axis=1, count=width)

    def _draw(self, slots: int) -> list[np.ndarray]:
        raise NotImplementedError

    def general_work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        slots = min(self._left, self._room)
        self._left -= slots
        return self._write(outputs, *self._draw(slots)) if slots else WORK_DONE


class RandomBits(_RandomSource):
    """The bits of `slots` slots."""

    def __init__(self, scheme: AnyScheme, slots: int, seed: int) -> None:
        self._width = scheme.bits_per_slot
        super().__init__([Port(np.uint8, (self._width,), scalar=True)], slots, seed)

    def _draw(self, slots: int) -> list[np.ndarray]:
        return [self._bits(slots, self._width)]


class RandomSets(_RandomSource):
    """Slots on sets drawn from all C(L, K), not only the codebook; and those sets."""

    def __init__(self, scheme: Scheme, slots: int, seed: int) -> None:
        self._scheme = scheme
        sent = Port(np.complex64, (scheme.slot_length, scheme.num_tx))
        super().__init__([sent, Port(np.int32, (scheme.num_active,))], slots, seed)

    def _draw(self, slots: int) -> list[np.ndarray]:
        scheme = self._scheme
        ranks = np.random.Generator(self._ranks).integers(0, scheme.num_sets, slots, np.uint64)
        active = unrank_sets(scheme, ranks)
        return [modulate_sets(scheme, active, self._bits(slots, scheme.symbol_bits)), active]


class Link(gr.top_block):
    """`detectors` maps each method to its options; `channel` has those of `mimo_channel`.

    `counters` maps each method to its error counter.
    """

    def __init__(
        self,
        scheme: AnyScheme,
        num_rx: int,
        detectors: Mapping[str, Mapping[str, Any]],
        *,
        slots: int,
        seed: int = 0,
        search: str = "codebook",
        threads: int = 1,
        **channel: Any,
    ) -> None:
        super().__init__("rcsm_link")
        slots = whole_number("slots", slots, 1, MAX_SLOTS)
        air = mimo_channel(scheme, num_rx, seed=seed, threads=threads, **channel)
        period, doppler = channel.get("slots_per_channel", 1), channel.get("doppler", 0)
        dependent = min(_CYCLES_PER_GROUP / doppler, MAX_SLOTS) if doppler else 1
        group = period * math.ceil(dependent / period)
        all_sets = one_of("search", search, SEARCHES) == "all"
        rcsm = require_scheme(scheme, "search 'all'") if all_sets else None
        source = RandomSets(rcsm, slots, seed) if rcsm else RandomBits(scheme, slots, seed)
        self.connect(*([source] if all_sets else [source, mapper(scheme)]), air)
        self.counters: dict[str, error_counter] = {}
        for method, options in detectors.items():
            shared = {"method": method, "slots_per_channel": period, "threads": threads, **options}
            receiver: SlotBlock
            if rcsm:
                receiver = IndexDetector(rcsm, num_rx, search="all", **shared)
            else:
                receiver = demodulator(scheme, num_rx, **shared)
            compare = "indices" if all_sets else "bits"
            counter = error_counter(scheme, compare=compare, slots_per_group=group)
            self.connect(air, receiver, (counter, 1))
            self.connect((air, 1), (receiver, 1))
            self.connect((source, 1 if all_sets else 0), counter)
            self.counters[method] = counter

    def slots_done(self) -> int:
        """The slots that every detector has finished."""
        return min(counter.counts()["slots"] for counter in self.counters.values())
