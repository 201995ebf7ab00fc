"""Measuring a burst after its header: timing and phase along it, then the channel and the noise."""

import math
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ..._arrays import Doubles, Samples
from ..waveform import Metadata
from .interference import whitening
from .layout import GUARD_TIMES, TRACKING_SYMBOLS, SingleCarrierLayout
from .preamble import PreambleFit
from .sequences import TRACKING_WORD

PHASE_NOISES = (1e-9, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3)  # rad² a symbol

# Noise on one antenna reaches this many times its mean in one stretch of 10^9.
_SURGE, _SURGE_VECTORS = 2.5, 32


class ChannelEstimate(NamedTuple):
    """What the pilots and tracking blocks say. Arrays without a shape here have N values."""

    vectors: Samples  # (slots · M, N), scaled so that noise and estimation error have power 1
    scaled_channel: Samples  # (N, L), to go with them
    gains: Doubles  # that scaled the antennas
    channel: Samples  # (N, L), by least squares
    variance: float  # of an entry of `channel`, relative to the noise
    residual: Samples  # (N, T): what `channel` leaves of the training symbols
    noise: Doubles  # its power
    guard_noise: (
        Doubles  # the power in the preamble's guards, where no fault of the signal adds any
    )
    misaligned: list[int]  # antennas that carry a signal, but are not known to be aligned with it
    weakest_antenna: float  # the SNR of the weakest transmit antenna, over the strongest one's
    snr_db: float
    carrier_offset: float
    drift: float  # of the receiver's clock
    drift_error: float
    power_db: Doubles
    noise_db: Doubles
    skew: Doubles

    def metadata(self) -> Metadata:
        """The receiver's public metadata."""
        return {
            "snr_db": self.snr_db,
            "carrier_offset": self.carrier_offset,
            "clock_offset_ppm": self.drift * 1e6 if self.drift_error < math.inf else math.nan,
            "antenna_power_db": self.power_db,
            "antenna_noise_db": self.noise_db,
            "antenna_skew": self.skew,
            "channel": self.channel,
        }

    def excess(self) -> float:
        """How much more than the guards' noise the training symbols leave, relative to it."""
        floor = self.guard_noise + 1e-5 * 10 ** (self.power_db / 10) + 1e-3 * self.noise
        return float(np.mean(self.noise / floor)) - 1

    def has_excess_residual(self) -> bool:
        """Whether the excess is more than chance: three standard errors of the guards."""
        return self.excess() > 0.1 + 3 / math.sqrt(len(GUARD_TIMES) * len(self.noise))

    def moves(self, layout: SingleCarrierLayout) -> bool:
        """Whether the tracking blocks differ from the pilots by more than noise would make them."""
        errors = np.abs(self.block_errors(layout)) ** 2 / self.noise[:, None]
        return bool(TRACKING_SYMBOLS * errors.mean() > 1 + 4 / math.sqrt(errors.size))

    def surges(self, sent: Samples) -> bool:
        """Whether, given the slots that were `sent`, part of the data is far noisier than 1."""
        errors = self.vectors - sent.reshape(-1, sent.shape[2]) @ self.scaled_channel.T
        size = _SURGE_VECTORS * errors.shape[1]
        parts = errors.ravel()[: errors.size // size * size].view(np.float32).reshape(-1, 2 * size)
        return bool(np.einsum("pi,pi->p", parts, parts).max(initial=0) > _SURGE * size)

    def block_errors(self, layout: SingleCarrierLayout) -> Samples:
        """By how much each tracking block's own channel differs from `channel`, (N, blocks)."""
        blocks: np.ndarray = self.residual[:, layout.tracking_rows]
        return blocks @ (TRACKING_WORD / TRACKING_SYMBOLS)

    def local_residual(self, layout: SingleCarrierLayout) -> Samples:
        """`residual` without what a channel that changes from block to block adds to it."""
        residual = self.residual.copy()
        residual[:, layout.tracking_rows] -= self.block_errors(layout)[..., None] * TRACKING_WORD
        return residual

    def whitened(self, layout: SingleCarrierLayout) -> "ChannelEstimate":
        """The same, with `vectors` and `scaled_channel` turned so that their noise is white."""
        weights = whitening(self.local_residual(layout))
        channel = weights @ self.channel
        snr = float(np.sum(np.abs(channel) ** 2)) / channel.shape[1] - self.variance * len(channel)
        scale = (1 + layout.scheme.num_active * self.variance) ** -0.5
        return self._replace(
            vectors=self.vectors @ (weights * (scale / self.gains)).T.astype(np.complex64),
            scaled_channel=channel * np.float32(scale),
            snr_db=10 * math.log10(max(snr, 1e-30)),
        )


def estimate_channels(
    fits: list[PreambleFit],
    layout: SingleCarrierLayout,
    phase_noises: tuple[float, ...] = PHASE_NOISES,
) -> list[ChannelEstimate]:
    """Track each burst with the likeliest of `phase_noises`, and fit its channel."""
    plan = layout.tracking_starts, layout.data_times, *layout.training, layout.scheme.num_tx
    return [*map(ChannelEstimate._make, _kernels.single_carrier.measure(fits, *plan, phase_noises))]


def estimate_channel(
    fit: PreambleFit, layout: SingleCarrierLayout, phase_noises: tuple[float, ...] = PHASE_NOISES
) -> ChannelEstimate:
    """The same for one burst."""
    return estimate_channels([fit], layout, phase_noises)[0]
