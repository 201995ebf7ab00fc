"""Expands settings into points, and checks that each can run before any does."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ..modem.registry import DETECTORS
from ..modem.scheme import Scheme
from .channels import FADING, Measured
from .settings import FADING_SETTINGS, detector_options
from .simulation import Link, Receiver, detector_for
from .values import MAX_POINTS, constellation_argument

_LINK_SETTINGS = (
    "num_rx",
    "num_tx",
    "num_active",
    "slot_length",
    "constellation",
    "slots_per_channel",
    *FADING_SETTINGS,
    "estimation_error",
    "search",
)


class Point(NamedTuple):
    """One detector on one link. `labels` has its value of each setting; None where one is moot."""

    link: Link
    receiver: Receiver
    labels: dict[str, Any]


def named_constellations(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Scheme's argument for each constellation; the user's own are custom, custom2 and so on."""
    own = (f"custom{count if count > 1 else ''}" for count in itertools.count(1))
    return {
        entry if isinstance(entry, str) else next(own): constellation_argument(entry)
        for entry in settings["constellation"]
    }


def plan(settings: Mapping[str, Any], channels: Mapping[str, Measured | None]) -> list[Point]:
    """Every combination of the settings, with the SNR changing fastest."""
    combinations = (
        link | receiver | {"snr_db": snr_db}
        for link in _links(settings, channels)
        for receiver in _receivers(settings, link["search"])
        for snr_db in settings["snr_db"]
    )
    rows = list(itertools.islice(combinations, MAX_POINTS + 1))
    if len(rows) > MAX_POINTS:
        raise ValueError(f"the settings make more than {MAX_POINTS} points; vary fewer at once")
    constellations = named_constellations(settings)
    return [_point(row, constellations, settings["seed"]) for row in rows]


def _product(axes: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def _links(
    settings: Mapping[str, Any], channels: Mapping[str, Measured | None]
) -> Iterator[dict[str, Any]]:
    for name, measured in channels.items():
        axes = {"channel": [name]} | {key: settings[key] for key in _LINK_SETTINGS}
        axes["constellation"] = list(named_constellations(settings))
        if measured:
            _, num_rx, num_tx = measured.matrices.shape
            axes |= {"num_rx": [num_rx], "num_tx": [num_tx]}
            axes |= {key: [None] for key in FADING_SETTINGS}
        yield from _product(axes)


def _receivers(settings: Mapping[str, Any], search: str) -> Iterator[dict[str, Any]]:
    for name in settings["detector"]:
        axes = {"detector": [name]} | {key: [None] for key in detector_options() if key in settings}
        axes |= {option.name: settings[option.name] for option in DETECTORS[name].options}
        yield from _product(
            axes | {"equalizer": [None] if search == "all" else settings["equalizer"]}
        )


def _point(row: dict[str, Any], constellations: Mapping[str, Any], seed: int) -> Point:
    scheme = Scheme(
        row["num_tx"], row["num_active"], row["slot_length"], constellations[row["constellation"]]
    )
    if row["search"] == "all" and scheme.num_sets == 1:
        raise ValueError(
            f'search = "all" counts only index errors, and num_active = num_tx = {scheme.num_tx} '
            'has none; use search = "codebook"'
        )
    fading = {key: row[key] for key in FADING_SETTINGS if row["channel"] == FADING}
    link = Link(
        scheme=scheme,
        num_rx=row["num_rx"],
        snr_db=row["snr_db"],
        search=row["search"],
        channel=row["channel"],
        fading=tuple(fading.items()),
        slots_per_channel=row["slots_per_channel"],
        estimation_error=row["estimation_error"],
        seed=seed,
    )
    options = tuple((each.name, row[each.name]) for each in DETECTORS[row["detector"]].options)
    receiver = Receiver(row["detector"], options, row["equalizer"] or "auto")
    # Building them runs their own checks.
    link.model()
    detector_for(scheme, link.num_rx, link.search, receiver)
    # Each active symbol delivers energy 1 to the array, and index bits count as bits.
    energy_per_bit = scheme.slot_length * scheme.num_active / scheme.bits_per_slot
    return Point(link, receiver, row | {"ebn0_db": link.snr_db + 10 * math.log10(energy_per_bit)})
