"""The kernel that measures a burst after its header."""

from collections.abc import Sequence

import numpy as np

from ...._arrays import Doubles
from ..channel_estimate import ChannelEstimate
from ..layout import (
    GUARD_TIMES,
    HALF_SYMBOLS,
    PREAMBLE_TIMES,
    TRACKING_SYMBOLS,
    SingleCarrierLayout,
)
from ..preamble import PreambleFit
from ..pulse import PULSE_SLOPES
from ..sequences import TRACKING_WORD
from .fit import fit, remove_impairments
from .preamble import carrier
from .streams import resample

_ANCHOR = PREAMBLE_TIMES.mean()


def _timing_line(points: list[tuple[float, float, float]]) -> tuple[float, float, float]:
    """Offset, drift and its error, from (time, lateness, weight). Drift is usually 50 ppm."""
    times, values, weights = np.array(points).T
    time, value = np.average(times, weights=weights), np.average(values, weights=weights)
    spread = max(weights @ (times - time) ** 2, 1)
    free = weights @ ((times - time) * (values - value)) / spread
    misfit = weights @ (values - value - free * (times - time)) ** 2
    variance = max(1, misfit / max(len(points) - 2, 1)) / spread
    unusual = free**2 > 16 * (variance + 50e-6**2)
    drift = np.clip(free if unusual else free * spread / (spread + 50e-6**-2), -0.02, 0.02)
    return value - drift * time, drift, np.sqrt(variance) if abs(drift) < 0.02 else np.inf


def _track_timing(
    preamble: PreambleFit, layout: SingleCarrierLayout
) -> tuple[float, float, float, np.ndarray]:
    """The line offset + drift · t by which symbol t is late, and each block's correlation."""
    slopes = np.convolve(TRACKING_WORD, PULSE_SLOPES, "same")
    points, levels, steepness = [(_ANCHOR, 0.0, preamble.timing_weight)], [], slopes @ slopes
    for number, times in enumerate(layout.tracking_times):
        offset, drift, _ = _timing_line(points)
        predicted, gains = offset + drift * times.mean(), preamble.channel[:, number % 2]
        combined = (gains.conj() / preamble.noise) @ resample(preamble.sync, times + predicted)
        strength = preamble.strengths()[:, number % 2].sum()
        levels.append(level := combined @ TRACKING_WORD)
        if level != 0:
            late = (combined @ slopes * level.conjugate()).real / (
                abs(level) * strength * steepness
            )
            weight = 2 * steepness * min(strength, abs(level) / TRACKING_SYMBOLS)
            points.append((times.mean(), predicted - np.clip(late, -0.5, 0.5), weight))
    return *_timing_line(points), np.array(levels)


def _smooth_phase(
    times: Doubles, correlations: np.ndarray, preamble: PreambleFit, phase_noises: Sequence[float]
) -> Doubles:
    """The likeliest phases, as a Gaussian process: a line, a random walk and its integral."""
    early, late = np.minimum.outer(times, times), np.maximum.outer(times, times)
    line = 1 / (1 + HALF_SYMBOLS * preamble.strengths().sum())
    line = line + preamble.frequency_variance * early * late
    choices = []
    for penalty, phase_noise in enumerate(phase_noises):
        prior = line + phase_noise * (early + 1e-5 * early**2 * (3 * late - early) / 6)
        total = prior + np.diag(0.5 / (np.abs(correlations) + 1e-3))
        angles = np.angle(correlations).astype(float)
        for i in range(1, len(times)):
            expected = total[i, :i] @ np.linalg.solve(total[:i, :i], angles[:i])
            angles[i] -= 2 * np.pi * np.round((angles[i] - expected) / (2 * np.pi))
        weights = np.linalg.solve(total, angles)
        choices.append((penalty + np.linalg.slogdet(total)[1] + angles @ weights, prior @ weights))
    return min(choices, key=lambda choice: choice[0])[1]


def _decibels(power: Doubles) -> Doubles:
    return 10 * np.log10(np.maximum(power, 1e-30))


def estimate_channel(
    preamble: PreambleFit, layout: SingleCarrierLayout, phase_noises: Sequence[float]
) -> ChannelEstimate:
    """Track timing and phase, fit the channel, and scale the data for noise of power 1."""
    sync = preamble.sync._replace(dc=preamble.sync.samples.mean(axis=1))
    offset, drift, drift_error, correlations = _track_timing(preamble._replace(sync=sync), layout)
    centres = layout.tracking_times.mean(axis=1)
    phases = _smooth_phase(centres - _ANCHOR, correlations, preamble, phase_noises)
    delays, step = sync.delays + offset * sync.step, sync.step * (1 + drift)
    sync = sync._replace(delays=delays, step=step, beams=None)

    def read(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        turn = np.exp(-1j * np.interp(times, centres, phases))
        return resample(sync, times) * turn, carrier(sync, times) * turn

    (times, antennas, symbols), active = layout.training, layout.scheme.num_active
    sent = np.zeros((len(times), layout.scheme.num_tx), complex)
    np.put_along_axis(sent, antennas, symbols, axis=1)
    channel, _, residual, noise, variance = fitted = fit(*read(times), sent.T, True)
    data, guards = (remove_impairments(*read(t), fitted) for t in (layout.data_times, GUARD_TIMES))
    seen = np.mean(np.abs(channel) ** 2, axis=1)
    signal = np.maximum(seen - variance * noise, 0)
    share = signal / np.maximum(seen, 1e-30)
    gains = (noise * (1 + active * variance * share + 2 / len(times))) ** -0.5
    low, high = np.sort(np.mean(np.abs(guards.reshape(len(guards), 2, -1)) ** 2, axis=2)).T
    guard_noise = np.where(high > 5 * low, low, (low + high) / 2)
    power, best = np.mean(np.abs(data) ** 2, axis=1), (signal / noise).argmax()
    faint = 10 * active * signal < power
    quiet = np.minimum(guard_noise, np.where(faint, guard_noise[best], np.inf))
    misaligned = np.zeros(len(noise), bool)
    if preamble.sync.beams is None:
        spoilt = (noise > 4 * quiet) & (4 * noise > active * signal)
        explained = preamble.heard() & ~spoilt & (2 * active * signal > power - quiet)
        misaligned = (power > 2.3 * quiet) & ~explained
    transmit_antennas = (1 / noise) @ np.abs(channel) ** 2
    return ChannelEstimate(
        data.T * gains,
        channel * (gains * share)[:, None],
        gains,
        channel,
        variance,
        residual,
        noise,
        guard_noise,
        np.flatnonzero(misaligned).tolist(),
        transmit_antennas.min() / max(transmit_antennas.max(), 1e-30),
        float(_decibels(np.sum(signal / noise))),
        sync.frequency + (phases[-1] - phases[0]) / (2 * np.pi * step * np.ptp(centres)),
        step / sync.samples_per_symbol - 1,
        drift_error,
        _decibels(active * signal),
        _decibels(sync.samples_per_symbol * noise),
        delays - delays.min(),
    )
