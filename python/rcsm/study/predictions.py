"""Curves of theory, each drawn beside the simulated curves that it predicts, and no others."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .. import theory
from ..channel.options import DOPPLER, ESTIMATION_ERROR, FADING_OPTIONS
from ..modem.scheme import require_scheme
from ..theory.union import is_sampled
from . import style
from .channels import FLAT_MODELS, MODELS
from .own_channels import Measured
from .points import Points
from .schemes import SchemeMaker
from .trial import Row
from .values import words_of

_CORRELATIONS = ("rx_correlation", "tx_correlation")


def _departure(point: Row, allowed: Sequence[str] = ()) -> str | None:
    """The first setting that makes the fading other than i.i.d. Rayleigh known to the receiver."""
    for option in (*FADING_OPTIONS, ESTIMATION_ERROR):
        # Doppler leaves each matrix Rayleigh.
        usual = point.get(option.name) in (None, option.default)
        if not (usual or option is DOPPLER or option.name in allowed):
            return f"{option.name} = {point[option.name]:g}"
    return None


def _symbol_snr_db(point: Row) -> float:
    return point.get("symbol_snr_db", point["snr_db"])


class _Theory(ABC):
    """Predicts the error rate `quantity` of `detector`."""

    quantity: str
    detector: str

    def __init__(self, settings: Row, channels: Mapping[str, Any], name: str) -> None:
        self.name, self.title, self.dashes = name, *_CURVES[name][1:]
        self._settings, self._channels = settings, channels
        self._scheme_of = SchemeMaker(settings)

    @abstractmethod
    def why_not(self, point: Row) -> str | None:
        """Why it says nothing of this point's link, whatever the detector; None if it does."""

    @abstractmethod
    def rates(self, point: Row, snr_db: list[float]) -> Any:
        """At each 1/N0, for the other settings of `point`."""

    @abstractmethod
    def label(self, points: Points) -> str:
        """Its entry in the legend."""

    def covers(self, point: Row) -> bool:
        """Whether it predicts this point."""
        exact_symbols = self.quantity == "index" or point["equalizer"] in ("auto", "ml")
        return point["detector"] == self.detector and exact_symbols and not self.why_not(point)


class _IndexErrors(_Theory):
    quantity, detector = "index", "ml"

    def why_not(self, point: Row) -> str | None:
        if cause := _departure(point) if point["channel"] in MODELS else point["channel"]:
            return f"covers only i.i.d. Rayleigh fading known to the receiver, not {cause}"
        try:
            theory.published(require_scheme(self._scheme_of(point), "it"), point["num_rx"], [])
        except (ValueError, TypeError) as error:
            return f"does not apply: {error}"
        return None

    def rates(self, point: Row, snr_db: list[float]) -> Any:
        predict = getattr(theory, self.name)
        return predict(self._scheme_of(point), point["num_rx"], np.clip(snr_db, -100, 100))

    def label(self, points: Points) -> str:
        listed = any(point["search"] != "all" for point in points)
        return f"{self.title} of ml's index errors{' over all sets' * listed}"


class _UnionBound(_Theory):
    quantity, detector = "bit", "joint_ml"

    def why_not(self, point: Row) -> str | None:
        channel, scheme = point["channel"], self._scheme_of(point)
        if cause := _departure(point, _CORRELATIONS if channel in MODELS else ()):
            return f"covers Rayleigh fading and given matrices, known to the receiver; not {cause}"
        if channel not in (*MODELS, *FLAT_MODELS) and not self._measured(channel):
            return (
                f"needs all the matrices of channel {channel}. A function or a model has no end to "
                "them, and results keep none of a file's: give theory to the sweep, which reruns "
                "nothing in a finished folder"
            )
        if scheme.bits_per_slot > theory.union.MOST_BITS:
            return f"takes up to {theory.union.MOST_BITS} bits a slot, not {scheme.bits_per_slot}"
        return None

    def _measured(self, name: str) -> Measured | None:
        channel = self._channels.get(name)
        return channel if isinstance(channel, Measured) else None

    def rates(self, point: Row, snr_db: list[float]) -> Any:
        scheme, shape = self._scheme_of(point), (point["num_rx"], point["num_tx"])
        channel: dict[str, Any] = {name: point[name] or 0.0 for name in _CORRELATIONS}
        if point["channel"] in FLAT_MODELS:
            channel = {"h": np.eye(*shape)} if point["channel"] == "awgn" else {"diagonal": True}
        elif (measured := self._measured(point["channel"])) is not None:
            h = measured.matrices(self._settings["seed"], 0, len(measured), shape)
            channel = {"h": h[..., : scheme.num_tx]}
        return theory.union_bound(scheme, point["num_rx"], snr_db, **channel)

    def label(self, points: Points) -> str:
        sampled = any(is_sampled(self._scheme_of(point)) for point in points)
        return f"{self.title} on joint_ml's bit errors{', from sampled pairs' * sampled}"


