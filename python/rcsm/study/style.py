"""The look that all plots share: curves that differ in colour and in grey, and readable labels."""

import io
import itertools
import threading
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

from .atomic import write_atomically
from .trial import Quantity

# Okabe and Ito's palette, which colour-blind readers can tell apart. Markers serve print in grey.
ORANGE, BLUE, GREEN, RED, SKY, PURPLE = (
    *("#E69F00", "#0072B2", "#009E73"),
    *("#D55E00", "#56B4E9", "#CC79A7"),
)
GREY = "#777777"
# Matplotlib's parser of formulas, its fonts and its settings are shared by all threads.
DRAWING = threading.RLock()
_ARROW = 0.4  # the share of an upper bound that its arrow spans
_LOOKS = {
    "correlator": (ORANGE, "s"),
    "cavi": (BLUE, "o"),
    "ml": (GREEN, "^"),
    "list": (RED, "D"),
    "joint_ml": (PURPLE, "P"),
    "mixture_ml": (SKY, "X"),
    "lmmse_sic": ("#332288", "p"),
}
# After those come some of Paul Tol's. The lengths differ, so a pair repeats only after 132.
_COLOURS = (
    BLUE,
    RED,
    GREEN,
    PURPLE,
    ORANGE,
    SKY,
    "#332288",
    "#999933",
    "#882255",
    "#44AA99",
    "black",
)
_MARKERS = "oD^PsXph*<>d"
_DASHES = ("-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)))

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
    "doppler_hz": "Doppler (Hz)",
    "delay_spread": "RMS delay spread (s)",
    "packet_length": "Payload (bytes)",
    "nakagami_m": "Nakagami $m$",
}
SNR_LABELS = {
    "symbol": AXIS_LABELS["snr_db"],
    "total": "Total power over $N_0$ (dB)",
    "antenna": "SNR at one receive antenna (dB)",
    "bit": AXIS_LABELS["ebn0_db"],
}


class SharedFigure(Figure):
    """A figure that any thread may draw, and that a notebook shows without pyplot."""

    def draw(self, renderer: Any) -> None:
        with DRAWING:
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with DRAWING:
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        data = io.BytesIO()
        self.savefig(data, format="png", bbox_inches="tight")
        return data.getvalue()


def _look(colour: str, marker: str, variant: int) -> dict[str, Any]:
    return {
        "color": colour,
        "marker": marker,
        "markersize": 5,
        "markerfacecolor": "white" if variant % 2 else colour,
        "linestyle": _DASHES[variant % len(_DASHES)],
        "linewidth": 1.4,
    }


def curve_looks(count: int) -> list[dict[str, Any]]:
    """Line settings for curves that differ in colour, and in marker and dashes for print."""
    pairs = zip(itertools.cycle(_COLOURS), itertools.cycle(_MARKERS), range(count), strict=False)
    return [_look(*each) for each in pairs]


def detector_look(name: str) -> dict[str, Any]:
    """Line settings for a built-in detector, which are the same in every plot."""
    return detector_looks([name])[0]


def detector_looks(names: Sequence[str]) -> list[dict[str, Any]]:
    """Line settings for curves of these detectors. The first of each has its usual look."""
    usual = {names.index(name): _LOOKS[name] for name in _LOOKS if name in names}
    taken = [part for look in usual.values() for part in look]
    colours, markers = (
        itertools.cycle([each for each in choices if each not in taken])
        for choices in (_COLOURS, _MARKERS)
    )
    return [
        _look(*usual.get(place) or (next(colours), next(markers)), names[:place].count(name))
        for place, name in enumerate(names)
    ]


def paired_look(look: Mapping[str, Any], ideal: bool) -> dict[str, Any]:
    """`look` as a solid line, or dashed and hollow for the ideal that it is set against."""
    return _look(look["color"], look["marker"], ideal) | {"linewidth": 1.0 if ideal else 1.4}


def reference_look(dashes: str, variant: int, marked: bool) -> dict[str, Any]:
    """Line settings for a ceiling. Several of one kind are told apart by their markers."""
    marker = "x+1234|"[variant % 7] if marked else None
    return {"color": "black", "linestyle": dashes, "linewidth": 1, "marker": marker}


def theory_look(colour: str, dashes: str, marked: bool = False) -> dict[str, Any]:
    """Line settings for a curve of theory, in the colour of the curve that it predicts."""
    return {"color": colour, "linestyle": dashes, "linewidth": 1.1, "marker": "x" * marked or None}


