"""How fast the channel moves, and the tracker set to that."""

import numpy as np

from ..._arrays import Samples
from ..tracking import Decisions, follow
from ..waveform import Channels
from .observations import Observations

SHORTEST_BLOCK, _LONGEST_BLOCK = 64, 1024  # symbol periods


def doppler_of(seen: Observations) -> float:
    """The largest Doppler shift that the pilots suggest, in radians a symbol."""
    visits, (changes, _) = seen.visits, seen.changes()
    power = np.mean(np.abs(visits.earlier @ seen.whitener) ** 2)
    lags = visits.later_times - visits.earlier_times
    # Under Jakes's spectrum the difference has a power of 2·(1 − J₀(ωτ)), which is near this.
    shifts = np.geomspace(1e-5, 1e-2, 48)[:, None]
    expected = 1 - 2 * power * np.expm1(-((shifts * lags) ** 2) / 4) / visits.variances
    return float(shifts[(changes / expected + np.log(expected)).sum(axis=1).argmin(), 0])


def block_periods(seen: Observations, doppler: float) -> int:
    """For how long the channel can be foretold well enough to tell the points apart."""
    radians = 0.6 / max(len(seen.layout.scheme.points), 4) ** 0.5
    return int(np.clip(radians / doppler, SHORTEST_BLOCK, _LONGEST_BLOCK))


def track(seen: Observations, doppler: float, decide: Decisions) -> tuple[Samples, Channels]:
    """The data slots y (slots, M, N) and a channel for each, for noise of power 1."""
    layout, size = seen.layout, block_periods(seen, doppler)
    known, y = seen.known @ seen.whitener, seen.data @ seen.whitener
    first, shape = layout.data_starts[0], (layout.slots, layout.scheme.slot_length)
    training = seen.sent, known, (seen.known_times - first) / size
    data = y.reshape(*shape, -1), (seen.data_times.reshape(shape) - first) / size
    power = float(np.mean(np.abs(known) ** 2)) / layout.scheme.num_active
    return follow(training, data, power, doppler * size, decide, size == SHORTEST_BLOCK)
