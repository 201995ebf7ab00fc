"""Faults that the signal and the noise across the array show."""

import math

import numpy as np

from ..interference import strongest_direction
from ..layout import GUARD_TIMES, PREAMBLE_TIMES
from ..sequences import preamble_symbols
from ..sync import MAX_SKEW
from .timing import lateness
from .words import Words


def interference(words: Words) -> dict[str, float]:
    """Power from one direction that is there in both guards too, or that begins later."""
    measured, layout = words.measured, words.layout
    residual = measured.local_residual(layout)
    direction = strongest_direction(residual).conj()
    powers = np.abs(direction @ residual) ** 2
    guards = direction @ words.sync.read(GUARD_TIMES)
    in_guards = np.mean(np.abs(guards.reshape(2, -1)) ** 2, axis=1)
    in_blocks = powers[layout.tracking_rows].mean(axis=1)
    # The channel's estimate is spoilt along the interferer, but not in the other directions.
    channel, count = measured.channel.astype(complex), len(direction)
    rest = np.sum(np.abs(channel - np.outer(direction.conj(), direction @ channel)) ** 2)
    signal = rest * count / (count - 1) * layout.scheme.num_active / layout.scheme.num_tx + 1e-60
    if in_guards.min() > 0.35 * powers.mean():
        power = powers.mean()
    else:
        power = in_blocks.max() * (in_blocks.max() > max(20 * in_guards.min(), 1.5 * signal))
    # Less does no harm, and may be the transmitter's own leakage.
    return {"interference": 10 * math.log10(power / signal)} if power > 0.05 * signal else {}


def late_antenna(words: Words) -> dict[str, float]:
    """A receive antenna that has the preamble far too late."""
    measured, symbols = words.measured, preamble_symbols(words.header)
    for antenna in measured.misaligned:
        if measured.power_db[antenna] < measured.noise_db[antenna] - 10:
            skew = lateness(words.sync.only([antenna]), PREAMBLE_TIMES, symbols)
            if skew > MAX_SKEW:
                return {"receive_skew": skew}
    return {}
