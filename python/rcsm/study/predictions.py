"""Predicted index error rates, laid over a sweep's plot."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .. import theory
from ..channel.options import DOPPLER, ESTIMATION_ERROR, FADING_OPTIONS
from . import style
from .channels import MODELS
from .points import Points, grouped, phrases, values_of
from .schemes import SchemeMaker
from .trial import Row
from .values import words_of

SCHEME_SETTINGS = ("num_rx", "num_tx", "num_active", "slot_length", "constellation", "snr_db")
# The label and the dashes of each function of `theory`.
_CURVES = {
    "finite_size": ("finite-size predictor", "-"),
    "published": ("published estimate", "--"),
    "chernoff_average": ("averaged Chernoff bound", ":"),
}
# Doppler leaves each matrix Rayleigh.
_NOT_COVERED = [one.name for one in (*FADING_OPTIONS, ESTIMATION_ERROR) if one is not DOPPLER]


class Predictions:
    """The predictions with these `names`. It refuses points that they do not cover."""

    def __init__(self, settings: Row, points: Points, names: str | Sequence[str]) -> None:
        self._names, self._scheme_of = words_of("theory", names, _CURVES), SchemeMaker(settings)
        for point in points:
            extras = [name for name in _NOT_COVERED if point.get(name)]
            if point["channel"] not in MODELS or extras:
                cause = f"{extras[0]} = {point[extras[0]]}" if extras else point["channel"]
                raise ValueError(
                    f"theory covers only i.i.d. Rayleigh fading known to the receiver, not {cause}"
                )
        for point, *_ in grouped(points, SCHEME_SETTINGS).values():
            if math.isfinite(point["snr_db"]):
                self._predict("published", point)

    def _predict(self, name: str, point: Row) -> float:
        return float(
            getattr(theory, name)(self._scheme_of(point), point["num_rx"], point["snr_db"])
        )

    def draw(self, axes: Axes, points: Points, x_axis: str) -> list[Line2D]:
        """Draw them for the settings of `points`, and return their lines."""
        along = "snr_db" if x_axis == "ebn0_db" else x_axis
        apart = [n for n in SCHEME_SETTINGS if n != along and len(values_of(points, n)) > 1]
        usable = [p for p in points if p[x_axis] is not None and math.isfinite(p["snr_db"])]
        lines = []
        for name in self._names:
            title, dashes = _CURVES[name]
            for variant, (values, curve) in enumerate(grouped(usable, apart).items()):
                at = {point[x_axis]: point for point in curve}
                x = sorted(at)
                y = np.array([self._predict(name, at[each]) for each in x])
                look = style.reference_look(dashes, variant, marked=bool(apart) or len(x) == 1)
                label = ", ".join([title, *phrases(dict(zip(apart, values, strict=True)))])
                lines += axes.plot(x, np.where((y > 0) & (y < 1), y, np.nan), label=label, **look)
        return lines
