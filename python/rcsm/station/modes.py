"""The mode that a station sends in: the peer's advice, or a safer one if that fails."""

import contextlib
import functools
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ..link import Transmitter
from ..link.transmitter import MODE_KEYS
from .frames import MAX_FRAME_BYTES, ModeFields

SAFEST_MODE = {"num_active": 1, "slot_length": 16, "constellation": "bpsk", "code": "ldpc-1/2"}

# Wi-Fi's rates, fastest first. Each needs some 2 to 4 dB less than the one before.
_STEPS = (
    *(("256qam", f"ldpc-{rate}") for rate in ("5/6", "3/4")),
    *(("64qam", f"ldpc-{rate}") for rate in ("5/6", "3/4", "2/3")),
    *((name, f"ldpc-{rate}") for name in ("16qam", "qpsk") for rate in ("3/4", "1/2")),
    ("bpsk", "ldpc-1/2"),
)
_CODES = ("ldpc-5/6", "ldpc-3/4", "ldpc-2/3", "ldpc-1/2")
_MEASURED_BYTES = 4000
# A frame without packets is short in any mode, and everything waits for it.
_CONTROL_SHARE_OF_RATE = 0.4
# A step costs about an eighth of the rate, so it pays when more frames than that are damaged.
_DAMAGE_FORGIVEN, _DAMAGE_LIMIT = 1 / 8, 2.0
# Frames before a faster mode is tried. A trial that fails costs a whole turn.
_LEAST_PATIENCE, _MOST_PATIENCE, _PATIENCE_GROWTH = 16, 512, 3


class Timing(NamedTuple):
    """A mode of the transmitter, with the seconds of an empty burst and the bytes a second."""

    mode: Any
    overhead: float
    rate: float
    most_bytes: int

    def airtime(self, size: float) -> float:
        """The seconds that a frame of `size` bytes takes, near enough to plan by."""
        return self.overhead + size / self.rate

    def room(self, seconds: float) -> int:
        """The bytes of a frame that takes `seconds`."""
        return int(min((seconds - self.overhead) * self.rate, self.most_bytes))


class RateControl:
    """Chooses among the modes that `transmitter` can send at `sample_rate`.

    Advice comes from a model, which misses some faults, so a mode that arrives damaged is capped
    for a while. Frames that vanish whole say nothing of the mode, since the header's is fixed.
    Where the header carries only the code, there is no advice, and the cap alone chooses the code.
    If not `adapts`, packets go in the transmitter's own mode.

    `data` is the mode for packets, `control` that for a frame without, and `safest` that for when
    the peer does not answer.
    """

    def __init__(self, transmitter: Transmitter, sample_rate: float, adapts: bool) -> None:
        self._transmitter, self._sample_rate = transmitter, sample_rate
        self._ladder_below = functools.lru_cache(maxsize=64)(self._ladder)
        own = self._timing(transmitter.mode)
        whole = list(self._timings([SAFEST_MODE]))
        codes = list(self._timings({"code": code} for code in _CODES))
        self.safest = (whole or codes or [own])[-1]
        self._follows_advice = adapts and bool(whole)
        self._unadvised = (whole or codes or [own]) if adapts else [own]
        self.forget()

    def forget(self) -> None:
        """Start afresh, as with a new peer."""
        self._modes = self._unadvised
        self._cap = self.safest.rate if len(self._modes) > 1 else math.inf
        self._damage, self._successes, self._patience = 0.0, 0, _LEAST_PATIENCE
        self._on_trial = False
        self._choose()

    def advise(self, advice: ModeFields | None) -> None:
        """Take the peer's advice. Any that cannot be followed is as good as none."""
        if self._follows_advice:
            self._modes = self._ladder_below(*advice.values()) if advice else self._unadvised
            self._choose()

    def learn(self, outcomes: Iterable[tuple[float, bool]], damaged: int) -> None:
        """Take the (rate, success) of some frames, and how many bursts arrived `damaged`."""
        for rate, success in outcomes:
            if success:
                self._succeed(rate)
            elif damaged:
                damaged -= 1
                self._fail(rate)
        self._choose()

    def _succeed(self, rate: float) -> None:
        self._damage = max(self._damage - _DAMAGE_FORGIVEN, 0)
        self._successes += 1
        if self._on_trial and self._successes >= _LEAST_PATIENCE:
            self._on_trial, self._patience = False, _LEAST_PATIENCE
        if self._successes >= self._patience and self._cap < math.inf:
            faster = [one.rate for one in self._modes if one.rate > self._cap]
            self._cap = min(faster, default=math.inf)
            self._successes, self._on_trial = 0, True

    def _fail(self, rate: float) -> None:
        if rate > self._cap:
            return  # it was on its way before the cap was set
        self._damage += 1
        if self._on_trial or self._damage > _DAMAGE_LIMIT:
            self._cap = math.nextafter(rate, 0)
            self._patience = min(_PATIENCE_GROWTH * self._patience, _MOST_PATIENCE)
            self._damage, self._successes, self._on_trial = 0.0, 0, False

    def _choose(self) -> None:
        self.data = next((one for one in self._modes if one.rate <= self._cap), self._modes[-1])
        most = _CONTROL_SHARE_OF_RATE * self.data.rate
        self.control = next((one for one in self._modes if one.rate <= most), self.safest)

    def _ladder(self, *values: Any) -> list[Timing]:
        """The advised mode, then ever slower ones."""
        advice = dict(zip(MODE_KEYS, values, strict=True))
        ladder = list(self._timings([advice]))
        steps = (advice | {"constellation": name, "code": code} for name, code in _STEPS)
        for timing in (*self._timings(steps), self.safest) if ladder else ():
            if self.safest.rate <= timing.rate < ladder[-1].rate:
                ladder.append(timing)
        return ladder if ladder and ladder[0].rate >= self.safest.rate else [self.safest]

    def _timings(self, modes: Iterable[ModeFields]) -> Iterator[Timing]:
        """Those of `modes` that the waveform can send."""
        for changes in modes:
            with contextlib.suppress(ValueError):
                yield self._timing(self._transmitter.changed_mode(changes))

    def _timing(self, mode: Any) -> Timing:
        most = min(self._transmitter.max_payload(mode), MAX_FRAME_BYTES)
        size = min(most, _MEASURED_BYTES)
        empty, full = (self._transmitter.burst_samples(length, mode) for length in (0, size))
        rate = size * self._sample_rate / max(full - empty, 1)
        return Timing(mode, empty / self._sample_rate, rate, most)


def describe(mode: Any) -> dict[str, Any]:
    """A transmitter's mode by MODE_KEYS."""
    return {key: getattr(mode if key == "code" else mode.scheme, key) for key in MODE_KEYS}
