"""The best modes at an SNR: by the model, and by real packets for the few that decide."""

import functools
import math
import statistics
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .candidates import FEEDBACK, HOPPING, INDEX, PLAIN, Candidate
from .costs import Link
from .loss_curve import MOST_BATCHES, Calibration, LossCurve, Send

LISTED = 10
# A mode that the model rules out by less than this is tried, if it would carry this much more.
_DOUBT_DB, _WORTH_TRYING = 0.8, 1.03
_MOST_TRIED = 8  # at one SNR, with index bits and again without
_SURE = 2.5  # standard deviations
# What the draws of the channel and the packets leave open of an SNR that is needed.
CLOSE_CALL_DB = 0.2


class _Rated(NamedTuple):
    """A candidate, by its own `curve` if it was `simulated`, or else by the model's, moved."""

    candidate: Candidate
    curve: LossCurve
    moved_db: float
    simulated: bool

    @property
    def needed_snr_db(self) -> float:
        return self.curve.needed_snr_db + self.moved_db

    def loss(self, snr_db: float) -> float:
        return self.curve.loss(snr_db - self.moved_db)


class Ranking:
    """Ranks `candidates` for `link`. What it finds at one SNR does not depend on the others.

    `sender(candidate)` gives the way to send it real packets, or None if there is none.
    """

    def __init__(
        self,
        link: Link,
        candidates: Sequence[Candidate],
        sender: Callable[[Candidate], Send | None],
        num_tx: int,
        seed: int,
    ) -> None:
        self._link, self._num_tx = link, num_tx
        self._of_kind = {
            kind: [one for one in candidates if one.kind == kind]
            for kind in (PLAIN, INDEX, HOPPING, FEEDBACK)
        }

        @functools.cache
        def calibration(candidate: Candidate) -> Calibration | None:
            send = sender(candidate)
            return send and Calibration(candidate.curve, send, seed)

        self._calibration = calibration

    def _merit(self, one: _Rated, snr_db: float, slack_db: float = 0.0) -> float:
        """Payload for the expense; 0 if it needs more than `slack_db` beyond `snr_db`."""
        if one.needed_snr_db > snr_db + slack_db:
            return 0.0
        delivered = 1 - one.loss(max(snr_db, one.needed_snr_db))
        return delivered * 8 * self._link.length / self._link.expense(one.candidate.cost)

    def _simulated(self, candidate: Candidate, snr_db: float) -> LossCurve | None:
        """Its curve, from as many packets as it takes to tell whether it works at `snr_db`."""
        if (calibration := self._calibration(candidate)) is None:
            return None
        for batches in range(1, MOST_BATCHES):
            curve = calibration.after(batches)
            if abs(curve.needed_snr_db - snr_db) > _SURE * curve.error_db:
                return curve
        return calibration.after(MOST_BATCHES)

    def _settled(self, kind: str, snr_db: float) -> tuple[list[_Rated], float]:
        """The candidates of `kind`, with those tried that could be best; and the model's bias."""
        tried: dict[Candidate, _Rated] = {}
        bias = 0.0
        near = [one for one in self._of_kind[kind] if one.curve.needed_snr_db < snr_db + 4]
        while True:
            others = [_Rated(one, one.curve, bias, False) for one in near if one not in tried]
            best = max((self._merit(one, snr_db) for one in tried.values()), default=0.0)
            rival = max(others, key=lambda one: self._merit(one, snr_db), default=None)
            if rival and self._merit(rival, snr_db) <= best:
                least = _WORTH_TRYING * best
                doubtful = (one for one in others if self._merit(one, snr_db, _DOUBT_DB) > least)
                rival = min(doubtful, key=lambda one: one.needed_snr_db, default=None)
            go_on = rival and len(tried) < _MOST_TRIED
            if not rival or not (curve := go_on and self._simulated(rival.candidate, snr_db)):
                return [*tried.values(), *others], bias
            tried[rival.candidate] = _Rated(rival.candidate, curve, 0.0, True)
            moves = (one.needed_snr_db - key.curve.needed_snr_db for key, one in tried.items())
            bias = statistics.median(list(filter(math.isfinite, moves)) or [0.0])

    def _row(self, one: _Rated, snr_db: float) -> dict[str, Any]:
        (scheme, code), cost = one.candidate.mode, one.candidate.cost
        loss = one.loss(snr_db)
        throughput = 8 * self._link.length * (1 - loss) / cost.airtime
        symbol_snr_db = snr_db + one.candidate.vector_snr_db - 10 * math.log10(scheme.num_active)
        return {
            "num_tx": self._num_tx if one.candidate.kind == FEEDBACK else scheme.num_tx,
            "num_active": scheme.num_active,
            "slot_length": scheme.slot_length,
            "constellation": scheme.constellation,
            "code": code,
            "throughput": round(throughput, 4),
            "packet_loss": round(loss, 4),
            "needed_snr_db": round(one.needed_snr_db, 2),
            "spectral_efficiency": round(throughput / cost.bandwidth, 4),
            "rf_chains": cost.rf_chains,
            "symbol_snr_db": round(symbol_snr_db, 2),
            "simulated": one.simulated,
        }

    def _working(self, rated: Sequence[_Rated], snr_db: float) -> list[_Rated]:
        def order(one: _Rated) -> tuple[float, float]:
            return -round(self._merit(one, snr_db), 6), one.needed_snr_db

        return sorted((one for one in rated if one.needed_snr_db <= snr_db), key=order)

    def _gains(self, plain: list[_Rated], index: list[_Rated], snr_db: float) -> list[float | None]:
        """Of index bits over plain: the likeliest, then with close calls against and for them."""
        gains: list[float | None] = []
        for slack in (0, -CLOSE_CALL_DB, CLOSE_CALL_DB):
            ours = max((self._merit(one, snr_db, slack) for one in index), default=0)
            theirs = max((self._merit(one, snr_db, -slack) for one in plain), default=0)
            gains.append(round(ours / theirs - 1, 4) if ours and theirs else None)
        return gains

    def at(self, snr_db: float) -> dict[str, Any]:
        """A point of the advice: the modes that lose at most TARGET_LOSS, the best first."""
        (plain, plain_bias), (index, index_bias) = (
            self._settled(kind, snr_db) for kind in (PLAIN, INDEX)
        )
        ranked = list(enumerate(self._working([*plain, *index], snr_db), 1))

        def best(kind: str) -> dict[str, Any] | None:
            own = ((rank, one) for rank, one in ranked if one.candidate.kind == kind)
            return next(({"rank": rank, **self._row(one, snr_db)} for rank, one in own), None)

        def baseline(kind: str, bias: float) -> dict[str, Any] | None:
            rated = [_Rated(one, one.curve, bias, False) for one in self._of_kind[kind]]
            return next((self._row(one, snr_db) for one in self._working(rated, snr_db)), None)

        gain, least, most = self._gains(plain, index, snr_db)
        return {
            "snr_db": snr_db,
            "ranking": [{"rank": rank, **self._row(one, snr_db)} for rank, one in ranked[:LISTED]],
            "best_plain": best(PLAIN),
            "best_with_index_bits": best(INDEX),
            "best_hopping": baseline(HOPPING, index_bias),
            "best_with_feedback": baseline(FEEDBACK, plain_bias),
            "gain": gain,
            "gain_low": least,
            "gain_high": most,
        }

    def lowest_snr_db(self) -> float:
        """Where the safest modes, with index bits and without, begin to work."""
        needs = []
        for candidates in filter(None, (self._of_kind[kind] for kind in (PLAIN, INDEX))):
            safest = min(candidates, key=lambda one: one.curve.needed_snr_db)
            works = math.isfinite(safest.curve.needed_snr_db)
            calibration = self._calibration(safest) if works else None
            needs.append((calibration.after(2) if calibration else safest.curve).needed_snr_db)
        return min(needs, default=math.inf)
