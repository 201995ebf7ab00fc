"""Predictions of the index error rate of `ml`, for constant-modulus symbols.

All of them rest on one event: the detector prefers a set that differs from the sent one in one
antenna. The symbols of the K − 1 shared antennas are taken as Gaussian. `snr_db` is a number or an
array, and its shape leads that of the result. docs/theory.md says where each prediction holds.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import real_number, whole_number
from ..limits import MAX_ANTENNAS
from ..modem.scheme import Scheme, require_scheme
from . import pairwise as _pairwise
from .pairwise import Pair, Reals

_Probability = Callable[[Pair, int], Reals]

_MAX_SNR_DB = 100
_MAX_DRAWS = 10_000_000
_RAREST_QUANTILE = 1e-20


def chernoff_bound(
    scheme: Scheme, h: ArrayLike, snr_db: ArrayLike, *, sent: Sequence[int], rival: Sequence[int]
) -> Any:
    """A bound on the chance that `ml` prefers the set `rival` to `sent`, given the channel.

    `h` is (N, L) or a stack (…, N, L), and the sets differ in one antenna: h1 is sent, h2 is not.
    With D = N0·I plus the outer products of the shared columns, α_i = h_iᴴD⁻¹h_i, β = h1ᴴD⁻¹h2,
    θ = λ/(1 + α2 − α2·λ) and t = α1 + θ|β|², this is the least over λ in (0, 1 + 1/α2) of

        exp(−λd)·(κ·exp(−γpep))^M,   d = M·ln((1 + α2)/(1 + α1)),
        κ = (α1 + 1)(α2 + 1)θ / (λ(α1 + 1 + λt)),   γpep = α1 − (α1 + 1)t/(α1 + 1 + λt).
    """
    return _given_channel(_pairwise.chernoff, scheme, h, snr_db, sent, rival)


def pairwise_error(
    scheme: Scheme, h: ArrayLike, snr_db: ArrayLike, *, sent: Sequence[int], rival: Sequence[int]
) -> Any:
    """The probability that `chernoff_bound` bounds, for the same arguments."""
    return _given_channel(_pairwise.exact, scheme, h, snr_db, sent, rival)


def published(scheme: Scheme, num_rx: int, snr_db: ArrayLike) -> Any:
    """Choi's large-array estimate for i.i.d. Rayleigh fading: (L − K)·(κ·exp(−γpep))^M, at most 1.

    α1 and α2 take their limit g(γ, K/N), the Tse–Hanly MMSE SINR, and |β|² takes
    g(γ(2 + γ), K/N)/((2/γ + 1)·N). The paper writes an undefined Q where this has K. At low error
    rates it is optimistic, since it ignores the spread of α: prefer `finite_size`.
    """
    _require_constant_modulus(scheme)
    num_rx = whole_number("num_rx", num_rx, 1, MAX_ANTENNAS)
    snr = 1 / _noise_vars(snr_db)
    load = scheme.num_active / num_rx
    alpha = _mmse_sinr(snr, load)
    overlap = _mmse_sinr(snr * (2 + snr), load) / ((2 / snr + 1) * num_rx)
    bound = _pairwise.chernoff(Pair(alpha, alpha, alpha**2 - overlap), scheme.slot_length)
    return np.minimum((scheme.num_tx - scheme.num_active) * bound, 1)


def finite_size(
    scheme: Scheme, num_rx: int, snr_db: ArrayLike, *, draws: int = 20_000, seed: int = 0
) -> Any:
    """K(L − K) times `pairwise_error`, averaged over `draws` Rayleigh channels; at most 1.

    It predicts `ml` with search="all" at rates below about 5e-2, and overestimates higher ones.
    """
    return _over_channels(_pairwise.exact, scheme, num_rx, snr_db, draws, seed)


def chernoff_average(
    scheme: Scheme, num_rx: int, snr_db: ArrayLike, *, draws: int = 20_000, seed: int = 0
) -> Any:
    """K(L − K) times `chernoff_bound`, averaged over `draws` Rayleigh channels; at most 1."""
    return _over_channels(_pairwise.chernoff, scheme, num_rx, snr_db, draws, seed)


def _require_constant_modulus(scheme: Scheme) -> None:
    if not np.allclose(
        abs(require_scheme(scheme, "the theory of index errors").points), 1, atol=1e-4
    ):
        raise ValueError(
            "the theory covers only constellations whose points have equal power, such as bpsk, "
            f"qpsk and 8psk, not {scheme.constellation}"
        )


def _noise_vars(snr_db: ArrayLike) -> Reals:
    given = np.asarray(snr_db)
    for value in given.ravel().tolist():
        real_number("snr_db", value, -_MAX_SNR_DB, _MAX_SNR_DB)
    return 10 ** (-given.astype(np.float64) / 10)


def _mmse_sinr(snr: Reals, load: float) -> Reals:
    """The positive root of g² + b·g − γ = 0, in the form that does not cancel."""
    b = 1 + (load - 1) * snr
    larger = (abs(b) + np.sqrt(b * b + 4 * snr)) / 2
    return np.where(b < 0, larger, snr / larger)


def _antennas(name: str, antennas: Sequence[int], scheme: Scheme) -> set[int]:
    found = [whole_number(f"an antenna of {name}", a, 0, scheme.num_tx - 1) for a in antennas]
    if not len(found) == len(set(found)) == scheme.num_active:
        raise ValueError(f"{name} must be {scheme.num_active} different antennas, not {found}")
    return set(found)


def _given_channel(
    probability: _Probability,
    scheme: Scheme,
    h: ArrayLike,
    snr_db: ArrayLike,
    sent: Sequence[int],
    rival: Sequence[int],
) -> Any:
    _require_constant_modulus(scheme)
    noise_vars = _noise_vars(snr_db)
    matrices = np.asarray(h, np.complex128)
    if matrices.ndim < 2 or matrices.shape[-1] != scheme.num_tx:
        raise ValueError(f"h must have the shape (…, N, {scheme.num_tx}), not {matrices.shape}")
    if not np.isfinite(matrices).all():
        raise ValueError("h has an entry that is NaN or infinite")
    ours, theirs = _antennas("sent", sent, scheme), _antennas("rival", rival, scheme)
    if len(ours - theirs) != 1:
        raise ValueError(
            f"sent and rival must differ in exactly one antenna, not {sorted(ours)} and "
            f"{sorted(theirs)}"
        )
    order = [*(ours & theirs), *(theirs - ours), *(ours - theirs)]
    pair = _pairwise.pairs_by_noise(matrices[..., order])
    found = [probability(pair(float(each)), scheme.slot_length) for each in noise_vars.flat]
    return np.reshape(found, noise_vars.shape + matrices.shape[:-2])[()]


def _over_channels(
    probability: _Probability, scheme: Scheme, num_rx: int, snr_db: ArrayLike, draws: int, seed: int
) -> Any:
    _require_constant_modulus(scheme)
    num_rx = whole_number("num_rx", num_rx, 1, MAX_ANTENNAS)
    draws = whole_number("draws", draws, 1, _MAX_DRAWS)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    noise_vars = _noise_vars(snr_db)
    neighbours = scheme.num_active * (scheme.num_tx - scheme.num_active)
    total = np.zeros(noise_vars.shape)
    batch = max(1, min(4096, 2**20 // (scheme.num_active + 1) ** 2))
    for first in range(0, draws if neighbours else 0, batch):
        count = min(batch, draws - first)
        columns, weights = _draw_columns(rng, count, num_rx, scheme.num_active + 1)
        pair = _pairwise.pairs_by_noise(columns)
        for place, noise_var in np.ndenumerate(noise_vars):
            total[place] += weights @ probability(pair(float(noise_var)), scheme.slot_length)
    return np.minimum(neighbours * total / draws, 1)


def _draw_columns(
    rng: np.random.Generator, count: int, num_rx: int, width: int
) -> tuple[NDArray[np.complex128], Reals]:
    """Rayleigh columns as their triangular (Bartlett) factor, and importance weights of mean 1.

    Rare errors come from a last column that lies close to the span of the others. So half of the
    draws take that distance from far down its distribution.
    """
    from scipy.special import gammaincinv  # here, because every receiver imports this package

    rows = min(num_rx, width)
    gaussian = rng.standard_normal((count, rows, width, 2)).view(np.complex128)[..., 0]
    factor = np.triu(gaussian) / np.sqrt(2)
    diagonal = np.arange(rows)
    factor[:, diagonal, diagonal] = np.sqrt(rng.gamma(num_rx - diagonal, size=(count, rows)))
    weights = np.ones(count)
    if rows == width:
        strata = 2 * (np.arange(count) + rng.random(count)) / count
        quantiles = np.where(strata < 1, strata, _RAREST_QUANTILE ** (strata - 1))
        weights = 2 / (1 - 1 / (quantiles * np.log(_RAREST_QUANTILE)))
        factor[:, -1, -1] = np.sqrt(gammaincinv(num_rx - rows + 1, quantiles))
    return factor / np.sqrt(num_rx), weights
