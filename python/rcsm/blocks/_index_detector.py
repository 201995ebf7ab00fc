"""The block behind every index detector."""

import collections
import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ..keywords import with_keywords
from ..modem.registry import DETECTORS, MethodLike, find_method
from ..modem.scheme import Scheme, require_scheme
from ._detection import DETECTOR_SETTINGS, DetectionBlock
from ._runtime.slots import Port

_DECISIONS_PORT = pmt.intern("decisions")
_LATEST_SLOTS = 1024


@dataclasses.dataclass(frozen=True)
class Decisions:
    """Consecutive slots, of which the first is number `first_slot` of the stream."""

    first_slot: int
    active: np.ndarray  # (slots, K)
    activity: np.ndarray  # (slots, L)
    valid: np.ndarray  # (slots,)


class IndexDetector(DetectionBlock):
    """Finds the active antennas of each slot. It is a sink if no output is connected.

    - Input 0: received slots of M·N complex values.
    - Input 1: matrices of N·L, one for each `slots_per_channel` slots; absent with `channel`.
    - Output 0 (optional): the K active antennas, int32, ascending.
    - Output 1 (optional): the activity of each of the L antennas, float32.
    - Messages `decisions`: PDUs of int32, K for each slot, with `first_slot` and `num_active`.

    `noise_var` is the noise power per receive antenna; None follows the `noise_var` tags that
    `mimo_channel` sends. `search` is "codebook" or "all". A slot with NaN or infinity gives the
    first set and zero activity, and is tagged `invalid_slot`.
    """

    def __init__(
        self,
        scheme: Scheme,
        num_rx: int,
        method: MethodLike,
        *,
        noise_var: float | None = None,
        slots_per_channel: int = 1,
        channel: ArrayLike | None = None,
        search: str = "codebook",
        threads: int = 1,
        **options: Any,
    ) -> None:
        require_scheme(scheme, "an index detector, unlike the demodulator,")
        method = find_method(method)
        self._recent: collections.deque[Decisions] = collections.deque()
        super().__init__(
            f"rcsm_{method.label}_detector",
            scheme,
            num_rx,
            [Port(np.int32, (scheme.num_active,)), Port(np.float32, (scheme.num_tx,))],
            0,
            noise_var=noise_var,
            slots_per_channel=slots_per_channel,
            channel=channel,
            settings={"method": method, "search": search, "threads": threads, **options},
        )
        self.message_port_register_out(_DECISIONS_PORT)

    def set_search(self, search: str) -> None:
        """Choose among the sets of the "codebook", or among "all"."""
        self._change(search=search)

    def latest(self) -> Decisions:
        """`active`, `activity` and `valid` of the last 1024 slots, or of all if there are fewer."""
        with self._lock:
            recent = list(self._recent)
        if not recent:
            active = np.empty((0, self._scheme.num_active), np.int32)
            activity = np.empty((0, self._scheme.num_tx), np.float32)
            return Decisions(0, active, activity, np.empty(0, bool))
        active, activity, valid = (
            np.concatenate([getattr(part, name) for part in recent])[-_LATEST_SLOTS:]
            for name in ("active", "activity", "valid")
        )
        end = recent[-1].first_slot + len(recent[-1].valid)
        return Decisions(end - len(valid), active, activity, valid)

    def _decide(self, arguments: tuple[Any, ...], outputs: int) -> tuple[Any, list[np.ndarray]]:
        found, first = self._detector.detect(*arguments), self.nitems_read(0)
        with self._lock:
            if self._recent and first <= self._recent[-1].first_slot:
                self._recent.clear()  # a new run
            self._recent.append(Decisions(first, found.active, found.activity, found.valid))
            oldest_wanted = first + len(found.valid) - _LATEST_SLOTS
            while len(self._recent) > 1 and self._recent[1].first_slot <= oldest_wanted:
                self._recent.popleft()
        if pmt.is_pair(self.message_subscribers(_DECISIONS_PORT)):
            metadata = {"first_slot": first, "num_active": self._scheme.num_active}
            antennas = pmt.init_s32vector(found.active.size, found.active.ravel().tolist())
            self.message_port_pub(_DECISIONS_PORT, pmt.cons(pmt.to_pmt(metadata), antennas))
        return found, [found.active, found.activity]


_Block = TypeVar("_Block", bound=type[IndexDetector])


def keywords_of(method: str) -> Callable[[_Block], _Block]:
    """Shows the keywords of the block for a built-in detector."""
    return with_keywords(
        lambda: DETECTORS[method].options,
        passed_to=IndexDetector.__init__,
        also=lambda _: DETECTOR_SETTINGS,
    )
