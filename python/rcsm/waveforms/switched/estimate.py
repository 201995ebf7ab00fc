"""From a burst's samples to its slots and its channel, by the known symbols alone."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ..._arrays import Samples
from ..findings import Findings
from ..waveform import Burst, Estimate, Evidence
from .layout import SwitchedLayout
from .observations import Observations


@dataclass(slots=True)
class SwitchedEstimate(Estimate):
    """An estimate, with what a better one can be made from."""

    observations: Observations
    own_y: Samples
    doppler: float = 0.0  # radians a symbol for which the channel was tracked; 0 if it is still

    @property
    def is_own(self) -> bool:
        """False once a shared retry has changed `y`, which `observations` then do not show."""
        return self.y is self.own_y


def clock_offset(ppm: float, layout: SwitchedLayout) -> Findings:
    """The finding, if `ppm` is more than any crystal's, and moves the burst's end by a symbol."""
    return {"clock_offset": ppm} if abs(ppm) > max(250, 1e6 / layout.periods) else {}


def decibels(ratio: float) -> float:
    """10 log₁₀, with a floor for what is 0."""
    return 10 * math.log10(max(ratio, 1e-6))


def estimates(layout: SwitchedLayout, bursts: Sequence[Burst]) -> Iterator[SwitchedEstimate]:
    """`estimate` in reference.py defines the result."""
    given = [(one.samples, one.preamble.sync, one.preamble.header) for one in bursts]
    for burst, found in zip(bursts, _kernels.switched.estimate(layout.plan, given), strict=True):
        (frequency, _, clock), y, h, known, channel, colouring, levels, ordinary = found
        metadata = {
            "snr_db": decibels(levels[0]),
            "carrier_offset": frequency,
            "clock_offset_ppm": clock * 1e6,
            "antenna_power_db": levels[1],
            "antenna_noise_db": levels[2],
            "antenna_skew": levels[3],
            "channel": channel,
        }
        y, h = y.reshape(layout.slots, layout.scheme.slot_length, -1), h[None]
        seen = Observations(layout, burst.preamble.header, known, y, colouring)
        ordinary = ordinary and not clock_offset(clock * 1e6, layout)
        yield SwitchedEstimate(burst, y, h, h, metadata, {}, ordinary, seen, y)


def evidence(estimate: SwitchedEstimate) -> Evidence | None:
    """The known symbols, and what the first estimate leaves of them."""
    seen = estimate.observations
    if estimate.y is not seen.y:
        return None
    heard = np.linalg.solve(seen.colouring, seen.known.T).T
    return Evidence(seen.sent[None], (heard - seen.sent @ estimate.channel[0].T)[None])
