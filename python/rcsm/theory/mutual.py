"""The mutual information of a scheme over given channels."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Bits, Doubles
from .._checks import whole_number
from ..modem.codebook import sets_at, sets_from_bits
from ..modem.constellations import label_bits
from ..modem.detection import demodulate
from ..modem.matrix_scheme import MatrixScheme
from ..modem.matrix_search import search_matrices
from ..modem.scheme import AnyScheme, Scheme, require_any_scheme
from ._slots import Matrices, Slots, columns_of, send, spread_evenly, whitened_channels
from .information import llr_information

# A hypothesis is one set and one symbol vector at one time, and takes a few nanoseconds.
_MOST_HYPOTHESES = 2**20
_MOST_TERMS = 2**23  # in the table of symbol vectors
_DEFAULT_HYPOTHESES = 2**29
_VALUES_AT_ONCE = 2**18


@dataclass(frozen=True)
class MutualInformation:
    """Rates in bits a symbol vector, each with its standard error.

    Attributes:
        joint: I(slot; y) / M: the most that any code and receiver can carry.
        bitwise: Σ I(bit; y) / M: the most that a binary code can carry from LLRs.
        joint_error: The standard error of `joint`.
        bitwise_error: The standard error of `bitwise`.
        exact: True if every hypothesis was weighed. If False, both rates are lower bounds.
        slots: How many slots were drawn.
    """

    joint: float
    bitwise: float
    joint_error: float
    bitwise_error: float
    exact: bool
    slots: int


def _hypotheses(scheme: Scheme) -> int:
    return scheme.codebook_size * scheme.slot_length * len(scheme.points) ** scheme.num_active


def _can_be_exact(scheme: Scheme) -> bool:
    terms = scheme.num_active**2 * len(scheme.points) ** scheme.num_active
    return _hypotheses(scheme) <= _MOST_HYPOTHESES and terms <= _MOST_TERMS


def _real_pairs(values: Matrices) -> Doubles:
    return np.ascontiguousarray(values).view(np.float64)


class _Exact:
    """Weighs every hypothesis. Given the set, a slot's vectors are independent."""

    def __init__(self, scheme: Scheme, h: Matrices) -> None:
        points, num_active = len(scheme.points), scheme.num_active
        self._scheme = scheme
        self._sets = sets_at(scheme, np.arange(scheme.codebook_size))
        self._set_bits = label_bits(scheme.codebook_size).astype(float)
        # Single precision is twice as fast, and enough while a slot's energy is below this.
        self._type: type = (
            np.float32 if (np.abs(h) ** 2).sum(axis=(1, 2)).max() < 1e4 else np.float64
        )
        x = scheme.points[np.indices((points,) * num_active).reshape(num_active, -1).T]
        self._pairs = rows, columns = np.triu_indices(num_active)
        # −|y − Hx|² + |y|² = 2 Re(xᴴ Hᴴy) − xᴴ HᴴH x is linear in Hᴴy and HᴴH.
        products = np.where(rows == columns, -1, -2) * x[:, rows] * x[:, columns].conj()
        self._terms = _real_pairs(np.hstack([2 * x, products])).T.astype(self._type)
        bits = label_bits(len(x))
        self._vector_bits = np.hstack([bits, 1 - bits]).astype(self._type)

    def __call__(self, h: Matrices, index_bits: Bits, sent: Slots) -> tuple[Doubles, Doubles]:
        scheme, sets, (rows, columns) = self._scheme, self._sets, self._pairs
        slots, times = np.arange(len(h)), np.arange(scheme.slot_length)
        matched = (sent.y @ h.conj())[:, :, sets]
        gram = (h.conj().swapaxes(1, 2) @ h)[:, None, sets[:, rows], sets[:, columns]]
        known = np.concatenate([matched, gram.repeat(scheme.slot_length, axis=1)], axis=-1)
        flat: np.ndarray = _real_pairs(known).astype(self._type).reshape(-1, len(self._terms))
        metrics = (flat @ self._terms).reshape(len(h), len(times), -1)
        metrics -= metrics.max(axis=-1, keepdims=True)
        rank = index_bits @ (1 << np.arange(scheme.index_bits)[::-1])
        vector = sent.labels @ len(scheme.points) ** np.arange(scheme.num_active)[::-1]
        true = metrics[slots[:, None], times, rank[:, None] * len(self._vector_bits) + vector]

        # The floor keeps clear of subnormal numbers, which are slow.
        weights = np.exp(np.maximum(metrics, -70, out=metrics), out=metrics)
        sums = weights.reshape(-1, len(self._vector_bits)) @ self._vector_bits
        ones, zeros = np.split(sums.reshape(*matched.shape[:3], -1).astype(float), 2, axis=-1)
        totals = ones[..., 0] + zeros[..., 0]
        of_sets = np.log(totals).sum(axis=1)
        evidence = np.logaddexp.reduce(of_sets, axis=1)
        posterior = np.exp(of_sets - evidence[:, None])

        index = np.where(index_bits, posterior @ self._set_bits, posterior @ (1 - self._set_bits))
        right = np.where(sent.symbol_bits.reshape(len(h), len(times), 1, -1), ones, zeros)
        symbols = np.einsum("sc,smc,smcb->smb", posterior, 1 / totals, right)
        bitwise = np.log2(index).sum(axis=1) + np.log2(symbols).sum(axis=(1, 2))
        joint = (true.sum(axis=1) - evidence) / math.log(2)
        return scheme.bits_per_slot + joint, scheme.bits_per_slot + bitwise


