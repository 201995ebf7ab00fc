"""What both ends of a link must share, and what that means for samples at another rate."""

import dataclasses
import math
import warnings
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..modem.scheme import Scheme
from ..recordings.link_settings import SYMBOL_SAMPLES
from ..waveforms.registry import find_waveform, make_waveform
from .radios import Radio, RadioSettings
from .resampling import rate_ratio

# The single carrier is 1.35 symbol rates wide, and OFDM 0.875 of its sample rate. The resampler
# passes 0.92 of the lower rate.
LEAST_SAMPLES_A_SYMBOL, _LEAST_SHARE_OF_RATE = 1.5, 0.95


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
        self._require_room(times, "the samples come at")
        if SYMBOL_SAMPLES not in self.numerology:
            return self, 1 / times
        samples = self.numerology[SYMBOL_SAMPLES] * times
        options = find_waveform(self.waveform).shared_options
        limits = next(option for option in options if option.name == SYMBOL_SAMPLES)
        # The most that the samples hold, since the range of carrier offsets grows with it.
        whole = int(min(max(math.floor(samples + 0.01), limits.lowest), limits.highest))
        numerology = {**self.numerology, SYMBOL_SAMPLES: whole}
        return dataclasses.replace(self, numerology=numerology), whole / samples

    def radio_ratio(self, settings: RadioSettings, radio: Radio, own_rate: float) -> Fraction:
        """The radio's true rate over `own_rate`, at which this interface runs."""
        if rate_ratio(radio.sample_rate, settings.sample_rate) != 1:
            self._require_room(radio.sample_rate / own_rate, f"{settings.device} runs at")
            warnings.warn(
                f"{settings.device} runs at {radio.sample_rate:.10g} samples a second, not "
                f"{settings.sample_rate:.10g}; resampling, which takes more of the processor",
                stacklevel=2,
            )
        return rate_ratio(radio.sample_rate, own_rate)

    def _require_room(self, share: float, subject: str) -> None:
        least = _LEAST_SHARE_OF_RATE
        if SYMBOL_SAMPLES in self.numerology:
            least = LEAST_SAMPLES_A_SYMBOL / self.numerology[SYMBOL_SAMPLES]
        if share < least:
            raise ValueError(
                f"{subject} {share:.4g} times the signal's own sample rate, and it needs "
                f"{least:.3g} or more; choose a rate that both ends can make"
            )
