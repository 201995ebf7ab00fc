"""The axes of an array when the user has not named them: what the file says, or what is usual."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...limits import MAX_ANTENNAS
from .array import Reading, StoredArray
from .axes import OPTION, parse_axes
from .messages import tell
from .names import RESPONSES, role_of, words

Beside = Mapping[str, StoredArray]


def named_axes(dimensions: Sequence[str]) -> tuple[Reading, ...]:
    """The reading that the names of an array's dimensions give, if they show the antennas."""
    roles = [role_of(name) or "snapshot" for name in dimensions]
    for side in ("rx", "tx"):
        places = [at for at, role in enumerate(roles) if role == side]
        if not places:
            return ()
        # Of a receiver and its antennas, the antennas are the matrix's rows.
        antennas = [at for at in places if any(w.startswith("ant") for w in words(dimensions[at]))]
        for at in places:
            roles[at] = side if at == (antennas or places)[-1] else "snapshot"
    return (Reading(",".join(roles)),)


def _described(stored: StoredArray, reading: Reading) -> str | None:
    try:
        layout = parse_axes(reading.axes, stored)
    except ValueError:
        return None
    counts = {axis.role: axis.count for axis in layout}
    stack = math.prod(axis.count for axis in layout if axis.role in ("snapshot", "tone"))
    taps = f" with {counts['tap']} taps" if "tap" in counts else ""
    noun = "matrix" if stack == 1 else "matrices"
    return f"'{reading.axes}' for {stack:,} {noun} of {counts['rx']}x{counts['tx']}{taps}" + (
        f" ({reading.meaning})" if reading.meaning else ""
    )


def advice(stored: StoredArray, readings: Sequence[Reading]) -> str:
    """Tells the user to set `axes` to one of the readings that fit."""
    found = dict.fromkeys(filter(None, (_described(stored, reading) for reading in readings)))
    if not found:
        return f"name them in {OPTION}; the limit is {MAX_ANTENNAS} antennas a side"
    return f"set {OPTION} to {', or to '.join(found)}"


def _refuse(stored: StoredArray, readings: Sequence[Reading]) -> ValueError:
    return ValueError(
        f"{stored.name} has the shape {stored.shape}, which leaves open what its axes are; "
        + advice(stored, readings)
    )


def _vector_readings(length: int) -> list[Reading]:
    sides = [side for side in (2, 3, 4, 8) if length % side**2 == 0] or [1]
    return [Reading(f"snapshot*rx={side}*tx={side}", "or other sizes") for side in sides]


def _sionna(stored: StoredArray, role: str | None, delays: StoredArray | None) -> str:
    name, (paths, times) = words(stored.name), stored.shape[-2:]
    if role == "tone" or RESPONSES & set(name):
        return "sionna-ofdm"
    if name[-2:] == ["h", "time"]:
        return "sionna-taps"
    # Delays are often saved with the response that was made of them, whose axis of 12 or 14
    # symbols they may fit by chance.
    plain = name[-1:] == ["a"] or times == 1 or paths not in (1, 12, 14)
    if delays and delays.shape[-1] == paths and plain:
        return "sionna-paths"
    kinds = [Reading(f"sionna-{kind}") for kind in ("ofdm", "paths", "taps")]
    raise _refuse(stored, [*kinds, Reading("...,rx,tx")])


def _placements(stored: StoredArray, role: str | None) -> list[str]:
    """Where the antennas may lie among the axes, the place that is usual in the format first."""
    cells = ["snapshot"] * stored.cell_axes
    others = ["snapshot"] * (len(stored.shape) - len(cells) - 2)
    if others and (role or len(others) + len(cells) > 1):
        others[-1] = role or "tone"
    first, last = [*others, "rx", "tx"], ["rx", "tx", *reversed(others)]
    places = [last, first] if stored.matlab else [first, last]
    if len(others) > 1:
        places.append([others[0], "rx", "tx", *others[1:]])
    return list(dict.fromkeys(",".join(cells + place) for place in places))


