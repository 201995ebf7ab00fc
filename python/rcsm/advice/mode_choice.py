"""The mode that a receiver advises, from the channel of the packet that it has just heard."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._arrays import Floats, Samples
from .._kernels.theory import cheapest
from ..modem.scheme import Scheme
from ..waveforms.waveform import Metadata, Mode, Waveform
from .information_model import InformationModel
from .modes import LDPC_CODES, iteration_gain_db, odds_per_db, schemes_of, waterfall

_MOST_SUBCARRIERS, _MOST_SETS = 64, 8
# Added to a waterfall's centre and width, for the model's error and for a channel that changes
# before the advice is used. benchmarks/advice.py shows the result.
_MARGIN, _UNCERTAINTY = 0.02, 0.04
# BPSK and QPSK work where the channel estimate is poorest, and suffer most from antennas that look
# alike. Further rounds mend much of both.
_LOW_ORDER_MARGIN, _LOW_ORDER_MARGIN_IN_ROUNDS = 0.35, 0.15
# Of what iterating should gain. The rest covers the formula's error, of about 0.5 dB.
_TRUSTED_GAIN = 0.9
# Short packets are mostly acknowledgements, so they advise for the long ones that they answer.
_LENGTH_STEP, _USUAL_LENGTH = 250, 1000


class ModeAdviser:
    """Chooses among the modes with the antennas of the waveform's scheme, and no more active.

    The receiver runs up to `rounds` of detection and decoding. Threads may share an adviser.
    """

    def __init__(self, waveform: Waveform, num_rx: int, rounds: int = 1) -> None:
        scheme = waveform.scheme
        # The model knows nothing of more than two streams for each receive antenna.
        counts = range(1, min(scheme.num_active, 2 * num_rx) + 1)
        schemes = [
            one
            for count in counts
            for one in schemes_of(
                scheme.num_tx, count, scheme.codebook if count == scheme.num_active else None
            )
        ]
        self._model = InformationModel(schemes, _MOST_SETS)
        self._modes = [Mode(one, code.name) for code in LDPC_CODES for one in schemes]
        self._waveform = waveform
        low_order = _LOW_ORDER_MARGIN if rounds == 1 else _LOW_ORDER_MARGIN_IN_ROUNDS
        margins = [low_order if one.bits_per_symbol <= 2 else _MARGIN for one in schemes]
        gains = [_TRUSTED_GAIN * iteration_gain_db(one, num_rx, rounds) for one in schemes]
        slopes = [[odds_per_db(one, code) for one in schemes] for code in LDPC_CODES]
        self._margins = margins - np.multiply(gains, slopes)
        # A waveform may keep the total power, or the peak of each chain.
        levels = np.log([one.num_active * self._energy(one) for one in schemes])
        steps = np.linspace(levels.min(), levels.max(), 1 + math.ceil(np.ptp(levels) - 1e-6))
        self._powers = np.exp(steps).astype(np.float32)
        self._shares = np.array([np.interp(levels, steps, row) for row in np.eye(len(steps))], "f4")
        self._relative_powers = functools.lru_cache(maxsize=64)(self._powers_over)
        self._described = [mode.metadata() for mode in self._modes]
        self._numbers = {tuple(mode.values()): n for n, mode in enumerate(self._described)}
        self._costs = functools.lru_cache(maxsize=32)(self._costs_for)

    def _energy(self, scheme: Scheme) -> float:
        return self._waveform.symbol_energy(Mode(scheme, LDPC_CODES[0].name), 1.0)

    def _powers_over(
        self, num_active: int, slot_length: int, constellation: str, code: str
    ) -> list[float]:
        """The powers to judge at, relative to that of a symbol in the mode that was sent."""
        own = self._waveform.scheme
        points = own.points if constellation == "custom" else constellation
        energy = self._energy(Scheme(own.num_tx, num_active, slot_length, points))
        return [float(power) / energy for power in self._powers]

    def _costs_for(self, length: int) -> Floats:
        """(codes, schemes, 3): each mode's waterfall as its centre and width, and its airtime."""
        centres, widths = np.array([waterfall(code, length) for code in LDPC_CODES]).T[..., None]
        airtimes = [self._waveform.burst_samples(mode, length) for mode in self._modes]
        parts = (
            centres + self._margins,
            widths + _UNCERTAINTY,
            np.reshape(airtimes, (len(centres), -1)),
        )
        return np.stack(np.broadcast_arrays(*parts), axis=-1).astype(np.float32)

    def advise(
        self, packets: Sequence[tuple[Samples, Metadata, bool]], detectable: Callable[[Scheme], Any]
    ) -> list[dict[str, Any]]:
        """The mode that takes the least airtime for each packet delivered, at the same `peak`.

        Each of `packets` is a channel (subcarriers, N, L) for noise of power 1, its metadata, and
        whether it was delivered. Each result has num_active, slot_length, constellation and code.
        Its scheme is `detectable`. If no mode can work, it is the safest.
        """
        step = -(-len(packets[0][0]) // _MOST_SUBCARRIERS)
        channels = [channel[::step] for channel, _, _ in packets]
        sent = [tuple(heard["mode"].values()) for _, heard, _ in packets]
        powers = np.array([self._relative_powers(*mode) for mode in sent], np.float32)
        each = self._model.log_odds_of_each(channels, powers)
        all_odds = each[:, 0] if len(self._shares) == 1 else (each * self._shares).sum(axis=1)
        advice, usable = [], {0}
        for (_, heard, delivered), mode, odds in zip(packets, sent, all_odds, strict=True):
            steps = round(heard["length"] / _LENGTH_STEP)
            costs = self._costs(_LENGTH_STEP * steps if steps > 1 else _USUAL_LENGTH)
            if not delivered and (failed := self._numbers.get(mode)) is not None:
                # The model knows nothing of a weaker detector, or of faults that the noise hides.
                # So all odds fall, until the mode that failed is one width short of its waterfall.
                centre, width, _ = costs.reshape(-1, 3)[failed]
                odds -= max(odds[failed % len(odds)] - centre + width, 0)
            while (best := cheapest(costs, odds)) not in usable and not detectable(
                self._modes[best].scheme
            ):
                odds[best % len(odds)] = -np.inf
            usable.add(best)
            advice.append(self._described[best].copy())
        return advice


# Making one takes some milliseconds.
adviser_for = functools.lru_cache(maxsize=16)(ModeAdviser)
