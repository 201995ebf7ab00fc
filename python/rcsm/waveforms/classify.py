"""Telling a single carrier from OFDM by their statistics, with no header to go by."""

import numpy as np

from .._arrays import Doubles, Samples
from .findings import Findings

_MOST_ANTENNAS = 4

_PERIODS = 1.43, 40.0
_LINE = 25  # over the spectrum around it; chance reaches this once in e^25 frequencies
_FFT_SIZES = 2 ** np.arange(6, 11)
_BLOCK_PRODUCTS = 1, 1, 1, 1, -1, -1, -1, 1, -1, -1, 1, -1
_LAGS = np.arange(40, 2200)
_LEAST_PREFIX = 0.025  # half the correlation of the shortest prefix, 1/17


def classify(samples: Samples) -> Findings:
    """What `samples` (N, n) are, as a finding for a receiver that expects the other; or {}."""
    rows = _centred(samples)
    size = _ofdm_preamble(rows)
    # The single carrier repeats its header and its pilots, which could pass for prefixes.
    if not size and (period := _symbol_period(rows, centre_frequency(samples))):
        return {"single_carrier_signal": period}
    size = size or _ofdm_period(rows)
    return {"ofdm_signal": size} if size else {}


def _centred(samples: Samples) -> np.ndarray:
    """The strongest antennas, without DC, and with mean power 1 together."""
    rows = samples[np.argsort(-samples.var(axis=1, dtype=complex).real)[:_MOST_ANTENNAS]]
    rows = rows - rows.mean(axis=1, keepdims=True, dtype=complex)
    return rows / np.sqrt(np.mean(np.abs(rows) ** 2) + 1e-60)


def centre_frequency(samples: Samples) -> float:
    """The middle of the band that `samples` (N, n) occupy, in cycles a sample."""
    rows = _centred(samples)
    return float(np.angle(np.vdot(rows[:, :-1], rows[:, 1:])) / (2 * np.pi))


def _symbol_period(rows: np.ndarray, centre: float) -> float | None:
    """The samples a symbol of a single-carrier signal around `centre`; None if there is none.

    Its power ripples at the symbol rate, and its spectrum falls to a half at half that rate.
    """
    count = rows.shape[1] // 128 * 128
    spectra = np.roll(np.fft.fft(rows[:, :count]), count // 2 - round(centre * count), axis=1)
    # At twice the sample rate, so that the ripple is not aliased.
    power = (np.abs(np.fft.ifft(spectra, 2 * count)) ** 2).sum(axis=0)
    size = 4 * count
    ripple = np.abs(np.fft.rfft(power - power.mean(), 2 * size)[:size]) ** 2
    around = np.median(ripple.reshape(128, -1), axis=1) / np.log(2)
    lines = ripple / (np.repeat(around, size // 128) + 1e-60)
    lines[: int(size / _PERIODS[1])] = lines[int(size / _PERIODS[0]) :] = 0
    spectrum = (np.abs(spectra) ** 2).sum(axis=0)
    for _ in range(8):
        best = int(lines.argmax())
        if lines[best] < _LINE:
            break
        # A periodic preamble, such as OFDM's, gives a comb of lines.
        alone = ripple[best] > 3 * ripple[int(0.8 * best) : int(0.96 * best)].max()
        if alone and _has_pulse_spectrum(spectrum, best / size):
            return size / best
        lines[int(0.99 * best) : int(1.01 * best) + 1] = 0
    return None


def _has_pulse_spectrum(spectrum: Doubles, rate: float) -> bool:
    """Whether `spectrum`, with 0 Hz in its middle, is that of pulses at `rate` a sample."""
    distance = np.abs(np.arange(len(spectrum)) / len(spectrum) - 0.5) / rate
    band = np.median(spectrum[distance < 0.33])
    edge = np.median(spectrum[np.abs(distance - 0.5) < 0.03])
    beyond = np.median(spectrum[np.abs(distance - 0.66) < 0.04])
    return bool(band > 1.3 * beyond and 0.15 < (edge - beyond) / (band - beyond) < 0.8)


def _ofdm_preamble(rows: np.ndarray) -> float | None:
    """The FFT size of any preamble in `rows` that is as docs/ofdm-format.md has it."""
    energy = np.cumsum(np.sum(np.abs(rows) ** 2, axis=0))
    for size in _FFT_SIZES.tolist():
        block = size // 4
        span = block * len(_BLOCK_PRODUCTS)
        sums = np.cumsum(np.sum(rows[:, block:] * rows[:, :-block].conj(), axis=0))
        blocks, count = sums[block:] - sums[:-block], len(sums) - span
        if count > 0:
            fits = sum(sign * blocks[k * block :][:count] for k, sign in enumerate(_BLOCK_PRODUCTS))
            window = energy[span + block :] - energy[:count]
            shares = np.abs(fits) / (window + 1e-3 * span)  # the floor is for silence
            # A half is 0 dB. A narrow signal has so few values in the window that chance does more.
            chance = np.sqrt(np.average(shares**2, weights=window + 1e-60))
            if shares.max() > max(0.5, min(4.5 * chance, 0.9)) and chance < 0.22:
                return float(size)
    return None


def _ofdm_period(rows: np.ndarray) -> float | None:
    """The samples in an FFT of any OFDM signal, whose prefixes repeat the ends of its symbols."""
    count = rows.shape[1]
    if np.mean(np.abs(rows) ** 4) > 100:  # clicks
        return None
    spectrum = (np.abs(np.fft.fft(rows, count + _LAGS[-1])) ** 2).mean(axis=0)
    likeness = np.abs(np.fft.ifft(spectrum)) / count
    lags = _LAGS[: max(count // 4 - _LAGS[0], 1)]
    lag, usual = lags[likeness[lags].argmax()], _FFT_SIZES[likeness[_FFT_SIZES].argmax()]
    if 2 * likeness[usual] > likeness[lag]:
        lag = usual
    # A tone is like itself at every lag.
    chance = 3.5 * np.quantile(likeness[lags], 0.9)
    clear = likeness[lag] > max(_LEAST_PREFIX, chance)
    return float(lag) if clear and _repeats_once_a_symbol(rows, lag) else None


def _repeats_once_a_symbol(rows: np.ndarray, lag: int) -> bool:
    """Whether the likeness at `lag` comes and goes as prefixes do, and not as repeated pilots."""
    products = np.sum(rows[:, lag:] * rows[:, :-lag].conj(), axis=0)
    size = 4 << len(products).bit_length()
    lines = np.abs(np.fft.fft(products, size))
    # A prefix is 1/16 to 1/2 of the FFT, and its first two harmonics are nearly as strong as DC.
    firsts = np.arange(int(size / (1.55 * lag)), int(size / (1.04 * lag)) + 1)
    seconds = np.max([lines[2 * firsts + step] for step in (-1, 0, 1)], axis=0)
    return bool(np.any((lines[firsts] > 0.55 * lines[0]) & (seconds > 0.25 * lines[0])))
