"""Channel models: numbered sequences of matrices that depend only on a seed."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from .._checks import whole_number
from ..limits import MAX_ANTENNAS
from ._arguments import (
    MAX_NUMBER,
    Matrices,
    Purpose,
    check_first,
    check_seed,
    check_threads,
    complex_array,
)
from ._correlation import Correlation
from ._sources import Diagonal, Fading, Replay, identity
from .options import DOPPLER, ESTIMATION_ERROR, K_FACTOR, MODEL, NAKAGAMI_M, SLOTS_PER_CHANNEL

__all__ = ["ChannelModel"]


class ChannelModel:
    """Rayleigh fading and its relatives. Entries have mean power 1/N, and the options combine.

        H = √(k / (k + 1)) · line_of_sight + √(1 / (k + 1)) · R_rx^½ G (R_tx^½)ᵀ

    Args:
        num_rx: N, the receive antennas.
        num_tx: L, the transmit antennas.
        slots_per_channel: The slots that share one matrix.
        k_factor: Rician k, the power of the line of sight over that of the scattering; not in dB.
        line_of_sight: An (N, L) matrix of any scale; all ones by default.
        rx_correlation: The correlation ρ of neighbouring receive antennas, which gives `R[i, j] =
            ρ^(i − j)` for i ≥ j, or the whole matrix R.
        tx_correlation: The same for the transmit antennas.
        doppler: The largest Doppler shift in cycles a slot, up to 0.5. G then has the Jakes
            spectrum. With 0, each matrix is independent of the last.
        estimation_error: The power of the error in `estimates`, relative to 1/N.
        nakagami_m: From 0.5. |h|² then has the gamma distribution of this shape, with a uniform
            phase; 1 is Rayleigh fading. It cannot go with `k_factor`.
        model: "fading" is all of the above. "diagonal" keeps only the diagonal, with power 1, as
            for subcarriers; it needs N = L. "awgn" is the identity matrix; it needs N ≥ L.

    Examples:
        >>> model = ChannelModel(num_rx=4, num_tx=8, k_factor=3, doppler=0.01)
        >>> model.matrices(seed=1, first=0, count=100).shape
        (100, 4, 8)
    """

    def __init__(
        self,
        num_rx: int,
        num_tx: int,
        *,
        slots_per_channel: int = 1,
        k_factor: float = 0.0,
        line_of_sight: ArrayLike | None = None,
        rx_correlation: ArrayLike = 0.0,
        tx_correlation: ArrayLike = 0.0,
        doppler: float = 0.0,
        estimation_error: float = 0.0,
        nakagami_m: float = 1.0,
        model: str = "fading",
    ) -> None:
        num_rx = whole_number("num_rx", num_rx, 1, MAX_ANTENNAS)
        num_tx = whole_number("num_tx", num_tx, 1, MAX_ANTENNAS)
        self._set_shared(slots_per_channel, estimation_error)
        fading = Fading(
            (num_rx, num_tx),
            K_FACTOR.check(k_factor),
            line_of_sight,
            (
                Correlation("rx_correlation", rx_correlation, num_rx),
                Correlation("tx_correlation", tx_correlation, num_tx),
            ),
            DOPPLER.check(doppler) * self._slots_per_channel,
            NAKAGAMI_M.check(nakagami_m),
        )
        self._kind = MODEL.check(model)
        self._doppler = float(doppler)
        self._source: Fading | Diagonal | Replay = fading
        if model == "diagonal":
            self._source = Diagonal(fading)
        if model == "awgn":
            if any(
                map(np.any, (k_factor, rx_correlation, tx_correlation, doppler, nakagami_m - 1))
            ):
                raise ValueError(
                    "model 'awgn' does not fade, so it takes no k_factor, correlation, doppler or "
                    "nakagami_m"
                )
            self._source = Replay(identity(fading.shape), normalise=False)

    @classmethod
    def replay(
        cls,
        matrices: ArrayLike,
        *,
        normalise: bool = True,
        slots_per_channel: int = 1,
        estimation_error: float = 0.0,
    ) -> "ChannelModel":
        """One fixed (N, L) matrix, or a stack (snapshots, N, L) played in order and repeated.

        With `normalise`, one factor scales the whole stack to mean |h|² = 1/N, so that the SNR
        means what it does for the fading models and the snapshots keep their relative power.
        """
        model = cls.__new__(cls)
        model._set_shared(slots_per_channel, estimation_error)
        model._source = Replay(matrices, normalise)
        model._kind, model._doppler = "replay", 0.0
        return model

    def _set_shared(self, slots_per_channel: Any, estimation_error: Any) -> None:
        self._slots_per_channel = SLOTS_PER_CHANNEL.check(slots_per_channel)
        self._estimation_error = ESTIMATION_ERROR.check(estimation_error)

    @property
    def num_rx(self) -> int:
        """N, the receive antennas."""
        return self._source.shape[0]

    @property
    def num_tx(self) -> int:
        """L, the transmit antennas."""
        return self._source.shape[1]

    @property
    def slots_per_channel(self) -> int:
        """The slots that share one matrix: slot s has matrix number s // slots_per_channel."""
        return self._slots_per_channel

    @property
    def estimation_error(self) -> float:
        """The power of the error in `estimates`, relative to 1/N."""
        return self._estimation_error

    @property
    def doppler(self) -> float:
        """The largest Doppler shift, in cycles a slot; 0 for a replay."""
        return self._doppler

    @property
    def snapshots(self) -> Matrices | None:
        """The matrices (snapshots, N, L) that a replay repeats; None if they are drawn."""
        return self._source.stack if isinstance(self._source, Replay) else None

    def matrices(self, seed: int, first: int, count: int, threads: int = 1) -> Matrices:
        """The `count` matrices from number `first` on, as (count, N, L).

        A matrix depends only on the seed and its number, however the calls are cut.
        """
        count = whole_number("count", count, 0, MAX_NUMBER)
        first = check_first("first", first, count)
        return self._source.draw(check_seed(seed), first, count, check_threads(threads))

    def estimates(self, h: ArrayLike, seed: int, first: int, threads: int = 1) -> Matrices:
        """What a receiver knows of the matrices h, (count, N, L), numbered from `first`.

        That is h plus independent Gaussian error, or h itself if `estimation_error` is 0.
        """
        h = complex_array("h", h)
        if h.shape[1:] != self._source.shape:
            raise ValueError(
                f"h must have shape (count, {self.num_rx}, {self.num_tx}), not {h.shape}"
            )
        seed, threads = check_seed(seed), check_threads(threads)
        start = check_first("first", first, len(h)) * self.num_rx * self.num_tx
        if not self._estimation_error:
            return h
        scale = math.sqrt(self._estimation_error / self.num_rx)
        return _kernels.channel.gaussians(
            seed, Purpose.ESTIMATION_ERROR, start, h.size, scale, h, threads
        ).reshape(h.shape)

    def __repr__(self) -> str:
        return (
            f"<ChannelModel: {self._kind}, num_rx={self.num_rx}, num_tx={self.num_tx}, "
            f"slots_per_channel={self._slots_per_channel}>"
        )
