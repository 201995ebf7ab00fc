"""What a receiver cost, and how much of it was the user's own. No count depends on either."""

import contextlib
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..modem.detector import Detector
from ..modem.results import Demodulation, IndexDecisions


class Effort(NamedTuple):
    """Processor `seconds` for `slots` slots.

    symbol_step: for a user's detector, "detector", or our equalizer if that found the symbols.
    """

    seconds: float = 0.0
    slots: int = 0
    symbol_step: str | None = None

    def plus(self, more: "Effort") -> "Effort":
        """Both together."""
        step = more.symbol_step or self.symbol_step
        return Effort(self.seconds + more.seconds, self.slots + more.slots, step)

    @property
    def seconds_per_slot(self) -> float | None:
        """None if nothing has been timed."""
        return self.seconds / self.slots if self.slots else None


class Meter:
    """Times one receiver on one thread. Processor time leaves out waiting for a core or the GIL."""

    def __init__(self) -> None:
        self._seconds = 0.0
        self.symbol_step: str | None = None

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Count the time within."""
        start = time.thread_time()
        yield
        self._seconds += time.thread_time() - start

    def take(self, slots: int) -> Effort:
        """What was counted since the last call, which was for `slots` slots."""
        seconds, self._seconds = self._seconds, 0.0
        return Effort(seconds, slots, self.symbol_step)


class MeteredDetector(Detector):
    """A Detector that reports to `meter`."""

    def __init__(self, meter: Meter, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.meter = meter

    def detect(self, *arguments: Any, **options: Any) -> IndexDecisions:
        with self.meter.running():
            return super().detect(*arguments, **options)

    def demodulate(self, *arguments: Any, **options: Any) -> Demodulation:
        with self.meter.running():
            found = super().demodulate(*arguments, **options)
        if self.method.fingerprint:
            self.meter.symbol_step = found.symbol_step
        return found
