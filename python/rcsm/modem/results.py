"""What detection returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, kw_only=True)
class IndexDecisions:
    """The active antennas of each slot, from `rcsm.detect_indices`.

    Attributes:
        active: int32 (slots, K), the antennas, counted from 0 and ascending.
        activity: float32 (slots, L), each antenna's score. For `correlator` it is Σ_m |h_lᴴ y_m|²,
            and for `cavi` the probability q. For the other built-in detectors it is the likelihood
            of the best set that holds the antenna, over the chosen set's: 1 for the chosen
            antennas, near 0 for those ruled out. For a function it is the scores that it returned,
            or 1 for the antennas that it returned and 0 for the rest.
        valid: bool (slots,), false where y or h held NaN or infinity. Such a slot has the first
            set, and zeros in every other output.
        history: float32 (iterations, slots, L), q after each pass of `cavi`; None unless asked for.
    """

    active: NDArray[np.int32]
    activity: NDArray[np.float32]
    valid: NDArray[np.bool_]
    history: NDArray[np.float32] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Demodulation(IndexDecisions):
    """The active antennas of each slot and what they sent, from `rcsm.demodulate`.

    Attributes:
        bits: uint8 (slots, bits_per_slot) of 0 and 1, in the order that `modulate` takes them.
        symbols: complex64 (slots, M, K), on the constellation's scale, equalised and not sliced: by
            zero forcing for `zf`, and otherwise by LMMSE with its bias removed.
        llrs: float32 (slots, bits_per_slot), ln(P(1)/P(0)) within ±50, so that positive means 1;
            None without `soft`. With `priors` they are extrinsic: add those for the whole belief.
        symbol_step: Who found the symbols: "detector" if the detector gave them itself, or else
            the equalizer that ran on its antennas.

    For a MatrixScheme, `symbols` are the decided matrices, (slots, M, L), `activity` is 1 for the
    antennas that they use, and `active` has no columns.
    """

    bits: NDArray[np.uint8]
    symbols: NDArray[np.complex64]
    llrs: NDArray[np.float32] | None = None
    symbol_step: str = "detector"
