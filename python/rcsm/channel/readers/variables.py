"""Which of a file's variables is the channel, and which describe it."""

import fnmatch
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...limits import MAX_ANTENNAS
from .array import Reading, StoredArray, join_parts
from .messages import tell
from .names import RESPONSES, counted_side, part_pairs, role_of, words
from .options import VARIABLE, named
from .stacking import stacked

_MOST_LISTED = 20
_DELAYS = {"tau", "delay", "delays"}
_RATES = {
    "tap": {"taprate", "samplerate", "samplingrate", "samprate"},
    "tone": {"tonespacing", "subcarrierspacing"},
}


def join_polar(magnitude: np.ndarray, phase: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Complex values, in the units that the two names give. A unit that is guessed is announced."""
    of_magnitude, of_phase = (set(words(name)) for name in names)
    magnitude, phase = np.asarray(magnitude, float), np.asarray(phase, float)
    decibels = bool(of_magnitude & {"db", "dbm"})
    if not decibels and (magnitude < 0).any():
        decibels = True
        tell(f"{names[0]!r} has negative values, so it is taken as decibels; add dB to its name")
    if decibels:
        magnitude = 10 ** (magnitude / 20)
    elif "power" in of_magnitude:
        magnitude = np.sqrt(magnitude)
    degrees = bool(of_phase & {"deg", "degree", "degrees"}) or "°" in names[1]
    if not degrees and not of_phase & {"rad", "radian", "radians"}:
        degrees = bool((np.abs(phase) > 6.3).any())  # beyond 2π, even after rounding
        tell(
            f"{names[1]!r} has no unit, and is taken as {'degrees' if degrees else 'radians'} "
            "from its range; add deg or rad to its name"
        )
    return magnitude * np.exp(1j * (np.radians(phase) if degrees else phase))


def _joined(first: StoredArray, second: StoredArray, polar: bool, name: str) -> StoredArray:
    labels = [f"{part.name} {part.unit}".strip() for part in (first, second)]

    def read() -> np.ndarray:
        if polar:
            return join_polar(first.values(), second.values(), labels)
        return join_parts(first.values(), second.values())

    parts = (first.name, second.name)
    return replace(first, name=name, kind="complex", read=read, pieces=None, parts=parts)


def with_parts_joined(arrays: list[StoredArray]) -> list[StoredArray]:
    """The arrays, with each pair such as h_real and h_imag as one."""
    real = [array for array in arrays if array.kind == "real" and array.read]
    joined = []
    for one, other, polar, _ in part_pairs([array.name for array in real]):
        first, second = real[one], real[other]
        if first.shape == second.shape:
            joined.append(_joined(first, second, polar, f"{first.name}+{second.name}"))
    used = {name for array in joined for name in array.parts}
    return joined + [array for array in arrays if array.name not in used]


def _listed(arrays: list[StoredArray]) -> str:
    more = f" and {len(arrays) - _MOST_LISTED} more" if len(arrays) > _MOST_LISTED else ""
    return ", ".join(map(str, arrays[:_MOST_LISTED])) + more or "nothing"


def find(arrays: list[StoredArray], name: str) -> StoredArray | None:
    """The variable of that name, which may be written with slashes, as HDF5's are."""
    names = (name, name.strip("/").replace("/", "."))
    return next((array for array in arrays if array.name in names), None)


def _named(arrays: list[StoredArray], variable: str) -> StoredArray:
    if found := find(arrays, variable):
        return found
    if "*" in variable and (
        matching := [a for a in arrays if fnmatch.fnmatchcase(a.name, variable)]
    ):
        matching.sort(key=lambda array: [word.zfill(20) for word in words(array.name)])
        return _only(
            stacked([[replace(each, name=variable)] for each in matching], (len(matching),))
        )
    dotted = variable.strip("/").replace("/", ".")
    for array in arrays:
        if dotted in array.parts:
            tell(f"{variable} is only one part, so {' and '.join(array.parts)} are read together")
            return array
    # h for h_real and h_imag, and trace for trace.csi.
    within = [
        array
        for array in arrays
        if array.name.startswith((f"{dotted}.", f"{dotted}:"))
        or (array.parts and list(part_pairs(list(array.parts))[0][3]) == words(dotted))
    ]
    if not within:
        raise ValueError(f"{named(VARIABLE)} is {variable!r}, but the file holds {_listed(arrays)}")
    return _only(within)


def _describes_an_axis(array: StoredArray) -> bool:
    name = set(words(array.name.rpartition(".")[2]))
    return array.kind == "real" and bool(name & _DELAYS)


def _only(arrays: list[StoredArray]) -> StoredArray:
    """The only matrix among scalars, vectors and text."""
    numeric = [array for array in arrays if array.read and array.size]
    # A complex vector may be a channel with one antenna at an end; a real one is a list of times.
    likely = [
        array
        for array in numeric
        if sum(length > 1 for length in array.shape[array.cell_axes :]) > (array.kind == "real")
        and not _describes_an_axis(array)
    ]
    # A sheet with a fault may be the channel, and must not be passed over for another.
    candidates = (likely or numeric) + [array for array in arrays if array.faulty] or arrays
    if len(candidates) != 1:
        arrays = sorted(arrays, key=lambda array: array not in candidates)
        cure = f"set {named(VARIABLE)} to the channel's name" if numeric else "it needs numbers"
        kinds = {(re.sub(r"\d+", "*", array.name), array.shape) for array in candidates}
        if len(kinds) == 1:
            cure += f", or to '{kinds.pop()[0]}' to stack them"
        raise ValueError(f"the file holds {_listed(arrays)}; {cure}")
    return candidates[0]


def choose(arrays: list[StoredArray], variable: str | None) -> StoredArray:
    """The channel, with the axes that a variable of text named axes gives it."""
    stored = _only(arrays) if variable is None else _named(arrays, variable)
    stored.require_numbers()
    stated = _neighbours(arrays, stored).get("axes")
    if stated and stated.text.count(",") == len(stored.shape) - 1 and not stored.readings:
        return replace(stored, readings=(Reading(stated.text),))
    return stored


def _neighbours(arrays: list[StoredArray], stored: StoredArray) -> dict[str, StoredArray]:
    """The other variables of the channel's structure or above it, by their last names."""
    found = {}
    for array in sorted(arrays, key=lambda array: array.name.count(".")):
        parent, dot, name = array.name.rpartition(".")
        if array is not stored and stored.name.startswith(parent + dot):
            found[name] = array
    return found


def axis_values(arrays: list[StoredArray], stored: StoredArray) -> dict[str, StoredArray]:
    """The file's delays under "tap" and its frequencies under "tone", where it has them."""
    found: dict[str, StoredArray] = {}
    own = words(stored.name.rpartition(".")[2])
    # A response is often saved with the delays of the paths that it was made of.
    of_paths = not RESPONSES & set(own) and own[-2:] != ["h", "time"]
    for name, array in _neighbours(arrays, stored).items():
        role = role_of(name)
        if array.kind != "real" or array.size < 2 or array.name == stored.name:
            continue
        if _DELAYS & set(words(name)) and not {"spread", "rms", "mean"} & set(words(name)):
            found |= {"tap": array} if of_paths else {}
        elif role == "tone" and array.size == max(array.shape) and array.size in stored.shape:
            found[role] = array
    return found


def antenna_counts(arrays: list[StoredArray], stored: StoredArray) -> dict[str, int]:
    """The antennas under "rx" and "tx", where the file has numbers such as Nrx or num_tx_ant."""
    counts, plain = {}, True
    # Sionna's num_rx counts receivers, so a longer name such as num_rx_ant has the last word.
    for name, array in sorted(_neighbours(arrays, stored).items(), key=lambda item: len(item[0])):
        side = counted_side(name)
        if side and array.kind == "real" and array.read and array.size in (1, *stored.shape):
            numbers = np.unique(array.values())  # a capture may have one for each packet
            if len(numbers) == 1 and numbers[0] in range(1, MAX_ANTENNAS + 1):
                counts[f"{side[0]}x"], plain = int(numbers[0]), len(side) > 1
    return counts if plain or len(counts) == 2 else {}  # Nt alone may count times


def stated_rate(arrays: list[StoredArray], stored: StoredArray, role: str) -> float | None:
    """The tap rate or the tone spacing in hertz, if the file has a number of such a name."""
    for name, array in _neighbours(arrays, stored).items():
        if "".join(words(name)).removesuffix("hz") in _RATES[role] and array.size == 1:
            return float(array.values().real.item()) if array.read else None
    return None
