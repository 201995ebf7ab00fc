"""A mode's packet loss against the SNR: as the model predicts it, and as real packets correct it.

The model gives each draw of the channel the SNR at which half its packets arrive. It is good at
telling draws apart, but may be off by a decibel for a whole mode. That offset is found with a few
dozen real packets, each sent near its own draw's threshold. Counting losses at one SNR would take
some thousand packets to be as sure.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, log_expit

from .._arrays import Doubles, Positions

TARGET_LOSS = 0.1
BATCH, MOST_BATCHES = 10, 8

_QUANTILES = 400
_OFFSETS_DB = np.arange(-4, 12, 0.04)[:, None]
_WIDTHS_DB = np.geomspace(0.03, 1.5, 20)
# Beliefs before any packet: the model's error for a mode, and from one draw to the next.
_OFFSET_SCALE_DB, _SCATTER_DB, _WIDTH_SPREAD = 0.6, 0.12, 0.6
# The share of draws that are worse. Those about the target decide where it is met.
_TRIED_DRAWS = 0.02, 0.3

# send(draws, snrs_db, batch): whether a packet over each of the draws, at each SNR, arrives.
Send = Callable[[Positions, Doubles, int], NDArray[np.bool_]]


@dataclass(frozen=True, eq=False)
class LossCurve:
    """A draw of threshold t loses 1 / (1 + exp((SNR − t − offset) / width)) of its packets.

    All are in dB. `error_db` is the standard deviation of `needed_snr_db`, where it is known.
    """

    thresholds: Doubles
    width: float
    offset: float = 0.0
    error_db: float = math.inf

    @functools.cached_property
    def _quantiles(self) -> Doubles:
        ordered = np.sort(self.thresholds)
        count = min(len(ordered), _QUANTILES)
        return ordered[((np.arange(count) + 0.5) * len(ordered) / count).astype(int)]

    def loss(self, snr_db: float) -> float:
        """The share of packets that is lost."""
        return float(expit((self._quantiles + self.offset - snr_db) / self.width).mean())

    @functools.cached_property
    def needed_snr_db(self) -> float:
        """Where TARGET_LOSS is lost; infinity if more always is."""
        ordered = self._quantiles
        middle = float(ordered[int((1 - TARGET_LOSS) * len(ordered))]) + self.offset
        if not math.isfinite(middle):
            return math.inf
        step = 8 * self.width
        for _ in range(11):
            step /= 2
            middle += step if self.loss(middle) > TARGET_LOSS else -step
        return middle + step


class Calibration:
    """Corrects a predicted `curve` with batches of real packets.

    What is sent in a batch depends only on those before, and so not on who asks for it.
    """

    def __init__(self, curve: LossCurve, send: Send, seed: int) -> None:
        self._curve, self._send, self._rng = curve, send, np.random.default_rng(seed)
        usable = np.flatnonzero(np.isfinite(curve.thresholds))
        worst_first = usable[np.argsort(-curve.thresholds[usable])]
        first, last = (int(share * len(usable)) for share in _TRIED_DRAWS)
        self._draws = worst_first[first : last + 1]
        widths = np.log(_WIDTHS_DB / math.hypot(curve.width, _SCATTER_DB)) / _WIDTH_SPREAD
        # Heavy tails, so that a few packets can overrule the model.
        self._belief = -2 * np.log1p((_OFFSETS_DB / _OFFSET_SCALE_DB) ** 2 / 3) - widths**2 / 2
        self._found: list[LossCurve] = []
        self._arrived = 0

    def after(self, batches: int) -> LossCurve:
        """The curve as the first `batches` show it."""
        while len(self._found) < batches:
            self._send_batch()
        return self._found[batches - 1]

    def _estimates(self) -> tuple[float, float, float]:
        """The offset, the width, and the deviation of the SNR at which a draw meets the target."""
        weights = np.exp(self._belief - self._belief.max())
        weights /= weights.sum()
        offset, width = (float((weights * each).sum()) for each in (_OFFSETS_DB, _WIDTHS_DB))
        errors = _OFFSETS_DB - offset + (_WIDTHS_DB - width)
        return offset, width, math.sqrt((weights * errors**2).sum())

    def _send_batch(self) -> None:
        offset, width, error = self._estimates()
        margins = offset + np.linspace(-1.2, 2.2, BATCH) * (width + error)
        draws = self._rng.choice(self._draws, BATCH, replace=len(self._draws) < BATCH)
        arrived = self._send(draws, self._curve.thresholds[draws] + margins, len(self._found))
        for margin, sign in zip(margins, np.where(arrived, 1, -1), strict=True):
            self._belief = self._belief + log_expit(sign * (margin - _OFFSETS_DB) / _WIDTHS_DB)
        self._arrived += int(arrived.sum())
        offset, width, error = self._estimates()
        if not self._arrived:  # nothing shows that the mode works at all
            offset, error = math.inf, (math.inf if len(self._found) < 2 else 0.0)
        self._found.append(replace(self._curve, offset=offset, width=width, error_db=error))
