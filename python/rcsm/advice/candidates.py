"""The modes that are worth comparing on a link, each with its cost and its predicted loss."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Doubles, Samples
from ..modem.scheme import Scheme
from ..packet.header import Mode
from . import baselines
from .costs import Cost, Link
from .information_model import InformationModel
from .loss_curve import LossCurve
from .modes import (
    BETWEEN,
    LDPC_CODES,
    SLOT_LENGTHS,
    constellations_for,
    iteration_gain_db,
    waterfall,
)

PLAIN, INDEX, HOPPING, FEEDBACK = KINDS = "plain", "index", "hopping", "feedback"
# The sizes and SNRs at which the model has been compared with simulation.
MAX_RANKED_ANTENNAS, MAX_RANKED_CHAINS = 64, 16
LOWEST_SNR_DB, HIGHEST_SNR_DB = -20, 50

_LONG_SLOTS = (32, 48, 64)  # of use only against a guard
_STEP_DB, _MOST_SETS = 2.5, 16
_GRID_DB = np.arange(LOWEST_SNR_DB - 5, HIGHEST_SNR_DB + 15, _STEP_DB)  # of a symbol vector
# For one size of scheme, in the units of `_work`.
# Large arrays need fewer packets: they vary less.
_MOST_WORK, _FEWEST_MATRICES = 8e6, 1000


@dataclass(frozen=True, eq=False)
class Candidate:
    """One way to send. `curve` is over the link's SNR, and `vector_snr_db` is as in Link."""

    kind: str
    mode: Mode
    cost: Cost
    vector_snr_db: float
    curve: LossCurve


def _constellations(num_active: int) -> tuple[str, ...]:
    return *constellations_for(num_active), BETWEEN


def _work(schemes: Sequence[Scheme]) -> int:
    """Roughly what the model does for one matrix."""
    sizes = {(one.num_tx, one.num_active) for one in schemes}
    return sum((num_tx + active) * (active**2 + 8) for num_tx, active in sizes)


def _first_draws(channels: Samples, schemes: Sequence[Scheme]) -> Samples:
    matrices = max(_MOST_WORK / _work(schemes), _FEWEST_MATRICES)
    return channels[: max(int(matrices / max(channels.shape[1], 8)), 2)]


def _odds(schemes: Sequence[Scheme], channels: Samples) -> Doubles:
    """(schemes, draws, SNRs of the grid). More power never takes information away."""
    model, powers = InformationModel(schemes, _MOST_SETS), (10 ** (_GRID_DB / 10)).astype("f4")
    odds = np.array([model.log_odds(np.ascontiguousarray(h), powers) for h in channels])
    return np.maximum.accumulate(odds.transpose(2, 0, 1), axis=2)


def _crossings(odds: Doubles, level: float) -> tuple[Doubles, float]:
    """The SNR at which each draw's odds reach `level`, and their usual slope there, a dB."""
    above = (odds < level).sum(axis=1)
    place, draws = above.clip(1, len(_GRID_DB) - 1), np.arange(len(odds))
    lower = odds[draws, place - 1]
    slopes = np.maximum(odds[draws, place] - lower, 1e-3) / _STEP_DB
    snrs = np.maximum(_GRID_DB[place - 1] + (level - lower) / slopes, _GRID_DB[0])
    reached = above < len(_GRID_DB)
    return np.where(reached, snrs, np.inf), float(
        np.median(slopes[reached]) if reached.any() else 1
    )