def _successive_information(scheme: Scheme, columns: Matrices, sent: Slots) -> Doubles:
    """What the symbols carry, given the set, when each is found by LMMSE and then cancelled."""
    lower = np.linalg.cholesky(columns.conj() @ columns.swapaxes(1, 2) + np.eye(scheme.num_active))
    whitened = np.linalg.solve(lower, columns.conj() @ sent.y.swapaxes(1, 2)).swapaxes(1, 2)
    errors = whitened - sent.symbols @ lower.conj()
    gains = np.einsum("skk->sk", lower)[:, None, :, None]
    misses = errors[..., None] + gains * (sent.symbols[..., None] - scheme.points)
    metrics = np.abs(scheme.points) ** 2 - np.abs(misses) ** 2
    metrics -= np.take_along_axis(metrics, sent.labels[..., None], axis=-1)
    return scheme.symbol_bits - np.log2(np.exp(metrics).sum(axis=-1)).sum(axis=(1, 2))


def _bounds(scheme: Scheme, h: Matrices, index_bits: Bits, sent: Slots) -> tuple[Doubles, Doubles]:
    """Any receiver's rate is a lower bound. The joint one is by the chain rule, the set first."""
    llrs, split = demodulate(scheme, sent.y, h, 1.0).llrs, scheme.index_bits
    assert llrs is not None
    index = llr_information(llrs[:, :split], index_bits)
    columns = columns_of(h, sets_from_bits(scheme, index_bits))
    return (
        index + _successive_information(scheme, columns, sent),
        index + llr_information(llrs[:, split:], sent.symbol_bits),
    )


def _of_matrices(scheme: MatrixScheme, h: Matrices, rng: np.random.Generator) -> Doubles:
    """The joint and the bitwise information, (2, slots), of one random slot over each of `h`."""
    sent = rng.integers(len(scheme.matrices), size=len(h))
    shape = len(h), scheme.slot_length, 2 * h.shape[1]
    noise = rng.normal(0, 0.5**0.5, shape).view(np.complex128)
    y = scheme.matrices[sent] @ h.swapaxes(1, 2) + noise
    found = search_matrices(scheme, y, h, 1.0, soft=True)
    least = y - scheme.matrices[found.labels] @ h.swapaxes(1, 2)
    surprise = found.log_sums + (np.abs(noise) ** 2 - np.abs(least) ** 2).sum(axis=(1, 2))
    joint = scheme.bits_per_slot - surprise / math.log(2)
    return np.array([joint, llr_information(found.llrs, scheme.labels[sent])])


_Sampler = Callable[[Matrices, np.random.Generator], ArrayLike]


def _sampler(scheme: AnyScheme, channels: Matrices) -> tuple[_Sampler, bool, int, int]:
    """What draws the rates; whether it is exact; the slots it affords; the values a slot holds."""
    if isinstance(scheme, MatrixScheme):
        affordable = _DEFAULT_HYPOTHESES // len(scheme.matrices)
        size = scheme.slot_length * max(channels.shape[1:])
        return functools.partial(_of_matrices, scheme), True, affordable, size
    work, exact = _hypotheses(scheme), _can_be_exact(scheme)
    weigh = _Exact(scheme, channels) if exact else functools.partial(_bounds, scheme)

    def sample(h: Matrices, rng: np.random.Generator) -> ArrayLike:
        index_bits = rng.integers(0, 2, (len(h), scheme.index_bits), np.uint8)
        return weigh(h, index_bits, send(rng, scheme, sets_from_bits(scheme, index_bits), h))

    if exact:
        return sample, True, _DEFAULT_HYPOTHESES // work, work
    size = scheme.slot_length * scheme.num_active * len(scheme.points)
    return sample, False, 2**18 // scheme.bits_per_slot, size


def mutual_information(
    scheme: AnyScheme,
    h: ArrayLike,
    noise_var: ArrayLike,
    *,
    slots: int | None = None,
    seed: int = 0,
) -> MutualInformation:
    """The rates that `scheme` can carry over known channels, averaged over them.

    The average over bits and noise is by simulation. Each slot's likelihoods are exact while
    2^B · M · Q^K is at most 2^20 and K² · Q^K at most 2^23, for Q points. Beyond that the rates are
    lower bounds, and the result says so. Those of a MatrixScheme are always exact.

    Args:
        scheme: A Scheme, with its codebook, or a MatrixScheme.
        h: One matrix (N, L) or a stack (…, N, L), used as given.
        noise_var: The noise power at one receive antenna: a number, or one for each matrix.
        slots: How many to draw. By default up to 20,000, and fewer for a large scheme.
        seed: Fixes the bits and the noise.
    """
    channels = whitened_channels(require_any_scheme(scheme), h, noise_var)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    sample, exact, affordable, size = _sampler(scheme, channels)
    if slots is None:
        slots = min(max(affordable, 100), 20_000)
    numbers = spread_evenly(rng, len(channels), whole_number("slots", slots, 2, 10**8))
    step = max(_VALUES_AT_ONCE // max(size, channels[0].size, scheme.num_tx**2), 1)
    parts = [
        sample(channels[numbers[first : first + step]], rng)
        for first in range(0, len(numbers), step)
    ]
    rates = np.hstack(parts) / scheme.slot_length
    joint, bitwise = np.maximum(rates.mean(axis=1), 0).tolist()
    joint_error, bitwise_error = (rates.std(axis=1, ddof=1) / math.sqrt(len(numbers))).tolist()
    if bitwise > joint and not exact:
        joint, joint_error = bitwise, bitwise_error
    return MutualInformation(joint, bitwise, joint_error, bitwise_error, exact, len(numbers))
