"""Carries complex streams and their tags over a socket, between a flowgraph and its radio.

A frame is a header, the tags of port 0, and then each channel's samples.
"""

import select
import socket
import struct
from collections import deque
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import pmt

from .._runtime.base import WORK_DONE, SyncBlock

Tag = tuple[int, Any, Any]  # offset, key, value

_HEADER = struct.Struct("II")  # samples of each channel, bytes of tags
_WAIT_SECONDS = 0.05
_SAMPLES_A_FRAME, _SECONDS_A_FRAME = 1 << 17, 0.05  # over all channels


def frame_samples(num_channels: int, sample_rate: float) -> int:
    """The most samples of each channel in a frame. Sending one cannot be interrupted."""
    return max(min(_SAMPLES_A_FRAME // num_channels, int(_SECONDS_A_FRAME * sample_rate)), 256)


def _ready(link: socket.socket, event: int, seconds: float) -> bool:
    poll = select.poll()
    poll.register(link, event)
    return bool(poll.poll(1000 * seconds))


def _move_all(move: Callable[[list[memoryview]], int], parts: Sequence[Any]) -> None:
    views = [memoryview(part).cast("B") for part in parts if len(part)]
    while views:
        if not (moved := move(views)):
            raise EOFError
        while views and moved >= len(views[0]):
            moved -= len(views.pop(0))
        if moved:
            views[0] = views[0][moved:]


class StreamWriter(SyncBlock):
    """Sends its inputs to `link`, with the tags that have one of `keys`."""

    link: socket.socket

    def __init__(
        self, name: str, num_channels: int, sample_rate: float, keys: Collection[str]
    ) -> None:
        super().__init__(name, [np.complex64] * num_channels, None)
        self.samples = 0
        self.frame_samples = frame_samples(num_channels, sample_rate)
        self._keys = [pmt.intern(key) for key in keys]

    def on_broken(self) -> None:
        """Called when the other end has gone."""

    def tags_of(self, count: int) -> list[Tag]:
        """The tags to send with the next `count` samples, by their place among those."""
        first = self.nitems_read(0)
        found = (tag for key in self._keys for tag in self.get_tags_in_window(0, 0, count, key))
        return [(tag.offset - first, tag.key, tag.value) for tag in found]

    def work(self, inputs: list[Any], _: Any) -> int:
        if not _ready(self.link, select.POLLOUT, _WAIT_SECONDS):
            return 0
        count = min(len(inputs[0]), self.frame_samples)
        stored = _pack(self.tags_of(count))
        parts = [_HEADER.pack(count, len(stored)), stored]
        parts += [row[:count].view(np.uint8) for row in inputs]
        try:
            _move_all(lambda views: self.link.sendmsg(views, [], socket.MSG_NOSIGNAL), parts)
        except OSError:
            self.on_broken()
            return WORK_DONE
        self.samples += count
        return count


class StreamReader(SyncBlock):
    """Gives what a StreamWriter sent to `link`, with its tags on every port."""

    link: socket.socket

    def __init__(self, name: str, num_channels: int, sample_rate: float) -> None:
        super().__init__(name, None, [np.complex64] * num_channels)
        self.samples = 0
        self._pending: np.ndarray = np.empty((num_channels, 0), np.complex64)
        self._tags: deque[Tag] = deque()
        self.size_buffers(output_items=max(2 * frame_samples(num_channels, sample_rate), 4096))

    def on_tag(self, offset: int, key: Any, value: Any) -> None:
        """Called with each tag, and its place in the stream."""

    def on_pause(self) -> int:
        """Called while nothing comes. Returns how many zeros to give."""
        return 0

    def on_end(self) -> int:
        """Called when no more will come. Returns how many zeros to give first, if any."""
        return 0

    def work(self, _: Any, outputs: list[Any]) -> int:
        # It waits here, since the scheduler would leave a source that gave nothing for 250 ms.
        while not self._pending.size:
            if self.interrupted:
                return 0
            if not _ready(self.link, select.POLLIN, _WAIT_SECONDS / 5):
                zeros = self.on_pause()
            else:
                try:
                    if count := self._read_frame(outputs):
                        return self._give(count, len(outputs))
                    continue
                except (EOFError, OSError):
                    if not (zeros := self.on_end()):
                        return WORK_DONE
            self._pending = np.broadcast_to(np.complex64(0), (len(outputs), zeros))
        count = min(len(outputs[0]), self._pending.shape[1])
        for output, row in zip(outputs, self._pending, strict=True):
            output[:count] = row[:count]
        self._pending = self._pending[:, count:]
        return self._give(count, len(outputs))

    def _read_frame(self, outputs: list[Any]) -> int:
        """Read into `outputs` and return the count; or, if they are too short, keep the frame."""
        header = bytearray(_HEADER.size)
        _move_all(self._receive, [header])
        count, tag_bytes = _HEADER.unpack(header)
        fits, stored = count <= len(outputs[0]), bytearray(tag_bytes)
        rows: Any = outputs if fits else np.empty((len(outputs), count), np.complex64)
        _move_all(self._receive, [stored, *(row[:count].view(np.uint8) for row in rows)])
        tags = pmt.deserialize_str(bytes(stored)) if stored else None
        for index in range(pmt.length(tags) if stored else 0):
            at, key, value = (pmt.tuple_ref(pmt.vector_ref(tags, index), n) for n in range(3))
            self._tags.append((self.samples + pmt.to_long(at), key, value))
        if not fits:
            self._pending = rows
        return count if fits else 0

    def _receive(self, views: list[memoryview]) -> int:
        return self.link.recvmsg_into(views, 0, socket.MSG_WAITALL)[0]

    def _give(self, count: int, ports: int) -> int:
        while self._tags and self._tags[0][0] < self.samples + count:
            offset, key, value = self._tags.popleft()
            self.on_tag(offset, key, value)
            for port in range(ports):
                self.add_item_tag(port, self.nitems_written(0) + offset - self.samples, key, value)
        self.samples += count
        return count


def _pack(tags: list[Tag]) -> bytes:
    if not tags:
        return b""
    vector = pmt.make_vector(len(tags), pmt.PMT_NIL)
    for index, (offset, key, value) in enumerate(sorted(tags, key=lambda tag: tag[0])):
        pmt.vector_set(vector, index, pmt.make_tuple(pmt.from_long(offset), key, value))
    return bytes(pmt.serialize_str(vector))
