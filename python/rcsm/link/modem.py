"""All that decoding knows of a scheme: bits to slots, and slots to soft bits."""

import dataclasses
import functools
from typing import Any

import numpy as np

from .._arrays import Bits, Floats, Samples
from ..modem.detector import Detector
from ..modem.modulation import modulate
from ..modem.results import Demodulation
from ..modem.scheme import Scheme
from ..waveforms.waveform import Channels

_MOST_ENTRIES = 2**20  # of the channel matrices that are made at once
# The mean odds against a slot's bits, up to which it serves as training. Limits from half to twice
# this lose about as few packets; with no limit, wrong slots make the estimate worse than it was.
_SURE_ODDS = 0.12
_FIELDS = [field.name for field in dataclasses.fields(Demodulation)]


def _arrays(found: Demodulation) -> dict[str, Any]:
    values = ((name, getattr(found, name)) for name in _FIELDS)
    return {name: value for name, value in values if isinstance(value, np.ndarray)}


def part_of(found: Demodulation, slots: slice) -> Demodulation:
    """What was `found` in some of the slots."""
    return dataclasses.replace(found, **{key: one[slots] for key, one in _arrays(found).items()})


def _joined(parts: list[Demodulation]) -> Demodulation:
    names = _arrays(parts[0])
    whole = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return dataclasses.replace(parts[0], **whole)


class Modem:
    """A scheme and its detector, for white noise of power 1. Threads may share one."""

    def __init__(self, detector: Detector) -> None:
        self._detector, self.scheme = detector, detector.scheme
        self.takes_priors = detector.takes_priors
        # Whether detection takes most of a burst's time.
        self.is_costly = (
            self.scheme.num_active > 2
            and self.scheme.symbol_bits > 4 * self.scheme.num_active * self.scheme.slot_length
        )
        self._most_channels = max(_MOST_ENTRIES // (detector.num_rx * self.scheme.num_tx), 1)

    def modulate(self, bits: Bits) -> Samples:
        """The slots (slots, M, L) that carry `bits`, which are whole slots' worth in any shape."""
        return modulate(self.scheme, bits.reshape(-1, self.scheme.bits_per_slot))

    def detect(
        self, y: Samples, h: Channels, soft: bool, hard: bool = False, priors: Floats | None = None
    ) -> Demodulation:
        """Detect y (slots, M, N), where each of `h` serves as many slots in a row.

        `soft` asks for `llrs`, and `hard` for `bits` and `symbols` beside them. `priors`
        (slots, bits_per_slot) count only if it `takes_priors`.
        """
        period, step = len(y) // len(h), self._most_channels
        priors = priors if self.takes_priors else None
        parts = [
            self._detector.demodulate(
                y[first * period : (first + step) * period],
                h[first : first + step],
                1.0,
                period,
                "own" if soft else False,
                hard,
                None if priors is None else priors[first * period : (first + step) * period],
            )
            for first in range(0, len(h), step)
        ]
        return parts[0] if len(parts) == 1 else _joined(parts)

    def sure_slots(self, llrs: Floats) -> Samples | None:
        """The slots that `llrs` (slots, bits_per_slot) decide on, with zeros for each that is in
        doubt; None if most are."""
        weights = np.full(llrs.shape[1], 1 / llrs.shape[1], np.float32)
        sure = np.exp(-np.abs(llrs)) @ weights < _SURE_ODDS
        if sure.mean() < 0.5:
            return None
        slots = self.modulate((llrs > 0).view(np.uint8))
        slots[~sure] = 0
        return slots

    def decide(self, y: Samples, h: Channels) -> Samples:
        """The likeliest slots (slots, M, L), by the detector alone."""
        found = self.detect(y, h, soft=self.is_costly)  # the sphere search takes longer still
        return self.slots_of(found)

    def slots_of(self, found: Demodulation) -> Samples:
        """The same from what `detect` has `found`."""
        return self.modulate(found.bits if found.llrs is None else (found.llrs > 0).view(np.uint8))


class Modems:
    """One detector's settings, for whichever scheme a header announces."""

    def __init__(self, scheme: Scheme, num_rx: int, method: Any, options: dict[str, Any]) -> None:
        self._for_scheme = functools.lru_cache(maxsize=64)(
            lambda one: Modem(Detector(one, num_rx, method, search="codebook", **options))
        )
        self._for_scheme(scheme)

    def get(self, scheme: Scheme) -> Modem | None:
        """The modem of `scheme`, or None if the detector cannot take it."""
        try:
            return self._for_scheme(scheme)
        except ValueError:
            return None
