"""Naming the faults of a set-up, for every waveform. waveforms/findings.py has the names.

Each test returns {name: figure}, or {} if the evidence is not there.
"""

from ...waveforms.findings import Findings
from ...waveforms.waveform import Estimate, Waveform
from .antennas import dead_antenna, dead_transmit_antenna, similar_antennas
from .levels import clipping
from .unknown_signal import UnknownSignal

__all__ = ["UnknownSignal", "clipping", "diagnose"]

# These are corrected, so that a burst may have another fault besides.
_CORRECTED = {"iq_swapped", "receive_unlocked"}


def diagnose(waveform: Waveform, estimate: Estimate, known: Findings, delivered: bool) -> Findings:
    """All the faults of a burst: those `known` from its preamble, those corrected, and one more."""
    if delivered and estimate.ordinary and not (known or estimate.findings):
        return known
    findings = known | estimate.findings
    if "iq_swapped" in known and "iq_swapped" in estimate.findings:
        # All were swapped back, and then those that had been right were swapped again.
        findings["iq_swapped"] = known["iq_swapped"] - estimate.findings["iq_swapped"]
    if cause := clipping(estimate.burst.samples):
        return findings | cause
    findings = waveform.diagnose(estimate, findings, delivered)
    if findings.keys() - _CORRECTED:
        return findings
    cause = dead_antenna(estimate) or dead_transmit_antenna(estimate)
    return findings | (cause if cause or delivered else similar_antennas(estimate))
