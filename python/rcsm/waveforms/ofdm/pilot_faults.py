"""The faults that a burst's pilots show along time."""

import math

import numpy as np

from ..findings import Findings
from .estimate import OfdmEstimate


def sudden_change(estimate: OfdmEstimate) -> Findings:
    """Something that happens at once: the pilots step in level, or stop being what they were."""
    pilots = estimate.details.pilots.reshape(len(estimate.details.pilots), -1).astype(complex)
    powers = (np.abs(pilots) ** 2).sum(axis=1) + 1e-20
    products = np.abs((pilots[1:] * pilots[:-1].conj()).sum(axis=1))
    changes = 1 - products / np.sqrt(powers[1:] * powers[:-1])
    usual = max(changes[:3].mean(), pilots.shape[1] / powers[:4].mean())  # noise has power 1
    if usual > 0.25:
        return {}
    # Noise on few pilots can pass for one change, but not for several in a row.
    means = np.convolve(changes, np.ones(6) / 6, "valid")
    lasting = means > 1.5 * usual + 0.15 + 1 / pilots.shape[1]
    broken = changes > 6 * usual + 0.25
    if lasting.any() and not broken.any():
        broken[lasting.argmax() + changes[lasting.argmax() :][:6].argmax()] = True
    at = int(broken.argmax() if broken.any() else np.abs(np.diff(np.log(powers))).argmax())
    before, after = powers[max(at - 4, 0) : max(at, 1)], powers[min(at + 2, len(changes)) :][:4]
    step_db = 10 * math.log10(after.mean() / before.mean())
    if broken.any():
        rise = max(10 ** (step_db / 10), powers[at + 1] / before.mean())
        if rise > 2:
            return {"interference": 10 * math.log10(rise - 1)}
        # After lost samples the pilots never come back to what they were.
        likeness = np.abs(pilots[at + 1 :] @ pilots[max(at - 1, 0)].conj()) ** 2
        returns = likeness[-3:].mean() > 0.6 * powers[-3:].mean() * powers[max(at - 1, 0)]
        return {} if returns else {"lost_samples": 1.0}
    ripple_db = 4.34 * max(np.ptp(before) / before.mean(), np.ptp(after) / after.mean())
    chance_db = 4.34 * math.sqrt(2 * usual / pilots.shape[1] * (1 / len(before) + 1 / len(after)))
    return {"gain_step": step_db} if abs(step_db) > max(1.5 + 2 * ripple_db, 5 * chance_db) else {}


def steady_change(estimate: OfdmEstimate) -> Findings:
    """A channel or a carrier that moves faster than it can be followed."""
    details, sizes = estimate.details, estimate.layout.numerology
    snr = 10 ** (estimate.antenna_snr_db / 10)
    chance = 1 / (snr * details.pilots[0].size)  # twice the variance of a symbol's phase
    if estimate.motion > 0.5 or (estimate.motion and details.noise.min() > 2):
        # With Jakes's spectrum the correlation falls as 1 − (ω lag)² / 4. Noise is the same at
        # both lags, and so drops out.
        pilots = details.pilots.reshape(len(details.pilots), -1)
        near, far = (
            np.abs((pilots[lag:] * pilots[:-lag].conj()).sum(axis=1)).mean() for lag in (1, 5)
        )
        if far < near * (1 - 5 * math.sqrt(chance / len(pilots))):
            return {"doppler": math.sqrt((1 - far / near) / 6) / (2 * math.pi * sizes.symbol)}
    # A phase that steps by σ leaks about σ² / 7 of the signal between subcarriers.
    step = 2 * math.pi * details.phase_step
    return {"phase_noise": math.degrees(step)} if step**2 > max(0.7 / snr, 6 * chance) else {}
