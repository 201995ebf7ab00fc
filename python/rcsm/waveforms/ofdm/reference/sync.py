"""Whitening, the header, timing, phase and DC."""

import itertools
from typing import NamedTuple

import numpy as np

from ...._arrays import Doubles, Samples
from ....fec.registry import CODES
from ..bases import delay_bases
from ..layout import OfdmLayout
from ..numerology import Numerology
from .estimate import smooth

_DC_CHANCE = 8


class Sync(NamedTuple):
    """How to read each antenna: its start, its carrier in cycles a sample, its DC and its gain."""

    starts: np.ndarray
    frequencies: Doubles
    dc: np.ndarray
    gains: Doubles


def _cycles(z: np.ndarray | complex) -> np.ndarray:
    return np.angle(z) / (2 * np.pi)


def _phasor(cycles: np.ndarray | float) -> np.ndarray:
    return np.exp(2j * np.pi * cycles)


def whitening_matrix(noise: np.ndarray, least_power: float, always: bool = False) -> np.ndarray:
    """(N, N), for `noise` (N, n). It is diagonal unless `always`, or a likelihood ratio test of
    the covariance says otherwise."""
    antennas, count = noise.shape
    covariance = noise.astype(complex) @ noise.conj().T / count + least_power * np.eye(antennas)
    powers = covariance.diagonal().real
    covariance = covariance + np.diag(1e-5 * powers)
    ratio = np.log(powers).sum() - np.linalg.slogdet(covariance)[1]
    pairs = antennas * (antennas - 1) / 2
    significant = ratio * (count - (antennas + 1) / 3) > pairs + 4 * np.sqrt(pairs) + 3
    if always or (significant and count >= 2 * antennas):
        return np.linalg.inv(np.linalg.cholesky(covariance))
    return np.diag(powers**-0.5)


