"""From a burst's samples to its slots and its channel, by the known symbols alone."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ..._arrays import Doubles, Samples
from ...modem.codebook import sets_at
from ...modem.scheme import Scheme
from ..findings import Findings
from ..waveform import Burst, Estimate
from .layout import SwitchedLayout
from .observations import Observations
from .preamble import preamble_symbols


@dataclass(slots=True)
class SwitchedEstimate(Estimate):
    """An estimate, with what a better one can be made from."""

    observations: Observations
    doppler: float = 0.0  # radians a symbol for which the channel was tracked; 0 if it is still


def decibels(powers: np.ndarray) -> np.ndarray:
    """10 log₁₀, with a floor for what is 0."""
    return 10 * np.log10(np.maximum(powers, 1e-36))


@functools.lru_cache(maxsize=64)
def _duty(scheme: Scheme) -> Doubles:
    """(L,): the symbols that each antenna sends in a symbol period of data, on average."""
    uses = np.bincount(
        sets_at(scheme, np.arange(scheme.codebook_size)).ravel(), None, scheme.num_tx
    )
    return uses / scheme.codebook_size * scheme.slot_length / (scheme.slot_length + 1)


def clock_offset(ppm: float, layout: SwitchedLayout) -> Findings:
    """The finding, if `ppm` is more than any crystal's, and moves the burst's end by a symbol."""
    return {"clock_offset": ppm} if abs(ppm) > max(250, 1e6 / layout.periods) else {}


def estimate_burst(layout: SwitchedLayout, burst: Burst) -> SwitchedEstimate:
    """`estimate` in reference.py defines the result."""
    scheme = layout.scheme
    opening: Samples = preamble_symbols(burst.preamble.header, layout.preamble_slots)
    sync, y, h, snr, known, channel, colouring, noise, correlated = _kernels.switched.estimate(
        burst.samples, burst.preamble.sync, layout.plan, opening
    )
    frequency, delays, clock = sync
    links = np.square(np.abs(channel), dtype=float)
    power, gains = links @ _duty(scheme) / layout.step, links.sum(axis=0)
    metadata = {
        "snr_db": 10 * math.log10(max(snr, 1e-6)),
        "carrier_offset": frequency,
        "clock_offset_ppm": clock * 1e6,
        "antenna_power_db": decibels(power),
        "antenna_noise_db": decibels(noise),
        "antenna_skew": delays - delays.min(),
        "channel": channel,
    }
    slots = y.reshape(layout.slots, scheme.slot_length, -1)
    observations = Observations(layout, opening, known, slots, colouring)
    # An antenna that hears nothing is worth a look, even if the packet arrives.
    ordinary = not correlated and (power > 0.1 * noise).all() and gains.min() > 0.02 * gains.mean()
    ordinary = ordinary and not clock_offset(clock * 1e6, layout)
    return SwitchedEstimate(
        burst, slots, h[None], h[None], metadata, {}, bool(ordinary), observations
    )
