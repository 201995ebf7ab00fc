"""What detection returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, kw_only=True)
class IndexDecisions:
    """The active antennas of each slot.

    active: (slots, K), ascending.
    activity: (slots, L), each antenna's soft score. For `correlator` it is Σ_m |h_lᴴ y_m|², and for
        `cavi` q. For the others it is the likelihood of the best set that holds the antenna,
        relative to the chosen set's: 1 for the chosen antennas, near 0 where there is no doubt.
    valid: (slots,), false where y or h held NaN or infinity. Such a slot has the first set, and
        zeros in every other output.
    history: (iterations, slots, L), q after each pass of `cavi`, if it was asked for.
    """

    active: NDArray[np.int32]
    activity: NDArray[np.float32]
    valid: NDArray[np.bool_]
    history: NDArray[np.float32] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Demodulation(IndexDecisions):
    """The active antennas of each slot, and what they sent.

    bits: (slots, bits_per_slot) of 0 and 1, in the order that `modulate` takes them.
    llrs: (slots, bits_per_slot), ln(P(1)/P(0)) within ±50, or None without `soft`.
    symbols: (slots, M, K), equalised and not sliced: by zero forcing for `zf`, and otherwise by
        LMMSE with its bias removed.
    """

    bits: NDArray[np.uint8]
    symbols: NDArray[np.complex64]
    llrs: NDArray[np.float32] | None = None
