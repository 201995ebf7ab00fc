"""The fault that a burst's known symbols show, by the names of waveforms/findings.py.

Each test returns {name: figure}, or {} if the evidence is not there.
"""

import math

from ...findings import Findings
from ..estimate import AMPLE_MARGIN_DB, FAINT_ANTENNA, SingleCarrierEstimate, margin_db
from ..layout import MAX_DRIFT
from .antennas import interference, late_antenna
from .blocks import gain_step, lost_samples
from .frequency import frequency_fault
from .timing import far_transmit_skew, receive_skew, timing_fault
from .words import Words

# A packet that arrives is examined too if something other than noise leaves it less margin.
_NARROW_MARGIN_DB = 6
_LOPSIDED = 30  # fading seldom leaves one half of the preamble this far below the other


def diagnose(estimate: SingleCarrierEstimate, known: Findings, delivered: bool) -> Findings:
    """`known`, and what there is to name besides."""
    measured, layout = estimate.measured, estimate.layout
    tracked = len(estimate.h) > 1  # which is tried only where something varies
    if delivered:
        excess_residual = not tracked and measured.excess() > 2
    else:
        excess_residual = tracked or measured.moves(layout) or measured.has_excess_residual()
    findings = known | _fault(estimate, known, delivered, excess_residual)
    if "transmit_skew" in findings:
        estimate.metadata["antenna_skew"] = receive_skew(Words(estimate))
    if excess_residual and not delivered and "clock_offset" not in findings:
        estimate.metadata["clock_offset_ppm"] = math.nan  # the tracking blocks may have been missed
    return findings


def _fault(
    estimate: SingleCarrierEstimate, known: Findings, delivered: bool, excess_residual: bool
) -> Findings:
    words, measured = Words(estimate), estimate.measured
    margin, nulled = margin_db(measured, estimate.layout), estimate.fit.sync.beams is not None
    drifts = abs(measured.drift) - 4 * measured.drift_error > MAX_DRIFT
    if drifts and (margin > AMPLE_MARGIN_DB or not measured.has_excess_residual()):
        return {"clock_offset": measured.drift * 1e6}
    if known.keys() - {"iq_swapped"}:
        return {}
    excess_residual &= not delivered or margin < AMPLE_MARGIN_DB
    if nulled:  # what was nulled may be transmit antennas that are far too late
        halves = estimate.fit.strengths().sum(axis=0)
        harmed = excess_residual or halves.max() > _LOPSIDED * halves.min()
    else:
        harmed = excess_residual and (margin < _NARROW_MARGIN_DB or measured.skew.max() > 0.5)
    faint = measured.weakest_antenna < FAINT_ANTENNA
    in_trouble = harmed or not delivered or (faint and len(measured.noise) > 1)
    found = interference(words) if nulled else {}
    # Lost or late samples can pass for an interferer, but not for one far above the signal.
    if in_trouble and (excess_residual or nulled or faint) and found.get("interference", 0) < 15:
        found = ({} if delivered else lost_samples(words)) or far_transmit_skew(words) or found
    if not found and in_trouble and excess_residual:
        found = gain_step(words) or _worst_fault(words)
    return found or late_antenna(words)


def _worst_fault(words: Words) -> Findings:
    # A constellation needs 3 dB for each bit, and fading may ask for 16 dB more.
    harmless = 10 ** (-(3 * words.layout.scheme.bits_per_symbol + 16) / 10)
    faults = [fault for fault in (timing_fault(words), frequency_fault(words)) if fault]
    worst = max(faults, key=lambda fault: fault.error, default=None)
    return {worst.name: worst.figure} if worst and worst.error > harmless else {}
