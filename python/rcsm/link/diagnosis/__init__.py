"""Naming the faults of a set-up, for every waveform. waveforms/findings.py has the names.

Each test returns {name: figure}, or {} if the evidence is not there.
"""

from ...waveforms.findings import Findings
from ...waveforms.waveform import Decide, Estimate, Waveform
from ..retries.front_end import with_balanced_iq
from ..retries.transmit_image import without_transmit_image
from .antennas import dead_antenna, dead_transmit_antenna, similar_antennas
from .levels import clipping, interruption
from .unknown_signal import UnknownSignal

__all__ = ["UnknownSignal", "clipping", "diagnose"]

# These are corrected, so that a burst may have another fault besides.
_CORRECTED = {"iq_swapped", "receive_unlocked"}
# What is left of these after a retry would pass for other faults.
_EXPLAINED = {"clicks", "filter", "iq_imbalance", "transmit_iq_imbalance"}
_LIKE_AN_IMAGE = {"delay_spread", "filter", "distortion", "doppler", "phase_noise", "interference"}


def diagnose(
    waveform: Waveform, estimate: Estimate, known: Findings, delivered: bool, decide: Decide
) -> Findings:
    """All the faults of a burst: those `known` from its preamble, those corrected, and one more."""
    if delivered and estimate.ordinary and not (known or estimate.findings):
        return known
    findings = known | estimate.findings
    if "iq_swapped" in known and "iq_swapped" in estimate.findings:
        # All were swapped back, and then those that had been right were swapped again.
        findings["iq_swapped"] = known["iq_swapped"] - estimate.findings["iq_swapped"]
    if "iq_imbalance" in findings:  # a late Q makes half of the band look swapped
        findings.pop("iq_swapped", None)
    if findings.keys() & _EXPLAINED:
        return findings
    cause = clipping(estimate.burst.samples)
    if cause := cause or ({} if delivered else interruption(waveform, estimate)):
        return findings | cause
    named = waveform.diagnose(estimate, findings, delivered)
    if delivered and named.keys() & _LIKE_AN_IMAGE:  # a lost burst has had these retries
        mended = with_balanced_iq(waveform, estimate)
        if not mended and "interference" not in named:  # under which a fit may leave an image
            mended = without_transmit_image(waveform, estimate, decide)
        if mended and mended.findings.keys() & _EXPLAINED:
            return findings | mended.findings
    if named.keys() - _CORRECTED:
        return named
    cause = dead_antenna(estimate) or dead_transmit_antenna(estimate)
    return named | (cause if cause or delivered else similar_antennas(estimate))
