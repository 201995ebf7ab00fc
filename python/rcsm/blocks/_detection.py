"""What the detectors and the demodulator share: slots in step with their channel and noise."""

import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from .._checks import real_number, whole_number
from ..modem.detector import Detector
from ..modem.scheme import AnyScheme
from ..options import Option
from ._runtime.base import log
from ._runtime.slots import (
    INVALID_SLOT_TAG,
    LANES,
    NOISE_VAR_TAG,
    SLOTS_PER_CHANNEL_TAG,
    Port,
    SlotBlock,
    check_num_rx,
    matrix_port,
    slot_port,
    slots_in_step,
)
from ._scheme_tag import SCHEME_TAG, differences

# A call cannot be interrupted, so a slow detector gets few slots: one for each SIMD lane at least.
_SECONDS_PER_CALL = 0.1
# Every block passes these on to its Detector, even one that has little use for them.
DETECTOR_SETTINGS = (
    Option("search", str, "codebook", "the sets to choose among"),
    Option("equalizer", str, "auto", "detects the symbols"),
    Option("stop", threading.Event, None, "once this is set, detection raises CancelledError"),
)


def _tag_number(tag: Any) -> Any:
    return pmt.to_python(tag.value)


class DetectionBlock(SlotBlock):
    """Input 0 has the received slots; input 1, unless `channel` is fixed, has their matrices.

    With `priors`, the last input has an LLR for each bit.
    """

    def __init__(
        self,
        name: str,
        scheme: AnyScheme,
        num_rx: int,
        outputs: Sequence[Port],
        required_outputs: int,
        *,
        noise_var: float | None,
        slots_per_channel: int,
        channel: ArrayLike | None,
        settings: dict[str, Any],
        priors: bool = False,
    ) -> None:
        self._has_priors = priors
        self._scheme, self._num_rx = scheme, check_num_rx(num_rx)
        self._period = whole_number("slots_per_channel", slots_per_channel, 1)
        self._lock = threading.RLock()
        self._use(settings)
        self._channel = None if channel is None else self._checked_channel(channel)
        self.set_noise_var(noise_var)
        self._tagged_noise_var: float | None = None
        self._warned = False
        self.reset()
        inputs = [slot_port(scheme.slot_length, self._num_rx)]
        if channel is None:
            inputs.append(matrix_port(self._num_rx, scheme.num_tx))
        if priors:
            inputs.append(Port(np.float32, (scheme.bits_per_slot,), scalar=True))
        super().__init__(name, inputs, outputs, required_outputs)

    def _use(self, settings: dict[str, Any]) -> None:
        """Switch to a detector with these settings, or raise and keep the present one."""
        detector = Detector(self._scheme, self._num_rx, **settings)
        if self._has_priors:
            detector.require_priors()
        self._detector, self._settings = detector, settings
        self._slots_in_time = LANES * self._detector.threads

    def _change(self, **changes: Any) -> None:
        with self._lock:
            self._use(self._settings | changes)

    def _checked_channel(self, channel: ArrayLike) -> np.ndarray:
        shape = (self._num_rx, self._scheme.num_tx)
        try:
            matrix = np.array(channel, np.complex64)
        except (TypeError, ValueError):
            raise TypeError(f"channel must be a {shape} matrix, not {channel!r}") from None
        if matrix.shape != shape:
            raise ValueError(
                f"channel must have shape (num_rx, num_tx) = {shape}, not {matrix.shape}"
            )
        if not np.isfinite(matrix).all():
            raise ValueError("channel has an entry that is NaN or infinite")
        return matrix

    def set_channel(self, channel: ArrayLike) -> None:
        """Replace the fixed matrix, (N, L)."""
        if self._channel is None:
            raise ValueError(
                "this block reads the channel from its second input; "
                "construct it with a channel to use a fixed matrix"
            )
        self._channel = self._checked_channel(channel)

    def set_noise_var(self, noise_var: float | None) -> None:
        """N0, the noise power per receive antenna; None follows the stream's `noise_var` tags."""
        self._noise_var = None if noise_var is None else real_number("noise_var", noise_var, 0)

    def set_threads(self, threads: int) -> None:
        """Set the threads that detect. The results do not depend on them."""
        self._change(threads=threads)

    def counts(self) -> dict[str, Any]:
        """`slots`, `invalid_slots` (with NaN or infinity), and how often each of `antennas` won."""
        with self._lock:
            return {
                "slots": self._slots,
                "invalid_slots": self._invalid_slots,
                "antennas": self._antennas.tolist(),
            }

    def reset(self) -> None:
        """Start the counts again."""
        with self._lock:
            self._slots = self._invalid_slots = 0
            self._antennas = np.zeros(self._scheme.num_tx, np.int64)

    def _decide(self, arguments: tuple[Any, ...], outputs: int) -> tuple[Any, list[np.ndarray]]:
        """The result for (y, h, noise_var, slots_per_channel[, priors]), and the outputs' data."""
        raise NotImplementedError

    def general_work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        first, period = self.nitems_read(0), self._period
        slots, h = min(len(inputs[0]), self._room, self._slots_in_time), self._channel
        if self._has_priors:
            slots = min(slots, len(inputs[-1]) // self._scheme.bits_per_slot)
        self._check_scheme(first, slots)
        if h is None:
            self._check_period(first, slots)
            slots = slots_in_step(first, min(slots, len(inputs[1]) * period), period)
            h = self._inputs[1].slots_of(inputs[1], -(-slots // period))
        y = self._inputs[0].slots_of(inputs[0], slots)
        arguments: tuple[Any, ...] = (y, h, self._noise_for(first, slots), period)
        if self._has_priors:
            arguments += (self._inputs[-1].slots_of(inputs[-1], slots),)
        started = time.perf_counter()
        found, results = self._decide(arguments, len(outputs))
        in_time = slots * _SECONDS_PER_CALL / max(time.perf_counter() - started, 1e-6)
        self._slots_in_time = LANES * max(int(in_time) // LANES, self._detector.threads)
        self._forward_tags(slots, len(outputs))
        self._count(found, first, len(outputs))
        self.consume(0, slots)
        if self._has_priors:
            self.consume(len(inputs) - 1, slots * self._scheme.bits_per_slot)
        if self._channel is None:
            # A matrix stays until its last slot: GNU Radio ends a sink when any input runs dry.
            self.consume(1, (first % period + slots) // period)
        return self._write(outputs, *results)

    def _check_scheme(self, first: int, slots: int) -> None:
        for tag in self.get_tags_in_range(0, first, first + slots, SCHEME_TAG):
            if found := differences(tag.value, self._scheme):
                log.warning("%s: the schemes differ: %s", self.alias(), "; ".join(found))

    def _check_period(self, first: int, slots: int) -> None:
        for tag in self.get_tags_in_range(0, first, first + slots, SLOTS_PER_CHANNEL_TAG):
            if _tag_number(tag) != self._period:
                raise ValueError(
                    f"slots_per_channel is {self._period} here, but {_tag_number(tag)} in the "
                    "channel block; they must be equal"
                )

    def _noise_for(self, first: int, slots: int) -> float | np.ndarray:
        tags = self.get_tags_in_range(0, first, first + slots, NOISE_VAR_TAG)
        changes = [(0, self._tagged_noise_var)] if first else []
        changes += [
            (tag.offset - first, real_number("a noise_var tag", _tag_number(tag), 0))
            for tag in sorted(tags, key=lambda tag: tag.offset)
        ]
        from_slot = dict(changes)
        self._tagged_noise_var = changes[-1][1] if changes else None
        fixed, opening = self._noise_var, from_slot.get(0)
        if fixed is not None:
            return fixed
        if opening is None:
            raise ValueError(
                f"noise_var is not set, and slot {first} has no noise_var tag before it; "
                "set noise_var to the noise power per receive antenna"
            )
        if len(from_slot) == 1:
            return opening
        return np.repeat(np.array(list(from_slot.values())), np.diff([*from_slot, slots]))

    def _count(self, found: Any, first: int, outputs: int) -> None:
        invalid = np.flatnonzero(~found.valid)
        active = found.active[found.valid] if len(invalid) else found.active
        wins = np.bincount(active.ravel(), minlength=len(self._antennas))
        if not active.shape[1]:  # a matrix scheme
            wins = np.count_nonzero(found.activity, axis=0)
        with self._lock:
            self._slots += len(found.valid)
            self._invalid_slots += len(invalid)
            self._antennas += wins
        for slot in map(int, invalid) if outputs else ():
            self._tag_slot(slot, outputs, INVALID_SLOT_TAG, pmt.PMT_T)
        if len(invalid) and not self._warned:
            self._warned = True
            log.warning("%s: slot %d has NaN or infinity", self.alias(), first + invalid[0])

    def on_stop(self) -> None:
        if self._invalid_slots > 1:
            message = "%s: %d of %d slots had NaN or infinity"
            log.warning(message, self.alias(), self._invalid_slots, self._slots)
