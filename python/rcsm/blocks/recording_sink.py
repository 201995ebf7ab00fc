"""RCSM Recording Sink: one stream an antenna into a SigMF recording."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt

from ..modem.scheme import Scheme
from ..recordings.link_settings import describe_link
from ..recordings.sigmf_time import LAST_SECOND
from ..recordings.writer import RecordingWriter
from ..waveforms.registry import DEFAULT_WAVEFORM
from ._burst_metadata import time_from_pmt
from ._runtime.base import SyncBlock

_SAMPLES_A_CALL = 1 << 16  # over all channels
_TUNING = {"rx_rate": "sample_rate", "rx_freq": "frequency"}
_SAME_FREQUENCY = 1e-6  # a synthesiser misses by less


class recording_sink(SyncBlock):
    """Writes `name`.sigmf-meta and `name`.sigmf-data, with the channels interleaved.

    Input: `num_channels` complex streams. Each rx_time tag of input 0 is stored, with the number
    of samples lost before it. Its rx_rate and rx_freq tags stand in for arguments that are None,
    and each later change of either is stored as a new capture.

    `sample_rate` and `frequency` are in hertz. An integer `datatype` (ci16, ci8, cu8) clips at 1.
    With a `scheme`, the link is stored for `rcsm receive` to use: the scheme, the `waveform`, and
    `samples_per_symbol` or a `numerology` such as {"fft_size": 256}. Files that exist are refused
    at construction, unless `overwrite` is set. The attribute `paths` names the two files.
    """

    def __init__(
        self,
        name: str | os.PathLike[str],
        num_channels: int,
        *,
        sample_rate: float | None = None,
        frequency: float | None = None,
        datatype: str = "cf32",
        scheme: Scheme | None = None,
        samples_per_symbol: int = 2,
        waveform: str = DEFAULT_WAVEFORM,
        numerology: Mapping[str, Any] | None = None,
        overwrite: bool = False,
    ) -> None:
        shared = {"samples_per_symbol": samples_per_symbol, **(numerology or {})}
        link = None if scheme is None else describe_link(scheme, waveform, shared, sample_rate)
        writer = RecordingWriter(
            name,
            num_channels,
            sample_rate=sample_rate,
            frequency=frequency,
            datatype=datatype,
            link=link,
            overwrite=overwrite,
        )
        super().__init__("rcsm_recording_sink", [np.complex64] * int(num_channels), None)
        self._writer = writer
        self._given = {"sample_rate": sample_rate, "frequency": frequency}
        self._tagged: dict[str, float] = {}
        self._resampling = 1.0
        self.paths = writer.paths
        self.size_buffers(input_items=_SAMPLES_A_CALL // int(num_channels))

    def samples_written(self) -> int:
        """How many samples of each input are in the file."""
        return self._writer.num_samples

    def work(self, inputs: list[Any], _: Any) -> int:
        rows, first, done = np.stack(inputs, axis=1).T, self.nitems_read(0), 0
        notes = []
        for tag in self.get_tags_in_window(0, 0, rows.shape[1]):
            key = pmt.symbol_to_string(tag.key) if pmt.is_symbol(tag.key) else ""
            if key == "rx_time" or key in _TUNING:
                notes.append((tag.offset - first, key, tag.value))
        for sample, key, value in sorted(notes, key=lambda note: note[:2]):
            if sample > done:
                self._writer.write(rows[:, done:sample])
                done = sample
            if key == "rx_time":
                time = time_from_pmt(value)
                # gr-soapy tags a time of -1 ns if the driver gives none.
                if time and time[0] <= LAST_SECOND and 0 <= time[1] <= 1:
                    self._writer.note_time(*time)
            elif pmt.is_real(value) and 1 <= pmt.to_double(value) < 1e12:
                self._note_tuning(_TUNING[key], pmt.to_double(value))
        self._writer.write(rows[:, done:])
        return int(rows.shape[1])

    def _note_tuning(self, name: str, hertz: float) -> None:
        before, self._tagged[name] = self._tagged.get(name), hertz
        given = self._given[name]
        if before is None and name == "frequency" and self._writer.num_samples:
            # gr-soapy may tag nothing until it is retuned.
            if given is None or not math.isclose(hertz, given, rel_tol=_SAME_FREQUENCY):
                self._writer.note_retune(frequency=hertz)
        elif before is None:
            self._writer.note_tuning(**{name: hertz})
            if name == "sample_rate" and given:
                self._resampling = given / hertz  # a resampler passes the radio's tag on unchanged
        elif hertz != before:
            scale = self._resampling if name == "sample_rate" else 1
            self._writer.note_retune(**{name: hertz * scale})

    def on_stop(self) -> None:
        self._writer.close()
