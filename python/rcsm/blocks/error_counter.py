"""RCSM Error Counter: error rates with confidence intervals."""

import math
import sys
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import one_of, real_number, whole_number
from ..error_counts import ErrorCounts, slot_errors
from ..intervals import Tally
from ..modem.scheme import AnyScheme, Scheme, require_any_scheme, require_scheme
from ._runtime.slots import Port, SlotBlock

__all__ = ["error_counter"]


def _rate(tally: Tally) -> float:
    return tally.rate if tally.trials else math.nan


class error_counter(SlotBlock):
    """Compares what was sent with what was received. It is a sink if no output is connected.

    - Inputs 0 and 1: sent and received bits; or, with compare="indices", active antennas.
    - Outputs 0, 1, 2 (optional): the index, slot and bit error rates so far, one float for each
        `slots_per_report` slots. A rate is NaN if there was nothing to compare.
    - Output 3 (optional): the lower and upper confidence limit of each of these, a vector of 6.

    A slot has an index error if its active set is wrong (for a MatrixScheme, one of its
    `index_bits`), and a slot error if any bit is. The intervals take only groups of
    `slots_per_group` slots as independent: make it the channel's `slots_per_channel`. Counting
    starts again when `reset_key` changes. With a `label`, the summary is printed under it when the
    flowgraph stops.
    """

    # What was sent waits here while its copy passes through every other block of the link.
    _calls_of_input = 2

    def __init__(
        self,
        scheme: AnyScheme,
        *,
        compare: str = "bits",
        slots_per_group: int = 1,
        slots_per_report: int = 1000,
        confidence: float = 0.95,
        reset_key: Any = None,
        label: str = "",
    ) -> None:
        self._scheme = require_any_scheme(scheme)
        compare_bits = one_of("compare", compare, ("bits", "indices")) == "bits"
        if not compare_bits:
            require_scheme(scheme, "compare='indices'")
        self._has_index = scheme.num_sets > 1 if isinstance(scheme, Scheme) else scheme.index_bits
        self._index_bits = scheme.index_bits if compare_bits else None
        self._slots_per_group = whole_number("slots_per_group", slots_per_group, 1)
        self._reset_key, self._label = repr(reset_key), label
        self._lock = threading.Lock()
        self.set_slots_per_report(slots_per_report)
        self.set_confidence(confidence)
        self.reset()
        data = Port(np.int32, (scheme.num_active,))
        if compare_bits:
            data = Port(np.uint8, (scheme.bits_per_slot,), scalar=True)
        reports = [Port(np.float32, (), scalar=True)] * 3 + [Port(np.float32, (6,))]
        super().__init__("rcsm_error_counter", [data, data], reports, 0)

    def set_slots_per_report(self, slots_per_report: int) -> None:
        """Set how many slots pass between two items of the outputs."""
        self._slots_per_report = whole_number("slots_per_report", slots_per_report, 1)

    def set_confidence(self, confidence: float) -> None:
        """Set the confidence level of the intervals, between 0 and 1."""
        if not 0 < real_number("confidence", confidence) < 1:
            raise ValueError(f"confidence must be between 0 and 1, such as 0.95, not {confidence}")
        self._confidence = float(confidence)

    def set_reset_key(self, reset_key: Any) -> None:
        """Start again if `reset_key`, such as a list of sliders' values, has changed."""
        previous, self._reset_key = self._reset_key, repr(reset_key)
        if previous != self._reset_key:
            self.reset()

    def reset(self) -> None:
        """Start the counts again."""
        with self._lock:
            self._counts = ErrorCounts(self._scheme.bits_per_slot, self._slots_per_group)

    def _tallies(self) -> dict[str, Tally]:
        with self._lock:
            return self._counts.tallies

    def counts(self) -> dict[str, int]:
        """`slots`, `index_errors`, `slot_errors`, `bits` and `bit_errors`, from one instant."""
        index, slot, bit = self._tallies().values()
        return {
            "slots": index.trials,
            "index_errors": index.errors,
            "slot_errors": slot.errors,
            "bits": bit.trials,
            "bit_errors": bit.errors,
        }

    def index_error_rate(self) -> float:
        """The share of slots whose active set was wrong; NaN before the first."""
        return _rate(self._tallies()["index"])

    def slot_error_rate(self) -> float:
        """The share of slots with any wrong bit; NaN if no bits were compared."""
        return _rate(self._tallies()["slot"])

    def bit_error_rate(self) -> float:
        """The share of wrong bits, index bits included; NaN if none were compared."""
        return _rate(self._tallies()["bit"])

    def intervals(self) -> dict[str, tuple[float, float]]:
        """The (lower, upper) confidence limits of the `index`, `slot` and `bit` error rates."""
        return {kind: tally.interval(self._confidence) for kind, tally in self._tallies().items()}

    def summary(self) -> str:
        """A line for each rate that applies: its value, interval and counts."""
        lines = []
        for kind, tally in self._tallies().items():
            if tally.trials and (kind != "index" or self._has_index):
                low, high = tally.interval(self._confidence)
                lines.append(
                    f"{kind + ' error rate':16} {tally.rate:.2e}  ({low:.2e} to {high:.2e})  "
                    f"{tally.errors} of {tally.trials}"
                )
        return "\n".join(lines) or "nothing was compared"

    def general_work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        port, period = self._inputs[0], self._slots_per_report
        slots = min(min(map(len, inputs)) // port.items, self._slots_per_call)
        due = range(0)
        if not outputs:
            slots = min(slots, self._room)
        else:
            until_report = period - self.nitems_read(0) // port.items % period
            slots = min(slots, until_report + (len(outputs[0]) - 1) * period)
            due = range(until_report, slots + 1, period)
        sent, received = (port.slots_of(stream, slots) for stream in inputs)
        errors = slot_errors(sent, received, self._index_bits)
        rates, limits = np.empty((3, len(due))), np.empty((len(due), 6))
        for report, (start, end) in enumerate(zip([0, *due], [*due, slots], strict=True)):
            with self._lock:
                self._counts.add([counts[start:end] for counts in errors])
            if report < len(due):
                rates[:, report] = [_rate(tally) for tally in self._tallies().values()]
                if len(outputs) > 3:
                    limits[report] = np.ravel(list(self.intervals().values()))
        self.consume_each(slots * port.items)
        return self._write(outputs, *rates, limits)

    def on_stop(self) -> None:
        if self._label:
            # In one write, since several counters stop at once.
            lines = self.summary().replace("\n", "\n  ")
            sys.stdout.write(f"{self._label}\n  {lines}\n")
            sys.stdout.flush()
