"""`rcsm air` as a radio. A station outlives a restart of the air; other users fail without it."""

import time
from typing import Any

import numpy as np
import pmt

from ...air.messages import RENEW_SECONDS, split_address
from .._burst_metadata import LENGTH_TAG, SYMBOL_ENERGY_TAG
from .._runtime.base import SyncBlock, log
from .settings import Radio, RadioSettings

ISOLATED = False  # there is no driver that could hang or abort
_HARDWARE_ONLY = ("gain", "antenna", "bandwidth", "clock_source", "time_source", "subdev")
_SAMPLES_A_CALL = 2**16
_SILENCE_SAMPLES = 256
_AHEAD_SECONDS = 0.25
_WAITS_BEFORE_WARNING, _WAITS_BEFORE_FAILING = 15, 50
_LENGTH = pmt.intern(LENGTH_TAG)


def check(settings: RadioSettings) -> None:
    """Raise a ValueError unless the arguments are a host and a port, and the rest applies."""
    split_address(settings.device)
    for name in _HARDWARE_ONLY:
        if getattr(settings, name) not in (None, ""):  # Companion gives ""
            raise ValueError(f"the air has no --{name.replace('_', '-')}; leave it out")


def open_device(settings: RadioSettings, transmit: bool) -> Radio:
    """The sink, which takes tagged bursts, or the source."""
    from ...air.client import AirConnection

    size = settings.num_channels, settings.sample_rate
    air = AirConnection(settings.device, transmit, *size, settings.frequency)
    if not settings.duplex:
        air.ask()
    block = (_Sink if transmit else _Source)(air, settings)
    return Radio(block, settings.sample_rate, tune=lambda new: block.set_frequency(new.frequency))


class _End(SyncBlock):
    timed, buffer_samples = False, 0

    def __init__(self, air: Any, settings: RadioSettings, inputs: Any, outputs: Any) -> None:
        super().__init__("rcsm_air_sink" if inputs else "rcsm_air_source", inputs, outputs)
        self._air, self._settings, self.radio_rate = air, settings, settings.sample_rate
        self.size_buffers(**{"input_items" if inputs else "output_items": _SAMPLES_A_CALL})

    def set_frequency(self, frequency: float) -> None:
        """Retune, in hertz."""
        self._air.frequency = frequency


class _Source(_End):
    def __init__(self, air: Any, settings: RadioSettings) -> None:
        super().__init__(air, settings, None, [np.complex64] * settings.num_channels)
        self._pending: np.ndarray = np.empty((0, settings.num_channels), np.complex64)
        self._waits = 0

    def work(self, _: Any, outputs: list[Any]) -> int:
        while not len(self._pending):
            if self.interrupted:
                return 0
            self._fetch(len(outputs[0]))
        count = min(len(self._pending), len(outputs[0]))
        for output, row in zip(outputs, self._pending.T, strict=True):
            output[:count] = row[:count]
        self._pending = self._pending[count:]
        return count

    def _fetch(self, wanted: int) -> None:
        began, blocks = time.monotonic(), []
        for block in self._air.listen(RENEW_SECONDS):
            blocks.append(block)
            if (wanted := wanted - len(block)) <= 0:
                break
        if blocks:
            self._pending, self._waits = np.concatenate(blocks), 0
        elif time.monotonic() - began > RENEW_SECONDS / 2:
            self._miss_the_air()

    def _miss_the_air(self) -> None:
        self._waits += 1
        if self._settings.duplex:  # silence, since a radio that gives nothing counts as stalled
            self._pending = np.zeros((_SILENCE_SAMPLES, self._settings.num_channels), np.complex64)
        device = self._settings.device
        if self._waits == _WAITS_BEFORE_WARNING and self._settings.duplex:
            log.warning("%s does not answer; waiting for `rcsm air`", device)
        if self._waits == _WAITS_BEFORE_FAILING and not self._settings.duplex:
            raise RuntimeError(f"{device}: the samples have stopped; is `rcsm air` running?")


class _Sink(_End):
    """Sends each burst whole, so that a busy host cannot tear it. Samples between are left out."""

    def __init__(self, air: Any, settings: RadioSettings) -> None:
        super().__init__(air, settings, [np.complex64] * settings.num_channels, None)
        self._burst: np.ndarray = np.empty((0, settings.num_channels), np.complex64)
        self._filled, self._energy, self._sent_by = 0, None, 0.0

    def work(self, inputs: list[Any], _: Any) -> int:
        count = len(inputs[0])
        if self._filled == len(self._burst):
            tags = self.get_tags_in_window(0, 0, count, _LENGTH)
            first: Any = min(tags, key=lambda tag: tag.offset) if tags else None
            if between := first.offset - self.nitems_read(0) if first else count:
                if any(row[:between].any() for row in inputs):
                    raise ValueError(f"the air takes bursts, each with a {LENGTH_TAG} tag")
                return between
            self._begin(pmt.to_long(first.value))
        count = min(count, len(self._burst) - self._filled)
        for row, samples in zip(self._burst.T, inputs, strict=True):
            row[self._filled : self._filled + count] = samples[:count]
        self._filled += count
        if self._filled == len(self._burst):
            self._send()
        return count

    def on_close(self) -> None:
        if not self.stopping:
            time.sleep(max(self._sent_by - time.monotonic(), 0))

    def _begin(self, length: int) -> None:
        self._burst, self._filled = np.empty((length, self._burst.shape[1]), np.complex64), 0
        levels = self.get_tags_in_window(0, 0, 1, SYMBOL_ENERGY_TAG)
        self._energy = pmt.to_double(levels[0].value) if levels else None

    def _send(self) -> None:
        energy = self._energy or float(np.mean(np.abs(self._burst) ** 2)) or 1.0
        if self._settings.duplex:
            self._air.tell(self._burst, symbol_energy=energy)
            list(self._air.answers())  # raises what the air has refused
            return
        queued = self._air.ask(self._burst, symbol_energy=energy)
        self._sent_by = time.monotonic() + queued
        while not self.interrupted and self._sent_by - time.monotonic() > _AHEAD_SECONDS:
            time.sleep(_AHEAD_SECONDS / 10)
