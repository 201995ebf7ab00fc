"""A wideband channel as paths, to which impulse and frequency responses are converted."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...limits import MAX_ANTENNAS
from .options import TAP_RATE, TONE_SPACING
from .tap_fit import fit_taps

MAX_DELAY = 1e-3  # 300 km of path: anything longer was not given in seconds


def _responses(name: str, values: ArrayLike, axis: str) -> NDArray[np.complex128]:
    array = np.asarray(values)
    if array.dtype.kind not in "iufc":
        raise TypeError(f"{name} must be an array of numbers, not of {array.dtype}")
    if array.ndim not in (3, 4) or not array.size or max(array.shape[-2:]) > MAX_ANTENNAS:
        raise ValueError(
            f"{name} must have the shape (snapshots, {axis}, N, L) or ({axis}, N, L), with at "
            f"most {MAX_ANTENNAS} antennas a side, not {array.shape}"
        )
    if not np.isfinite(array).all() or not array.any():
        raise ValueError(f"{name} must be finite, and not all zero")
    single = array.dtype == np.complex64  # a copy would triple the memory
    return (array if single else np.asarray(array, np.complex128)).reshape(-1, *array.shape[-3:])


@dataclass(frozen=True, eq=False, init=False)
class Paths:
    """Snapshots of a wideband channel, whose response is H(f) = Σ gains · exp(−2πj f delays).

    Attributes:
        gains: Complex (snapshots, paths, N, L), not normalised. The first axis may be left out.
        delays: Seconds from 0, (snapshots, paths), or (paths,) if all snapshots share them.
        bandwidth: The band round the carrier that was measured, in hertz.
    """

    gains: NDArray[np.complex128]
    delays: NDArray[np.float64]
    bandwidth: float

    def __init__(self, gains: ArrayLike, delays: ArrayLike, bandwidth: float = math.inf) -> None:
        gains, delays = _responses("gains", gains, "paths"), np.asarray(delays)
        snapshots, paths = gains.shape[:2]
        if delays.dtype.kind not in "iuf":
            raise TypeError(f"delays must be real numbers, not of {delays.dtype}")
        if delays.shape not in ((paths,), (1, paths), (snapshots, paths)):
            raise ValueError(
                f"delays must have the shape {(paths,)} or {(snapshots, paths)}, not {delays.shape}"
            )
        if not 0 <= delays.min() <= delays.max() <= MAX_DELAY:
            raise ValueError(
                f"delays must be in seconds, from 0 to {MAX_DELAY:g}, "
                f"not from {delays.min():g} to {delays.max():g}"
            )
        if not bandwidth > 0:
            raise ValueError(f"bandwidth must be above 0 Hz, not {bandwidth}")
        delays = np.broadcast_to(delays.astype(float), (snapshots, paths))
        vars(self).update(gains=gains, delays=delays, bandwidth=float(bandwidth))

    @classmethod
    def from_impulse_responses(cls, taps: ArrayLike, tap_rate: float) -> "Paths":
        """The paths of `taps` (snapshots, taps, N, L), which lie 1 / `tap_rate` seconds apart."""
        taps, tap_rate = _responses("taps", taps, "taps"), TAP_RATE.check(tap_rate)
        if tap_rate is None or (taps.shape[1] - 1) / tap_rate > MAX_DELAY:
            raise ValueError(
                f"tap_rate must be in hertz, such as 80e6, and the taps may span {MAX_DELAY:g} s; "
                f"not {tap_rate} for {taps.shape[1]} taps"
            )
        return cls(taps, np.arange(taps.shape[1]) / tap_rate, tap_rate)

    @classmethod
    def from_frequency_responses(
        cls, h: ArrayLike, tone_spacing: float | None = None, frequencies: ArrayLike | None = None
    ) -> "Paths":
        """The paths that fit `h` (snapshots, tones, N, L). Tones that are zero throughout are gaps.

        Give `tone_spacing` in hertz for tones that ascend, with tone `tones // 2` at the carrier;
        or `frequencies` (tones,) in hertz from the carrier, in any order. A response that begins
        before time 0 is delayed as a whole, so that it begins there.
        """
        h = _responses("h", h, "tones")
        tones = h.shape[1]
        if (tone_spacing is None) == (frequencies is None):
            raise ValueError("give either tone_spacing or frequencies")
        if tone_spacing is not None:
            frequencies = (np.arange(tones) - tones // 2) * TONE_SPACING.check(tone_spacing)
        frequencies = np.asarray(frequencies, float)
        if frequencies.shape != (tones,) or len(set(frequencies[np.isfinite(frequencies)])) < tones:
            raise ValueError(f"frequencies must be {tones} different numbers, one for each tone")
        measured = h.any(axis=(0, 2, 3))
        return cls(
            *fit_taps(h[:, measured].astype(np.complex128, copy=False), frequencies[measured])
        )

    def response(self, frequencies: ArrayLike) -> NDArray[np.complex128]:
        """H at `frequencies` (tones,), in hertz from the carrier, as (snapshots, tones, N, L)."""
        cycles = np.ravel(np.asarray(frequencies, float))[:, None] * self.delays[:, None, :]
        flat = np.exp(-2j * np.pi * cycles) @ self.gains.reshape(*self.delays.shape, -1)
        return flat.reshape(*flat.shape[:2], *self.gains.shape[2:])
