"""Reference implementations of symbol detection and the soft bits.

y is (slots, M, N), h is (slots, N, L).
"""

import numpy as np

from .constellations import label_bits
from .detectors import Array
from .detectors.joint_ml import distances, symbol_labels
from .detectors.mixture_ml import log_sum_exp
from .scheme import Scheme


def equalise(y: Array, columns: Array, noise_var: float) -> Array:
    """Unbiased LMMSE estimates, (slots, M, K). With `noise_var` 0 this is zero forcing."""
    adjoint = columns.conj().swapaxes(1, 2)
    weights = np.linalg.solve(adjoint @ columns + noise_var * np.eye(columns.shape[2]), adjoint)
    return y @ weights.swapaxes(1, 2) / np.einsum("skn,snk->sk", weights, columns)[:, None, :]


def nearest_labels(scheme: Scheme, y: Array, columns: Array) -> Array:
    """The labels, (slots, M, K), of the symbol vectors of least ‖y_m − H s‖²."""
    return symbol_labels(scheme)[distances(scheme, y, columns, 1).argmin(axis=2)]


def exact_llrs(
    scheme: Scheme,
    y: Array,
    h: Array,
    noise_var: float,
    codebook: Array,
    priors: Array | None = None,
) -> Array:
    """Extrinsic ln(P(1)/P(0)) of every bit, (slots, bits_per_slot), over all sets and symbols.

    `priors` are finite LLRs of that shape.
    """

    def llrs(log_weights: Array, bits: Array) -> list[Array]:
        return [
            log_sum_exp(log_weights[..., bit == 1]) - log_sum_exp(log_weights[..., bit == 0])
            for bit in bits.T
        ]

    priors = np.zeros((len(y), scheme.bits_per_slot)) if priors is None else priors
    index_bits = label_bits(len(codebook))
    word_bits = label_bits(len(scheme.points))[symbol_labels(scheme)]
    word_bits = word_bits.reshape(len(word_bits), -1)
    index_priors, symbol_priors = np.split(priors, [index_bits.shape[1]], axis=1)
    # Indexed by slot, vector, symbol vector and set.
    fits = np.stack([-distances(scheme, y, h[:, :, one], noise_var) for one in codebook], axis=-1)
    fits += (symbol_priors.reshape(*y.shape[:2], -1) @ word_bits.T)[..., None]
    vectors = log_sum_exp(fits.swapaxes(2, 3))
    sets = vectors.sum(axis=1) + index_priors @ index_bits.T
    words = log_sum_exp(fits + (sets[:, None] - vectors)[:, :, None, :])
    symbol_llrs = np.stack(llrs(words, word_bits), axis=-1).reshape(len(y), -1)
    return np.column_stack([*llrs(sets, index_bits), symbol_llrs]) - priors
