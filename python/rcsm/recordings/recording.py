"""Opens a recording in any of its layouts, and streams it as one array row an antenna."""

import bisect
import itertools
import os
import warnings
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import whole_number
from ..limits import MAX_ANTENNAS
from . import agreement
from .alignment import zeros_for_gaps
from .containers import DAMAGE
from .datasets import PIPE, Dataset
from .layouts import find_datasets, is_recording
from .pipes import read_pipes
from .sample_formats import sample_format
from .sigmf_time import describe_time

__all__ = ["Recording", "is_recording", "open_recording"]

FileName = str | os.PathLike[str]

_SAMPLES_AT_ONCE = 1 << 18  # over all channels: 2 MB of complex64


class Recording:
    """Samples of `num_channels` antennas. `open_recording` makes one.

    `num_samples` counts one antenna, with the zeros that fill any gaps. If `piped`, the length is
    not known, and it is 0. `sample_rate` and `frequency` are in hertz, or None. `link` holds the
    transmitter's settings, and `switch` describes its control words, if they were stored. `times`
    lists (sample, whole seconds, fraction) wherever the metadata gives the time, and `retunes`
    (sample, "frequency" or "sample_rate", hertz) wherever one changes. `paths` are the files that
    are read.
    """

    def __init__(self, datasets: Sequence[Dataset]) -> None:
        self.datasets = datasets
        self.num_channels = sum(dataset.num_channels for dataset in datasets)
        if self.num_channels > MAX_ANTENNAS:
            raise ValueError(
                f"the recording has {self.num_channels} channels; the limit is {MAX_ANTENNAS}"
            )
        self.piped = agreement.all_or_none([each.layout == PIPE for each in datasets], datasets)
        self._zeros = zeros_for_gaps(datasets)
        self.num_samples = agreement.common_length(datasets, self._zeros)
        self.sample_rate = agreement.common_setting(datasets, "sample_rate")
        self.frequency = agreement.common_setting(datasets, "frequency")
        agreement.check_start_times(datasets, self._zeros, self.sample_rate)
        first, zeros = datasets[0], self._zeros[0]
        places = [sample for sample, _ in zeros]
        added = [0, *itertools.accumulate(count for _, count in zeros)]
        self.times = [(at + added[bisect.bisect(places, at)], s, f) for at, s, f in first.times]
        self.retunes = [(at + added[bisect.bisect(places, at)], n, f) for at, n, f in first.retunes]
        self.link: dict[str, Any] = first.link
        self.switch = first.switch
        self.paths = [path for d in datasets for path in (d.file.path, d.metadata_path) if path]

    def chunks(self, samples: int | None = None) -> Generator[NDArray[np.complex64], None, None]:
        """The whole recording, as arrays (num_channels, samples); the last may be shorter.

        If a file turns out to be cut off or damaged, this warns and ends there. Pipes give what
        has come every 0.02 s, so any of their arrays may be shorter, or empty.
        """
        if samples is None:
            samples = _SAMPLES_AT_ONCE // self.num_channels
        samples = whole_number("samples", samples, 1)
        if self.piped:
            yield from read_pipes(self.datasets, samples)
        elif self.num_samples:
            yield from self._read_files(min(samples, self.num_samples))

    def describe(self) -> dict[str, str]:
        """How the recording is read, as {label: text} in the order to print."""
        datasets, rate = self.datasets, self.sample_rate
        length = f"{self.num_samples} an antenna"
        if rate:
            length += f", {self.num_samples / rate:.6g} s"
        gaps = [count for zeros in self._zeros for _, count in zeros]
        checksums = sum(bool(dataset.sha512) for dataset in datasets)
        facts = {
            "layout": ", ".join(dict.fromkeys(dataset.layout for dataset in datasets)),
            "files": ", ".join(dataset.file.label for dataset in datasets),
            "datatype": ", ".join(dict.fromkeys(dataset.format.datatype for dataset in datasets)),
            "chains" if self.switch else "antennas": str(self.num_channels),
            "samples": "as many as come" if self.piped else length,
            "sample rate": f"{rate:.10g} Hz" if rate else "not stored",
            "frequency": "not stored" if self.frequency is None else f"{self.frequency:.10g} Hz",
            "retunes": len(self.retunes),
            "time": self.times
            and f"{describe_time(*self.times[0][1:])}, sample {self.times[0][0]}",
            "gaps": gaps and f"{len(gaps)}, filled with {sum(gaps)} zeros",
            "checksum": checksums and "SHA-512, checked as the samples are read",
            "link": ", ".join(f"{key} {value}" for key, value in self.link.items()),
            "control words": self.switch and self.switch["file"],
        }
        return {label: str(text) for label, text in facts.items() if text}

    def _read_files(self, samples: int) -> Generator[NDArray[np.complex64], None, None]:
        with ExitStack() as files:
            readers = [
                files.enter_context(closing(dataset.read(samples, zeros)))
                for dataset, zeros in zip(self.datasets, self._zeros, strict=True)
            ]
            done = 0
            while done < self.num_samples:
                wanted = min(samples, self.num_samples - done)
                parts = [_next_part(reader) for reader in readers]
                lengths = [part.shape[1] for part in parts]
                count = min(wanted, *lengths)
                if count:
                    yield np.concatenate([part[:, :count] for part in parts])
                done += count
                if count < wanted:
                    warnings.warn(
                        f"{self.datasets[lengths.index(count)].file.label} is cut off or damaged; "
                        f"using the first {done} of its {self.num_samples} samples",
                        stacklevel=3,
                    )
                    return
            for reader in readers:
                _next_part(reader)  # at its end it compares the checksum


def open_recording(
    names: FileName | Sequence[FileName],
    *,
    datatype: str | None = None,
    num_channels: int | None = None,
) -> Recording:
    """Open a recording, or several, one for each antenna. Returns a `Recording`.

    A name is a SigMF pair, collection or archive, a File Meta Sink's file, or raw samples in a file
    or a pipe; "-" is standard input, and "udp:[HOST:]PORT" a port to listen on.
    A SigMF name may leave out its suffix.
    `datatype` is for raw files whose suffix does not give it.
    `num_channels` is checked against the recording; a single raw file is taken to hold that
    many, interleaved. No samples are read until `chunks` is used.
    """
    paths = [names] if isinstance(names, (str, os.PathLike)) else list(names)
    if not paths or Path() in map(Path, paths):
        raise ValueError("the recording needs a file name")
    if num_channels is not None:
        num_channels = whole_number("num_channels", num_channels, 1, MAX_ANTENNAS)
    raw_channels = num_channels if num_channels and len(paths) == 1 else 1
    datasets = [each for path in paths for each in find_datasets(path, datatype, raw_channels)]

    labels = [dataset.file.label for dataset in datasets]
    for dataset in datasets:
        if labels.count(dataset.file.label) > 1:
            raise ValueError(f"{dataset.file.label} is named twice; each antenna needs its own")
        if datatype and sample_format(datatype) != dataset.format:
            raise ValueError(
                f"datatype is {datatype}, but the metadata of {dataset.file.label} says "
                f"{dataset.format.datatype}; leave datatype out, or correct the metadata"
            )
    recording = Recording(datasets)
    if num_channels not in (None, recording.num_channels):
        raise ValueError(
            f"{num_channels} antennas were asked for, but the recording has "
            f"{recording.num_channels} ({', '.join(labels)})"
        )
    return recording


def _next_part(reader: Generator[NDArray[np.complex64], None, None]) -> NDArray[np.complex64]:
    try:
        return next(reader)
    except (StopIteration, *DAMAGE):
        return np.empty((1, 0), np.complex64)