def read_symbols(
    sizes: Numerology, rows: np.ndarray, sync: Sync, drift: float, symbols: np.ndarray
) -> np.ndarray:
    """The used subcarriers (N, symbols, tones), from a clock that is fast by `drift`.

    Where a symbol is stretched by over 0.015 samples, the kernel also undoes that.
    """
    size, margin = sizes.fft_size, (sizes.prefix - sizes.taper) // 2
    sent = sizes.sync + symbols * sizes.symbol + sizes.prefix
    late = drift * (sent + size // 2)
    slips = np.rint(late).astype(int)
    mixed = (rows - sync.dc[:, None]) * sync.gains[:, None]
    mixed = mixed * _phasor(-np.outer(sync.frequencies, np.arange(rows.shape[1])))
    places = (sent + slips - margin)[:, None] + np.arange(size)
    windows = [row[start + places] for row, start in zip(mixed, sync.starts, strict=True)]
    ramps = _phasor(np.outer(late - slips + margin, sizes.tones) / size)
    return np.fft.fft(windows, norm="ortho")[..., sizes.tones] * ramps


def separate_training(layout: OfdmLayout, block: np.ndarray) -> np.ndarray:
    """A training block (N, symbols, tones) as the channel (N, repeats · L, subcarriers)."""
    sizes, num_tx = layout.numerology, layout.scheme.num_tx
    tones, rows = np.arange(sizes.data), np.arange(layout.training_length)[:, None]
    return block[:, rows - rows % num_tx + (rows - tones) % num_tx, tones] / sizes.known[-1]


def _unexplained(sizes: Numerology, responses: np.ndarray) -> np.ndarray:
    complement = delay_bases(sizes.data_tones[:52], sizes.prefix * 64 / sizes.fft_size)[1]
    return (responses.reshape(len(responses), -1, 52) @ complement).reshape(len(responses), -1)


def _consensus(products: np.ndarray) -> complex:
    return complex(np.mean(products / np.abs(products)))


def read_header(sizes: Numerology, rows: Samples, sync: Sync) -> tuple[bytes, float, np.ndarray]:
    """The header, the carrier offset that was left, and the whitening matrix.

    That is for antennas on one carrier. Where the CRC fails, the kernel turns tones down.
    """
    symbols = read_symbols(sizes, rows, sync, 0, np.arange(2 + sizes.header_symbols))
    symbols = symbols[..., : sizes.data]
    responses = symbols[:, :2] / sizes.known[:2]
    whitener = whitening_matrix(_unexplained(sizes, responses), 3e-6)
    first, second = np.einsum("mn,ntd->tmd", whitener, responses)
    increment = float(_cycles(_consensus((first.conj() * second).sum(axis=0))))
    halfway = (first * _phasor(increment / 2) + second * _phasor(-increment / 2)) / 2
    channel = smooth(sizes, halfway[:, None], 0.5)[:, 0] * sizes.known[0]
    combined = np.einsum("md,mn,ntd->td", channel.conj(), whitener, symbols[:, 2:])

    # Soft decisions give each symbol's phase, and a line through 0 smooths them.
    times, phases, soft = [0.5**0.5], [increment * 0.5**0.5], []
    for time, values in zip(np.arange(len(combined)) + 1.5, combined, strict=True):
        phase = increment * time
        for _ in range(2):
            turned = values * _phasor(-phase)
            phase += float(_cycles(turned @ turned.real.clip(-1, 1)))
        times.append(time)
        phases.append(phase)
        increment = np.dot(times, phases) / np.dot(times, times)
        soft.append(-(values * _phasor(-(phase + increment * time) / 2)).real)
    llrs = (np.array(soft) * sizes.scrambler).ravel()
    summed = np.bincount(13 * np.arange(len(llrs)) % 220, llrs) * 880 / np.abs(llrs).sum()
    bits = CODES["convolutional"].decode(summed.astype(np.float32), 104)
    return np.packbits(bits).tobytes(), increment / sizes.symbol, whitener


def _delay_profile(taps: np.ndarray, least_snr: float) -> Doubles:
    """The power at each delay of `taps` (any, points), where it is beyond noise."""
    count, power = len(taps), (np.abs(taps) ** 2).sum(axis=0)
    median = np.sort(power)[len(power) // 2]
    power = np.where(power > median * (1 + 4 / np.sqrt(count) + 4 / count), power - median, 0)
    return power * (power.mean() >= least_snr * median)


def _spill(sizes: Numerology, profile: Doubles, shift: int, pull: float = 0) -> float:
    """How far the profile's power lies outside the prefix on average, once it is moved."""
    margin = (sizes.prefix - sizes.taper) // 2
    delays = np.fft.fftfreq(sizes.fft_size, 1 / sizes.fft_size)
    distances = np.minimum(np.abs(delays - shift), 2 * margin + 8)
    costs = np.maximum(distances - margin, 0) + pull / margin * distances**2
    return float(costs @ profile / profile.sum()) if profile.any() else 0.0


def _best_shift(sizes: Numerology, profile: Doubles) -> int:
    shifts = range(-sizes.period, sizes.period + 1, sizes.fft_size // 64) if profile.any() else [0]
    return min(shifts, key=lambda shift: _spill(sizes, profile, shift, 0.01))


def place_windows(
    layout: OfdmLayout, block: np.ndarray, whitener: np.ndarray
) -> tuple[list, Doubles]:
    """By how much each antenna's window moves, going by a training `block`; and the profile."""
    sizes = layout.numerology
    span = np.arange(sizes.data_tones[0], sizes.data_tones[-1] + 1)
    filled = np.apply_along_axis(
        lambda row: np.interp(span, sizes.data_tones, row), 2, separate_training(layout, block)
    )
    taps = np.fft.ifft(filled * 2 * np.hanning(len(span) + 2)[1:-1], sizes.fft_size, norm="forward")
    profile = _delay_profile(np.tensordot(whitener, taps, 1).reshape(-1, sizes.fft_size), 0.2)
    common, costly = _best_shift(sizes, profile), sizes.fft_size / 256
    if profile.any() and _spill(sizes, profile, common) < 0.1 * costly / len(block):
        return [common] * len(block), profile
    shifts = []
    for own in (_delay_profile(one, 1) for one in taps):
        best = _best_shift(sizes, own)
        apart = _spill(sizes, own, common) - _spill(sizes, own, best) > costly
        shifts.append(best if apart else common)
    return shifts, profile


def _lag(sizes: Numerology, earlier: np.ndarray, later: np.ndarray) -> float:
    """The likeliest lag of one training block behind another, on a fine grid."""
    products = (earlier.conj() * later).sum(axis=1)[:, : sizes.data]
    lags = np.arange(-12, 12, 1e-3)
    powers = (np.abs(products @ _phasor(np.outer(sizes.frequencies, lags))) ** 2).sum(axis=0)
    return float(lags[powers.argmax()])


def measure_timing(
    layout: OfdmLayout, rows: Samples, sync: Sync, whitener: np.ndarray
) -> tuple[np.ndarray, float, Doubles]:
    """The antennas' starts, the clock's drift and the delay profile, if the blocks are alike."""
    sizes, offsets = layout.numerology, np.arange(layout.training_length)
    blocks = layout.starts[0][:, None] + offsets
    times = sizes.sync + (blocks[:, 0] + layout.training_length / 2) * sizes.symbol
    shifts, profile = place_windows(layout, read_symbols(sizes, rows, sync, 0, blocks[0]), whitener)
    sync = sync._replace(starts=sync.starts + shifts)
    drift, earlier, late = 0.0, None, []
    for block, time in zip(blocks, times, strict=True):
        later = np.tensordot(whitener, read_symbols(sizes, rows, sync, drift, block), 1)
        late.append(0.0 if earlier is None else late[-1] + _lag(sizes, earlier, later))
        if earlier is not None:
            drift = (drift * time + late[-1]) / (time - times[0])
        earlier = later
    return sync.starts - round(drift * times[0]), drift, profile


def _random_walk(values: Doubles, step: float, noise: float) -> tuple[Doubles, float]:
    """`values` smoothed as a random walk from an unknown start, and their log-likelihood."""
    differences = np.diff(np.eye(len(values)), axis=0)
    covariance = differences @ differences.T + step * np.eye(len(differences))
    weights = np.linalg.solve(covariance, np.diff(values))
    likelihood = -(np.linalg.slogdet(covariance)[1] + weights @ np.diff(values) / noise) / 2
    return values - weights @ differences, likelihood


def _bridged(pilots: np.ndarray) -> np.ndarray:
    """With a prediction for each row that is loud, and unlike the one before."""
    pilots, steps = pilots.astype(complex), 0j
    loud = 2.5 * np.sort(np.sum(np.abs(pilots) ** 2, axis=1))[len(pilots) // 2]
    for before, row in itertools.pairwise(pilots):
        step, energy = np.vdot(before, row), np.vdot(row, row).real
        if energy > loud and abs(step) ** 2 < 0.8 * energy * np.vdot(before, before).real:
            row[:] = before * _phasor(_cycles(steps))
        else:
            steps += step
    return pilots


def track_phase(pilots: np.ndarray) -> tuple[Doubles, float]:
    """The phase of each row of `pilots` in cycles, and the variance of its steps about a line."""
    pilots, count, times = _bridged(pilots), len(pilots), np.arange(len(pilots))
    increment = _cycles(np.vdot(pilots[:-1], pilots[1:]))
    phases, channel = np.zeros(count), pilots[0].astype(complex)
    for t in times[1:]:
        expected = phases[t - 1] + increment
        phases[t] = expected + 0.7 * _cycles(np.vdot(channel, pilots[t]) * _phasor(-expected))
        channel += (pilots[t] * _phasor(-phases[t]) - channel) / min(t + 1, 16)

    aligned = pilots * _phasor(-phases)[:, None]
    noises = np.maximum(np.mean(np.abs(np.diff(aligned, axis=0)) ** 2, axis=0) / 2, 0.5)
    near = (np.abs(times - times[:, None]) <= 16) - np.eye(count)
    matches = ((near @ aligned).conj() * aligned / noises).sum(axis=1)
    phases += _cycles(matches)
    noise = 1 / (8 * np.pi**2 * np.mean(np.abs(matches) / near.sum(axis=1)))

    line = np.polyfit(times, phases, 1)[0] * times
    smoothed, steady = _random_walk(phases - line, 0, noise)
    best = steady + 2
    for step in 1e-3, 1e-2, 0.05, 0.25, 1, 5, 50:
        trial, likelihood = _random_walk(phases - line, step, noise)
        if likelihood < steady - 1:
            break
        if likelihood > best:
            smoothed, best = trial, likelihood
    return smoothed + line, float(np.sum(np.diff(smoothed) ** 2) / count)


def measure_dc(rows: Samples, gains: Doubles) -> np.ndarray:
    """Each antenna's mean, where that is more than a signal of power 1 / gain² has by chance."""
    means = rows.mean(axis=1, dtype=complex)
    return means * (np.abs(means * gains) ** 2 * rows.shape[1] > _DC_CHANCE)


def refine_dc(layout: OfdmLayout, rows: Samples, sync: Sync, drift: float) -> np.ndarray:
    """Each antenna's DC, corrected by least squares on what no channel explains in the training.

    The kernel first takes out the phase that it tracked, and does none of this at low SNR.
    """
    sizes, offsets = layout.numerology, np.arange(layout.training_length)

    def residual(samples: np.ndarray, how: Sync) -> np.ndarray:
        blocks = [read_symbols(sizes, samples, how, drift, at + offsets) for at in layout.starts[0]]
        return _unexplained(sizes, np.hstack([separate_training(layout, one) for one in blocks]))

    seen = residual(rows, sync)
    pattern = residual(np.ones_like(rows), sync._replace(dc=0 * sync.dc, gains=sync.gains**0))
    energies, matches = (np.abs(pattern) ** 2).sum(axis=1), (pattern.conj() * seen).sum(axis=1)
    clear = np.abs(matches) ** 2 > _DC_CHANCE * energies * np.mean(np.abs(seen) ** 2, axis=1)
    return sync.dc + (clear & (energies >= 1)) * matches / (energies * sync.gains)
