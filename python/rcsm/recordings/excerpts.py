"""A stretch of a recording's bytes, to check that they look like what their type says."""

import contextlib
import dataclasses
import functools
import io
from typing import Any

import numpy as np

from .containers import DAMAGE
from .datasets import EXCERPT_BYTES, PIPE, Dataset
from .recording import Recording
from .sample_formats import sample_format

# No radio or simulation gives numbers outside these, which are a quarter of all 32-bit patterns.
_LEAST, _GREATEST, _NEARLY_ALL = 1e-12, 1e7, 0.98
_LEAST_NUMBERS = 256
_FLOATS = ("cf32_le", "cf32_be", "cf64_le", "cf64_be")
_INTEGERS = ("ci16_le", "ci8", "cu8", "ci16_be", "cu16_le", "ci32_le")
# Bytes that are read as the wrong integers fill the range evenly, at an RMS of 0.58, or worse.
_LOUDEST_RMS = 0.5
_PROBES, _PROBE_BYTES, _ALIGNMENT = 64, 1 << 14, 1 << 10


class Excerpt:
    """Up to 4 MiB of each of a recording's files, from where the first is liveliest."""

    def __init__(self, recording: Recording) -> None:
        self._datasets = recording.datasets
        first = self._datasets[0]
        self.datatype, self.num_channels = first.format.datatype, recording.num_channels
        self.interleaved = len(self._datasets) == 1
        self._parts = [bytes(each.head) for each in self._datasets]
        # Headers among the samples state their own type.
        if first.layout != PIPE and not any(each.headers for each in self._datasets):
            with contextlib.suppress(OSError, *DAMAGE):
                start = _liveliest(first)
                self._parts = [_read(each, start, EXCERPT_BYTES) for each in self._datasets]

    def doubt(self) -> str | None:
        """What the bytes alone show to be wrong with the datatype, if anything."""
        data, floats = self._parts[0], self._floats()
        if floats and self.datatype not in floats:
            return f"The samples look like {_short(floats[0])}, not {_short(self.datatype)}"
        if self.datatype in _FLOATS and 0 <= _ordinary_share(data, self.datatype) < 0.5:
            return f"The samples are not {_short(self.datatype)}: most are huge, tiny or NaN"
        return None

    def datatypes(self) -> list[str]:
        """The types that the bytes could be, the likeliest first."""
        levels = {name: _rms(self._parts[0], name) for name in _INTEGERS}
        possible = self._floats()[:1] or [name for name in levels if levels[name] < _LOUDEST_RMS]
        if not self.doubt():
            possible.insert(0, self.datatype)
        return list(dict.fromkeys(possible))

    def read_as(self, datatype: str, num_channels: int) -> Recording:
        """The excerpt as a recording. Only an interleaved one can change its `num_channels`."""
        datasets = []
        for dataset, data in zip(self._datasets, self._parts, strict=True):
            channels = num_channels if self.interleaved else dataset.num_channels
            frame_bytes = channels * sample_format(datatype).sample_bytes
            size = min(map(len, self._parts)) // frame_bytes * frame_bytes
            file = dataclasses.replace(
                dataset.file, size=size, open=functools.partial(io.BytesIO, data), start=0
            )
            stored: dict[str, Any] = {"sample_rate": dataset.sample_rate, "link": dataset.link}
            datasets.append(Dataset(file, sample_format(datatype), channels, **stored))
        return Recording(datasets)

    def _floats(self) -> list[str]:
        return [name for name in _FLOATS if _ordinary_share(self._parts[0], name) > _NEARLY_ALL]


def _short(datatype: str) -> str:
    return datatype.removesuffix("_le")


def _numbers(data: bytes, datatype: str) -> np.ndarray:
    kind = sample_format(datatype).component
    return np.frombuffer(data, kind, len(data) // kind.itemsize)


def _ordinary_share(data: bytes, datatype: str) -> float:
    """Of the floats that are not 0. It is -1 if they are too few, or too alike, to tell."""
    with np.errstate(invalid="ignore"):
        numbers = _numbers(data, datatype)
        numbers = numbers[numbers != 0]
        # Integers with a large offset and little signal can pass for floats of one sign.
        if len(numbers) < _LEAST_NUMBERS or not 0.1 < np.mean(np.signbit(numbers)) < 0.9:
            return -1
        sizes = np.abs(numbers)
        return float(np.mean((sizes > _LEAST) & (sizes < _GREATEST)))


def _rms(data: bytes, datatype: str) -> float:
    parts = sample_format(datatype).decode(data[: len(data) // 16 * 16]).view(np.float32)
    return float(np.sqrt(np.mean(parts**2))) if parts.size else np.inf


def _read(dataset: Dataset, start: int, count: int) -> bytes:
    with dataset.file.open() as stream:
        stream.seek(dataset.file.start + start)
        return bytes(stream.read(max(min(count, dataset.file.size - start), 0)))


def _liveliest(dataset: Dataset) -> int:
    """Where an excerpt should start. Whatever the type, a signal's bytes are not those of noise."""
    file = dataset.file
    if file.size <= EXCERPT_BYTES:
        return 0
    step = max(file.size // _PROBES // _ALIGNMENT * _ALIGNMENT, _PROBE_BYTES)
    counts = []
    with file.open() as stream:
        for start in range(0, file.size - _PROBE_BYTES, step):
            stream.seek(file.start + start)
            counts.append(
                np.bincount(np.frombuffer(stream.read(_PROBE_BYTES), "u1"), minlength=256)
            )
    # A capture begins or ends in noise, or else is signal throughout.
    distances = np.abs(np.array(counts) - counts[0]).sum(axis=1)
    return max(int(distances.argmax()) * step - EXCERPT_BYTES // 2, 0)
