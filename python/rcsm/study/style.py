"""The look that all plots share: one colour and marker for each detector, and readable labels."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from ..modem.registry import DETECTORS
from .storage import write_atomically

# Okabe and Ito's palette, which colour-blind readers can tell apart. Markers serve print in grey.
ORANGE, BLUE, GREEN, RED, SKY, PURPLE = (
    *("#E69F00", "#0072B2", "#009E73"),
    *("#D55E00", "#56B4E9", "#CC79A7"),
)
GREY = "#777777"
_ARROW = 0.4  # the share of an upper bound that its arrow spans
_LOOKS = {
    "correlator": (ORANGE, "s"),
    "cavi": (BLUE, "o"),
    "ml": (GREEN, "^"),
    "list": (RED, "D"),
    "joint_ml": (PURPLE, "P"),
    "mixture_ml": (SKY, "X"),
}
_SPARE_LOOKS = (("#332288", "p"), ("#999933", "h"), ("#882255", "*"))
_DASHES = ("-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_VARIANT_MARKERS = "os^DPX<>ph*"

THEORY_LOOKS = {
    "finite_size": {"color": "black", "linestyle": "-", "linewidth": 1},
    "published": {"color": "black", "linestyle": "--", "linewidth": 1},
    "chernoff_average": {"color": "black", "linestyle": ":", "linewidth": 1.2},
}
THEORY_LABELS = {
    "finite_size": "finite-size predictor",
    "published": "published estimate",
    "chernoff_average": "averaged Chernoff bound",
}

AXIS_LABELS = {
    "snr_db": "SNR (dB)",
    "ebn0_db": "$E_b/N_0$ (dB)",
    "num_rx": "Receive antennas $N$",
    "num_tx": "Transmit antennas $L$",
    "num_active": "Active antennas $K$",
    "slot_length": "Slot length $M$",
    "step": "Step size $\\mu$",
    "k_factor": "Rician K-factor",
    "doppler": "Doppler (cycles a slot)",
}
SYMBOLS = {"num_rx": "N", "num_tx": "L", "num_active": "K", "slot_length": "M", "step": "μ"}


def detector_look(name: str, variant: int = 0) -> dict[str, Any]:
    """Line settings for a detector. Its further curves differ in dashes and marker, not colour."""
    others = [each for each in (*DETECTORS, name) if each not in _LOOKS]
    colour, marker = _LOOKS.get(name) or _SPARE_LOOKS[others.index(name) % len(_SPARE_LOOKS)]
    if variant:
        markers = _VARIANT_MARKERS.replace(marker, "")
        marker = markers[(variant - 1) % len(markers)]
    return {
        "color": colour,
        "marker": marker,
        "markersize": 5,
        "markerfacecolor": "white" if variant % 2 else colour,
        "linestyle": _DASHES[variant % len(_DASHES)],
        "linewidth": 1.4,
    }


def label_axes(axes: Axes, x_axis: str, x_values: Sequence[float], y_label: str) -> None:
    """Label both axes, and add a grid."""
    axes.set_xlabel(AXIS_LABELS.get(x_axis, x_axis.replace("_", " ").capitalize()))
    axes.set_ylabel(y_label)
    axes.grid(True, which="major", color="#d8d8d8", linewidth=0.6)
    axes.grid(True, which="minor", color="#f0f0f0", linewidth=0.5)
    axes.set_axisbelow(True)
    if len(x_values) > 1 and all(float(value).is_integer() for value in x_values):
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def draw_rates(
    axes: Axes,
    points: Sequence[Mapping[str, Any]],
    x_axis: str,
    rate: str,
    look: Mapping[str, Any],
    lane: float,
) -> None:
    """One curve with its intervals. A point with no errors is an arrow down from its bound.

    Detectors often share a bound, so arrows stand `lane` arrow widths to the side.
    """
    columns = (x_axis, *(f"{rate}_error_rate{end}" for end in ("", "_low", "_high")))
    rows = sorted([point[name] for name in columns] for point in points)
    x, value, low, high = np.array(rows, float).reshape(-1, 4).T
    seen = value > 0
    axes.plot(x, np.where(seen, value, np.nan), **look)
    bars = {"linestyle": "none", "color": look["color"], "elinewidth": 0.9}
    if seen.any():
        spread = np.maximum([value - low, high - value], 0)[:, seen]
        axes.errorbar(x[seen], value[seen], spread, capsize=2, **bars)
    if not seen.all():
        bounds = high[~seen]
        arrows = axes.errorbar(x[~seen], bounds, bounds * _ARROW, uplims=True, marker="_", **bars)
        aside = offset_copy(axes.transData, axes.figure.figure, x=4.5 * lane, units="points")
        for part in arrows.get_children():
            part.set_transform(aside)


def extent_of_rates(points: Sequence[Mapping[str, Any]], rate: str) -> tuple[float, float]:
    """The lowest and highest that `draw_rates` reaches.

    On a logarithmic axis, Matplotlib 3.10.1 gets its own data limits wrong for error bars.
    """
    name = f"{rate}_error_rate"
    highs = [point[f"{name}_high"] for point in points]
    lows = [
        point[f"{name}_low"] or (1 - _ARROW) * high
        for point, high in zip(points, highs, strict=True)
    ]
    return min(lows, default=1e-3), max(highs, default=1)


def bound_key() -> Line2D:
    """The legend's entry for those arrows."""
    label = "no errors: upper bound"
    return Line2D([], [], color=GREY, linestyle="none", marker="$↧$", markersize=9, label=label)


def add_title(figure: Figure, heading: str, settings: str) -> None:
    """Put the fixed settings above the panels, under the heading if there is one."""
    figure.suptitle(f"{heading}\n{settings}".strip(), fontsize=10.5)


def add_legend(figure: Figure, handles: Sequence[Line2D]) -> None:
    """Put the legend below the panels, where it hides no data."""
    longest = max((len(str(handle.get_label())) for handle in handles), default=1)
    figure.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncol=max(1, int(figure.get_figwidth() / (0.65 + 0.068 * longest))),
        frameon=False,
        handlelength=2.6,
        columnspacing=1.4,
    )


def save_figure(figure: Figure, stem: Path) -> None:
    """Write stem.png and stem.pdf."""
    # Journals ask for TrueType fonts. Without a date, the same results give the same file.
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        for kind, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
            data = io.BytesIO()
            figure.savefig(data, format=kind, dpi=150, metadata=metadata, bbox_inches="tight")
            write_atomically(stem.with_name(f"{stem.name}.{kind}"), data.getvalue())
