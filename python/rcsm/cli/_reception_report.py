"""What `rcsm receive` says about the file, the signal, and the faults that the signal shows."""

import json
import sys
from typing import Any

from ..flowgraphs.receive import FileReception
from ..transfer.report import describe_outcome, outcome_as_json
from ..waveforms.findings import FINDINGS, describe

_CAUSES = {
    "bad_header": "the header failed its check",
    "wrong_version": "another burst format: upgrade gr-rcsm",
    "wrong_scheme": "sent with another --tx, --active, --slot-length, --constellation or "
    "--codebook",
    "too_long": "longer than the format allows",
    "truncated": "the burst was cut short",
    "bad_payload": "the payload failed its check",
}
# The buffers between the radio and the receiver blur the host's pace by less than this.
_BEHIND = 0.9


def print_report(
    reception: FileReception, more_lines: list[str], *, as_json: bool, to_stderr: bool
) -> None:
    """Print the report: to standard output only if the file is whole, and it is not for JSON."""
    complete = reception.assembler.complete
    if not complete or not as_json:
        text = "\n".join(describe_reception(reception) + more_lines)
        print(text, file=sys.stdout if complete and not to_stderr else sys.stderr)
    if as_json:
        rate = reception.sample_rate
        findings = {
            name: {
                "figure": figure,
                "unit": FINDINGS[name].unit,
                "text": describe(name, figure, rate),
            }
            for name, figure in reception.findings().items()
        }
        measured = {
            "counts": reception.counts(),
            "signal": reception.log.means(),
            "findings": findings,
            "misreading": reception.misreading,
            "sample_rate": rate,
            "host_share": reception.pace and reception.pace.share(),
        }
        print(json.dumps(outcome_as_json(reception.assembler) | measured))


def describe_reception(reception: FileReception) -> list[str]:
    """The report's lines. They name a fault only where there is evidence of it."""
    counts, signal, rate = reception.counts(), reception.log.means(), reception.sample_rate
    if reception.misreading:
        return [*describe_outcome(reception.assembler), reception.misreading]
    findings = reception.findings()
    causes = _CAUSES | (
        {"wrong_scheme": "sent with another codebook"} if "codebook" in findings else {}
    )
    failures = [
        f"Failed bursts, {cause}: {counts[cause]} ({meaning})."
        for cause, meaning in causes.items()
        if counts[cause]
    ]
    lines = describe_outcome(reception.assembler) + failures
    if not failures and not counts["packets"]:
        silent = reception.pace is not None and not reception.pace.samples
        lines.append("No samples came." if silent else "No burst was found.")
    if counts["invalid_samples"]:
        lines.append(
            f"Samples that were NaN or infinite, read as 0: {counts['invalid_samples']}. No radio "
            "gives those, so check the datatype."
        )
    if signal:
        lines.append(f"Signal: {_describe_signal(signal, rate, findings)}.")
    lines += [describe(name, figure, rate) for name, figure in findings.items()]
    share = reception.pace and reception.pace.share()
    if share is not None and share < _BEHIND:
        lines.append(
            f"The host took only {share:.0%} of the samples that the radio made. Lower the sample "
            "rate, or record first and decode afterwards."
        )
    elif counts["bad_payload"] and not findings:
        lines.append("The bursts show no fault in the set-up.")
    return lines


def describe_burst(metadata: dict[str, Any], reception: FileReception) -> str:
    """One burst's line, which begins with its place among the samples as they came."""
    sample = round(metadata["sample"] / reception.ratio)
    parts = [f"sample {sample}: {metadata.get('cause', 'packet')}"]
    findings = metadata.get("findings", {})
    if "snr_db" in metadata:
        parts.append(_describe_signal(metadata, reception.sample_rate, findings))
    return ", ".join([*parts, *findings])


def _describe_signal(
    measured: dict[str, Any], sample_rate: float | None, findings: dict[str, float]
) -> str:
    offset, skew = measured["carrier_offset"], measured.get("antenna_skew")
    carrier = (
        f"{round(offset * sample_rate):+d} Hz" if sample_rate else f"{offset:+.3%} of the rate"
    )
    text = f"SNR {measured['snr_db']:.1f} dB, carrier {carrier}"
    if (powers := measured.get("antenna_power_db")) is not None:
        text += f", antennas {' '.join(f'{power:.1f}' for power in powers)} dBFS"
    # A receive antenna that mostly hears a late transmit antenna is not late itself.
    if skew is not None and max(skew) >= 1 and "transmit_skew" not in findings:
        text += f", late by {' '.join(f'{late:.1f}' for late in skew)} samples"
    return text
