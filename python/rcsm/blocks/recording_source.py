"""RCSM Recording Source: a multi-antenna recording as one stream an antenna."""

import itertools
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .._checks import whole_number
from ..recordings.recording import FileName, Recording, open_recording
from ._runtime.base import WORK_DONE, SyncBlock

_SAMPLES_A_CALL = 1 << 17  # over all channels
_TUNING_TAGS = {"sample_rate": "rx_rate", "frequency": "rx_freq"}
_WAKE = pmt.intern("rcsm_wake")


class recording_source(SyncBlock):
    """Plays a recording once, at full speed, and then ends the flowgraph.

    Output: one complex stream for each channel, integers scaled to full scale 1. The tags rx_rate,
    rx_freq and rx_time are set as a radio sets them, where the metadata has them.

    `names`, `num_channels` and `datatype` are as for `rcsm.files.open_recording`, or `names` is
    what that returned. `padding` zeros follow the recording, to push its end through a filter.
    The attribute `recording` describes what was opened.
    """

    def __init__(
        self,
        names: FileName | Sequence[FileName] | Recording,
        num_channels: int | None = None,
        *,
        datatype: str | None = None,
        padding: int = 0,
    ) -> None:
        if isinstance(names, Recording):
            recording = names
        else:
            recording = open_recording(names, datatype=datatype, num_channels=num_channels)
        super().__init__("rcsm_recording_source", None, [np.complex64] * recording.num_channels)
        self.recording = recording
        shape = recording.num_channels, whole_number("padding", padding, 0)
        zeros = np.broadcast_to(np.complex64(0), shape)
        self._chunks = itertools.chain(recording.chunks(), [zeros] if zeros.size else [])
        self._pending: np.ndarray = np.empty((recording.num_channels, 0), np.complex64)
        self._played = 0
        self._tags = deque(self._metadata_tags())
        self.message_port_register_in(_WAKE)
        self.set_msg_handler(_WAKE, lambda _: None)
        self.size_buffers(output_items=_SAMPLES_A_CALL // recording.num_channels)

    def samples_played(self) -> int:
        """How many samples each output has been given."""
        return self._played

    def _metadata_tags(self) -> list[tuple[int, str, Any]]:
        tunings = [(0, name, getattr(self.recording, name)) for name in _TUNING_TAGS]
        tags = [
            (sample, _TUNING_TAGS[name], pmt.from_double(hertz))
            for sample, name, hertz in (*tunings, *self.recording.retunes)
            if hertz is not None
        ]
        for sample, seconds, fraction in self.recording.times:
            time = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
            tags.append((sample, "rx_time", time))
        return sorted(tags, key=lambda tag: tag[0])

    def work(self, _: Any, outputs: list[Any]) -> int:
        if not self._pending.size:
            chunk = next(self._chunks, None)
            if chunk is None:
                return WORK_DONE
            self._pending = chunk
            if not chunk.size:  # or the scheduler would leave an idle pipe alone for 0.25 s
                self._post(_WAKE, pmt.PMT_T)
        count = min(len(outputs[0]), self._pending.shape[1])
        for output, row in zip(outputs, self._pending, strict=True):
            output[:count] = row[:count]
        while self._tags and self._tags[0][0] < self._played + count:
            sample, key, value = self._tags.popleft()
            for port in range(len(outputs)):
                offset = self.nitems_written(port) + sample - self._played
                self.add_item_tag(port, offset, pmt.intern(key), value)
        self._pending = self._pending[:, count:]
        self._played += count
        return count