class _Maker:
    def __init__(self, link: Link, loss_db: float) -> None:
        self._link, self._loss_db = link, loss_db
        self._waterfalls = [waterfall(code, link.length) for code in LDPC_CODES]

    def index_schemes(self, num_tx: int, num_active: int) -> Iterator[Scheme]:
        """Those that can be sent. Slots beyond the usual lengths must save airtime."""
        try:
            codebook = Scheme(num_tx, num_active, codebook=self._link.codebook).codebook
        except ValueError:  # too many index bits, or too many sets to balance
            return
        for constellation in _constellations(num_active):
            least = np.inf
            for length in (*sorted(SLOT_LENGTHS), *_LONG_SLOTS):
                scheme = Scheme(num_tx, num_active, length, constellation, codebook)
                if cost := self._link.cost(Mode(scheme, LDPC_CODES[0].name)):
                    if length in SLOT_LENGTHS or self._link.expense(cost) < 0.99 * least:
                        yield scheme
                    least = min(least, self._link.expense(cost))

    def _cheapest(
        self, kind: str, like: Scheme, num_tx: int, code: str
    ) -> tuple[Mode, Cost] | None:
        """Without index bits, the slot length changes nothing but the overhead."""
        if kind == INDEX:
            schemes = [like]
        else:
            lengths = *sorted(SLOT_LENGTHS), *_LONG_SLOTS
            sizes = num_tx if kind == HOPPING else like.num_active, like.num_active
            schemes = [Scheme(*sizes, length, like.constellation) for length in lengths]
        best = None
        for mode in (Mode(scheme, code) for scheme in schemes):
            cost, expense = self._link.cost(mode, kind == HOPPING), self._link.expense
            if cost and (not best or expense(cost) < 0.995 * expense(best[1])):
                best = mode, cost
        return best

    def candidates(
        self, kind: str, schemes: Sequence[Scheme], num_tx: int, channels: Samples
    ) -> Iterator[Candidate]:
        """`schemes`, over `channels`, with every code. `num_tx` antennas are at hand."""
        link = self._link
        for scheme, odds in zip(schemes, _odds(schemes, channels) if schemes else (), strict=True):
            loss_db = self._loss_db - iteration_gain_db(scheme, channels.shape[2], link.rounds)
            for code, (centre, width) in zip(LDPC_CODES, self._waterfalls, strict=True):
                if found := self._cheapest(kind, scheme, num_tx, code.name):
                    snrs, slope = _crossings(odds, centre)
                    shift = link.vector_snr_db(found[0])
                    curve = LossCurve(snrs + loss_db - shift, width / slope)
                    yield Candidate(kind, *found, shift, curve)


def candidates(
    link: Link, num_rx: int, num_tx: int, channels_of: Callable[[int], Samples], loss_db: float
) -> list[Candidate]:
    """Every kind of mode, on up to `link.chains` of up to `num_tx` antennas.

    `channels_of(L)` gives what packets from L antennas meet, (draws, matrices, N, L), with a mean
    |h|² of 1/N. The receiver loses `loss_db` against one that knows the channel.
    """
    most = min(link.chains, 2 * num_rx)  # the model knows nothing of more streams
    counts = sorted({count for count in (1, 2, 3, 4, 6, 8, 12) if count < most} | {most})
    sizes = sorted({2**power for power in range(num_tx.bit_length())} | {num_tx})
    maker = _Maker(link, loss_db)
    found: list[Candidate] = []
    for count, size in itertools.product(counts, [0, *sizes]):
        plain = [Scheme(count, count, 1, name) for name in _constellations(count)]
        if not size:
            found += maker.candidates(PLAIN, plain, count, _first_draws(channels_of(count), plain))
        elif size > count and (schemes := list(maker.index_schemes(size, count))):
            h = _first_draws(channels_of(size), schemes)
            found += maker.candidates(INDEX, schemes, size, h)
            found += maker.candidates(HOPPING, plain, size, baselines.hopping(h, count))
    for count in (count for count in counts if count < num_tx):
        plain = [Scheme(count, count, 1, name) for name in _constellations(count)]
        h = _first_draws(channels_of(num_tx), [Scheme(num_tx, num_tx)] if count > 4 else plain)
        chosen = baselines.feedback(h, count, each_matrix=link.waveform is None)
        found += maker.candidates(FEEDBACK, plain, num_tx, chosen)
    return found
