"""Costlier ways to estimate a burst. A retry gives None unless the evidence asks for it."""

import dataclasses
import math

import numpy as np

from ..waveform import Decide, Retry
from .estimate import OfdmEstimate, channels_of

_MUCH_MOTION = 0.3  # more than walking gives
_NEIGHBOURS = 2  # subcarriers on each side that share a covariance


def as_one_array(first: OfdmEstimate) -> OfdmEstimate:
    """`first`, or better if the receive antennas differ in their carriers or in I and Q."""
    if first.ordinary:
        return first
    best = _unswapped(first) or first
    if best.motion > _MUCH_MOTION or best.carrier_spread:
        best = retuned(best) or best
    if best.motion > _MUCH_MOTION and best.carrier_spread:
        # The carriers that seemed to differ were the transmit antennas', or Doppler shifts.
        return best.at(best.sync.unified())
    return best


def _unswapped(first: OfdmEstimate) -> OfdmEstimate | None:
    """With I and Q exchanged on antennas that are loud without a signal, if that helps them."""
    suspects = first.loud_without_signal()
    if suspects is None:
        return None
    samples = first.burst.samples
    swapped = first.at(first.sync, samples=np.where(suspects[:, None], samples.conj(), samples))
    # The noise is no longer what the preamble showed.
    second = swapped.at(first.sync.rewhitened(swapped.native))
    helped = second.metadata["antenna_power_db"] > second.metadata["antenna_noise_db"]
    second.ordinary = False
    second.findings["iq_swapped"] = float(np.count_nonzero(suspects & helped))
    return second if second.findings["iq_swapped"] else None


def retuned(first: OfdmEstimate, _decide: Decide | None = None) -> OfdmEstimate | None:
    """With a carrier for each receive antenna, if their pilots turn at different rates."""
    pilots = first.details.pilots
    symbols, antennas = pilots.shape[:2]
    if antennas == 1:
        return None
    turns = np.zeros(antennas)
    for lag in 1, min(6, symbols // 2), min(32, symbols // 2):
        products = np.einsum("tnp,tnp->tn", pilots[lag:], pilots[:-lag].conj())
        # Against the strongest antenna, so that the phase noise which they share drops out.
        strongest = products[:, np.abs(products.sum(axis=0)).argmax(), None]
        relative = products * np.exp(-1j * (np.angle(strongest) + turns * lag))
        sums = relative.sum(axis=0)
        turns += np.angle(sums) / lag
    sigmas = np.sqrt(2 * (np.abs(relative - relative.mean(axis=0)) ** 2).sum(axis=0))
    turns[np.abs(sums) * np.minimum(np.abs(turns) * lag - 0.05, 1) < 3 * sigmas] = 0
    if not turns.any():
        return None
    offsets = turns / (2 * np.pi * first.layout.numerology.symbol)
    second = first.at(first.sync.retuned(offsets))
    second.findings = first.findings | second.findings
    # A channel that moves turns the antennas too, but no carriers make it stand still.
    gain_db = second.metadata["snr_db"] - first.metadata["snr_db"]
    return second if second.motion <= 0.1 * first.motion + 0.01 and gain_db > -0.5 else None


def rewhitened(first: OfdmEstimate, _: Decide) -> OfdmEstimate | None:
    """Tracked against the noise of the whole burst, if that began after the preamble."""
    if first.details.noise_rise < 3:
        return None
    return first.at(first.sync.rewhitened(first.native))


def whitened_by_subcarrier(first: OfdmEstimate, _: Decide) -> OfdmEstimate | None:
    """With a noise covariance for each subcarrier, if an interferer has echoes of its own."""
    details = first.details
    antennas, subcarriers = len(details.training), len(details.noise)
    residuals = (details.training - details.fitted).reshape(antennas, -1, subcarriers)
    count = residuals.shape[1] * (2 * _NEIGHBOURS + 1)
    if not 1 < antennas <= count / 3:
        return None
    rows = (residuals / np.sqrt(details.noise)).transpose(2, 0, 1)
    single = rows @ rows.conj().transpose(0, 2, 1)
    # Only a direction that is there makes the covariances of neighbours alike.
    crossed = single[:, np.tri(antennas, k=-1, dtype=bool)]
    if np.vdot(crossed[1:], crossed[:-1]).real < 0.4 * np.vdot(crossed, crossed).real:
        return None
    padded = np.pad(single, [(_NEIGHBOURS, _NEIGHBOURS), (0, 0), (0, 0)], "reflect")
    covariances = sum(padded[i : i + subcarriers] for i in range(2 * _NEIGHBOURS + 1))
    covariances = covariances / (count - antennas) + 1e-3 * np.eye(antennas)
    whiteners = np.linalg.inv(np.linalg.cholesky(covariances)).astype(np.complex64)
    slots = first.y.reshape(subcarriers, -1, antennas) @ whiteners.transpose(0, 2, 1)
    blocks = whiteners[:, None] @ first.block_channels
    h, channel = channels_of(first.layout, blocks)
    return dataclasses.replace(
        first,
        h=h,
        channel=channel,
        y=slots.reshape(first.y.shape),
        whitened_by_subcarrier=True,
        block_channels=blocks,
        # Distortion and echoes beyond the prefix have directions too, but are weaker than this.
        interference_db=-first.antenna_snr_db if first.antenna_snr_db < 3 else math.nan,
    )


RETRIES = (
    Retry(1, retuned),
    Retry(1, rewhitened),
    Retry(1.5, whitened_by_subcarrier),
)
