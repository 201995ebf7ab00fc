"""What a channel file was read as, and figures by which to judge that reading."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .axes import axes_text
from .channel_file import ChannelFile
from .wideband import Paths

_MOST_VALUES = 2**21  # figures are from snapshots spread evenly over a larger file
_TONES = 256
_BAND_OF_PATHS = 100e6  # gains and delays have no band of their own


@dataclass(frozen=True)
class Summary:
    """`response` is (snapshots, tones, N, L), at `frequencies` in hertz if the file gives those."""

    facts: dict[str, Any]
    response: np.ndarray
    frequencies: np.ndarray | None

    def power_db(self) -> np.ndarray:
        """The mean power of each pair of antennas, (N, L)."""
        return decibels(np.mean(np.abs(self.response) ** 2, axis=(0, 1)))

    def condition_numbers(self) -> np.ndarray:
        """Each matrix's largest singular value over its smallest."""
        matrices = self.response.reshape(-1, *self.response.shape[2:])
        return np.linalg.cond(matrices[:: len(matrices) // 20_000 + 1])


def decibels(power: np.ndarray) -> np.ndarray:
    """A power in dB, with no warning for 0."""
    return 10 * np.log10(np.maximum(power, np.finfo(float).tiny))


def _stride(snapshots: int, values_in_each: int) -> int:
    return snapshots * values_in_each // _MOST_VALUES + 1


def _of_paths(paths: Paths, facts: dict[str, Any]) -> Summary:
    snapshots, count, num_rx, num_tx = paths.gains.shape
    some = slice(None, None, _stride(snapshots, max(_TONES, count) * max(num_rx * num_tx, count)))
    sample = Paths(paths.gains[some], paths.delays[some])
    power = np.sum(np.abs(sample.gains) ** 2, axis=(2, 3))
    mean = np.sum(power * sample.delays, axis=1, keepdims=True) / power.sum(axis=1, keepdims=True)
    spread = np.sqrt(np.sum(power * (sample.delays - mean) ** 2) / power.sum())
    band = paths.bandwidth if np.isfinite(paths.bandwidth) else _BAND_OF_PATHS
    frequencies = ((np.arange(_TONES) + 0.5) / _TONES - 0.5) * band
    facts |= {"snapshots": snapshots, "num_rx": num_rx, "num_tx": num_tx, "paths": count}
    facts |= {"rms_delay_spread": float(spread)}
    if np.isfinite(paths.bandwidth):
        facts["bandwidth"] = paths.bandwidth
    return Summary(facts, sample.response(frequencies), frequencies)


def summarise(file: ChannelFile, **wideband: Any) -> Summary:
    """Reads the channel: as wideband if the file says how, or the options of `load_wideband` do."""
    facts: dict[str, Any] = {
        "format": file.format,
        "variable": file.stored.name,
        "shape": list(file.stored.shape),
        "axes": axes_text(file.layout),
        "other_variables": [str(array) for array in file.arrays if array.name != file.stored.name],
    }
    if wideband or file.wideband_role():
        return _of_paths(file.paths(**wideband), facts)
    matrices, kept = file.placed_matrices()
    facts |= dict(zip(("snapshots", "num_rx", "num_tx"), matrices.shape, strict=True))
    # Each matrix's number, by snapshot and tone. Only whole snapshots can be shown by their tones.
    numbers = np.where(kept, np.cumsum(kept).reshape(kept.shape) - 1, -1)
    outer = [axis for axis in file.layout if axis.role in ("snapshot", "tone")]
    tones = file.axis("tone")
    numbers = np.moveaxis(numbers, outer.index(tones), -1) if tones else numbers[..., None]
    numbers = numbers.reshape(-1, numbers.shape[-1])
    numbers = numbers[:, numbers.max(axis=0) >= 0]
    numbers = numbers[numbers.max(axis=1) >= 0]
    if numbers.min() < 0:
        numbers = np.arange(len(matrices))[:, None]
    step = _stride(len(numbers), numbers.shape[1] * matrices[0].size)
    return Summary(facts, matrices[numbers[::step]], None)
