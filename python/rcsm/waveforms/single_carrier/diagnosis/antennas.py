"""Faults that the signal and the noise across the array show."""

import math

import numpy as np

from ...._arrays import Samples
from ..channel_estimate import ChannelEstimate
from ..interference import strongest_direction
from ..layout import GUARD_TIMES, PREAMBLE_TIMES, TRACKING_SYMBOLS, SingleCarrierLayout
from ..sequences import preamble_symbols
from ..sync import MAX_SKEW, SyncState
from .timing import lateness


def interference(
    sync: SyncState, measured: ChannelEstimate, layout: SingleCarrierLayout
) -> dict[str, float]:
    """Power from one direction that is there in both guards too, or that begins later."""
    residual = measured.local_residual(layout)
    direction = strongest_direction(residual).conj()
    powers = np.abs(direction @ residual) ** 2
    guards = direction @ sync._replace(beams=None).read(GUARD_TIMES)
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


def tone(measured: ChannelEstimate, layout: SingleCarrierLayout) -> dict[str, float]:
    """A tone that the array could not reject, in what the first pilots leave over."""
    count = min(layout.pilots[0].shape[1], 128)
    pilots = measured.residual[:, TRACKING_SYMBOLS:][:, :count].astype(complex)
    peak = np.sum(np.abs(np.fft.fft(pilots, 4 * count) / count) ** 2, axis=0).max()
    signal = np.sum(10 ** (measured.power_db / 10))
    # Noise puts a half of its power at one frequency once in 10^7 bursts at the most.
    if peak < max(0.5 * np.sum(np.abs(pilots) ** 2) / count, 0.003 * signal):
        return {}
    return {"interference": 10 * math.log10(peak / signal)}


def late_antenna(sync: SyncState, measured: ChannelEstimate, header: Samples) -> dict[str, float]:
    """A receive antenna that has the preamble far too late."""
    for antenna in measured.misaligned:
        if measured.power_db[antenna] < measured.noise_db[antenna] - 10:
            skew = lateness(sync.only([antenna]), PREAMBLE_TIMES, preamble_symbols(header))
            if skew > MAX_SKEW:
                return {"receive_skew": skew}
    return {}
