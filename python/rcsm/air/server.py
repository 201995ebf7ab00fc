"""Runs a Room in real time, for the radios that reach it over ZeroMQ."""

import contextlib
import math
import time
from collections.abc import Callable
from typing import Any

import zmq

from .._arrays import Samples
from .._checks import real_number, whole_number
from . import messages
from .room import Room

# Samples go out in blocks as long as the latency, within bounds, since each wakes five threads.
_SHORTEST_BLOCK, _LONGEST_BLOCK = 0.001, 0.003
_MOST_BLOCK = 2**17
# A radio's buffers would have overflowed by then.
_MOST_LAG_SECONDS = 0.25
_FORGET_SECONDS = 3.0
_MOST_LISTENERS = 32
_MOST_MESSAGE_BYTES = 2**30
_BLOCKS_QUEUED = 200


class AirServer:
    """Listens on `host` and `port`, where 0 picks a free one. `address` is then the radio's name.

    `skipped` is the seconds that passed unheard since the processor fell behind, and `overflows`
    the blocks of samples that a listener was too slow to take.
    """

    def __init__(self, room: Room, host: str, port: int) -> None:
        self._room = room
        seconds = min(max(room.latency, _SHORTEST_BLOCK), _LONGEST_BLOCK)
        room.block = math.ceil(seconds * room.sample_rate)
        where = messages.endpoint(host, whole_number("port", port, 0, 2**16 - 1))
        context: Any = zmq.Context.instance()
        self._socket = context.socket(zmq.ROUTER)
        self._socket.linger, self._socket.ipv6 = 0, "[" in where
        self._socket.maxmsgsize, self._socket.sndhwm = _MOST_MESSAGE_BYTES, _BLOCKS_QUEUED
        self._socket.router_mandatory = True  # else a full queue would drop without a word
        try:
            self._socket.bind(where)
        except zmq.ZMQError as error:
            self._socket.close()
            raise OSError(error.errno, zmq.strerror(error.errno), f"{host}:{port}") from None
        self.address = "air:" + self._socket.last_endpoint.decode().removeprefix("tcp://")
        self._listeners: dict[str, tuple[bytes, float]] = {}  # each one's route and last request
        self.skipped, self.overflows = 0.0, 0

    @property
    def listeners(self) -> int:
        """How many radios receive."""
        return len(self._listeners)

    def close(self) -> None:
        """Free the port."""
        self._socket.close()

    def run(self, poll: Callable[[], bool | None]) -> None:
        """Serve until `poll`, which is called for each block of samples, returns True."""
        room, rate = self._room, self._room.sample_rate
        began = time.monotonic() - room.now / rate
        while not poll():
            # Without listeners there is nothing to make until a message comes.
            end = began + (room.now + room.block) / rate
            wait = end - time.monotonic() if self._listeners else 0.1
            asked = self._socket.poll(max(math.ceil(1000 * wait), 0))  # in whole milliseconds
            due = int((time.monotonic() - began) * rate) - room.now
            if not self._listeners or due > _MOST_LAG_SECONDS * rate:
                self.skipped += due / rate * bool(self._listeners)
                room.skip(due)
            elif due >= room.block:
                self._broadcast(room.advance(min(due, _MOST_BLOCK)))
            if asked:
                route, *parts = self._socket.recv_multipart()
                after = int((time.monotonic() - began) * rate) - room.now
                with contextlib.suppress(zmq.ZMQError):
                    answer = messages.encode(self._answer(route, parts, after))
                    self._socket.send_multipart([route, *answer], zmq.NOBLOCK)

    def _broadcast(self, heard: dict[Any, Samples]) -> None:
        oldest = time.monotonic() - _FORGET_SECONDS
        for radio, samples in heard.items():
            route, asked_at = self._listeners[radio]
            try:
                self._socket.send_multipart([route, *messages.encode({}, samples)], zmq.NOBLOCK)
            except zmq.Again:
                self.overflows += 1
            except zmq.ZMQError:  # it has hung up
                asked_at = -math.inf
            if asked_at < oldest:
                del self._listeners[radio]
                self._room.leave(radio)

    def _answer(self, route: bytes, parts: list[bytes], after: int) -> dict[str, Any]:
        try:
            fields, samples = messages.decode(parts, self._room.channel.num_tx)
            radio, transmit = str(fields.get("radio")), bool(fields.get("transmit"))
            self._check(fields, transmit)
            frequency = real_number("frequency", fields.get("frequency"), 0)
            if transmit and len(samples):
                energy: Any = fields.get("symbol_energy")
                return {"queued": self._room.send(radio, frequency, samples, energy, after)}
            if not transmit:
                if radio not in self._listeners and self.listeners >= _MOST_LISTENERS:
                    raise ValueError(f"the air has {_MOST_LISTENERS} listeners already")
                self._listeners[radio] = route, time.monotonic()
                self._room.listen(radio, frequency)
        except (ValueError, TypeError, OverflowError) as error:
            return {"error": str(error)}
        return {"queued": 0.0}

    def _check(self, fields: dict[str, Any], transmit: bool) -> None:
        channel = self._room.channel
        flag, antennas = ("--tx", channel.num_tx) if transmit else ("--rx", channel.num_rx)
        if (given := whole_number("channels", fields.get("channels"), 1)) != antennas:
            raise ValueError(f"the air was started with {flag} {antennas}, not {given}")
        if (rate := real_number("sample_rate", fields.get("sample_rate"))) != channel.sample_rate:
            own = f"--sample-rate {channel.sample_rate:.10g}"
            raise ValueError(f"the air was started with {own}, not {rate:.10g}")
