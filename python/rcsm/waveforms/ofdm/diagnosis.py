"""The faults that OFDM's training and pilots show, by the names of waveforms/findings.py."""

import numpy as np

from ..findings import Findings
from .estimate import OfdmEstimate
from .pilot_faults import steady_change, sudden_change
from .probe import first_valid
from .training_faults import (
    distortion,
    interference,
    late_transmitters,
    long_echoes,
    transmit_unlocked,
)

_LARGE_PPM = 400  # twice what two poor crystals give
# The order puts causes before their effects.
_CHECKS = (
    sudden_change,
    transmit_unlocked,
    late_transmitters,
    long_echoes,
    interference,
    steady_change,
    distortion,
)


def diagnose(estimate: OfdmEstimate, known: Findings, delivered: bool) -> Findings:
    """`known`, with the faults that every burst is checked for; and why a failed one failed."""
    if "receive_skew" in known:  # which would pass for other faults
        return known
    checks = _late_receivers, *((_harmless,) if delivered else _CHECKS)
    cause = next(filter(None, (check(estimate) for check in checks)), {})
    findings = known | cause
    if "transmit_unlocked" in cause:  # each receive antenna hears a blend of carriers
        findings.pop("receive_unlocked", None)
    if cause.get("transmit_skew", 0) > estimate.layout.numerology.prefix / 2:
        # Each may have locked on another transmit antenna.
        estimate.metadata["antenna_skew"][:] = np.nan
    return findings


def _harmless(estimate: OfdmEstimate) -> Findings:
    metadata, findings = estimate.metadata, {}
    ppm = metadata["clock_offset_ppm"]
    # A short burst at low SNR is timed only to a tenth of a sample.
    slip = abs(ppm) * 1e-6 * estimate.layout.signal_samples
    if abs(ppm) > _LARGE_PPM and slip > 0.7 and estimate.motion < 0.05:
        findings["clock_offset"] = ppm
    # Echoes alone move an antenna's mean delay by about their spread.
    if estimate.transmit_skew > 1 + 2 * metadata["delay_spread"]:
        findings["transmit_skew"] = estimate.transmit_skew
    elif metadata["antenna_skew"].max() > estimate.layout.numerology.prefix / 2:
        findings |= late_transmitters(estimate)
    return findings | interference(estimate)


def _late_receivers(estimate: OfdmEstimate) -> Findings:
    """Receive antennas on which the burst begins later than acquisition looks."""
    suspects, sizes = estimate.loud_without_signal(), estimate.layout.numerology
    found = None if suspects is None else first_valid(estimate.burst.samples[suspects], sizes)
    return {"receive_skew": float(found.start)} if found and found.start > sizes.prefix else {}
