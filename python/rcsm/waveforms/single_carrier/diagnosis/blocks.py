"""Faults that begin somewhere along a burst, which its tracking blocks show."""

import math

import numpy as np

from ..layout import TRACKING_SYMBOLS
from ..sequences import TRACKING_WORD
from ..sync import MAX_SKEW, Lags, peak_of
from .words import Words

_LEAST_STEP_DB = 1.5


def lost_samples(words: Words) -> dict[str, float]:
    """Tracking blocks that are where they belong up to one, and all shifted from there on."""
    times = words.layout.tracking_times
    fits = [word.regress(word.symbols[:, None]) for word in words.halves]
    channel = np.array([fit.values[:, 0, 0] for fit in fits])
    noise = TRACKING_SYMBOLS * max(fit.noise.sum() for fit in fits)
    expected = TRACKING_SYMBOLS * np.sum(np.abs(channel) ** 2, axis=1)
    if expected.min() < 3 * noise:  # the preamble does not say well enough what to look for
        return {}
    lags = Lags(words.sync, int(times[-1, -1]))
    combined = (channel.conj() * words.gains).astype(np.complex64) @ lags.rows
    powers = (words.gains**2).astype(np.complex64)[None] @ lags.powers

    def distances(block: int) -> np.ndarray:
        """From the block as the preamble promised it, at its best phase, for each lag."""
        match = lags.correlate(combined[block % 2, None], times[block], TRACKING_WORD)[0]
        energy = lags.correlate(powers, times[block], np.ones(TRACKING_SYMBOLS))[0].real
        return energy - 2 * np.abs(match) + expected[block % 2]

    def fits_well(block: int, distance: float) -> bool:
        return distance < 0.2 * expected[block % 2] + 1.5 * noise

    def stays(block: int, lag: int, new: int) -> bool:
        distance = distances(block)
        nearest = distance[max(new - 1, 0) : new + 2].min()
        return nearest < distance[lag] and fits_well(block, nearest)

    lag, last_seen = MAX_SKEW, -1
    for block in range(len(times)):
        distance = distances(block)
        best = int(distance.argmin())
        jumps = distance[lag] - distance[best] > max(1.2 * distance[best], expected[block % 2] / 4)
        if jumps and fits_well(block, distance[best]):
            # Transmit skew shifts every other block only.
            if all(stays(later, lag, best) for later in range(len(times))[block + 1 : block + 3]):
                return {"lost_samples": float(max(round(abs(peak_of(-distance) - lag)), 1))}
        elif abs(best - lag) == 1:  # the clock's drift
            lag = best
        if fits_well(block, distance[lag]):
            last_seen = block
        elif block > last_seen + 2:  # the block that follows the last good one may be lost itself
            break
    return {}


def gain_step(words: Words) -> dict[str, float]:
    """Tracking blocks whose level steps once on any antennas, and that are steady otherwise."""
    measured, layout = words.measured, words.layout
    errors = measured.block_errors(layout)
    count = errors.shape[1]
    ends = measured.channel[:, [0, -1]][:, np.arange(count) % 2]
    noise = np.mean(np.abs(measured.local_residual(layout)) ** 2, axis=1, dtype=float)
    scale = np.sqrt(TRACKING_SYMBOLS / (noise[:, None] + 1e-60))
    errors, ends = errors * scale, ends * scale
    changes = np.sum(np.abs(errors) ** 2) - errors.size
    # Sums up to each block give the best gain of each antenna before it, and from it on.
    shared = np.cumsum((ends.conj() * errors).real, axis=1)
    weight = np.cumsum(np.abs(ends) ** 2 + 1e-9, axis=1)
    sides = [(shared[:, :-1], weight[:, :-1])]
    sides.append((shared[:, -1:] - shared[:, :-1], weight[:, -1:] - weight[:, :-1] + 1e-9))
    explained = np.sum([part**2 / size for part, size in sides], axis=0)
    block = int(explained.sum(axis=0).argmax())
    if changes < 8 * math.sqrt(errors.size) or explained[:, block].sum() < 0.8 * changes:
        return {}
    antenna = int(explained[:, block].argmax())
    before, after = (1 + part[antenna, block] / size[antenna, block] for part, size in sides)
    # A signal that is gone, as in a gap of zeros, has met no change of gain.
    step = 20 * math.log10(after / before) if min(before, after) > 0.05 else 0.0
    return {"gain_step": step} if abs(step) > _LEAST_STEP_DB else {}