# The kind, the title and the dashes of each function of `theory`.
_CURVES: dict[str, tuple[type[_Theory], str, Any]] = {
    "union_bound": (_UnionBound, "union bound", ":"),
    "finite_size": (_IndexErrors, "finite-size prediction", ":"),
    "published": (_IndexErrors, "published estimate", "--"),
    "chernoff_average": (_IndexErrors, "averaged Chernoff bound", "-."),
}
# With the SNR, these decide a prediction.
_DECIDING = (
    *("channel", "scheme", "num_rx", "num_tx", "num_active", "slot_length", "constellation"),
    *("codebook", *_CORRELATIONS),
)


class Predictions:
    """The curves of theory with these `names`. It refuses one that covers the link of no point."""

    def __init__(
        self, settings: Row, points: Points, names: str | Sequence[str], channels: Mapping[str, Any]
    ) -> None:
        chosen = words_of("theory", names, _CURVES) if names else []
        self._theories = [_CURVES[name][0](settings, channels, name) for name in chosen]
        self.quantities = [one.quantity for one in self._theories]
        for one in self._theories:
            if "search" not in points[0]:
                raise ValueError(f"theory {one.name} is for errors without a code: trial slots")
            if all(map(one.why_not, points)):
                raise ValueError(f"theory {one.name} {one.why_not(points[0])}")

    def require_shown(self, quantities: Sequence[str], points: Points) -> None:
        """Refuse a theory whose quantity has no panel, and warn of one that has no curve."""
        for one in self._theories:
            predicts = f"theory {one.name} predicts the {one.quantity} error rate"
            if one.quantity not in quantities:
                raise ValueError(f"{predicts}, which this plot does not show")
            if not any(map(one.covers, points)):
                warnings.warn(
                    f"{predicts} of detector {one.detector}, which no curve has, so it is not "
                    "drawn; add that detector",
                    stacklevel=4,
                )

    def draw(
        self, axes: Axes, quantity: str, curves: Sequence[tuple[str, Points]], x_axis: str
    ) -> list[Line2D]:
        """Draw them beside `curves`, which are colours and points. Returns the legend's entries."""
        keys = []
        for one in (each for each in self._theories if each.quantity == quantity):
            colours, covered = set(), []
            for colour, points in curves:
                finite = (p for p in points if p[x_axis] is not None and math.isfinite(p["snr_db"]))
                if own := sorted(filter(one.covers, finite), key=lambda point: point[x_axis]):
                    look = style.theory_look(colour, one.dashes, marked=len(own) == 1)
                    axes.plot([point[x_axis] for point in own], self._rates(one, own), **look)
                    colours.add(colour)
                    covered += own
            if covered:
                look = style.theory_look(
                    colours.pop() if len(colours) == 1 else "black", one.dashes
                )
                keys.append(Line2D([], [], label=one.label(covered), **look))
        return keys

    def _rates(self, one: _Theory, points: Points) -> np.ndarray:
        links: dict[tuple[Any, ...], list[int]] = {}
        for place, point in enumerate(points):
            links.setdefault(tuple(point.get(name) for name in _DECIDING), []).append(place)
        rates = np.empty(len(points))
        for places in links.values():
            rates[places] = one.rates(
                points[places[0]], [_symbol_snr_db(points[n]) for n in places]
            )
        return np.where((rates > 0) & (rates < 1), rates, np.nan)
