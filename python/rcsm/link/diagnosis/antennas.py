"""The faults that a burst's channel shows across the antennas."""

import math

import numpy as np

from ...waveforms.findings import Findings
from ...waveforms.waveform import Estimate

# Fading from two or more transmit antennas seldom leaves one this far below the best.
_DEAD_DB = 18
# A signal this far below its antenna's noise adds next to nothing, and a burst cannot measure one
# that is much weaker.
_BELOW_NOISE_DB, _MEASURABLE_DB = 10, 15
# With two or more receive antennas, fading leaves a transmit antenna this far below the best in
# under one burst of 1,000.
_FAINT = 1 / 200
_MEASURABLE = 1 / 32  # the power of an entry of the channel, for noise of power 1

# Flat Rayleigh fading on 2 × 2 antennas gives this once in 2,000 bursts, and on n × n (n / 2)³
# times as often.
_ALIKE_DB = 40
_MANY_ALIKE_DB = 20  # the same with more antennas than directions are needed
_CLEAR_SNR_DB = 8  # below this, noise hides the shape of the channel


def dead_antenna(estimate: Estimate) -> Findings:
    """The first receive antenna that hears nothing."""
    powers, noises = estimate.metadata["antenna_power_db"], estimate.metadata["antenna_noise_db"]
    best = powers.max()
    # One that gives only zeros has no noise to compare with.
    silent = (powers < noises - _BELOW_NOISE_DB) | (powers < best - 100)
    dead = silent & (np.maximum(powers, noises - _MEASURABLE_DB) < best - _DEAD_DB)
    return {"dead_antenna": float(dead.argmax())} if dead.any() else {}


def dead_transmit_antenna(estimate: Estimate) -> Findings:
    """A transmit antenna that nothing hears."""
    subcarriers, num_rx, num_tx = estimate.channel.shape
    powers = np.mean(np.abs(estimate.channel) ** 2, axis=(0, 1), dtype=float)
    # Of many antennas, one is more likely to fade.
    at_most = max(powers.min(), _MEASURABLE / subcarriers) * (num_tx / 2) ** (1 / num_rx)
    dead = num_rx > 1 and at_most < _FAINT * powers.max()
    return {"dead_transmit_antenna": float(powers.argmin())} if dead else {}


def similar_antennas(estimate: Estimate) -> Findings:
    """A channel with fewer directions than the mode needs."""
    channel = estimate.channel
    if estimate.metadata["snr_db"] < _CLEAR_SNR_DB:
        return {}
    needed = min(max(estimate.burst.layout.scheme.num_active, 2), *channel.shape[1:])
    some = channel[:: max(len(channel) // 4, 1)]
    strengths = (np.linalg.svd(some, compute_uv=False) ** 2).sum(axis=0)
    weaker_db = 10 * math.log10(strengths[0] / max(strengths[needed - 1], 1e-9 * strengths[0]))
    limit_db = (
        _MANY_ALIKE_DB
        if needed < min(channel.shape[1:])
        else _ALIKE_DB + 30 * math.log10(needed / 2)
    )
    return {"similar_antennas": weaker_db} if needed > 1 and weaker_db > limit_db else {}
