"""The union bound on the bit error rate of maximum-likelihood detection."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Doubles
from .._checks import whole_number
from ..channel import correlation_root
from ..limits import MAX_ANTENNAS
from ..modem.constellations import label_bits
from ..modem.modulation import modulate
from ..modem.scheme import AnyScheme, require_any_scheme
from ._slots import Matrices, numbers, whitened_channels

EXACT_BITS = 10  # up to this many bits a slot, all 4^B / 2 pairs are summed
MOST_BITS = 64
_SAMPLED_PAIRS = 2**18
_SAMPLED_DISTANCES = 2**26  # pairs times given channels
_VALUES_AT_ONCE = 2**20
_NODES = 48
_BIN_SHIFT = 13  # leaves 10 of a float32's 23 bits, so a bin is at most 0.1 % wide

# Differences of two matrices, (pairs, M, L), and what a pairwise error of each adds to the bound.
_Pairs = Iterator[tuple[Matrices, Doubles]]


def is_sampled(scheme: AnyScheme) -> bool:
    """Whether `union_bound` estimates its sum from a sample of the pairs."""
    return scheme.bits_per_slot > EXACT_BITS


def _all_pairs(scheme: AnyScheme, step: int) -> _Pairs:
    bits = label_bits(2**scheme.bits_per_slot)
    table, shares = modulate(scheme, bits).astype(np.complex128), bits.mean(axis=1)
    ones, others = np.triu_indices(len(table), 1)
    for first in range(0, len(ones), step):
        one, other = ones[first : first + step], others[first : first + step]
        yield table[one] - table[other], 2 * shares[one ^ other] / len(table)


def _sampled_pairs(scheme: AnyScheme, step: int, rng: np.random.Generator) -> _Pairs:
    """As many pairs for each number of wrong index bits and of wrong symbol bits.

    Near neighbours make most of the bound. They differ in few bits, and an even sample of all
    pairs would seldom meet them.
    """
    widths = scheme.index_bits, scheme.symbol_bits
    strata = list(np.ndindex(widths[0] + 1, widths[1] + 1))[1:]
    each = _SAMPLED_PAIRS // len(strata)
    for wrong in strata:
        rivals = math.prod(map(math.comb, widths, wrong))
        weight = rivals * sum(wrong) / scheme.bits_per_slot / each
        for first in range(0, each, step):
            count = min(step, each - first)
            sent = rng.integers(0, 2, (count, scheme.bits_per_slot), np.uint8)
            flips = [
                rng.permuted(np.tile(np.arange(width) < flipped, (count, 1)), axis=1)
                for width, flipped in zip(widths, wrong, strict=True)
            ]
            rival = modulate(scheme, sent ^ np.hstack(flips))
            yield modulate(scheme, sent).astype(np.complex128) - rival, np.full(count, weight)


def _merged(rows: np.ndarray, keys: Doubles, weights: Doubles) -> tuple[np.ndarray, Doubles]:
    """One of the `rows` for each distinct row of `keys`. Real schemes have few that differ."""
    mixed = np.round(keys, 5) @ np.random.default_rng(0).random(keys.shape[1])
    _, firsts, places = np.unique(mixed, return_index=True, return_inverse=True)
    return rows[firsts], np.bincount(places, weights).astype(float)


def _eigenvalues(differences: Matrices) -> Doubles:
    """Those of D Dᴴ or of Dᴴ D, whichever is smaller."""
    if differences.shape[1] > differences.shape[2]:
        differences = differences.swapaxes(1, 2)
    return np.linalg.eigvalsh(differences @ differences.conj().swapaxes(1, 2)).clip(0)


def _in_rayleigh(
    spectra: Iterator[tuple[Doubles, Doubles]], rx_powers: Doubles, noise_vars: Doubles
) -> Doubles:
    """Σ weight · (1/π) ∫ Π (1 + λ·μ / (4 N0 sin²θ))⁻¹ dθ, over eigenvalues λ and `rx_powers` μ."""
    eigenvalues, weights = map(np.concatenate, zip(*spectra, strict=True))
    keys = np.log(eigenvalues + 1e-12 * eigenvalues.max() + 1e-300)
    eigenvalues, weights = _merged(eigenvalues, keys, weights)
    nodes, node_weights = np.polynomial.legendre.leggauss(_NODES)
    gains = 1 / (4 * np.sin((nodes + 1) * np.pi / 4) ** 2)
    powers, repeats = np.unique(rx_powers.round(12), return_counts=True)
    step, bounds = _VALUES_AT_ONCE // 16 // _NODES, np.zeros(len(noise_vars))
    for first in range(0, len(weights), step):
        scaled = eigenvalues[first : first + step].T[:, :, None] * gains
        for place, noise_var in enumerate(noise_vars):
            logs = sum(
                repeat * np.log1p(scaled * (power / noise_var)).sum(axis=0)
                for power, repeat in zip(powers, repeats, strict=True)
            )
            bounds[place] += weights[first : first + step] @ np.exp(-logs) @ node_weights / 4
    return bounds


def _over_channels(pairs: _Pairs, h: Matrices, noise_vars: Doubles, shares: int) -> Doubles:
    """Σ weight · Q(‖D Hᵀ‖ / √(2 N0)), averaged over `h`. A pair meets one of `shares` of them."""
    from scipy.special import erfc  # SciPy is slow to import

    channels = (h.conj().swapaxes(1, 2) @ h).reshape(len(h), -1).view(np.float64)
    masses, moments = np.zeros((2, 1 << 31 - _BIN_SHIFT))
    scale, turn = channels.max() or 1.0, 0
    for differences, weights in pairs:
        grams = (differences.swapaxes(1, 2) @ differences.conj()).reshape(len(weights), -1)
        grams = grams.view(np.float64)
        grams, weights = _merged(grams, grams / grams.max(), weights)
        step = max(_VALUES_AT_ONCE * shares // len(h), 1) if shares == 1 else 256
        for first in range(0, len(grams), step):
            some, turn = channels[turn % shares :: shares], turn + 1
            distances = (grams[first : first + step] @ some.T / scale).clip(0).ravel()
            mass = np.repeat(weights[first : first + step] / len(some), len(some))
            bins = np.abs(distances).astype(np.float32).view(np.int32) >> _BIN_SHIFT
            masses += np.bincount(bins, mass, len(masses))
            moments += np.bincount(bins, mass * distances, len(masses))
    filled = masses > 0
    distances = moments[filled] / masses[filled] * scale
    return np.array([masses[filled] @ erfc(np.sqrt(distances / n0) / 2) / 2 for n0 in noise_vars])


def union_bound(
    scheme: AnyScheme,
    num_rx: int,
    snr_db: ArrayLike,
    *,
    rx_correlation: ArrayLike = 0.0,
    tx_correlation: ArrayLike = 0.0,
    diagonal: bool = False,
    h: ArrayLike | None = None,
    seed: int = 0,
) -> Any:
    """An upper bound on the bit error rate of `joint_ml`, which knows the channel.

    It sums the chance of taking one matrix for another, times the share of their bits that differ.
    It is tight at high SNR, and may exceed 1 at low SNR. Up to 10 bits a slot, every pair is
    summed. From there to 64 bits the sum is estimated from 2^18 pairs, drawn with `seed`.

    Args:
        scheme: A Scheme or a MatrixScheme.
        num_rx: N, the receive antennas.
        snr_db: 1/N0 in dB: a number or an array.
        rx_correlation: As for ChannelModel. The fading is Rayleigh, with entries of power 1/N.
        tx_correlation: As for ChannelModel.
        diagonal: The channel is diagonal, with N = L independent entries of power 1.
        h: In place of fading, one matrix (N, L) or a stack (…, N, L), used as given.
        seed: Fixes the sample of pairs.

    Returns:
        A float, or an array of the shape of `snr_db`.

    Examples:
        >>> from gnuradio.rcsm import Scheme
        >>> round(union_bound(Scheme(4, 1), num_rx=4, snr_db=15), 5)
        0.00187
    """
    scheme = require_any_scheme(scheme)
    num_rx, num_tx = whole_number("num_rx", num_rx, 1, MAX_ANTENNAS), scheme.num_tx
    snrs = numbers("snr_db", snr_db, "iuf")
    noise_vars = 10 ** (-snrs.ravel().clip(-300, 300) / 10)
    if scheme.bits_per_slot > MOST_BITS:
        raise ValueError(
            f"the union bound takes up to {MOST_BITS} bits a slot, and this scheme has "
            f"{scheme.bits_per_slot}; simulate it, or use a shorter slot"
        )
    rx_root = correlation_root("rx_correlation", rx_correlation, num_rx)
    tx_root = correlation_root("tx_correlation", tx_correlation, num_tx)
    correlated = any(not np.allclose(root, np.eye(len(root))) for root in (rx_root, tx_root))
    if correlated + bool(diagonal) + (h is not None) > 1:
        raise ValueError("give only one of h, diagonal, and rx_correlation with tx_correlation")
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    step = max(_VALUES_AT_ONCE // (num_tx * max(num_tx, scheme.slot_length)), 1)
    pairs = _sampled_pairs(scheme, step, rng) if is_sampled(scheme) else _all_pairs(scheme, step)
    if h is not None:
        whitened = whitened_channels(scheme, h, 1.0)
        if whitened.shape[1] != num_rx:
            raise ValueError(f"h has {whitened.shape[1]} rows, but num_rx is {num_rx}")
        given = rng.permutation(np.asarray(h, np.complex128).reshape(whitened.shape))
        shares = len(given) * _SAMPLED_PAIRS // _SAMPLED_DISTANCES if is_sampled(scheme) else 1
        bounds = _over_channels(pairs, given, noise_vars, max(shares, 1))
    elif diagonal:
        if num_rx != num_tx:
            raise ValueError(f"a diagonal channel needs num_rx = num_tx = {num_tx}, not {num_rx}")
        spectra = ((np.sort((np.abs(d) ** 2).sum(axis=1)), weights) for d, weights in pairs)
        bounds = _in_rayleigh(spectra, np.ones(1), noise_vars)
    else:
        spectra = ((_eigenvalues(d @ tx_root if correlated else d), w) for d, w in pairs)
        bounds = _in_rayleigh(spectra, np.linalg.svd(rx_root)[1] ** 2 / num_rx, noise_vars)
    return bounds.reshape(snrs.shape) if snrs.ndim else float(bounds[0])
