"""The time of a sample, from the `rx_time` and `rx_rate` tags of a radio or a recording."""

import math
from collections import deque
from typing import Any

import pmt

from ._burst_metadata import time_from_pmt

_RX_TIME, _RX_RATE = pmt.intern("rx_time"), pmt.intern("rx_rate")


class StreamClock:
    """Remembers the tags that a burst yet to be reported may need."""

    def __init__(self, sample_rate: float | None) -> None:
        self.given_rate = sample_rate
        self._tagged_rate: float | None = None
        self._marks: deque[tuple[int, int, float]] = deque()

    def note(self, tags: list[Any], first_sample: int) -> None:
        """Take the tags of new samples. `first_sample` is the offset that counts as sample 0."""
        for tag in sorted(tags, key=lambda tag: tag.offset):
            if pmt.eq(tag.key, _RX_TIME) and (time := time_from_pmt(tag.value)) is not None:
                self._marks.append((tag.offset - first_sample, *time))
            elif pmt.eq(tag.key, _RX_RATE) and pmt.is_real(tag.value):
                rate = pmt.to_double(tag.value)
                self._tagged_rate = rate if 0 < rate < math.inf else None

    def forget_before(self, sample: int) -> None:
        """Drop the tags that no sample from `sample` on depends on."""
        while len(self._marks) > 1 and self._marks[1][0] <= sample:
            self._marks.popleft()

    def stamp(self, metadata: dict[str, Any]) -> None:
        """Add the carrier offset in hertz and the time to a burst's metadata, if they are known."""
        rate = self.given_rate or self._tagged_rate
        if rate is None:
            return
        metadata["carrier_offset_hz"] = metadata["carrier_offset"] * rate
        self.forget_before(metadata["sample"])
        if self._marks:
            marked, whole, fraction = self._marks[0]
            carried, fraction = divmod(fraction + (metadata["sample"] - marked) / rate, 1)
            whole += int(carried)
            metadata["rx_time"] = (whole, fraction) if whole >= 0 else (0, 0.0)
