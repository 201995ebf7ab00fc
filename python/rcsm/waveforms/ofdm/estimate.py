"""What the kernels make of one burst's samples."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from ... import _kernels
from ..._arrays import Floats, Samples
from ..tracking import MovingChannels
from ..waveform import Burst, Estimate, Evidence
from .layout import OfdmLayout

_CLEAR_DB = 6


class Details(NamedTuple):
    """More than a good burst needs. Responses are whitened, and pilots have noise of power 1."""

    training: Samples  # (N, blocks, repeats, L, subcarriers), as measured
    fitted: Samples  # the estimate, in a shape that broadcasts against `training`
    noise: Floats  # (subcarriers,), the estimate's error included
    pilots: Samples  # (symbols, N, pilots), with their values taken out but not their phase
    profile: Floats  # the power at each delay, in the order of an FFT
    noise_rise: float  # the noise in the training over that in the preamble
    phase_step: float  # the carrier's RMS step from symbol to symbol, in cycles


@dataclass
class OfdmEstimate(Estimate):
    """With what the diagnosis and the retries go by."""

    block_channels: Samples  # (subcarriers, 1 or training blocks, N, L)
    carrier_spread: float  # between the receive antennas, in cycles a sample
    transmit_skew: float  # samples
    interference_db: float  # NaN if none comes from a direction
    motion: float  # the channel's change from block to block, as a share of its power
    native: _kernels.ofdm.Evidence
    whitened_by_subcarrier: bool = False  # which `details` are not

    @property
    def layout(self) -> OfdmLayout:
        """The burst's."""
        return cast(OfdmLayout, self.burst.layout)

    @property
    def sync(self) -> _kernels.ofdm.SyncState:
        """The timing and the carrier from which this estimate began."""
        return self.burst.preamble.sync

    def at(self, sync: _kernels.ofdm.SyncState, **changes: Any) -> "OfdmEstimate":
        """The burst, with any `changes`, estimated by another timing, carrier or whitener."""
        preamble = self.burst.preamble._replace(sync=sync)
        return estimate_all(self.layout, [self.burst._replace(preamble=preamble, **changes)])[0]

    @property
    def antenna_snr_db(self) -> float:
        """The signal over the noise at the median antenna."""
        return float(
            np.median(self.metadata["antenna_power_db"] - self.metadata["antenna_noise_db"])
        )

    def evidence(self) -> Evidence | None:
        """The training blocks, in which each symbol has one antenna on each subcarrier."""
        if self.whitened_by_subcarrier:
            return None
        details, layout = self.details, self.layout
        num_rx, *_, num_tx, subcarriers = details.training.shape
        tones, known = np.arange(subcarriers)[:, None], layout.numerology.known[-1]
        antennas = (tones + np.arange(num_tx)) % num_tx
        # (subcarriers, antennas, rounds, N), and then in the order of time.
        errors = (details.training - details.fitted).reshape(num_rx, -1, num_tx, subcarriers).T
        errors = (
            errors[tones, antennas].swapaxes(1, 2)
            * (known / np.sqrt(details.noise))[:, None, None, None]
        )
        sent = np.eye(num_tx)[antennas] * known[:, None, None] * np.sqrt(layout.scheme.num_active)
        sent = np.tile(sent.astype(np.complex64), (1, errors.shape[1], 1))
        return Evidence(sent, errors.reshape(subcarriers, -1, num_rx))

    def loud_without_signal(self) -> np.ndarray | None:
        """Which antennas hear no signal, but far more noise than the best one; None if none."""
        noises = self.metadata["antenna_noise_db"].tolist()
        if max(noises) < min(noises) + _CLEAR_DB:
            return None
        snrs = self.metadata["antenna_power_db"] - noises
        suspects = (snrs < -_CLEAR_DB) & (np.array(noises) > noises[snrs.argmax()] + _CLEAR_DB)
        return suspects if snrs.max() > 0 and suspects.any() else None

    @functools.cached_property
    def details(self) -> Details:
        """Copied out of the kernel's result on first use."""
        return Details(**self.native.details())


def channels_of(layout: OfdmLayout, blocks: Samples) -> tuple[Samples | MovingChannels, Samples]:
    """The `h` and the `channel` of an estimate with these `block_channels`."""
    middle = blocks[:, blocks.shape[1] // 2]
    if blocks.shape[1] == 1:
        return middle, middle
    before, shares = layout.between_blocks
    places = np.add.outer(blocks.shape[1] * np.arange(len(blocks)), before).ravel()
    levels = blocks.reshape(-1, *middle.shape[1:])
    moving = MovingChannels(levels, np.diff(levels, axis=0), places, np.tile(shares, len(blocks)))
    return moving, middle


def estimate_all(layout: OfdmLayout, bursts: Sequence[Burst]) -> list[OfdmEstimate]:
    """Follow the timing and phase through each burst, and estimate its channel and noise."""
    sizes, estimates = layout.numerology, []
    given = [(one.samples, one.preamble.origin, one.preamble.sync) for one in bursts]
    found = _kernels.ofdm.estimate(sizes.native, layout.native, given)
    for burst, fields in zip(bursts, found, strict=True):
        y, blocks, metadata, ordinary, spread = fields[:5]
        metadata["subcarriers"] = sizes.frequencies
        findings = {"receive_unlocked": spread} if spread else {}
        shared = burst, y, *channels_of(layout, blocks), metadata, findings, ordinary
        estimates.append(OfdmEstimate(*shared, blocks, *fields[4:]))
    return estimates
