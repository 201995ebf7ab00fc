"""Expands settings into points, and checks that each can run before any does."""

import collections
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..modem.matrix_scheme import MatrixScheme
from ..modem.registry import DEFAULT_METHOD, DETECTORS
from .checking import Checked
from .detectors import own_parameters
from .options import DETECTOR_OPTIONS, SNR_OF
from .own_channels import Drawn
from .points import named_entries
from .schemes import SCHEME_NAMES, SchemeMaker, settings_of
from .settings import VARIED_NAMES
from .trial import Link, Receiver, Row, Trial
from .values import MAX_POINTS

_NAMED = ("scheme", "constellation", "codebook", "detector", "code")
_SIZES = ("num_tx", "num_active", "slot_length")
# What the default detector is for a MatrixScheme.
_EXACT = "joint_ml"


class Point(NamedTuple):
    """One receiver on one link. `labels` has its value of each setting; None where one is moot."""

    trial: Trial
    receiver: Receiver
    labels: dict[str, Any]


class Plan:
    """A sweep that is ready to run. `defaults` stand in for those of settings that are not given.

    settings: checked, as results store them.
    points: every possible combination of them, with the SNR changing fastest.
    left_out: a note on each kind of impossible combination.
    notes: on the power of the user's channels.
    channels, detectors: the user's own channels, and all detectors, by name.
    own_parts: the user's functions and objects, but for detectors.
    """

    def __init__(self, given: Row, defaults: Row | None = None) -> None:
        self._checked = checked = Checked(given, defaults or {})
        self.settings, self.trial = checked.settings, checked.trial
        self.detectors = {_EXACT: DETECTORS[_EXACT]} | checked.detectors
        self.channels = {name: own for name, own in checked.channels.items() if own is not None}
        self.own_parts = [code.words for code in checked.codes.values()]
        self.own_parts += [one.function for one in self.channels.values() if isinstance(one, Drawn)]
        self._scheme_of = SchemeMaker(self.settings)
        self._tables = self.settings.get("schemes", [{}])
        self._entries = {key: named_entries(self.settings, key) for key in _NAMED}
        self._trials: dict[Link, Trial] = {}
        self._moot: dict[str, str] = {}
        self.points: list[Point] = []
        self.left_out: list[str] = []
        for rows in self._rows_by_scheme():
            self._add_possible(rows)
        self.labels = [point.labels for point in self.points]
        self.notes = self._notes_on_channels()

    def _rows_by_scheme(self) -> list[list[Row]]:
        schemes, room = [], MAX_POINTS
        for table in self._tables:
            schemes.append(list(itertools.islice(self._rows(table), room + 1)))
            if (room := room - len(schemes[-1])) < 0:
                raise ValueError(
                    f"the settings make more than {MAX_POINTS} points; vary fewer at once"
                )
        for name, reason in self._moot.items():
            if all(row[name] is None for rows in schemes for row in rows):
                raise ValueError(f"{name} {reason}")
        return schemes

    def _left_to_scheme(self, table: Row) -> list[str]:
        """The settings that a scheme does not take from the sweep, since it has its own.

        One that is given, and that no scheme takes, is not among them: it must then agree.
        """

        def taken(table: Row) -> set[str]:
            return set(settings_of(table.get("scheme", [None])[0])) - table.keys()

        unused = self._checked.given.difference(*map(taken, self._tables))
        return [name for name in SCHEME_NAMES if name not in {*taken(table), *table, *unused}]

    def _rows(self, table: Row) -> Iterator[Row]:
        """The combinations of one whole scheme; or of the settings alone, if `table` is empty."""
        chosen = {*self._checked.given, *table}
        for channel, own in self._checked.channels.items():
            presets = {} if own is None else {**own.sizes, **own.presets}
            lists = self.settings | {name: [value] for name, value in presets.items()} | dict(table)
            for key in lists.keys() & _NAMED:
                lists[key] = [k for k, entry in self._entries[key].items() if entry in lists[key]]
            lists |= {name: [None] for name in self._left_to_scheme(table) if name in lists}
            start = {"label": table["label"]} if table else {}
            start |= {"scheme": lists.get("scheme", [None])[0]} if self._entries["scheme"] else {}
            axes = [(name, lists[name]) for name in self._checked.options if name in lists]
            yield from self._combine(start | {"channel": channel}, axes, chosen)

    def _combine(
        self, row: dict[str, Any], axes: list[tuple[str, list[Any]]], chosen: set[str]
    ) -> Iterator[Row]:
        if not axes:
            yield row
            return
        name, values = axes[0]
        if name in DETECTOR_OPTIONS or name not in VARIED_NAMES:
            own = [one for one in self.detectors[row["detector"]].options if one.name == name]
            values = [None] if not own else values if name in chosen else [own[0].default]
        elif (
            reason := self.trial.why_moot(name, row, row["channel"] in self.channels)
        ) is not None:
            usual = self._checked.options[name].default, self.trial.former_values.get(name)
            if reason and (len(values) > 1 or values[0] not in usual):
                self._moot[name] = reason
            values = [None]
        for value in values:
            yield from self._combine(row | {name: value}, axes[1:], chosen)

    def _add_possible(self, rows: list[Row]) -> None:
        """A scheme or a sweep with no possible point at all is a mistake."""
        whose = f"scheme {rows[0]['label']!r}: " if "label" in rows[0] else ""
        reasons: collections.Counter[str] = collections.Counter()
        points = {}
        for row in rows:
            try:
                point = self._point(dict(row))
                points[tuple(point.labels.values())] = point
            except ValueError as error:
                reasons[f"{whose}{error}"] += 1
        if not points:
            raise ValueError(next(iter(reasons)))
        self.points += points.values()
        self.left_out += [
            f"{count} point{'s are' if count > 1 else ' is'} left out: {reason}"
            for reason, count in reasons.items()
        ]

    def _point(self, row: dict[str, Any]) -> Point:
        def values(options: Any) -> dict[str, Any]:
            return {one.name: row[one.name] for one in options if row.get(one.name) is not None}

        scheme, channel = self._scheme_of(row), self.channels.get(row["channel"])
        row |= {name: getattr(scheme, name) for name in _SIZES}
        if channel is not None:
            channel.require_antennas(row["num_rx"], row["num_tx"])
        if isinstance(scheme, MatrixScheme) and row["detector"] == DEFAULT_METHOD:
            row |= dict.fromkeys(values(DETECTORS[DEFAULT_METHOD].options)) | {"detector": _EXACT}
        options = values(self.trial.link_options)
        if options.get("code") in self._checked.codes:
            options["code"] = self._checked.codes[options["code"]]
        link = Link(
            trial=self.trial.name,
            scheme=scheme,
            num_rx=row["num_rx"],
            snr_db=row["snr_db"],
            snr_of=self.settings.get(SNR_OF.name, SNR_OF.default),
            channel=row["channel"],
            options=tuple(options.items()),
            seed=self.settings["seed"],
        )
        if link not in self._trials:
            self._trials[link] = self.trial(link, channel)
        trial, method = self._trials[link], self.detectors[row["detector"]]
        options = values((*own_parameters(method), *self.trial.receiver_options))
        receiver = Receiver(method, tuple(options.items()))
        trial.prepare(receiver)
        return Point(trial, receiver, row | _derived(trial))

    def _notes_on_channels(self) -> list[str]:
        uses = {
            (trial.link.channel, trial.shape, trial.options.get("sample_rate")): None
            for trial in self._trials.values()
            if trial.link.channel in self.channels
        }
        notes = (self.channels[name].note(shape, rate) for name, shape, rate in uses)
        return list(dict.fromkeys(filter(None, notes)))


def _derived(trial: Trial) -> dict[str, Any]:
    """The columns that follow from a point's settings. Index bits count as bits."""
    link = trial.link
    return {
        "ebn0_db": link.snr_db + (trial.excess_db("bit") - trial.excess_db(link.snr_of)),
        "rate": trial.rate,
        "power": trial.scheme.energy,
        "index_bits": trial.scheme.index_bits,
    } | ({} if link.snr_of == SNR_OF.default else {"symbol_snr_db": trial.symbol_snr_db})
