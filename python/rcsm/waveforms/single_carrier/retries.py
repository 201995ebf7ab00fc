"""Costlier ways to synchronise with a burst. Each waits for its evidence."""

import math
from dataclasses import replace

import numpy as np

from ..waveform import Decide, Retry
from .alignment import at_clock, find_carriers, find_delays, on_one_carrier, timing_errors
from .estimate import SingleCarrierEstimate as Estimate
from .estimate import margin_db
from .interference import is_directional, whitening
from .layout import GUARD_TIMES
from .preamble import PreambleFit, refine
from .sync import SyncState
from .tracking import track_channel

# A retry was the right one if it leaves no more than this of the excess over the noise, and takes
# 1 dB off the noise.
_CURED, _LEAST_GAIN = 0.15, 1.25
_CARRIER_FAULTS = {"iq_swapped", "receive_unlocked"}  # mended already, if they are named
_LEAST_MARGIN_DB = -8  # with less, the decisions are too poor to show anything
_SMEARING_DRIFT = 500e-6  # puts the ends of the preamble 0.08 symbols out
# The tracking blocks pull in 1,500 ppm either way, and no header survives more than these.
_DRIFTS = np.arange(-3, 4) * 2500e-6
_ALIGNED = 30  # an antenna with this SNR in the pilots is within a fraction of a symbol of them


def _if_cured(first: Estimate, second: Estimate) -> Estimate | None:
    before, after = first.measured, second.measured
    chance = 2 / math.sqrt(len(GUARD_TIMES) * len(after.noise))
    # Guards that a misaligned signal filled would hide how bad it was.
    excess = before._replace(guard_noise=after.guard_noise).excess()
    cured = after.excess() <= _CURED * excess + chance
    return second if cured and np.mean(before.noise / after.noise) >= _LEAST_GAIN else None


def _refined(first: Estimate, sync: SyncState) -> PreambleFit:
    """The fit at `sync`, in which antennas that do not hear the preamble keep their delays."""
    fit = refine(sync, first.header)
    if sync.beams is not None:
        return fit
    delays = np.where(fit.heard(), fit.sync.delays, sync.delays)
    return fit._replace(sync=fit.sync._replace(delays=delays))


def aligned(best: Estimate) -> Estimate:
    """Allow for a clock that is far off, and for antennas that the preamble did not align."""
    if abs(drift := best.measured.drift) > _SMEARING_DRIFT:
        best = _if_cured(best, best.at(_refined(best, at_clock(best.fit.sync, drift)))) or best
    return _with_all_antennas(best) if best.measured.misaligned else best


def _with_all_antennas(best: Estimate) -> Estimate:
    """Align antennas that miss the preamble: those on another board, or on a middle cable."""
    heard, measured = best.fit.heard(), best.measured
    unheard = [antenna for antenna in measured.misaligned if not heard[antenna]]
    snr = np.sum(np.abs(measured.channel) ** 2, axis=1) / measured.noise
    if lost := [antenna for antenna in unheard if snr[antenna] < _ALIGNED]:
        delays = find_delays(best.fit, best.layout, lost)
        best = best.at(_refined(best, best.fit.sync._replace(delays=delays)))
    if best.measured.has_excess_residual():
        best = _on_one_carrier(best) or best
    if (late := timing_errors(best.measured, best.layout, unheard)).any():
        sync = best.fit.sync
        delays = sync.delays.copy()
        delays[unheard] -= late * sync.step
        best = best.at(best.fit._replace(sync=sync._replace(delays=delays)))
    return best


def _on_one_carrier(first: Estimate) -> Estimate | None:
    sync = first.fit.sync
    if len(sync.delays) < 2 or sync.beams is not None or first.findings.keys() & _CARRIER_FAULTS:
        return None
    frequencies, swapped = find_carriers(sync, first.layout, first.header)
    known = frequencies[np.isfinite(frequencies)]
    if len(known) < 2:
        return None
    findings, spread = {}, float(np.ptp(known))
    if swapped.any():
        findings["iq_swapped"] = float(swapped.sum())
    if not findings or spread * sync.samples.shape[1] > 0.1:  # of a turn over the burst
        findings["receive_unlocked"] = spread
    fit = _refined(first, on_one_carrier(sync, frequencies, swapped))
    return _if_cured(first, first.at(fit, **findings))


def share_carrier(first: Estimate, _: Decide) -> Estimate | None:
    """Give antennas on other oscillators, or with I and Q swapped, the carrier of the rest."""
    evidence = first.measured.moves(first.layout) or first.measured.has_excess_residual()
    return _on_one_carrier(first) if evidence else None


def find_clock(first: Estimate, _: Decide) -> Estimate | None:
    """Look for a sample rate that is too far off for the tracking blocks to pull in."""
    sync = first.fit.sync
    # Such a clock smears the preamble itself.
    smeared = sync.beams is None and np.any(first.fit.noise >= 2 * first.measured.guard_noise)
    if not (smeared and first.measured.has_excess_residual()):
        return None
    fits = [refine(at_clock(sync, drift), first.header) for drift in _DRIFTS]
    fit = min(fits, key=lambda fit: np.log(fit.noise).sum())
    return None if fit.sync.step == sync.step else _if_cured(first, first.at(fit))


def reject_interference(first: Estimate, _: Decide) -> Estimate | None:
    """Null whatever the training symbols leave over from a direction."""
    residual = first.measured.local_residual(first.layout)
    if not is_directional(residual):
        return None
    return first.at(_refined(first, first.fit.sync._replace(beams=whitening(residual))))


def follow_channel(first: Estimate, decide: Decide) -> Estimate | None:
    """Track a channel that moves within the burst."""
    layout = first.layout
    if not first.measured.moves(layout):
        hopeless = margin_db(first.measured, layout) < _LEAST_MARGIN_DB
        if hopeless or not first.measured.surges(decide(first.y, first.h)):
            return None
    y, h = track_channel(first.fit, layout, decide)
    return replace(first, y=y, h=h)


RETRIES = (
    Retry(2, share_carrier),
    Retry(2, find_clock),
    Retry(1.5, reject_interference),
    Retry(4, follow_channel),
)
