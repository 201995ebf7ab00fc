"""The delays that belong to a file's path gains."""

import math
from pathlib import Path

import numpy as np

from .arrange import WIDEBAND, arrange
from .array import StoredArray, in_memory
from .axes import Axis
from .formats.signatures import stored_arrays
from .messages import tell
from .names import scale_of
from .options import DELAYS, named
from .variables import choose, find
from .wideband import MAX_DELAY

_ROUNDING = 1e-11  # 3 mm of path
_ACROSS_AN_ARRAY = 5e-9  # 1.5 m of path; the gains hold the phase that smaller differences cause


def _given(text: str, arrays: list[StoredArray]) -> tuple[str, np.ndarray, float | None]:
    """The name, values and unit of the variable, file or list that `text` names."""
    source, _, unit = text.rpartition(":")
    scale = scale_of(unit, "tap") if source and unit.isalpha() else None
    source = source if scale else text
    if stored := find(arrays, source):
        return source, stored.values(), scale or scale_of(f"{source} {stored.unit}", "tap")
    if Path(source).expanduser().is_file():
        with stored_arrays(Path(source).expanduser(), None) as (_, found):
            return source, choose(found, None).values(), scale
    try:
        return source, np.array(source.replace(",", " ").split(), float), scale
    except ValueError:
        raise ValueError(
            f"{named(DELAYS)} is {text!r}, which is no variable of this file, no file, and no "
            "list such as 0,50,120:ns"
        ) from None


def _spread_over(layout: list[Axis], delays: np.ndarray, name: str) -> np.ndarray:
    """`delays` in the shape of the gains. They may lack antennas, time, or all but the paths."""
    antennas = {at for at, axis in enumerate(layout) if axis.role in ("rx", "tx")}
    others = {at for at, axis in enumerate(layout) if axis.role != "tap"}
    last = {len(layout) - 1} & others
    for missing in (set(), antennas, last, antennas | last, others):
        shape = [1 if at in missing else axis.size for at, axis in enumerate(layout)]
        if [length for length in shape if length > 1] == list(delays.squeeze().shape):
            return np.broadcast_to(delays.reshape(shape), [axis.size for axis in layout])
    paths = math.prod(axis.size for axis in layout if axis.role == "tap")
    raise ValueError(
        f"the delays {name} have the shape {delays.shape}, which does not fit {paths} paths in "
        f"gains of the shape {tuple(axis.size for axis in layout)}"
    )


def path_delays(
    source: str | StoredArray,
    arrays: list[StoredArray],
    layout: list[Axis],
    gains: np.ndarray,
    kept: np.ndarray,
) -> np.ndarray:
    """Seconds (snapshots, paths) of `gains` (snapshots, paths, N, L): the `kept` of `layout`."""
    name, values, scale = _given(source if isinstance(source, str) else source.name, arrays)
    layout = [axis for axis in layout if axis.role != "part"]
    spread = in_memory(name, _spread_over(layout, values.real * (scale or 1), name))
    delays = arrange(spread, layout, WIDEBAND)[0].real[kept]
    present = gains != 0  # programs pad with paths of no gain, whose delay is -1 or NaN
    earliest = np.min(delays, axis=(2, 3), where=present, initial=np.inf)
    latest = np.max(delays, axis=(2, 3), where=present, initial=-np.inf)
    if max(latest.max(), -earliest.min()) > MAX_DELAY:
        raise ValueError(
            f"the delays run from {earliest.min():g} to {latest.max():g}, so they are not in "
            f"seconds; give their unit, as by setting {named(DELAYS)} to '{name}:ns' or "
            f"'{name}:us'"
        )
    if (difference := np.max(latest - earliest)) > _ACROSS_AN_ARRAY:
        tell(
            f"a path's delay differs by up to {difference * 1e9:.3g} ns between antennas; "
            "all of them are given the middle of its range"
        )
    seconds = np.where(present.any(axis=(2, 3)), (earliest + latest) / 2, 0)
    early = seconds.min()
    if early < -_ROUNDING:
        tell(f"paths come up to {-early * 1e9:.3g} ns before time 0, so all are delayed")
        seconds -= early
    return np.maximum(seconds, 0)
