"""What both ends of a link must share, and what that means for samples at another rate."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..blocks.radios.settings import LEAST_SHARE_OF_RATE, RadioSettings
from ..modem.scheme import Scheme
from ..recordings.link_settings import SYMBOL_SAMPLES
from ..waveforms.registry import find_waveform, make_waveform

# The single carrier is 1.35 symbol rates wide, and the resampler passes 0.92 of the lower rate.
LEAST_SAMPLES_A_SYMBOL = 1.5


@dataclass(frozen=True)
class AirInterface:
    """A scheme, a waveform's name, and the checked values of that waveform's shared options."""

    scheme: Scheme
    waveform: str
    numerology: dict[str, Any]

    @property
    def block_options(self) -> dict[str, Any]:
        """The keyword arguments for a transmitter or a receiver."""
        return {"waveform": self.waveform, **self.numerology}

    def subcarriers(self) -> np.ndarray:
        """The frequency of each subcarrier that carries data, in cycles a sample."""
        return make_waveform(self.waveform, self.scheme, self.numerology).subcarriers

    def sampled_faster(self, times: float) -> tuple["AirInterface", float]:
        """How to receive samples that were taken `times` as fast as the transmitter's.

        Returns the receiver's settings, and the ratio by which to resample first.
        """
        if times < self._least_share:
            raise ValueError(
                f"the samples come at {times:.4g} times the signal's own sample rate, and it needs "
                f"{self._least_share:.3g} or more; choose a rate that both ends can make"
            )
        if SYMBOL_SAMPLES not in self.numerology:
            return self, 1 / times
        samples = self.numerology[SYMBOL_SAMPLES] * times
        options = find_waveform(self.waveform).shared_options
        limits = next(option for option in options if option.name == SYMBOL_SAMPLES)
        # The most that the samples hold, since the range of carrier offsets grows with it.
        whole = int(min(max(math.floor(samples + 0.01), limits.lowest), limits.highest))
        numerology = {**self.numerology, SYMBOL_SAMPLES: whole}
        return dataclasses.replace(self, numerology=numerology), whole / samples

    def for_radio(self, settings: RadioSettings, ratio: float = 1.0) -> RadioSettings:
        """`settings`, with the lowest rate that will do if this runs at `ratio` times theirs."""
        return dataclasses.replace(settings, least_share=self._least_share * ratio)

    @property
    def _least_share(self) -> float:
        if SYMBOL_SAMPLES in self.numerology:
            return float(LEAST_SAMPLES_A_SYMBOL / self.numerology[SYMBOL_SAMPLES])
        return LEAST_SHARE_OF_RATE