def literal(text: str) -> str:
    """A user's text as Matplotlib must be given it: a dollar would start a formula."""
    printable = "".join(c if c.isprintable() or c.isspace() else "\ufffd" for c in text)
    return printable.replace("$", r"\$")


def label_axes(axes: Axes, x_axis: str, x_values: Sequence[float], y_label: str) -> None:
    """Label both axes, and add a grid."""
    axes.set_xlabel(AXIS_LABELS.get(x_axis, x_axis.replace("_", " ").capitalize()))
    axes.set_ylabel(y_label)
    axes.grid(True, which="major", color="#d8d8d8", linewidth=0.6)
    axes.grid(True, which="minor", color="#f0f0f0", linewidth=0.5)
    axes.set_axisbelow(True)
    if len(x_values) > 1 and all(float(value).is_integer() for value in x_values):
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def draw_curve(
    axes: Axes,
    points: Sequence[Mapping[str, Any]],
    x_axis: str,
    quantity: Quantity,
    look: Mapping[str, Any],
    lane: float,
) -> None:
    """One curve with its intervals. A point with no errors is an arrow down from its bound.

    Detectors often share a bound, so arrows stand `lane` arrow widths to the side.
    """
    columns = (x_axis, *(quantity.column + end for end in ("", "_low", "_high")))
    rows = sorted([point[name] for name in columns] for point in points)
    x, value, low, high = np.array(rows, float).reshape(-1, 4).T
    seen = value > 0 if quantity.errors else np.ones(len(value), bool)
    axes.plot(x, np.where(seen, value, np.nan), **look)
    bars = {"linestyle": "none", "color": look["color"], "elinewidth": 0.9}
    if seen.any():
        spread = np.nan_to_num(np.maximum([value - low, high - value], 0), posinf=0)[:, seen]
        axes.errorbar(x[seen], value[seen], spread, capsize=2, **bars)
    if not seen.all():
        bounds = high[~seen]
        arrows = axes.errorbar(x[~seen], bounds, bounds * _ARROW, uplims=True, marker="_", **bars)
        aside = offset_copy(axes.transData, axes.figure.figure, x=4.5 * lane, units="points")
        for part in arrows.get_children():
            part.set_transform(aside)


def extent_of_rates(points: Sequence[Mapping[str, Any]], name: str) -> tuple[float, float]:
    """The lowest and highest that `draw_curve` reaches with the error rate in column `name`.

    On a logarithmic axis, Matplotlib 3.10.1 gets its own data limits wrong for error bars.
    """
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


def given_key() -> Line2D:
    """The legend's entry for the ideal curves of `paired_look`."""
    look = paired_look({"color": GREY, "marker": "o"}, ideal=True)
    return Line2D([], [], label="given timing and channel", **look)


def add_title(figure: Figure, heading: str, settings: str) -> None:
    """Put the fixed settings above the panels, under the heading if there is one."""
    figure.suptitle(f"{heading}\n{settings}".strip(), fontsize=10.5)


def legend_on(owner: Any, handles: Sequence[Line2D], **options: Any) -> None:
    """Give a figure or axes a legend."""
    # Given as they are, labels that begin with an underscore would be left out.
    legend = owner.legend(handles, ["-"] * len(handles), handlelength=2.6, **options)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set_text(handle.get_label())


def add_legend(figure: Figure, handles: Sequence[Line2D]) -> None:
    """Put the legend below the panels, where it hides no data."""
    longest = max((len(str(handle.get_label())) for handle in handles), default=1)
    legend_on(
        figure,
        handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncol=max(1, int(figure.get_figwidth() / (0.65 + 0.068 * longest))),
        frameon=False,
        columnspacing=1.4,
    )


def save_figure(figure: Figure, stem: Path) -> None:
    """Write stem.png and stem.pdf."""
    # Journals ask for TrueType fonts. Without a date, the same results give the same file.
    with DRAWING, matplotlib.rc_context({"pdf.fonttype": 42}):
        for kind, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
            data = io.BytesIO()
            figure.savefig(data, format=kind, dpi=150, metadata=metadata, bbox_inches="tight")
            write_atomically(stem.with_name(f"{stem.name}.{kind}"), data.getvalue())
