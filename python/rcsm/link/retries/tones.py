"""Taking steady tones out of a burst's samples, which costs the array no direction."""

import math

import numpy as np

from ...waveforms.waveform import Estimate, Waveform
from .evidence import estimate_anew, is_white, meets_more_than_noise

_MOST_TONES = 8
_BAND = 64  # bins that share a level
_OVER_BAND = 30  # noise reaches this once in e^30 bins, and a preamble's own lines have neighbours


def _strongest_tone(samples: np.ndarray, size: int) -> float | None:
    """The frequency of the line that stands out most on any antenna, if one does."""
    bands = (np.abs(np.fft.fft(samples, size)) ** 2).reshape(len(samples), -1, _BAND)
    # Padding makes neighbouring bins alike, and a strong tone's skirts fill its band.
    levels = np.minimum(np.median(bands, axis=2) / math.log(2), bands.mean(axis=2))
    floors = np.maximum(levels, bands.mean(axis=(1, 2))[:, None]) + 1e-60
    lines = (bands / floors[..., None]).reshape(len(samples), -1).max(axis=0)
    return float(lines.argmax() / size) if lines.max() > _OVER_BAND else None


def without_tones(waveform: Waveform, first: Estimate, *_: object) -> Estimate | None:
    """With the strongest steady tones subtracted, be they on one antenna or on all."""
    if is_white(first.burst.silence) and not meets_more_than_noise(first):
        return None
    samples = first.burst.samples - first.burst.samples.mean(axis=1, keepdims=True)
    times, removed = np.arange(samples.shape[1]), 0.0
    size, half = 1 << max(len(times), _BAND).bit_length(), len(times) // 2
    for _tone in range(_MOST_TONES):
        if (frequency := _strongest_tone(samples, size)) is None:
            break
        mixed = samples * np.exp(-2j * np.pi * frequency * times)
        step = np.vdot(mixed[:, :half].sum(axis=1), mixed[:, half : 2 * half].sum(axis=1))
        tone = np.exp(1j * (2 * np.pi * frequency + np.angle(step) / half) * times)
        amplitudes = samples @ tone.conj() / len(times)
        samples -= np.outer(amplitudes, tone).astype(np.complex64)
        removed += np.mean(np.abs(amplitudes) ** 2)
    if not removed or (second := estimate_anew(waveform, first, samples)) is None:
        return None
    second.findings["interference"] = 10 * math.log10(removed / np.mean(np.abs(samples) ** 2))
    return second
