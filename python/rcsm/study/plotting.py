"""Draws a sweep's points as curves, a panel for each quantity."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._checks import one_of
from . import quantities, style
from .channels import FADING
from .notes import notes_on
from .points import Points, fixed, grouped, phrases, setting_columns, values_of, varying
from .predictions import Predictions
from .settings import trial_of, varied_options
from .trial import Quantity, Row
from .trials.packets import CSI
from .values import words_of

_MAX_LEGEND_ENTRIES = 60
# The title has these even at their defaults.
_ALWAYS_TITLED = (
    *("num_rx", "num_tx", "num_active", "slot_length", "constellation", "snr_db"),
    *("detector", "waveform", "code"),
)
_CEILING_LOOKS = ("--", ":")


class _Curve(NamedTuple):
    label: str
    look: dict[str, Any]
    points: Points


def _label(settings: Row, points: Points) -> str:
    """What the legend calls the curve of these points, which has these settings to itself."""
    detector = points[0]["detector"]
    # A scheme's default label names the detector that it has to itself.
    named = detector in str(settings.get("label")).split(", ")
    words = phrases({k: v for k, v in settings.items() if not (k == "detector" and named)})
    ours = any(step != "detector" for step in values_of(points, "symbol_step"))
    return style.literal(", ".join(words or [detector]) + " (our symbol step)" * ours)


class SweepPlot:
    """The plan of a plot, checked against the points' settings before they have any counts.

    `channels` are the user's own, for the union bound. With `optional_theory`, a theory whose
    quantity has no panel is no mistake.
    """

    def __init__(
        self,
        settings: Row,
        points: Points,
        x_axis: str | None = None,
        rates: str | Sequence[str] | None = None,
        theory: str | Sequence[str] = (),
        channels: Mapping[str, Any] | None = None,
        optional_theory: bool = False,
    ) -> None:
        self._settings, self._trial, differing = settings, trial_of(settings), varying(points)
        if len(values_of(points, "detector")) > 1 and "detector" not in differing:
            differing.append("detector")  # each scheme has one of its own
        numeric = [
            name
            for name in ("snr_db", "ebn0_db", *setting_columns(points[0])[:-1])
            if any(type(value) in (int, float) for value in values_of(points, name))
        ]
        default = next((name for name in numeric if name in differing), "snr_db")
        self._x_axis = one_of("x_axis", default if x_axis is None else x_axis, numeric)
        self._along = "snr_db" if self._x_axis == "ebn0_db" else self._x_axis
        self._apart = [name for name in differing if name != self._along]
        self._apart = self._apart or ["label" if "label" in points[0] else "detector"]
        self._quantities = quantities.usual(self._trial, points)
        if rates is not None:
            known = quantities.available(self._trial, points)
            self._quantities = [known[name] for name in words_of("rates", rates, known)]
        self._rates_given = rates is not None
        self._predictions = Predictions(settings, points, theory, channels or {})
        if not optional_theory:
            self._predictions.require_shown([each.name for each in self._quantities], points)

    def draw(self, points: Points, heading: str = "", notes: Sequence[str] = ()) -> Figure:
        """The figure for these points, which now have counts. `notes` are beside its own."""
        count, curves = len(self._quantities), self._curves(points)
        width = 4.0 * count if count > 1 else 5.6 if len(curves) <= 6 else 7.5
        text = self._notes(points, notes, int(width * 17))
        with style.DRAWING:
            height = 4.2 + 0.14 * len(text.splitlines())
            figure = style.SharedFigure(figsize=(width, height), layout="constrained")
            panels = figure.subplots(1, count, squeeze=False)[0]
            handles = self._draw_panels(panels, curves, self._quantities)
            style.add_title(figure, heading, self._title(points, int(width * 13)))
            if text:
                figure.supxlabel(text, fontsize=8, style="italic")
            style.add_legend(figure, handles)
        return figure

    def draw_into(
        self, ax: Any, points: Points, notes: Sequence[str] = (), label: str = ""
    ) -> None:
        """The same on the user's axes. The first has the legend, whose entries `label` begins."""
        panels, shown = list(np.ravel(np.array(ax, object))), self._quantities
        if not all(isinstance(axes, Axes) for axes in panels):
            raise TypeError(f"ax must be Matplotlib axes, or a list of them, not {ax!r:.80}")
        if len(panels) == 1 and not self._rates_given:
            wanted = [*self._predictions.quantities, "bit"]
            shown = [one for name in wanted for one in shown if one.name == name][:1] or shown[:1]
        if len(panels) != len(shown):
            names = ", ".join(each.name for each in shown)
            raise ValueError(
                f"ax has {len(panels)} axes for the panels {names}; choose as many with rates"
            )
        first = panels[0]
        inches = first.get_position().width * first.figure.figure.get_figwidth()
        with style.DRAWING:
            # What is there already keeps its place in the legend.
            handles = [line for line in first.lines if not line.get_label().startswith("_")]
            curves = self._curves(points, len(handles))
            if label:
                curves = [
                    one._replace(label=style.literal(label) + f", {one.label}" * (len(curves) > 1))
                    for one in curves
                ]
            own = self._draw_panels(panels, curves, shown)
            known = {handle.get_label() for handle in first.lines}
            # An empty line carries each entry, so that a later legend() has it too.
            for key in (key for key in own if key.get_label() not in known):
                first.add_line(key)
            handles += own
            first.set_title(self._title(points, int(inches * 13)), fontsize=10)
            style.legend_on(first, handles, fontsize=8)
            if text := self._notes(points, notes, int(inches * 17)):
                below = {"xycoords": first.xaxis.label, "textcoords": "offset points", "va": "top"}
                first.annotate(
                    text, (0.5, 0), (0, -4), ha="center", size=8, style="italic", **below
                )

    def _draw_panels(
        self, panels: Sequence[Axes], curves: list[_Curve], shown: Sequence[Quantity]
    ) -> list[Line2D]:
        keys: dict[str, Line2D] = {}
        for axes, quantity in zip(panels, shown, strict=True):
            keys |= {str(key.get_label()): key for key in self._draw_panel(axes, curves, quantity)}
        handles = list(keys.values())[:_MAX_LEGEND_ENTRIES]
        if len(keys) > len(handles):
            handles.append(Line2D([], [], linestyle="", label=f"{len(keys) - len(handles)} more"))
        return handles

    def _notes(self, points: Points, more: Sequence[str], width: int) -> str:
        """Without the flags that they advise, which the table has."""
        notes = [*more, *notes_on(self._settings, points, self._x_axis)]
        notes = [note.partition("; --")[0] for note in notes]
        lines = (textwrap.fill(f"{note[0].upper()}{note[1:]}.", max(width, 20)) for note in notes)
        return style.literal("\n".join(lines))

    def _title(self, points: Points, width: int) -> str:
        usual = {name: option.default for name, option in varied_options(self._trial).items()}
        usual["channel"] = FADING
        titled = {
            name: value
            for name, value in fixed(points).items()
            if name not in (*self._apart, self._x_axis, "scheme")
            and (name in _ALWAYS_TITLED or value != usual.get(name))
        }
        if "snr_of" in self._settings and self._along != "snr_db":
            titled["snr_of"] = self._settings["snr_of"]
        title = ", ".join(each.replace(" ", "\xa0") for each in phrases(titled))
        return style.literal(textwrap.fill(title, max(width, 20)))

    def _curves(self, points: Points, taken: int = 0) -> list[_Curve]:
        """A receiver that is given the channel is the dashed shadow of the one that is not.

        The first `taken` looks are left to curves that are already there.
        """
        apart = [name for name in self._apart if name != CSI.name]
        groups = grouped(points, apart)
        if "detector" in apart and "label" not in apart and not taken:
            looks = style.detector_looks([own[0]["detector"] for own in groups.values()])
        else:
            looks = style.curve_looks(taken + len(groups))[taken:]
        curves = []
        for (values, own), look in zip(groups.items(), looks, strict=True):
            label = _label(dict(zip(apart, values, strict=True)), own)
            # Dashes are then the sign of theory.
            look |= {"linestyle": "-"} if self._predictions.quantities else {}
            if CSI.name not in self._apart:
                curves.append(_Curve(label, look, own))
                continue
            # The legend has the last curve of each label, so the solid one goes last.
            for given in (True, False):
                half = [point for point in own if (point[CSI.name] == "given") == given]
                curves += [_Curve(label, style.paired_look(look, given), half)] if half else []
        return curves

    def _draw_panel(self, axes: Axes, curves: list[_Curve], quantity: Quantity) -> list[Line2D]:
        x_axis = self._x_axis

        def visible(points: Points) -> list[Row]:
            # Eb/N0 and the SNR are infinite without noise, which no axis can show.
            counted = (p for p in points if p[quantity.column] is not None and quantity.applies(p))
            return [point for point in counted if point[x_axis] != math.inf]

        points = visible([point for curve in curves for point in curve.points])
        earlier = axes.get_ylim() if axes.has_data() else ()
        x_values = sorted(values_of(points, x_axis))
        unit = f" ({quantity.unit})" if quantity.unit else ""
        axes.set_yscale("log" if quantity.errors else "linear")
        style.label_axes(axes, x_axis, x_values, quantity.label.capitalize() + unit)
        if x_axis == "snr_db":
            axes.set_xlabel(style.SNR_LABELS[self._settings.get("snr_of", "symbol")])
        keys = []
        for place, (label, look, own) in enumerate(curves):
            if not (own := visible(own)):
                continue
            if own[0][x_axis] is None:
                # The axis is an option that does not apply here, so this is a level across it.
                own = [{**own[0], x_axis: x} for x in x_values[:1] + x_values[-1:]]
            lane = (place - len(curves) / 2 + 0.5) * min(1, 4 / len(curves))
            style.draw_curve(axes, own, x_axis, quantity, look, lane)
            keys.append(Line2D([], [], label=label, **look))
        if CSI.name in self._apart:
            keys.append(style.given_key())
        if quantity.errors:
            coloured = [(curve.look["color"], visible(curve.points)) for curve in curves]
            predicted = self._predictions.draw(axes, quantity.name, coloured, x_axis)
            keys += predicted + self._finish_rates(axes, points, quantity, bool(predicted))
        else:
            keys += self._draw_ceilings(axes, points, quantity)
            axes.autoscale(axis="y")
            axes.set_ylim(bottom=0)
        limits = [y for y in (*earlier, *axes.get_ylim()) if y > 0 or not quantity.errors]
        axes.set_ylim(min(limits), max(limits))
        return keys

    def _finish_rates(
        self, axes: Axes, points: Points, quantity: Quantity, predicted: bool
    ) -> list[Line2D]:
        lowest, highest = style.extent_of_rates(points, quantity.column)
        if predicted:
            highest = min(max(highest, axes.dataLim.ymax), 30 * highest)
        # Whole decades, so that there are always labelled ticks.
        bottom = 10.0 ** min(math.floor(math.log10(0.8 * lowest)), -1)
        axes.set_ylim(bottom, min(1.3 * 10.0 ** math.ceil(math.log10(highest)), 1.3))
        return [style.bound_key()] * any(point[quantity.column] == 0 for point in points)

    def _draw_ceilings(self, axes: Axes, points: Points, quantity: Quantity) -> list[Line2D]:
        """One line for each that differs: the detector and the constellation move none."""
        x_axis, keys = self._x_axis, []
        usable = [point for point in points if point[x_axis] is not None]
        moving = ["rate"] * (x_axis == "ebn0_db" or self._settings.get("snr_of") == "bit")
        moving += ["power"] * any(point["power"] != point["num_active"] for point in points)
        for ceiling, dashes in zip(quantity.ceilings, _CEILING_LOOKS, strict=False):
            apart = [
                name
                for name in (*ceiling.depends_on, *moving)
                if name != self._along and len(values_of(points, name)) > 1
            ]
            for variant, (values, curve) in enumerate(grouped(usable, apart).items()):
                at = dict(sorted((point[x_axis], point[ceiling.column]) for point in curve))
                label = ", ".join([ceiling.label, *phrases(dict(zip(apart, values, strict=True)))])
                look = style.reference_look(dashes, variant, marked=bool(apart) or len(at) == 1)
                keys += axes.plot(list(at), list(at.values()), label=style.literal(label), **look)
        return keys
