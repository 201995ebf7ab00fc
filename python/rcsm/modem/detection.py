"""Detection in one call."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ..keywords import with_keywords
from ._inputs import numeric_array
from .detector import Detector
from .registry import DEFAULT_METHOD, MethodLike, detector_options, options_of_method
from .results import Demodulation, IndexDecisions
from .scheme import AnyScheme, Scheme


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


@with_keywords(detector_options, also=options_of_method)
def detect_indices(
    scheme: Scheme,
    y: ArrayLike,
    h: ArrayLike,
    noise_var: ArrayLike,
    method: MethodLike = DEFAULT_METHOD,
    *,
    search: str = "codebook",
    slots_per_channel: int = 1,
    history: bool = False,
    threads: int = 1,
    **options: float,
) -> IndexDecisions:
    """Find the active antennas of each slot, given y_m = H s_m + n_m.

    Args:
        scheme: The link's sizes, constellation and codebook.
        y: complex (slots, M, N), the received vectors.
        h: complex (N, L) for all slots, or a stack with one for each `slots_per_channel` slots.
        noise_var: The noise power E|n|² at one receive antenna, on the scale of y and not in dB: a
            number or (slots,). It may be 0.
        method: list, cavi, ml, correlator, joint_ml, mixture_ml or lmmse_sic; or a detector of your
            own, as a function or as "FILE.py:NAME". `function(scheme, y, h, noise_var)` gets y
            (slots, M, N), h (slots, N, L) and noise_var (slots,). It returns a score for each
            antenna, float (slots, L), where greater is likelier, or the antennas, integer
            (slots, K), or what `demodulate` allows.
        search: "codebook" chooses among the 2^B sets that are sent, "all" among all C(L, K).
        slots_per_channel: The consecutive slots that each matrix of a stack serves.
        history: With cavi, also return q after every pass.
        threads: The threads that share the slots. The results do not depend on it.
        **options: `step` and `iterations` for cavi; `beam` and `max_beam` for list; or the keyword
            parameters of your own function.

    Returns:
        `active` (slots, K), `activity` (slots, L) and `valid` (slots,). A slot that holds NaN or
        infinity is marked in `valid`, with a RuntimeWarning.

    Raises:
        ValueError: An argument is out of range or has the wrong shape, an exhaustive search could
            not finish, or your own detector failed.

    Examples:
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
        stop=None,
        **options,
    )
    found = detector.detect(y, h, noise_var, slots_per_channel, history)
    _report_invalid(found)
    return found


@with_keywords(detector_options, also=options_of_method)
def demodulate(
    scheme: AnyScheme,
    y: ArrayLike,
    h: ArrayLike,
    noise_var: ArrayLike,
    method: MethodLike = DEFAULT_METHOD,
    *,
    search: str = "codebook",
    equalizer: str = "auto",
    soft: bool | str = True,
    priors: ArrayLike | None = None,
    slots_per_channel: int = 1,
    threads: int = 1,
    **options: float,
) -> Demodulation:
    """Find the active antennas as `detect_indices` does, then the symbols and the bits.

    Args:
        scheme: A Scheme, or a MatrixScheme, for which list and joint_ml both weigh every matrix.
        y: complex (slots, M, N), the received vectors y_m = H s_m + n_m.
        h: complex (N, L) for all slots, or a stack with one for each `slots_per_channel` slots.
        noise_var: The noise power E|n|² at one receive antenna, on the scale of y and not in dB: a
            number or (slots,). It may be 0.
        method: The detector, as in `detect_indices`: a name, a function or "FILE.py:NAME". A
            function may also return symbols, complex (slots, M, L), or a dict of `symbols`, `bits`
            or `llrs`. The result is then from those alone, whatever `equalizer` and `soft` are.
        search: "codebook" chooses among the 2^B sets that are sent, "all" among all C(L, K). A set
            outside the codebook gives the lowest B bits of its lexicographic rank.
        equalizer: Symbol detection, on the chosen columns. "ml" is an exact sphere search, and
            raises ValueError if that cannot finish. "auto" is the same search, cut off after 64·K
            nodes with the best vector so far; for joint_ml it is "ml".
            "lmmse" and "zf" are linear.
        soft: True also computes `llrs`, from all the likely sets and symbols, whatever the method:
            their signs can be right where `bits` are wrong. "own" computes them from the method's
            own scores or set, so that they are only as good as it is. False leaves them out.
        priors: float (slots, bits_per_slot), what is known of each bit from elsewhere, as an LLR:
            0 for nothing, and ±inf for a known bit. `llrs` are then extrinsic, which is without
            the bit's own prior, while `active` and `bits` take all the priors into account. The
            method must be list, joint_ml or mixture_ml.
        slots_per_channel: The consecutive slots that each matrix of a stack serves.
        threads: The threads that share the slots. The results do not depend on it.
        **options: `step` and `iterations` for cavi; `beam` and `max_beam` for list; or the keyword
            parameters of your own function.

    Returns:
        What `detect_indices` returns, and `bits` (slots, bits_per_slot), `symbols` (slots, M, K)
        and `llrs` (slots, bits_per_slot). An LLR is ln(P(1)/P(0)), so positive means 1.

    Examples:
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
        stop=None,
        **options,
    )
    found = detector.demodulate(y, h, noise_var, slots_per_channel, soft, priors=priors)
    _report_invalid(found)
    return found
