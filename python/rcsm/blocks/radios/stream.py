"""Carries complex streams and their tags between a flowgraph and its radio's process.

The samples go through a ring in shared memory. A socket carries a message for each frame, with its
length and the tags of port 0, and its closing ends the stream.
"""

import mmap
import os
import select
import socket
import struct
import tempfile
import time
from collections import deque
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pmt

from .._runtime.base import WORK_DONE, SyncBlock

Tag = tuple[int, Any, Any]  # offset, key, value

_COUNT = struct.Struct("I")
_MOST_TAGS, _MESSAGE_BYTES = 512, 1 << 16
_SAMPLES_A_FRAME, _SECONDS_A_FRAME = 1 << 19, 0.05  # over all channels
_FRAMES_IN_RING, _RING_HEADER_BYTES = 4, 64
_WAIT_SECONDS = 0.01


class Link(NamedTuple):
    """One end of a stream: a socket, and the file that both ends map."""

    messages: socket.socket
    memory: Any


def link_ends() -> tuple[Link, Link]:
    """The two ends of a new stream."""
    # conda's Python has no memfd_create.
    folder = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    memory = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
    ends = socket.socketpair(type=socket.SOCK_SEQPACKET)
    for end in ends:
        end.setblocking(True)
    return Link(ends[0], memory), Link(ends[1], memory)


class _End(SyncBlock):
    """`samples` counts those of each channel that have passed."""

    def __init__(self, name: str, num_channels: int, sample_rate: float, writes: bool) -> None:
        ports = [np.complex64] * num_channels
        super().__init__(name, ports if writes else None, None if writes else ports)
        most = min(_SAMPLES_A_FRAME // num_channels, int(_SECONDS_A_FRAME * sample_rate))
        self.frame_samples, self._num_channels = max(most, 256), num_channels
        self._frame_seconds = min(self.frame_samples / sample_rate, _SECONDS_A_FRAME)
        self._length = _FRAMES_IN_RING * self.frame_samples

    def attach(self, link: Link) -> None:
        """Begin a stream on `link`."""
        size = _RING_HEADER_BYTES + 8 * self._num_channels * self._length
        os.posix_fallocate(link.memory.fileno(), 0, size)  # no room is then an error, not a crash
        shared = mmap.mmap(link.memory.fileno(), size)
        self._read = np.frombuffer(shared, np.int64, 1)  # by the reader, so far
        self._ring = np.frombuffer(shared, np.complex64, offset=_RING_HEADER_BYTES)
        self._ring = self._ring.reshape(self._num_channels, -1)
        self.messages, self.samples, self._in_ring = link.messages, 0, 0

    def _ready(self, event: int) -> bool:
        poll = select.poll()
        poll.register(self.messages, event)
        return bool(poll.poll(1000 * _WAIT_SECONDS))

    def _span(self, count: int) -> np.ndarray:
        """The next samples of the ring, as many of `count` as lie in one piece."""
        start = self._in_ring % self._length
        return self._ring[:, start : start + count]


class StreamWriter(_End):
    """Sends its inputs, with the tags that have one of `keys`."""

    def __init__(
        self, name: str, num_channels: int, sample_rate: float, keys: Collection[str]
    ) -> None:
        super().__init__(name, num_channels, sample_rate, writes=True)
        self._keys = [pmt.intern(key) for key in keys]

    def on_broken(self) -> None:
        """Called when the other end has gone."""

    def tags_of(self, count: int) -> list[Tag]:
        """The tags to send with the next `count` samples, by their place among those."""
        first = self.nitems_read(0)
        found = (tag for key in self._keys for tag in self.get_tags_in_window(0, 0, count, key))
        return [(tag.offset - first, tag.key, tag.value) for tag in found]

    def work(self, inputs: list[Any], _: Any) -> int:
        wanted = min(len(inputs[0]), self.frame_samples)
        if self._in_ring + wanted - self._read[0] > self._length:
            time.sleep(self._frame_seconds / 2)
            return 0
        if not self._ready(select.POLLOUT):
            return 0
        span = self._span(wanted)
        count = span.shape[1]
        tags = sorted(self.tags_of(count), key=lambda tag: tag[0])
        if len(tags) > _MOST_TAGS:
            count = max(tags[_MOST_TAGS][0], 1)
            tags = [tag for tag in tags if tag[0] < count]
        for row, samples in zip(span, inputs, strict=True):
            row[:count] = samples[:count]
        try:
            self.messages.send(_COUNT.pack(count) + _pack(tags), socket.MSG_NOSIGNAL)
        except OSError:
            self.on_broken()
            return WORK_DONE
        self.samples = self._in_ring = self.samples + count
        return count


class StreamReader(_End):
    """Gives what a StreamWriter sent, with its tags on every port."""

    def __init__(self, name: str, num_channels: int, sample_rate: float) -> None:
        super().__init__(name, num_channels, sample_rate, writes=False)
        self._waiting = self._zeros = 0
        self._tags: deque[Tag] = deque()
        self.size_buffers(output_items=max(2 * self.frame_samples, 4096))

    def on_tag(self, offset: int, key: Any, value: Any) -> None:
        """Called with each tag, and its place in the stream."""

    def on_pause(self) -> int:
        """Called while nothing comes. Returns how many zeros to give."""
        return 0

    def on_end(self) -> int:
        """Called when no more will come. Returns how many zeros to give first, if any."""
        return 0

    def attach(self, link: Link) -> None:
        super().attach(link)
        self._waiting = self._zeros = 0
        self._tags.clear()

    def work(self, _: Any, outputs: list[Any]) -> int:
        # It waits here, since the scheduler would leave a source that gave nothing for 250 ms.
        while not (self._waiting or self._zeros):
            if self.interrupted:
                return 0
            if not self._ready(select.POLLIN):
                self._zeros = self.on_pause()
            elif not self._read_message():
                self._zeros = self.on_end()
                if not self._zeros:
                    return WORK_DONE
        count = min(len(outputs[0]), self._waiting or self._zeros)
        if self._zeros:
            for output in outputs:
                output[:count] = 0
            self._zeros -= count
        else:
            for output, row in zip(outputs, self._span(count), strict=True):
                output[:count] = row
            self._waiting -= count
            self._read[0] = self._in_ring = self._in_ring + count
        while self._tags and self._tags[0][0] < self.samples + count:
            offset, key, value = self._tags.popleft()
            self.on_tag(offset, key, value)
            for port in range(len(outputs)):
                self.add_item_tag(port, self.nitems_written(0) + offset - self.samples, key, value)
        self.samples += count
        return count

    def _read_message(self) -> bool:
        try:
            message = self.messages.recv(_MESSAGE_BYTES)
        except OSError:
            return False
        if len(message) > _COUNT.size:
            tags = pmt.deserialize_str(message[_COUNT.size :])
            for index in range(pmt.length(tags)):
                at, key, value = (pmt.tuple_ref(pmt.vector_ref(tags, index), n) for n in range(3))
                self._tags.append((self.samples + pmt.to_long(at), key, value))
        self._waiting = _COUNT.unpack_from(message)[0] if message else 0
        return bool(message)


def _pack(tags: list[Tag]) -> bytes:
    if not tags:
        return b""
    vector = pmt.make_vector(len(tags), pmt.PMT_NIL)
    for index, (offset, key, value) in enumerate(tags):
        pmt.vector_set(vector, index, pmt.make_tuple(pmt.from_long(offset), key, value))
    return bytes(pmt.serialize_str(vector))
