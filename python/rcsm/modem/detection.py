"""Detection in one call."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ._inputs import numeric_array
from .detector import Detector
from .registry import DEFAULT_METHOD
from .results import Demodulation, IndexDecisions
from .scheme import Scheme


def _count_receivers(y: ArrayLike) -> int:
    shape = numeric_array("y", y).shape
    if len(shape) != 3:
        raise ValueError(f"y must have shape (slots, slot_length, num_rx), not {shape}")
    return shape[2]


def _report_invalid(found: IndexDecisions) -> None:
    invalid = np.flatnonzero(~found.valid)
    if len(invalid):
        warnings.warn(
            f"y or h holds NaN or infinity in {len(invalid)} of {len(found.valid)} slots, first in "
            f"slot {invalid[0]}; `valid` marks them",
            RuntimeWarning,
            stacklevel=3,
        )


def detect_indices(
    scheme: Scheme,
    y: ArrayLike,
    h: ArrayLike,
    noise_var: ArrayLike,
    method: str = DEFAULT_METHOD,
    *,
    search: str = "codebook",
    slots_per_channel: int = 1,
    history: bool = False,
    threads: int = 1,
    **options: float,
) -> IndexDecisions:
    """Find the active antennas of each slot, given y_m = H s_m + n_m.

    y: (slots, M, N).
    h: (N, L) for all slots, or a stack with one matrix for each `slots_per_channel` slots.
    noise_var: the noise power at one receive antenna, a number or (slots,). It may be 0.
    method: list, cavi, ml, correlator, joint_ml or mixture_ml.
    search: "codebook" chooses among the 2^B sets that are sent, "all" among all C(L, K).
    history: with cavi, also return q after every pass.
    options: `step` and `iterations` for cavi; `beam` and `max_beam` for list.

    >>> scheme = Scheme(num_tx=4, num_active=1)
    >>> detect_indices(scheme, [[[0, 0, 1, 0]]], np.eye(4), 0.1).active.tolist()
    [[2]]
    """
    detector = Detector(
        scheme,
        _count_receivers(y),
        method,
        search=search,
        equalizer="auto",
        threads=threads,
        **options,
    )
    found = detector.detect(y, h, noise_var, slots_per_channel, history)
    _report_invalid(found)
    return found


def demodulate(
    scheme: Scheme,
    y: ArrayLike,
    h: ArrayLike,
    noise_var: ArrayLike,
    method: str = DEFAULT_METHOD,
    *,
    search: str = "codebook",
    equalizer: str = "auto",
    soft: bool = True,
    slots_per_channel: int = 1,
    threads: int = 1,
    **options: float,
) -> Demodulation:
    """Find the active antennas as `detect_indices` does, then the symbols and the bits.

    equalizer: the second step, on the chosen columns. "ml" is an exact sphere search, and raises
        ValueError if that cannot finish. "auto" is the same search, cut off after 64·K nodes with
        the best vector so far. "lmmse" and "zf" are linear.
    soft: also compute `llrs`, ln(P(1)/P(0)). They weigh all the likely sets and symbols, whatever
        the method and the equalizer, so their signs can be right where `bits` are wrong.

    With search="all", a set outside the codebook gives the lowest B bits of its rank.

    >>> scheme = Scheme(num_tx=2, num_active=1, constellation="bpsk")
    >>> demodulate(scheme, [[[0, -1]]], np.eye(2), 0.1).bits.tolist()
    [[1, 1]]
    """
    detector = Detector(
        scheme,
        _count_receivers(y),
        method,
        search=search,
        equalizer=equalizer,
        threads=threads,
        **options,
    )
    found = detector.demodulate(y, h, noise_var, slots_per_channel, soft)
    _report_invalid(found)
    return found
