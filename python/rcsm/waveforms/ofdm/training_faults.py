"""The faults that a burst's training shows, and what its channel estimate leaves over."""

import math

import numpy as np

from ..findings import Findings
from .estimate import OfdmEstimate

_CLEAR_SNR_DB = 8  # below this, noise hides the shape of the channel


def _repeated_error(estimate: OfdmEstimate) -> bool:
    """Whether what the estimate misses is much the same in two training blocks, as noise is not."""
    residuals = estimate.details.training[:, :2] - estimate.details.fitted[:, :2]
    first, second = residuals[:, 0], residuals[:, 1]
    return bool(np.vdot(first, second).real > 0.35 * np.linalg.norm(first) * np.linalg.norm(second))


def transmit_unlocked(estimate: OfdmEstimate) -> Findings:
    """Transmit antennas whose columns of the channel turn at different rates."""
    if estimate.carrier_spread:
        estimate = estimate.at(estimate.sync.unified())
    layout = estimate.layout
    training = estimate.details.training[:, :, 0]
    num_tx, subcarriers = training.shape[2:]
    clear = estimate.metadata["snr_db"] > _CLEAR_SNR_DB
    if num_tx == 1 or not (estimate.motion or clear):
        return {}
    # An antenna's neighbouring subcarriers are trained a symbol apart, and every L-th pair L − 1
    # symbols apart the other way. That gives its turn a symbol, coarsely.
    pairs = (training[..., 1:] * training[..., :-1].conj()).sum(axis=1)
    pairs *= np.diff(layout.numerology.data_tones) == 1
    wraps = (np.arange(subcarriers - 1) - np.arange(num_tx)[:, None]) % num_tx == 0
    sums = ((pairs * wraps).sum(axis=2) * (pairs * ~wraps).sum(axis=2).conj()).sum(axis=0)
    strongest = np.abs(sums).argmax()
    heard = np.abs(pairs.sum(axis=2)).sum(axis=0) > 0.6 * np.abs(pairs).sum(axis=(0, 2))
    coarse = heard * np.angle(sums * sums[strongest].conj()) / num_tx
    first, second = training[:, 0], training[:, 1]
    matches = (second * first.conj()).sum(axis=(0, 2))
    bound = np.linalg.norm(first) * np.linalg.norm(second) + 1e-30
    each, together = np.abs(matches).sum() / bound, abs(matches.sum()) / bound
    interval = np.diff(layout.starts[0])[0]
    if np.ptp(coarse) > 0.2 and clear and each > 0.5:
        turns = coarse
    elif 1 - together > 8 * (1 - each) + 0.02:
        surprises = matches * matches[strongest].conj() * np.exp(-1j * coarse * interval)
        turns = coarse + heard * np.angle(surprises) / interval
    else:
        return {}
    return {"transmit_unlocked": float(np.ptp(turns)) / (2 * np.pi * layout.numerology.symbol)}


def _pair_profiles(estimate: OfdmEstimate) -> np.ndarray:
    """The power (N, L, delays) of the clear paths, by correlating with each antenna's training."""
    sizes, layout = estimate.layout.numerology, estimate.layout
    num_tx, reach = layout.mode.scheme.num_tx, sizes.fft_size
    antennas = (np.arange(sizes.data) + np.arange(layout.training_length)[:, None]) % num_tx
    bins = np.zeros((num_tx, layout.training_length, sizes.fft_size), complex)
    bins[..., sizes.data_tones] = (antennas == np.arange(num_tx)[:, None, None]) * sizes.known[-1]
    bodies = np.fft.ifft(bins)
    sent = np.concatenate([bodies[..., -sizes.prefix :], bodies], axis=2).reshape(num_tx, -1)
    size = sent.shape[1] + 2 * reach
    first = sizes.sync + layout.starts[0][0] * sizes.symbol - reach
    heard, carrier = estimate.burst.samples[:, first:][:, :size], estimate.sync.frequency()
    spectra = np.fft.fft(heard * np.exp(-2j * np.pi * carrier * np.arange(heard.shape[1])), size)
    matches = np.fft.ifft(spectra[:, None] * np.fft.fft(sent, size).conj())
    powers = np.abs(matches[..., : 2 * reach]) ** 2
    # A path shows on the next antenna too, a symbol away, and that is weaker than the path itself.
    clear = powers > 15 * np.median(powers, axis=(1, 2), keepdims=True)
    strongest = powers.max(axis=1)
    clear[..., sizes.symbol :] &= powers[..., sizes.symbol :] > strongest[:, None, : -sizes.symbol]
    clear[..., : -sizes.symbol] &= powers[..., : -sizes.symbol] > strongest[:, None, sizes.symbol :]
    return powers * clear


def late_transmitters(estimate: OfdmEstimate) -> Findings:
    """Transmit antennas so far apart that the estimate has lost some of them."""
    if estimate.metadata["snr_db"] < 0 or not _repeated_error(estimate):
        return {}
    profiles = _pair_profiles(estimate)
    heard, peaks = profiles.any(axis=2), profiles.argmax(axis=2)
    prefix = estimate.layout.numerology.prefix
    near = np.abs(np.arange(profiles.shape[2]) - peaks[..., None]) <= prefix / 2
    if (profiles * near).sum() < 0.85 * profiles.sum():
        return {}  # long echoes, whose peaks differ by chance
    # Two antennas' delays are compared where one receive antenna hears both.
    both = heard[:, :, None] & heard[:, None, :]
    lags = np.ma.median(np.ma.array(peaks[:, :, None] - peaks[:, None, :], mask=~both), axis=0)
    skew = float(lags.filled(0).max())
    return {"transmit_skew": skew} if skew > 0.75 * prefix else {}


def long_echoes(estimate: OfdmEstimate) -> Findings:
    """Power at delays that no one window holds."""
    prefix, profile = estimate.layout.numerology.prefix, estimate.details.profile
    # The profile blurs each path by a sample or two.
    spans = np.convolve(np.tile(profile, 2), np.ones(prefix + 3), "valid")
    share = float(1 - spans.max() / profile.sum()) if profile.any() else 0.0
    # It matters once it rivals the noise.
    matters = share * 10 ** (estimate.antenna_snr_db / 10) > 1 or _repeated_error(estimate)
    return {"beyond_prefix": share} if share > 0.005 and matters else {}


def interference(estimate: OfdmEstimate) -> Findings:
    """Noise from a direction, unless the signal's own errors are what it consists of."""
    if math.isnan(estimate.interference_db) or _repeated_error(estimate):
        return {}
    return {"interference": estimate.interference_db}


def distortion(estimate: OfdmEstimate) -> Findings:
    """An error that the signal itself makes, whatever the cause."""
    return {"distortion": float(estimate.antenna_snr_db)} if _repeated_error(estimate) else {}
