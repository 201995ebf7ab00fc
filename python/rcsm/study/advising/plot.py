"""Advice as a plot."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...advice.report import BASELINES, is_plain, measure
from .. import style

_CURVES = {"best_with_index_bits": "with index bits", **BASELINES}
_DASHES = "-", "--", "-.", ":"
_MOST_LABELS = 25


def _family(mode: Mapping[str, Any]) -> str:
    if is_plain(mode):
        return f"best: plain, K = {mode['num_active']}"
    return f"best: L = {mode['num_tx']}, K = {mode['num_active']}, M = {mode['slot_length']}"


def _draw(advice: Mapping[str, Any], axes: Axes) -> list[Line2D]:
    points, (key, unit) = advice["points"], measure(advice)
    snrs, handles, highest = [point["snr_db"] for point in points], [], 1e-3
    for (name, label), dashes in zip(_CURVES.items(), _DASHES, strict=True):
        rates = [point[name][key] if point[name] else 0 for point in points]
        if any(rates):
            handles += axes.plot(snrs, rates, dashes, color=style.GREY, marker=".", label=label)
            highest = max(highest, *rates)
    best = [(point["snr_db"], point["ranking"][0]) for point in points if point["ranking"]]
    families = list(dict.fromkeys(_family(mode) for _, mode in best))
    for family, look in zip(families, style.curve_looks(len(families)), strict=True):
        own = [(snr_db, mode[key]) for snr_db, mode in best if _family(mode) == family]
        marks = look | {"linestyle": "none", "markersize": 7, "label": family}
        handles += axes.plot(*zip(*own, strict=True), **marks)
    for snr_db, mode in best[:: len(best) // _MOST_LABELS + 1]:
        text = f"{mode['constellation']} {mode['code'].removeprefix('ldpc-')}"
        place = {"xytext": (0, 8), "textcoords": "offset points", "ha": "center"}
        axes.annotate(text, (snr_db, mode[key]), rotation=90, fontsize=8, **place)
    axes.set_ylim(0, 1.25 * highest if best else 1)
    style.label_axes(axes, "snr_db", snrs, f"Payload {unit}")
    if advice["settings"]["snr_of"] == "band":
        axes.set_xlabel("SNR in the 99 % band (dB)")
    return handles


def advice_figure(advice: Mapping[str, Any], axes: Axes | None = None) -> Figure:
    """Throughput with index bits and without, and the best mode marked at each SNR."""
    with style.DRAWING:
        if axes is not None:
            style.legend_on(axes, _draw(advice, axes), fontsize="small")
            return axes.figure
        figure = style.SharedFigure(figsize=(8, 5), layout="constrained")
        handles = _draw(advice, figure.subplots())
        heading = "Throughput at up to 10 % packet loss"
        style.add_title(figure, heading, style.literal(advice["description"]))
        style.add_legend(figure, handles)
        return figure