def _orders(stored: StoredArray, axes: str) -> list[Reading]:
    """`axes`, after the same with the transmit axis first if some program saves it so."""
    if not (stored.matlab or stored.name.endswith("pathGains")) or len(stored.shape) < 3:
        return [Reading(axes)]
    if axes.endswith("rx,tx") and len(stored.shape) - stored.cell_axes > 2:
        source = "MATLAB's path gains and WLAN estimates"
    elif "csi" in words(stored.name) and stored.shape[stored.cell_axes + 2 :][:1] == (30,):
        source = "the Intel 5300's CSI Tool"
    else:
        return [Reading(axes)]
    return [Reading(axes.replace("rx,tx", "tx,rx"), f"as from {source}"), Reading(axes)]


def _is_usual(stored: StoredArray, role: str | None) -> bool:
    """Whether the shape bears out the format's usual order."""
    shape = stored.shape[stored.cell_axes :]
    if len(shape) == 2:
        return not stored.cell_axes or (stored.cell_axes == 1 and min(shape) > 1)
    if stored.name.endswith("pathGains"):  # MATLAB's name for (time, path, tx, rx)
        return False
    if len(shape) == 3:
        return stored.matlab == (shape[2] > 2 * max(shape[:2]))
    antennas, others = (shape[:2], shape[2:]) if stored.matlab else (shape[-2:], shape[:-2])
    if role and not stored.matlab:  # a channel may well have fewer taps than antennas
        return shape[-1] <= 2 * max(shape[-3:-1])
    return all(length == 1 or length > max(antennas) for length in others)


def _usual(stored: StoredArray, role: str | None) -> str:
    shape, inner = stored.shape, stored.shape[stored.cell_axes :]
    usual, *_ = places = _placements(stored, role)
    if role is None and len(shape) > 3:
        places += [axes.replace("tone", "tap") for axes in places]
    readings = [reading for axes in places for reading in _orders(stored, axes)]
    if stored.cell_axes == 2 and len(inner) == 2:
        readings.append(Reading(f"rx,tx,{role or 'snapshot'},snapshot", "a cell for each pair"))
    if stored.kind == "real" and len(shape) > 2 and shape[-1] == 2:
        parts = ",".join([*["snapshot"] * (len(shape) - 3), "rx", "tx", "part"])
        raise _refuse(stored, [Reading(parts, "real and imaginary parts last"), *readings])
    if not _is_usual(stored, role) or readings[0].axes != usual:
        for at in (at for at, length in enumerate(shape) if length == 2 and stored.kind == "real"):
            rest = _placements(replace(stored, shape=shape[:at] + shape[at + 1 :]), role)[0]
            names = rest.split(",")
            readings.append(Reading(",".join([*names[:at], "part", *names[at:]])))
        raise _refuse(stored, readings)
    few_taps = role and len(shape) > 3 and (stored.matlab or shape[-3] <= max(shape[-2:]))
    if len(shape) > 3 and (role is None or few_taps):
        tell(f"the axes {shape} are taken as '{usual}'; to be sure, {advice(stored, readings)}")
    return usual


def _begins_with_the_earliest(delays: StoredArray) -> bool:
    """Paths do, unlike a time of arrival for each snapshot. Padding is negative or NaN."""
    values = np.ravel(delays.values())
    return not ((values >= 0) & (values < values[0])).any()


def _listed(stored: StoredArray, beside: Beside, role: str | None) -> list[tuple[str, int]]:
    """The role and the number of each axis that alone is as long as a list in the file."""
    return [
        (kind, stored.shape.index(vector.size))
        for kind, vector in beside.items()
        if role in (None, kind)
        and len(stored.shape) > 2
        and stored.shape.count(vector.size) == 1
        and ((kind, role) != ("tap", None) or _begins_with_the_earliest(vector))
    ]


def _by_lists(stored: StoredArray, beside: Beside, role: str | None) -> list[Reading]:
    """The readings in which the file's frequencies or delays belong to an axis."""
    readings, usual = [], _placements(stored, None)[0]
    for kind, at in _listed(stored, beside, role):
        fitting = [axes for axes in _placements(stored, kind) if axes.split(",")[at] == kind]
        for axes in fitting[:1]:
            readings += _orders(stored, axes)
            # A list may be as long as an axis of antennas by chance.
            most = [max(stored.shape[side] for side in _sides(each)) for each in (axes, usual)]
            if kind == "tap" and not role and _is_usual(stored, None) and most[0] > 2 * most[1]:
                readings.append(Reading(usual))
    shape = stored.shape
    if not readings and "tap" in beside and len(shape) > 3 and beside["tap"].shape == shape[:-2]:
        return _orders(stored, _placements(stored, "tap")[stored.matlab])
    return readings


