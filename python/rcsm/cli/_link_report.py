"""The result of `rcsm link` as text."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..channel.options import FLAT_OPTIONS, SLOTS_PER_CHANNEL
from ..study.tables import result_text
from ..study.trial import error_rate


def _channel_line(report: Mapping[str, Any]) -> str:
    law = (
        "Rician" if report["k_factor"] else "Nakagami" if report["nakagami_m"] != 1 else "Rayleigh"
    )
    names = {None: f"{law} fading", "fading": f"{law} fading", "diagonal": f"diagonal {law} fading"}
    terms = [names.get(report["channel"], report["channel"])]
    for option in FLAT_OPTIONS:
        if (value := report[option.name]) != option.default:
            counted = option is SLOTS_PER_CHANNEL
            terms.append(f"{value} {option.label}" if counted else f"{option.label} {value:g}")
    return ", ".join([*terms, f"SNR {report['snr_db']:g} dB", f"seed {report['seed']}"])


def text_report(report: Mapping[str, Any], results: Sequence[Mapping[str, Any]]) -> str:
    """The settings, a row for each detector, and the speed."""
    all_sets = report["search"] == "all"
    has_index = report["index_bits"] or "scheme" not in report
    kinds = ["index"] if all_sets else ["index" if has_index else "slot", "bit"]
    columns = [["detector", *(result["detector"] for result in results)]]
    for kind in kinds:
        columns.append([f"{kind} errors", *(str(result[f"{kind}_errors"]) for result in results)])
        rates = (result_text(result, error_rate(kind), digits=1) for result in results)
        columns.append(["rate [95 %]", *rates])
    for number, column in enumerate(columns):
        width = max(map(len, column))
        column[:] = [cell.rjust(width) if number % 2 else cell.ljust(width) for cell in column]
    carried = "all sets" if all_sets else f"{report['bits_per_slot']} bits a slot"
    codebook = f"a codebook of {len(report['codebook'])} sets, " if report["codebook"] else ""
    speed = format(report["slots_per_second"], ",.0f" if report["slots_per_second"] > 10 else ".2g")
    return "\n".join(
        [
            "N = {num_rx}, L = {num_tx}, K = {num_active}, M = {slot_length}, ".format_map(report)
            + f"{report['constellation'] or report['scheme']}, {codebook}{carried}",
            _channel_line(report),
            "",
            *("  ".join(row).rstrip() for row in zip(*columns, strict=True)),
            "",
            f"{report['slots']:,} slots in {report['seconds']:.2f} s: {speed} a second through "
            f"GNU Radio ({report['instruction_set']} kernels)",
        ]
    )
