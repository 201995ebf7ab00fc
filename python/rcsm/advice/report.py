"""Advice as text."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._text import aligned
from .ranking import CLOSE_CALL_DB

Advice = Mapping[str, Any]
Row = Mapping[str, Any]

# The key of a point, and what tables and legends call it.
BASELINES = {
    "best_plain": "plain multiplexing",
    "best_hopping": "hopping, no index bits",
    "best_with_feedback": "best antennas, by feedback",
}
_MODE_COLUMNS = ("L", "K", "M", "constellation", "code", "chains", "throughput", "b/s/Hz")
_WIDE_RANGE = 0.05  # of a gain


def is_plain(mode: Row) -> bool:
    """Whether a ranked mode is plain multiplexing, with no index bits."""
    return bool(mode["num_tx"] == mode["num_active"])


def measure(advice: Advice) -> tuple[str, str]:
    """The key by which modes are compared, and its unit."""
    if advice["settings"]["snr_of"] == "band":
        return "spectral_efficiency", "bits a second a hertz"
    return "throughput", advice["unit"]


def _mode_cells(mode: Row, has_index: bool = True) -> list[str]:
    matters = mode["slot_length"] > 1 or (has_index and not is_plain(mode))
    sizes = mode["num_tx"], mode["num_active"], mode["slot_length"] if matters else "-"
    rates = (f"{mode[key]:.2f}" for key in ("throughput", "spectral_efficiency"))
    return [*map(str, sizes), mode["constellation"], mode["code"], str(mode["rf_chains"]), *rates]


def _is_close_call(point: Row) -> bool:
    low, high = point["gain_low"], point["gain_high"]
    return point["gain"] is not None and (low is None or high is None or high - low > _WIDE_RANGE)


def _gain(point: Row) -> str:
    gain, low, high = (point[key] for key in ("gain", "gain_low", "gain_high"))
    if gain is None:
        return "-"
    ends = ("?" if end is None else f"{end:+.0%}" for end in (low, high))
    return f"{gain:+.0%}" + (f" ({' to '.join(ends)})" if _is_close_call(point) else "")


def _ranked_lines(point: Row, simulates: bool) -> list[str]:
    ranked = *point["ranking"], point["best_with_index_bits"], point["best_plain"]
    modes = sorted({one["rank"]: one for one in ranked if one}.items())
    plain = BASELINES["best_plain"]
    named = [(str(rank), one, plain if is_plain(one) else "") for rank, one in modes]
    named += [("-", point[key], name) for key, name in BASELINES.items() if name != plain]
    header = "rank", *_MODE_COLUMNS, "loss", "needs (dB)", "from" * simulates
    rows: list[Sequence[str]] = [header]
    notes = [""]
    for rank, mode, note in named:
        if mode:
            basis = ("packets" if mode["simulated"] else "model") * simulates
            figures = f"{mode['packet_loss']:.0%}", f"{mode['needed_snr_db']:.1f}", basis
            rows.append((rank, *_mode_cells(mode, not note), *figures))
            notes.append(note)
    lines = [f"{line.rstrip()}  {note}" for line, note in zip(aligned(rows), notes, strict=True)]
    if point["gain"] is not None:
        lines.append(f"Index modulation against plain multiplexing: {_gain(point)}.")
    return lines


def _best_lines(advice: Advice) -> list[str]:
    key, unit = measure(advice)
    rows: list[Sequence[str]] = [
        ("SNR (dB)", *_MODE_COLUMNS, "plain", "hopping", "feedback", "gain")
    ]
    for point in advice["points"]:
        best = _mode_cells(point["ranking"][0]) if point["ranking"] else "-" * len(_MODE_COLUMNS)
        others = (f"{point[name][key]:.2f}" if point[name] else "-" for name in BASELINES)
        rows.append((f"{point['snr_db']:g}", *best, *others, _gain(point)))
    return [
        *aligned(rows),
        f"Without index bits, in {unit}: plain is on the first antennas, hopping on all in turn,",
        "and feedback on the best, all in this waveform. gain is that of index bits over plain.",
    ]


def _notes(advice: Advice) -> list[str]:
    points, settings, lowest = advice["points"], advice["settings"], advice["lowest_snr_db"]
    notes, first = [], points[0]["snr_db"]
    if any(map(_is_close_call, points)):
        notes.append(f"In brackets: the gain if modes need {CLOSE_CALL_DB} dB more or less.")
    if not points[0]["ranking"]:
        if lowest is None:
            notes.append("No mode works at any SNR.")
        else:
            where = f"below {lowest:.1f}" if lowest > first else f"at {first:g}"
            notes.append(f"No mode works {where} dB.")
    best = [point["ranking"][0] for point in points if point["ranking"]]
    if any(mode["rf_chains"] > settings["num_active"] for mode in best):
        notes.append(
            "As it is set, this waveform needs an RF chain for each of the L antennas, while plain "
            "has only K."
        )
    if settings["waveform"] and not all(mode["simulated"] for mode in best):
        notes.append("Not every best mode was tried with real packets; confirm it with a sweep.")
    return notes


def advice_table(advice: Advice) -> str:
    """The best modes at one SNR, or the best mode at each of several."""
    points = advice["points"]
    lines = [advice["description"], f"Payload {advice['unit']}, losing at most 10 % of packets:"]
    if len(points) > 1 and any(point["ranking"] for point in points):
        lines += _best_lines(advice)
    elif points[0]["ranking"]:
        lines += _ranked_lines(points[0], bool(advice["settings"]["waveform"]))
    return "\n".join(line.rstrip() for line in (*lines, *_notes(advice)))
