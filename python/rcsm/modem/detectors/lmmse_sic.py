"""LMMSE with ordered successive cancellation (SIC), the usual baseline. It is NumPy alone."""

import numpy as np

from ...limits import MAX_CODEBOOK_SETS
from ..answers import HARD_LLR, index_bits_of
from ..codebook import native_modem, sets_at
from ..constellations import Points, label_bits
from ..matrix_search import nearest_points
from ..method import Method
from ..scheme import Scheme
from . import Array

_TINY = 1e-12
_VALUES_AT_ONCE = 2**20


def _normal_equations(y: Array, columns: Array, load: Array) -> tuple[Array, Array, Array]:
    """HᴴH / load, its inverse once I is added, and Hᴴyᵀ / load, (slots, K, M)."""
    adjoint = columns.conj().swapaxes(1, 2) / load[:, None, None]
    gram = adjoint @ columns
    return gram, np.linalg.inv(gram + np.eye(columns.shape[2])), adjoint @ y.swapaxes(1, 2)


def _unbiased(estimates: Array, errors: Array) -> tuple[Array, Array]:
    """LMMSE estimates (…, M) with mean square `errors` (…), without bias; and their variances."""
    gains = np.maximum(1 - errors, _TINY)[..., None]
    # The clip keeps a channel of next to nothing within single precision.
    return estimates / np.maximum(gains, np.abs(estimates) / 1e30), np.maximum(
        errors[..., None], _TINY
    ) / gains


def _antenna_scores(scheme: Scheme, y: Array, h: Array, noise_var: Array) -> Array:
    """The log odds that each antenna sends, from an LMMSE filter over all L of them."""
    share, points = scheme.num_active / scheme.num_tx, scheme.points
    _, inverse, matched = _normal_equations(y, h, noise_var / share)
    symbols, variances = _unbiased(inverse @ matched, np.einsum("sll->sl", inverse).real)
    variances = variances * share
    found = nearest_points(points, symbols, variances)
    gains = np.abs(symbols) ** 2 - np.abs(symbols - points[found.labels]) ** 2
    return np.ascontiguousarray((gains / variances + found.log_sums).sum(axis=2))


def _index_llrs(scheme: Scheme, scores: Array, active: Array) -> Array:
    """Max-log over the codebook, or the hard decision where it is too long to list."""
    count = scheme.codebook_size
    if count > MAX_CODEBOOK_SETS or count == 1:
        return (index_bits_of(scheme, active) - 0.5) * 2 * HARD_LLR
    members = np.zeros((count, scheme.num_tx))
    np.put_along_axis(members, sets_at(scheme, np.arange(count)), 1, axis=1)
    llrs = np.empty((len(scores), scheme.index_bits))
    for first in range(0, len(scores), step := _VALUES_AT_ONCE // count):
        best = members @ scores[first : first + step].T
        for bit in reversed(range(scheme.index_bits)):
            llrs[first : first + step, bit] = best[1::2].max(axis=0) - best[::2].max(axis=0)
            best = np.maximum(best[::2], best[1::2])
    return llrs


def _cancel_in_turn(
    points: Points, y: Array, columns: Array, noise_var: Array
) -> tuple[Array, Array, Array]:
    """The estimates, their variances and their nearest labels, each (slots, K, M)."""
    gram, inverse, matched = _normal_equations(y, columns, noise_var)
    slots, done = np.arange(len(y)), np.zeros(matched.shape[:2], bool)
    symbols, variances, labels = (np.empty(matched.shape, kind) for kind in (complex, float, int))
    for _ in range(columns.shape[2]):
        errors = np.einsum("skk->sk", inverse).real
        best = slots, np.where(done, np.inf, errors).argmin(axis=1)
        row, done[best] = inverse[best], True
        estimates = np.einsum("sk,skm->sm", row, matched)
        symbols[best], variances[best] = _unbiased(estimates, errors[best])
        labels[best] = nearest_points(points, symbols[best]).labels
        matched -= gram[best].conj()[:, :, None] * points[labels[best]][:, None]
        # The inverse for the antennas that are left, with zeros in the row and column of this one.
        inverse = inverse - row.conj()[:, :, None] * (row / errors[best][:, None])[:, None]
        inverse[done], inverse.swapaxes(1, 2)[done] = 0, 0
    return symbols, variances, labels


def detect(
    scheme: Scheme, y: Array, h: Array, noise_var: Array, search: str, soft: bool
) -> dict[str, Array]:
    """Chooses the set by LMMSE, then finds and cancels its symbols, the most reliable first."""
    y, h = y.astype(np.complex128), h.astype(np.complex128)
    # Without noise the inverse need not exist. This is 80 dB below the signal.
    noise_var = np.maximum(noise_var, 1e-8 * np.square(np.abs(h)).mean(axis=(1, 2)) + 1e-100)
    scores = np.zeros((len(y), scheme.num_tx))
    if scheme.num_sets > 1:
        scores = _antenna_scores(scheme, y, h, noise_var)
    active = native_modem(scheme, search).best_sets(scores)
    columns = np.take_along_axis(h, active[:, None], axis=2)
    found = _cancel_in_turn(scheme.points, y, columns, noise_var)
    symbols, variances, labels = (each.swapaxes(1, 2) for each in found)
    sliced = label_bits(len(scheme.points))[labels].reshape(len(y), -1)
    bits = np.hstack([index_bits_of(scheme, active), sliced])
    answer = {"active": active, "symbols": symbols, "bits": bits}
    if soft:
        llrs = nearest_points(scheme.points, symbols, variances).llrs.reshape(len(y), -1)
        answer["llrs"] = np.hstack([_index_llrs(scheme, scores, active), llrs])
    return answer


METHOD = Method(
    "lmmse_sic",
    "LMMSE with successive cancellation, the usual baseline; poor with fewer receivers than L",
    function=detect,
    context=("search", "soft"),
)
