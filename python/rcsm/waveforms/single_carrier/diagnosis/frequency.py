"""Faults that turn the links: unlocked oscillators, phase noise and motion."""

import math

import numpy as np

from ..layout import SYNC_SYMBOLS
from ..sync import strongest_tone
from .words import Fault, Word, Words

_LEAD = 200  # symbols: how far ahead a tracker must predict


def _own_turns(word: Word) -> np.ndarray:
    """The radians a symbol by which each of the word's antennas turns, if it plainly does: (K,)."""
    stripped = word.received[:, None] * word.symbols.conj()
    spectra = (np.abs(np.fft.fft(stripped, 4 * len(word.times))) ** 2).sum(axis=0)
    plain = spectra.max(axis=1) > np.maximum(1.3 * spectra[:, 0], 12 * spectra.mean(axis=1))
    return 2 * np.pi * np.where(plain, [strongest_tone(spectrum) for spectrum in spectra], 0)


def frequency_fault(words: Words) -> Fault | None:
    """What the slope in time of each link's gain shows."""
    gains, slopes, variances = [], [], []
    across = along = signal = 0.0
    for word in words.all:
        levers, turns = word.times - word.times.mean(), _own_turns(word)
        turning = word.symbols * np.exp(1j * turns[:, None] * levers)
        fit = word.regress(np.stack([turning, turning * levers], axis=1))
        gains.append(fit.values[..., 0])
        slopes.append(fit.values[..., 1] + 1j * turns * gains[-1])
        variances.append(fit.variances[..., 1] + 1e-60)
        if len(gains) <= 2:
            errors = (fit.residual * (gains[-1] * turning).conj()) / (np.abs(gains[-1]) + 1e-30)
            # On the sync words, which are real, an echo could look like a turn.
            across += np.mean(errors[:, SYNC_SYMBOLS:].imag ** 2, axis=1).sum()
            along += np.mean(errors[:, SYNC_SYMBOLS:].real ** 2, axis=1).sum()
            signal += np.sum(np.abs(gains[-1]) ** 2)
    gain, slope, variance = (np.concatenate(part, axis=1) for part in (gains, slopes, variances))

    # Each link measures its own rate of turn, and a fault says which links share theirs.
    weights, moments = np.abs(gain) ** 2 / variance + 1e-30, (gain.conj() * slope).imag / variance
    total = float(np.sum(np.abs(slope) ** 2 / variance)) - slope.size
    moving = total - moments.sum() ** 2 / weights.sum()
    rate = math.sqrt(max(moving, 0) / weights.sum())
    jitter = (across - along) / (signal + 1e-30)
    # Phase noise gives each word a slope too, of about its RMS in 30 symbols.
    if across > 2 * along and rate < math.sqrt(jitter) / 8:
        return Fault("phase_noise", math.degrees(math.sqrt(jitter)), 4 * jitter)
    if moving < 6 * math.sqrt(slope.size):
        return None
    per_sample = 2 * math.pi * words.sync.step
    for name, weight, moment in (
        (
            "transmit_unlocked",
            weights.sum(0) @ words.transmit_antennas,
            moments.sum(0) @ words.transmit_antennas,
        ),
        ("receive_unlocked", weights.sum(1), moments.sum(1)),
    ):
        if total - np.sum(moment**2 / weight) < 0.15 * moving + 2 * math.sqrt(slope.size):
            apart = np.subtract.outer(moment / weight, moment / weight)
            surest = (apart / np.sqrt(np.add.outer(1 / weight, 1 / weight))).argmax()
            spread = float(apart.flat[surest])
            return Fault(name, spread / per_sample, min((spread * _LEAD) ** 2, 1))
    return Fault("doppler", math.sqrt(2) * rate / per_sample, min((rate * _LEAD) ** 4, 1))
