"""All that decoding knows of a scheme: bits to slots, and slots to soft bits."""

import dataclasses
import functools
from typing import Any

import numpy as np

from .._arrays import Bits, Samples
from ..modem.detector import Detector
from ..modem.modulation import modulate
from ..modem.results import Demodulation
from ..modem.scheme import Scheme
from ..waveforms.waveform import Channels

_MOST_ENTRIES = 2**20  # of the channel matrices that are made at once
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
        self._most_channels = max(_MOST_ENTRIES // (detector.num_rx * self.scheme.num_tx), 1)

    def modulate(self, bits: Bits) -> Samples:
        """The slots (slots, M, L) that carry `bits`, which are whole slots' worth in any shape."""
        return modulate(self.scheme, bits.reshape(-1, self.scheme.bits_per_slot))

    def detect(self, y: Samples, h: Channels, soft: bool, hard: bool = False) -> Demodulation:
        """Detect y (slots, M, N), where each of `h` serves as many slots in a row.

        `soft` asks for `llrs`, and `hard` for `bits` and `symbols` beside them.
        """
        period, step = len(y) // len(h), self._most_channels
        parts = [
            self._detector.demodulate(
                y[first * period : (first + step) * period],
                h[first : first + step],
                1.0,
                period,
                "own" if soft else False,
                hard,
            )
            for first in range(0, len(h), step)
        ]
        return parts[0] if len(parts) == 1 else _joined(parts)

    def decide(self, y: Samples, h: Channels) -> Samples:
        """The likeliest slots (slots, M, L), by the detector alone."""
        return self.modulate(self.detect(y, h, soft=False).bits)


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
