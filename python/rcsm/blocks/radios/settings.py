"""What every library is told about a radio, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._checks import real_number, whole_number
from ...limits import MAX_ANTENNAS


@dataclass(frozen=True)
class RadioSettings:
    """`device` is LIBRARY:ARGUMENTS. What is None is left as the driver has it."""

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

    def __post_init__(self) -> None:
        whole_number("the number of channels", self.num_channels, 1, MAX_ANTENNAS)
        real_number("sample_rate", self.sample_rate, 1)
        real_number("frequency", self.frequency, 0)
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


class Radio(NamedTuple):
    """A source or sink with a complex port for each channel, and the rate that it settled on.

    A sink that takes timed bursts has a `clock`, which gives the radio's time in seconds.
    `helpers` must be kept for as long as the block.
    """

    block: Any
    sample_rate: float
    clock: Callable[[], float] | None = None
    helpers: Sequence[Any] = ()
    buffer_samples: int = 0


def require_within(name: str, value: float, ranges: Sequence[tuple[float, float]]) -> None:
    """Refuse a value outside the radio's `ranges`. Every library would clip it, and go on."""
    if ranges and not any(lowest <= value <= highest for lowest, highest in ranges):
        allowed = " or ".join(f"from {lowest:g} to {highest:g}" for lowest, highest in ranges)
        raise ValueError(f"{name} must be {allowed}, not {value:g}")
