"""Following a channel that moves within a burst, by the detector's own decisions.

The tracking blocks come from two antennas only, so nothing else could follow the others.
"""

import math

import numpy as np

from ..._arrays import Samples
from ..tracking import MovingChannels, follow
from ..waveform import Decide
from .channel_estimate import PHASE_NOISES, estimate_channel
from .interference import is_directional, whitening
from .layout import TRACKING_SYMBOLS, SingleCarrierLayout
from .preamble import PreambleFit

_SEGMENT = 136  # symbols: a tracking block and the vectors before it
# The RMS Doppler, in radians a symbol, that is allowed for even if the tracking blocks show none.
_LEAST_DOPPLER = 1.5e-4


def _doppler(errors: Samples, power: float) -> float:
    """The RMS Doppler in radians a symbol, from the blocks' channels (N, blocks) in white noise."""
    lag = 2
    while lag < errors.shape[1]:
        changes = np.abs(errors[:, lag:] - errors[:, :-lag]) ** 2
        change = float(changes.mean()) - 2 / TRACKING_SYMBOLS
        if change > 2 / TRACKING_SYMBOLS * 4 / math.sqrt(changes.size):
            return max(math.sqrt(change / power) / (lag * _SEGMENT), _LEAST_DOPPLER)
        lag *= 2
    return _LEAST_DOPPLER


def track_channel(
    fit: PreambleFit, layout: SingleCarrierLayout, decide: Decide
) -> tuple[Samples, MovingChannels]:
    """The slots (slots, M, N) and a channel for each, for white noise of power 1."""

    def trusted(_: slice, y: Samples, h: Samples) -> Samples:
        """Decisions that explain less than half of a segment are not to be learnt from."""
        sent = decide(y, h)
        match = abs(np.vdot(y, sent @ h.transpose(0, 2, 1)))
        return sent * (2 * match > np.vdot(y, y).real - y.size)

    # With a steady phase taken out, and not one that follows the blocks.
    measured = estimate_channel(fit, layout, PHASE_NOISES[:1])
    local = measured.local_residual(layout)
    if is_directional(local):
        weights = whitening(local).astype(complex)
    else:
        weights = np.diag((np.mean(np.abs(local) ** 2, axis=1, dtype=float) + 1e-60) ** -0.5)
    first, shape = layout.data_times[0], (layout.slots, layout.scheme.slot_length)
    sent = layout.training_vectors()
    known = (measured.residual.T + sent @ measured.channel.T) @ weights.T
    training = sent, known, (layout.training[0] - first) / _SEGMENT
    y = measured.vectors @ (weights / measured.gains).T.astype(np.complex64)
    data = y.reshape(*shape, -1), (layout.data_times.reshape(shape) - first) / _SEGMENT
    power = float(np.mean(np.abs(weights @ measured.channel) ** 2)) + 1e-9
    doppler = math.sqrt(2) * _doppler(weights @ measured.block_errors(layout), power)
    return follow(training, data, power, doppler * _SEGMENT, trusted, follows_phase=True)
