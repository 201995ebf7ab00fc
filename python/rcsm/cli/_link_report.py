"""The result of `rcsm link` as text."""

from collections.abc import Mapping, Sequence
from typing import Any

RATES = {kind: f"{kind}_error_rate" for kind in ("index", "slot", "bit")}

_CHANNEL_TERMS = {
    "k_factor": "K-factor",
    "rx_correlation": "receive correlation",
    "tx_correlation": "transmit correlation",
    "doppler": "Doppler",
    "estimation_error": "estimation error",
}


def _channel_line(report: Mapping[str, Any]) -> str:
    terms = [report["channel"] or ("Rician fading" if report["k_factor"] else "Rayleigh fading")]
    terms += [f"{term} {report[name]:g}" for name, term in _CHANNEL_TERMS.items() if report[name]]
    if report["slots_per_channel"] > 1:
        terms.append(f"{report['slots_per_channel']} slots a matrix")
    return ", ".join([*terms, f"SNR {report['snr_db']:g} dB", f"seed {report['seed']}"])


def _rate_cell(result: Mapping[str, Any], name: str) -> str:
    rate, low, high = result[name], result[f"{name}_low"], result[f"{name}_high"]
    if rate is None:
        return "-"
    return f"{rate:.2e} [{low:.1e}, {high:.1e}]" if rate else f"< {high:.1e}"


def text_report(report: Mapping[str, Any], results: Sequence[Mapping[str, Any]]) -> str:
    """The settings, a row for each detector, and the speed."""
    all_sets = report["search"] == "all"
    kinds = ["index"] if all_sets else ["index", "bit"]
    columns = [["detector", *(result["detector"] for result in results)]]
    for kind in kinds:
        columns.append([f"{kind} errors", *(str(result[f"{kind}_errors"]) for result in results)])
        columns.append(["rate [95 %]", *(_rate_cell(result, RATES[kind]) for result in results)])
    for number, column in enumerate(columns):
        width = max(map(len, column))
        column[:] = [cell.rjust(width) if number % 2 else cell.ljust(width) for cell in column]
    carried = "all sets" if all_sets else f"{report['bits_per_slot']} bits a slot"
    speed = format(report["slots_per_second"], ",.0f" if report["slots_per_second"] > 10 else ".2g")
    return "\n".join(
        [
            "N = {num_rx}, L = {num_tx}, K = {num_active}, M = {slot_length}, ".format_map(report)
            + f"{report['constellation']}, {carried}",
            _channel_line(report),
            "",
            *("  ".join(row).rstrip() for row in zip(*columns, strict=True)),
            "",
            f"{report['slots']:,} slots in {report['seconds']:.2f} s: {speed} a second through "
            f"GNU Radio ({report['instruction_set']} kernels)",
        ]
    )
