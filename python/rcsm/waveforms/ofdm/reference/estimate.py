"""The search, the smoother and the estimate of a steady burst."""

import numpy as np

from ...._arrays import Doubles, Samples
from ..bases import delay_bases
from ..layout import OfdmLayout
from ..numerology import SYNC_SIGNS, Numerology


def search_score(sizes: Numerology, rows: Samples, position: int) -> tuple[float, float]:
    """The score of a sync word at `position` of whitened `rows` (N, n), and its carrier offset."""
    word = rows[:, position : position + sizes.sync]
    products = (word[:, sizes.period :] * word[:, : -sizes.period].conj()).sum(axis=0)
    quarters = products.reshape(-1, sizes.period // 4).sum(axis=1)
    match = quarters @ np.repeat(np.multiply(SYNC_SIGNS[1:], SYNC_SIGNS[:-1]), 4)
    score = abs(match) ** 2 / (len(quarters) ** 2 * quarters.var())
    return float(score), float(np.angle(match) / (2 * np.pi * sizes.period))


def smooth(sizes: Numerology, responses: Samples, noise: float) -> np.ndarray:
    """`responses` (N, any, subcarriers) with white noise of power `noise`, smoothed."""
    tones = sizes.data_tones[:52]
    bases = delay_bases(tones, sizes.prefix * 64 / sizes.fft_size)[0]
    bands = responses.reshape(len(responses), -1, len(tones))

    def basis(level: int, centre: float) -> np.ndarray:
        return np.exp(2j * np.pi * centre * tones / 64)[:, None] * bases[level][1]

    def merit(level: int, centre: float) -> float:
        ratios = np.maximum(np.mean(np.abs(bands @ basis(level, centre)) ** 2, (0, 1)) / noise, 1)
        return float((bands[..., 0].size * (ratios - 2 + 1 / ratios) - 1).sum())

    level, centre = 0, 0.0
    while level + 1 < len(bases):
        cut, now = (bases[level][0] - bases[level + 1][0]) / 2, merit(level, centre)
        better = [
            one for one in (centre, centre - cut, centre + cut) if merit(level + 1, one) > now
        ]
        if not better:
            break
        level, centre = level + 1, better[0]

    coefficients = bands @ basis(level, centre)
    powers = np.abs(coefficients) ** 2
    profile = np.maximum(powers.mean(axis=(0, 1)) - noise, 0)
    strengths = np.maximum(powers.mean(axis=(1, 2), keepdims=True) - noise, 0)
    signal = strengths * profile / (profile.mean() + 1e-20)
    shrunk = coefficients * signal / (signal + noise)
    return (shrunk @ basis(level, centre).conj().T).reshape(responses.shape)


def measure(layout: OfdmLayout, rows: Samples) -> tuple[np.ndarray, np.ndarray, Doubles]:
    """Slots (slots, M, N), channel (subcarriers, N, L) and noise powers (N,) of a steady burst.

    It starts at sample 0 of `rows` (N, n), with no offset of carrier or clock, and noise that is
    independent between antennas. The kernel first brings any burst to that state.
    """
    sizes, scheme = layout.numerology, layout.mode.scheme
    margin = (sizes.prefix - sizes.taper) // 2
    symbols = rows[:, sizes.sync : layout.signal_samples].reshape(len(rows), -1, sizes.symbol)
    windows = np.roll(symbols[..., sizes.prefix - margin : -margin], -margin, axis=2)
    grid = np.fft.fft(windows, norm="ortho")[..., sizes.data_tones]

    blocks, slot_rows = layout.starts
    rounds = (blocks[:, None] + np.arange(0, layout.training_length, scheme.num_tx)).ravel()
    tones = np.arange(sizes.data)
    times = rounds[:, None, None] + (np.arange(scheme.num_tx)[:, None] - tones) % scheme.num_tx
    training = grid[:, times, tones] / sizes.known[-1]

    complement = delay_bases(sizes.data_tones[:52], sizes.prefix * 64 / sizes.fft_size)[1]
    noise = np.mean(np.abs(training.reshape(len(rows), -1, 52) @ complement) ** 2, axis=(1, 2))
    deviations = np.sqrt(noise)[:, None, None]
    channel = smooth(sizes, training.mean(axis=1) / deviations, 1 / len(rounds)) * deviations
    slots = grid[:, slot_rows[:, None] + np.arange(scheme.slot_length)].transpose(3, 1, 2, 0)
    channel = channel.transpose(2, 0, 1) / np.sqrt(scheme.num_active)
    return slots.reshape(-1, scheme.slot_length, len(rows)), channel, noise
