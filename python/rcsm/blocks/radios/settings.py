"""What every library is told about a radio, and what it gives back."""

import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._checks import real_number, whole_number
from ...limits import MAX_ANTENNAS

DEFAULT_LEAD = 0.2
# A radio that ought to move samples, and moves none for this long, has failed.
STALL_SECONDS, TICK_SECONDS = 3.0, 0.1
# OFDM fills 0.875 of its sample rate, and the resampler passes 0.92 of the lower rate.
LEAST_SHARE_OF_RATE = 0.95


class RadioError(RuntimeError, OSError):
    """A radio refused a setting, or failed. The message names the device and the cause."""


@dataclass(frozen=True)
class RadioSettings:
    """`device` is LIBRARY:ARGUMENTS. What is None is left as the driver has it.

    `lead` is how many seconds ahead a timed burst is handed over. `duplex` asks for a short delay.
    A radio that settles below `least_share` of the sample rate is refused. `exact_words` asks a
    SoapySDR sink to send each sample times 2¹⁵ as it is, in 16 bits.
    """

    device: str
    num_channels: int
    sample_rate: float
    frequency: float
    gain: float | None = None
    antenna: str | None = None
    bandwidth: float | None = None
    clock_source: str | None = None
    time_source: str | None = None
    subdev: str | None = None
    duplex: bool = False
    lead: float = DEFAULT_LEAD
    least_share: float = LEAST_SHARE_OF_RATE
    exact_words: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.device, str):
            raise TypeError(f"device must be a name, such as 'uhd:type=b200', not {self.device!r}")
        whole_number("the number of channels", self.num_channels, 1, MAX_ANTENNAS)
        real_number("sample_rate", self.sample_rate, 1)
        real_number("frequency", self.frequency, 0)
        real_number("lead", self.lead, 0.001, 5)
        if self.gain is not None:
            real_number("gain", self.gain)
        if self.bandwidth is not None:
            real_number("bandwidth", self.bandwidth, 1)

    @property
    def library(self) -> str:
        """uhd, soapy or iio."""
        return self.device.partition(":")[0]

    @property
    def arguments(self) -> str:
        """What the library is given to find the radio."""
        return self.device.partition(":")[2]

    @property
    def pairs(self) -> dict[str, str]:
        """Those arguments that are KEY=VALUE."""
        pairs = (pair.partition("=") for pair in self.arguments.split(","))
        return {key.strip(): value.strip() for key, _, value in pairs if value.strip()}


def _cannot_tune(settings: RadioSettings) -> None:
    raise ValueError("it cannot be retuned")


class Radio(NamedTuple):
    """A source or sink with a complex port for each channel, and the rate that it settled on.

    A sink that takes timed bursts has a `clock`, which gives the radio's time in seconds, and may
    have a block that counts its `late_bursts`. One that sends only whole buffers has their size in
    `buffer_samples`. `tune` sets another frequency and gain. If `block` is hierarchical, `counter`
    is the block inside it that moves the samples.
    """

    block: Any
    sample_rate: float
    clock: Callable[[], float] | None = None
    tune: Callable[[RadioSettings], object] = _cannot_tune
    buffer_samples: int = 0
    counter: Any = None
    late_bursts: Any = None


def require_within(name: str, value: float, ranges: Sequence[tuple[float, float]]) -> None:
    """Refuse a value outside the radio's `ranges`. Every library would clip it, and go on."""
    if ranges and not any(lowest <= value <= highest for lowest, highest in ranges):
        allowed = " or ".join(f"from {lowest:g} to {highest:g}" for lowest, highest in ranges)
        raise ValueError(f"{name} must be {allowed}, not {value:g}")


def confirm_tuning(settings: RadioSettings, frequency: float, gain: float | None) -> None:
    """Compare what a channel reads back with what was asked. Drivers may ignore a setting."""
    # The receivers acquire four times this.
    if abs(frequency - settings.frequency) > max(0.005 * settings.sample_rate, 1e-6 * frequency):
        raise ValueError(f"it tuned to {frequency:.10g} Hz, not {settings.frequency:.10g}")
    # Gains come in steps, and some drivers read back another sum of them.
    if settings.gain is not None and gain is not None and abs(gain - settings.gain) > 1:
        warnings.warn(
            f"{settings.device} reports a gain of {gain:g} dB, not {settings.gain:g}", stacklevel=2
        )


def confirm_name(name: str, asked: str, found: str) -> None:
    """Raise a ValueError if the setting `name` reads back as another."""
    if found.split() != asked.split():
        instead = f"it has {found!r}" if found else "its driver has no such setting"
        raise ValueError(f"it did not take the {name} {asked!r}; {instead}")


def require_lock(locked: Callable[[], bool], source: str) -> None:
    """Wait for the radio to lock to the reference `source`, which it accepts even if absent."""
    for _ in range(round(STALL_SECONDS / TICK_SECONDS)):
        if locked():
            return
        time.sleep(TICK_SECONDS)
    raise ValueError(f"it did not lock to the clock source {source!r}; is the reference connected?")