def _by_counts(
    stored: StoredArray, counts: Mapping[str, int], beside: Beside, role: str | None
) -> list[Reading]:
    """The readings that give the numbers of antennas which the file states."""
    shape, readings = stored.shape, []
    for rx, tx in itertools.permutations(range(len(shape)), 2):
        apart = len(counts) == 1 and abs(rx - tx) > 1  # a side with no number must be next door
        if apart or counts.items() - {("rx", shape[rx]), ("tx", shape[tx])}:
            continue
        names = {at: "snapshot" for at in range(len(shape)) if at not in (rx, tx)}
        inner = [at for at in names if at >= stored.cell_axes]
        if listed := [(kind, at) for kind, at in _listed(stored, beside, role) if at in names]:
            names[listed[0][1]] = listed[0][0]
        elif inner and (role or len(names) > 1):
            names[inner[0 if stored.matlab and rx < inner[0] else -1]] = role or "tone"
        axes = ",".join((names | {rx: "rx", tx: "tx"})[at] for at in range(len(shape)))
        readings.append(Reading(axes))
    # Equal numbers show where the antennas are, but not which come first.
    first = [each for each in readings if each.axes.index("rx") < each.axes.index("tx")]
    if len(first) == 1 and len(readings) == 2 and len(counts) == 2:
        return _orders(stored, first[0].axes)
    # A lone num_rx may count users, so it cannot overrule the usual order by itself.
    usual = _placements(stored, role)[0]
    lone = len(counts) == len(readings) == 1 and _is_usual(stored, role)
    if lone and {*_sides(usual)} != {*_sides(readings[0].axes)}:
        raise _refuse(stored, [*readings, Reading(usual)])
    return readings


def default_axes(
    stored: StoredArray, beside: Beside, counts: Mapping[str, int], role: str | None
) -> tuple[str, bool]:
    """The axes of `stored` and whether any is a guess; or a ValueError with the readings.

    beside: the file's delays and frequencies, under "tap" and "tone".
    counts: the antennas that it states, under "rx" and "tx".
    role: "tap" or "tone", if the user has said that the array has such an axis.
    """
    shape = stored.shape
    if stored.readings:
        if len(stored.readings) == 1 and stored.readings[0].meaning:
            tell(stored.readings[0].meaning)
        return _only(stored, stored.readings), False
    if len(shape) < 2:
        raise _refuse(stored, _vector_readings(stored.size))
    if len(shape) > 5:
        return _sionna(stored, role, beside.get("tap")), False
    if "tap" in beside and words(stored.name)[-1:] == ["coeff"] and len(shape) <= 4:
        inner = "rx,tx,path" + ",snapshot" * (len(shape) - stored.cell_axes > 3)
        return "snapshot," * stored.cell_axes + inner, False
    listed = _by_lists(stored, beside, role)
    counted = _by_counts(stored, counts, beside, role) if counts else []
    if counts and not counted:
        stated = " and ".join(f"{count} {side}" for side, count in counts.items())
        tell(f"the file states {stated} antennas, which no axes of {shape} are; check {OPTION}")
    # Where the numbers leave several readings, they must at least allow the one that is taken.
    allowed = [_sides(each.axes) for each in counted]
    listed = [each for each in listed if not counted or _sides(each.axes) in allowed]
    usual = _sides(_placements(stored, role)[0])
    if listed and len(counted) != 1:
        return _only(stored, listed), False
    if len(counted) > 1 and usual in allowed and _is_usual(stored, role):
        counted = []
    axes = _only(stored, counted) if counted else _usual(stored, role)
    return axes, not any(axes.split(",")[at] == kind for kind, at in _listed(stored, beside, role))


def _sides(axes: str) -> tuple[int, int]:
    return axes.split(",").index("rx"), axes.split(",").index("tx")


def _only(stored: StoredArray, readings: Sequence[Reading]) -> str:
    if len(readings) > 1:
        raise _refuse(stored, readings)
    return readings[0].axes
