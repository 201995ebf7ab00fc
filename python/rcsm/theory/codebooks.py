"""The choice of active sets for given channels."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Antennas, Positions
from .._checks import whole_number
from ..limits import MAX_CODEBOOK_SETS
from ..modem.codebook import sets_at
from ..modem.detection import demodulate
from ..modem.scheme import Scheme, require_scheme
from ._slots import Matrices, send, spread_evenly, whitened_channels

# Sets are compared where between these shares of slots are wrong: with fewer the counts are too
# noisy, and with more one error hides another.
_FEWEST_ERRORS, _MOST_ERRORS = 0.01, 0.5
_VALUES_AT_ONCE = 2**18


def _with_sets(scheme: Scheme, sets: Antennas) -> Scheme:
    constellation = scheme.points if scheme.constellation == "custom" else scheme.constellation
    sizes = scheme.num_tx, scheme.num_active, scheme.slot_length
    return Scheme(*sizes, constellation, codebook=sorted(sets.tolist()))


def _errors(scheme: Scheme, search: str, h: Matrices, slots: int, seed: int) -> Positions:
    """(2, wrong slots): the numbers of the sets that were sent and found. They may be the same."""
    count = scheme.num_sets if search == "all" else scheme.codebook_size
    sets, rng = sets_at(scheme, np.arange(count), search=search), np.random.default_rng(seed)
    number_of = {tuple(active): number for number, active in enumerate(sets.tolist())}
    # Every set meets the same channels, so that luck with those favours none.
    channels = spread_evenly(rng, len(h), -(-slots // count))
    total, wrong = len(channels) * count, []
    step = max(_VALUES_AT_ONCE // (h.shape[1] * max(scheme.num_tx, scheme.slot_length)), 1)
    for first in range(0, total, step):
        rounds, numbers = np.divmod(np.arange(first, min(first + step, total)), count)
        some = h[channels[rounds]]
        sent = send(rng, scheme, sets[numbers], some)
        found = demodulate(scheme, sent.y, some, 1.0, search=search, soft=False)
        lost = (found.active != sets[numbers]).any(axis=1)
        lost |= (found.bits[:, scheme.index_bits :] != sent.symbol_bits).any(axis=1)
        rivals = [number_of[tuple(active)] for active in found.active[lost].tolist()]
        wrong.append(np.array([numbers[lost], rivals], np.int64))
    return np.hstack(wrong)


def _where_errors_count(scheme: Scheme, h: Matrices, seed: int) -> Matrices:
    """`h`, made weaker or stronger 2 dB at a time until it gives a useful share of errors."""
    slots = max(2048, scheme.codebook_size)

    def share(gain_db: int) -> float:
        return _errors(scheme, "codebook", h * 10 ** (gain_db / 20), slots, seed).shape[1] / slots

    gain_db = 0
    while gain_db < 20 and share(gain_db) > _MOST_ERRORS:
        gain_db += 2
    while -140 < gain_db <= 0 and share(gain_db) < _FEWEST_ERRORS:
        gain_db -= 2
    return h * 10 ** (gain_db / 20)


def _fewest_errors(errors: Positions, count: int, size: int) -> NDArray[np.bool_]:
    """Which `size` of `count` sets to keep. An error stays while both of its sets do."""
    pairs, times = np.unique(errors, axis=1, return_counts=True)
    sent, found = pairs
    between = np.where(sent == found, 0, times)
    alone = np.bincount(sent, times - between, count)
    kept = np.ones(count, bool)

    def blame() -> NDArray[np.float64]:
        as_sent = np.bincount(sent, between * kept[found], count)
        return alone + as_sent + np.bincount(found, between * kept[sent], count)

    def drop_worst() -> int:
        worst = int(np.where(kept, blame(), -1).argmax())
        kept[worst] = False
        return worst

    for _ in range(count - size):
        drop_worst()
    # Exchanges undo early choices that later ones made poor. None adds errors.
    for candidate in np.flatnonzero(~kept)[np.argsort(blame()[~kept])]:
        kept[candidate] = True
        drop_worst()
    return kept


def _candidates(scheme: Scheme, seed: int) -> tuple[Scheme, str]:
    """A scheme and a search that cover the sets to choose from."""
    size = scheme.codebook_size
    if size <= MAX_CODEBOOK_SETS and scheme.num_sets < 2 * MAX_CODEBOOK_SETS:
        return scheme, "all"
    if size >= MAX_CODEBOOK_SETS:
        raise ValueError(
            f"scheme uses {size:,} of {scheme.num_sets:,} sets, which is too many to choose among; "
            f"give it a codebook of at most {MAX_CODEBOOK_SETS // 2:,} sets, or fewer antennas"
        )
    count = min(16 * size, MAX_CODEBOOK_SETS)
    ranks = np.random.default_rng(seed).choice(scheme.num_sets, count, replace=False)
    sets = np.vstack([sets_at(scheme, np.arange(size)), sets_at(scheme, ranks, search="all")])
    firsts = np.sort(np.unique(sets, axis=0, return_index=True)[1])
    return _with_sets(scheme, sets[firsts[:count]]), "codebook"


def best_codebook(
    scheme: Scheme, h: ArrayLike, noise_var: ArrayLike, *, slots: int = 200_000, seed: int = 0
) -> Scheme:
    """`scheme` with as many sets as it has, chosen to make few slot errors over the channels `h`.

    It sends slots on all candidate sets, counts which fail or are taken for each other, and drops
    the worst. The search is greedy, so it need not find the very best. `scheme` itself comes back
    unless the choice beats it on fresh slots.

    Args:
        scheme: Gives the sizes, the constellation and the number of sets.
        h: One matrix (N, L) or a stack (…, N, L), used as given.
        noise_var: The noise power at one receive antenna: a number, or one for each matrix. If
            under 1 % or over 50 % of slots are wrong there, a power nearer that range is used.
        slots: How many to send. More choose better among many sets.
        seed: Fixes the symbols and the noise.
    """
    channels = whitened_channels(require_scheme(scheme, "best_codebook"), h, noise_var)
    slots, seed = whole_number("slots", slots, 1000, 10**8), whole_number("seed", seed, 0)
    if scheme.codebook_size == scheme.num_sets:
        return scheme
    pool, search = _candidates(scheme, seed)
    count = pool.num_sets if search == "all" else pool.codebook_size
    channels = _where_errors_count(scheme, channels, seed)
    kept = _fewest_errors(_errors(pool, search, channels, slots, seed), count, scheme.codebook_size)
    chosen = _with_sets(scheme, sets_at(pool, np.flatnonzero(kept), search=search))
    before, after = (
        _errors(one, "codebook", channels, slots // 4, seed + 1).shape[1]
        for one in (scheme, chosen)
    )
    return chosen if after < before else scheme
