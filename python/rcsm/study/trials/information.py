"""The information in a detector's LLRs, beside the capacity of K chains and of all L antennas."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...channel.options import FADING_OPTIONS
from ...intervals import Mean
from ...modem.modulation import modulate
from ...theory.information import capacity, llr_information
from ..draws import random_bits
from ..options import EQUALIZER
from ..trial import CONFIDENCE, Ceiling, Counts, Quantity, Receiver, length_option
from .flat import FlatTrial
from .soft_bits import SOFT, SoftDetector

# A decoder may scale the LLRs, so those that are too sure or too timid get their best scale. With
# steps of √2, Gaussian LLRs lose at most 0.005 bits each against the very best.
_SCALES = 2 ** (np.arange(-10, 3) / 2)
_CHANNEL = ("channel", "num_rx", "num_active", "snr_db", *(one.name for one in FADING_OPTIONS))
_CEILINGS = (
    Ceiling("capacity_chains", "capacity of K chains", _CHANNEL),
    Ceiling("capacity_all", "capacity of all L", (*_CHANNEL, "num_tx")),
)
_CAPACITIES = [ceiling.column for ceiling in _CEILINGS]


def _with_limits(name: str, mean: Mean) -> dict[str, float | None]:
    if not mean.trials:
        return dict.fromkeys((name, f"{name}_low", f"{name}_high"))
    low, high = mean.interval(CONFIDENCE) or (0, math.inf)
    return {name: max(mean.value, 0), f"{name}_low": max(low, 0), f"{name}_high": max(high, 0)}


class InformationTrial(FlatTrial):
    """One trial is one slot. It measures the bitwise rate that a code on these LLRs can reach."""

    name = "information"
    summary = "mutual information between the bits and their LLRs"
    unit = "slots"
    length = length_option(unit, 10_000)
    stop_options = ()
    receiver_options = (EQUALIZER, SOFT)
    sums = dict.fromkeys([*_CAPACITIES, *(f"scale {each:.3g}" for each in _SCALES)], Mean())
    quantities = (
        Quantity(
            name,
            column="information",
            label="mutual information",
            ceilings=_CEILINGS,
            unit=FlatTrial.rate_unit,
        ),
    )

    @classmethod
    def columns(cls, counts: Counts) -> dict[str, Any]:
        scaled = counts[len(_CAPACITIES) :]
        best = int(np.argmax([mean.value for mean in scaled]))
        row = {cls.unit: counts[0].trials, **_with_limits("information", scaled[best])}
        row["llr_scale"] = float(_SCALES[best]) if counts[0].trials else None
        for name, mean in zip(_CAPACITIES, counts, strict=False):
            row |= _with_limits(name, mean)
        return row

    def prepare(self, receiver: Receiver) -> SoftDetector:
        if not self.noise_var:
            raise ValueError("snr_db must be finite to measure information, as capacity must be")
        return SoftDetector(self, receiver)

    def count(self, receivers: Sequence[SoftDetector], first: int, end: int) -> list[Counts]:
        scheme, capacities = self.scheme, []
        informations: list[list[np.ndarray]] = [[] for _ in receivers]
        for start, slots in self.batches(first, end):
            sent = random_bits(self.data_stream(start), slots, scheme.bits_per_slot)
            y, h, estimate = self.send(modulate(scheme, sent), start)
            capacities.append(self._capacities(h).repeat(min(self.period, slots), 1)[:, :slots])
            for receiver, found in zip(receivers, informations, strict=True):
                llrs = receiver.llrs(y, estimate)
                bits = [llr_information(np.float32(scale) * llrs, sent) for scale in _SCALES]
                found.append(np.array(bits) / scheme.slot_length)
        shared = self._means(capacities)
        return [shared + self._means(found) for found in informations]

    def _capacities(self, h: np.ndarray) -> np.ndarray:
        """With the scheme's total power, on the first K antennas and spread over all L."""
        scheme = self.scheme
        counts = scheme.num_active, scheme.num_tx
        return np.array([capacity(h[..., :n], self.noise_var * n / scheme.energy) for n in counts])

    def _means(self, batches: Sequence[np.ndarray]) -> Counts:
        return tuple(Mean.of_values(row, self.group) for row in np.concatenate(batches, axis=1))
