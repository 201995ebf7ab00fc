"""Writes a SigMF pair with interleaved channels, piece by piece."""

import errno
import json
import os
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import __version__
from .._checks import real_number, whole_number
from .._outputs import check_output
from ..limits import MAX_ANTENNAS
from .sample_formats import sample_format
from .sigmf_fields import LINK_KEY, RADIO_TIME_KEY, RATE_KEY, SWITCH_KEY, VERSION_KEY
from .sigmf_metadata import DATA, META
from .sigmf_time import FIRST_DATE, LAST_SECOND, format_time

__all__ = ["RecordingWriter"]

_SIGMF_VERSION = "1.2.6"
# A reader of version 1 would overlook these settings of the link, and decode nothing.
_SINCE_VERSION_2 = {"waveform", "codebook"}
_METADATA_SECONDS = 1.0


def refuse_same_file(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Raise a ValueError if writing one of `outputs` would destroy one of `inputs`."""
    for output in outputs:
        if output.exists() and any(each.exists() and each.samefile(output) for each in inputs):
            raise ValueError(f"{output} is both read and written; choose another name")


class RecordingWriter:
    """Writes `name`.sigmf-meta and `name`.sigmf-data. Use it in a `with` statement.

    The files are checked at once and made at the first `write`, metadata first, so whatever was
    written can be read even if the process is killed. Files that exist are refused unless
    `overwrite` is set. Integer datatypes clip at full scale, with a warning. `link` is the
    transmitter's settings, which `rcsm receive` then need not be told. `paths` names the files,
    and `num_samples` counts what each channel has been given.
    """

    def __init__(
        self,
        name: str | os.PathLike[str],
        num_channels: int,
        *,
        sample_rate: float | None = None,
        frequency: float | None = None,
        datatype: str = "cf32",
        description: str = "",
        link: dict[str, Any] | None = None,
        overwrite: bool = False,
    ) -> None:
        base = os.fspath(name)
        if base.endswith((META, DATA, ".sigmf")):
            base = base.rpartition(".")[0]
        if not base or base.endswith(os.sep):
            raise ValueError(f"the recording needs a file name, not {os.fspath(name)!r}")
        self.paths: tuple[Path, ...] = Path(base + META), Path(base + DATA)
        self.num_samples = 0
        self._num_channels = whole_number("num_channels", num_channels, 1, MAX_ANTENNAS)
        self._format = sample_format(datatype)
        self._fields = self._describe(description, link)
        self._captures: list[dict[str, Any]] = [{"core:sample_start": 0}]
        self._last_mark: tuple[int, int, float] | None = None
        self._missing = 0
        self.note_tuning(sample_rate, frequency)
        self._saved_at = 0.0
        self._overwrite = overwrite
        self._made = False
        self._data: IO[bytes] | None = None
        self._clipped = 0
        for path in self.paths:
            check_output(path, overwrite)

    def write(self, samples: ArrayLike) -> None:
        """Append `samples`, (num_channels, count)."""
        rows = np.asarray(samples, np.complex64)
        if rows.ndim != 2 or len(rows) != self._num_channels:
            raise ValueError(
                f"samples must have shape ({self._num_channels}, count), not {rows.shape}"
            )
        stored, clipped = self._format.encode(rows.T)
        data = self._open()
        try:
            data.write(stored.data)
            data.flush()
        except OSError as error:
            raise OSError(error.errno or errno.EIO, error.strerror, str(self.paths[1])) from None
        self._clipped += clipped
        self.num_samples += rows.shape[1]
        if self._unsaved and time.monotonic() - self._saved_at > _METADATA_SECONDS:
            self._save_metadata()

    def note_tuning(self, sample_rate: float | None = None, frequency: float | None = None) -> None:
        """Store a sample rate or a centre frequency, in hertz, unless one is stored already."""
        if sample_rate is not None:
            rate = real_number("sample_rate", sample_rate, 1, 1e12)
            self._fields.setdefault("core:sample_rate", rate)
        if frequency is not None:
            hertz = real_number("frequency", frequency, -1e12, 1e12)
            for capture in self._captures:
                capture.setdefault("core:frequency", hertz)
        self._unsaved = True

    def note_retune(self, sample_rate: float | None = None, frequency: float | None = None) -> None:
        """Store that the samples from the next on have another rate or frequency, in hertz.

        SigMF has one rate for a whole recording, so other programs will not know of a new one.
        """
        if sample_rate is not None:
            rate = real_number("sample_rate", sample_rate, 1, 1e12)
            if self.num_samples and "core:sample_rate" in self._fields:
                self._capture_from_here()[RATE_KEY] = rate
                self._last_mark = None
            else:
                self._fields["core:sample_rate"] = rate
        if frequency is not None:
            hertz = real_number("frequency", frequency, -1e12, 1e12)
            self._capture_from_here()["core:frequency"] = hertz
        self._unsaved = True

    def note_time(self, seconds: int, fraction: float = 0.0) -> None:
        """Store the time of the next sample, as whole seconds and their fraction.

        From 10⁹ on they count from 1970, and give the date; fewer are a radio's own count. If the
        time is later than the last one and the sample rate imply, samples were lost, and their
        number is stored too.
        """
        seconds = whole_number("seconds", seconds, 0, LAST_SECOND)
        fraction = real_number("fraction", fraction, 0, 1)
        capture = self._capture_from_here()
        if self._last_mark and (
            rate := capture.get(RATE_KEY, self._fields.get("core:sample_rate"))
        ):
            sample, then, then_fraction = self._last_mark
            made = round((seconds - then + fraction - then_fraction) * rate)
            self._missing += max(made - (self.num_samples - sample), 0)
        if self._missing:
            capture["core:global_index"] = self.num_samples + self._missing
        if seconds < FIRST_DATE:
            capture[RADIO_TIME_KEY] = [seconds, fraction]
        else:
            capture["core:datetime"] = format_time(seconds, fraction)
        self._last_mark, self._unsaved = (self.num_samples, seconds, fraction), True

    def close(self) -> None:
        """Finish the files. A later `write` appends to them."""
        data, self._data = self._open(), None
        data.close()
        if self._unsaved:
            self._save_metadata()
        if self._clipped:
            warnings.warn(
                f"{self.paths[1]}: {self._clipped} samples did not fit {self._format.datatype} "
                "and were clipped; keep the real and imaginary parts below 1",
                stacklevel=2,
            )
            self._clipped = 0

    def __enter__(self) -> "RecordingWriter":
        return self

    def __exit__(self, failure: type | None, *_: object) -> None:
        if self._made or failure is None:
            self.close()

    def _capture_from_here(self) -> dict[str, Any]:
        last = self._captures[-1]
        if last["core:sample_start"] < self.num_samples:
            tuning = {key: last[key] for key in ("core:frequency", RATE_KEY) if key in last}
            self._captures.append({"core:sample_start": self.num_samples, **tuning})
            if self._missing:
                self._captures[-1]["core:global_index"] = self.num_samples + self._missing
        return self._captures[-1]

    def _open(self) -> IO[bytes]:
        if not self._made:
            mode = "wb" if self._overwrite else "xb"
            self.paths[0].open(mode).close()
            self._save_metadata()
            self._data = self.paths[1].open(mode)
            self._made = True
        if self._data is None:
            self._data = self.paths[1].open("ab")
        return self._data

    def _describe(self, description: str, link: dict[str, Any] | None) -> dict[str, Any]:
        fields: dict[str, Any] = {
            "core:datatype": self._format.datatype,
            "core:num_channels": self._num_channels,
            "core:recorder": f"gr-rcsm {__version__}",
            "core:version": _SIGMF_VERSION,
        }
        if description:
            fields["core:description"] = str(description)
        if link:
            fields[LINK_KEY] = json.loads(json.dumps(link))
        return fields

    def _save_metadata(self) -> None:
        fields = self._fields
        version = 2 if SWITCH_KEY in fields or _SINCE_VERSION_2 & {*fields.get(LINK_KEY, ())} else 1
        extension = {"name": "rcsm", "version": f"{version}.0.0", "optional": True}
        document = {
            "global": {**fields, "core:extensions": [extension], VERSION_KEY: version},
            "captures": self._captures,
            "annotations": [],
        }
        # The old metadata stays whole until the new is.
        target = self.paths[0].resolve()
        draft = target.with_name(f".rcsm-{os.getpid()}-{id(self)}.writing")
        draft.write_text(json.dumps(document, indent=4) + "\n")
        draft.replace(target)
        self._unsaved, self._saved_at = False, time.monotonic()
