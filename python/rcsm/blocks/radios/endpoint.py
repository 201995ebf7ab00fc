"""What the Radio Source and the Radio Sink share: their settings, and their radio's process."""

import dataclasses
import warnings
import weakref
from collections.abc import Callable
from typing import Any

from .._runtime.supervision import plain_errors
from . import check_radio
from .process import open_direction
from .resampling import rate_ratio
from .settings import RadioError, RadioSettings
from .stream import Link


def settings_from(device: str | RadioSettings, *tuning: Any, **more: Any) -> RadioSettings:
    """The commands give whole settings in place of a device's name."""
    return device if isinstance(device, RadioSettings) else RadioSettings(device, *tuning, **more)


class RadioEndpoint:
    """One direction of a radio. `radio_rate` is the rate that the radio settled on, in hertz."""

    _transmits: bool
    attach: Callable[[Link], None]

    @plain_errors(RadioError, ValueError)
    def _open(self, settings: RadioSettings) -> None:
        check_radio(settings)
        self.settings, self._started = settings, False
        self._process, facts = open_direction(settings, self._transmits)
        self._release = weakref.finalize(self, self._process.release, self._transmits)
        self._is_open = True
        self.attach(self._process.links[self._transmits])
        self.radio_rate, self.timed = float(facts["rate"]), bool(facts["timed"])
        self.buffer_samples = int(facts["buffer"])
        share = self.radio_rate / settings.sample_rate
        if share < settings.least_share:
            self._release()
            raise ValueError(
                f"{settings.device} runs at {share:.4g} times the signal's own sample rate, and it "
                f"needs {settings.least_share:.3g} or more; choose a rate "
                "that both ends can make"
            )
        if rate_ratio(self.radio_rate, settings.sample_rate) != 1:
            warnings.warn(
                f"{settings.device} runs at {self.radio_rate:.10g} samples a second, not "
                f"{settings.sample_rate:.10g}; resampling, which takes more of the processor",
                stacklevel=4,
            )

    def set_frequency(self, frequency: float) -> None:
        """Retune every channel, in hertz."""
        self._tune(frequency=frequency)

    def set_gain(self, gain: float | None) -> None:
        """Change the gain of every channel, in dB."""
        self._tune(gain=gain)

    def _tune(self, **changes: Any) -> None:
        settings = dataclasses.replace(self.settings, **changes)
        if self._is_open:
            self._process.call("tune", self._transmits, settings)
        self.settings = settings

    def _start_radio(self) -> None:
        if not self._is_open:  # the flowgraph is being run again
            self._open(self.settings)
        if not self._started:
            self._started = True
            self._process.call("start", self._transmits)

    def _close_radio(self) -> None:
        self._is_open = False
        self._process.close(self._transmits)
