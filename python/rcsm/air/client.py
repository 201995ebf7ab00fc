"""One direction of a radio's connection to the air."""

import contextlib
import math
import secrets
import time
from collections.abc import Iterator
from typing import Any

import zmq

from .._arrays import Samples
from . import messages

# The air tells by this that a transmitter and a receiver are one radio.
_THIS_PROCESS = secrets.token_hex(8)
_MESSAGES_QUEUED = 500
_ANSWER_SECONDS, _STEP_SECONDS = 5.0, 0.1


class AirConnection:
    """Connects to `device`, air:HOST:PORT, now and whenever the air has restarted.

    What the air refuses raises a ValueError. One thread at a time may use a connection.
    """

    def __init__(
        self, device: str, transmit: bool, channels: int, sample_rate: float, frequency: float
    ) -> None:
        self.device, self._channels = device, channels
        self._fields = {
            "radio": _THIS_PROCESS,
            "transmit": transmit,
            "channels": channels,
            "sample_rate": sample_rate,
        }
        self.frequency = frequency
        where = messages.endpoint(*messages.split_address(device))
        context: Any = zmq.Context.instance()
        self._socket = context.socket(zmq.DEALER)
        self._socket.linger, self._socket.ipv6 = 0, "[" in where
        self._socket.sndhwm = self._socket.rcvhwm = _MESSAGES_QUEUED
        self._socket.immediate = True  # a burst must not wait for an air that is down
        self._socket.reconnect_ivl = 50
        self._socket.connect(where)
        self._renewed = -math.inf

    def close(self) -> None:
        """Hang up."""
        self._socket.close()

    def tell(self, samples: Samples | None = None, **fields: Any) -> bool:
        """Send the settings, and any burst (samples, L). False if the air cannot be reached."""
        with contextlib.suppress(zmq.Again):
            fields = {**self._fields, "frequency": self.frequency, **fields}
            self._socket.send_multipart(messages.encode(fields, samples), zmq.NOBLOCK)
            return True
        return False

    def ask(self, samples: Samples | None = None, **fields: Any) -> float:
        """As `tell`, but wait for the answer: the seconds until the burst has left."""
        told = False
        # In steps, so that a host that was suspended does not blame the air.
        for _ in range(round(_ANSWER_SECONDS / _STEP_SECONDS)):
            if not told and self._socket.poll(1000 * _STEP_SECONDS, zmq.POLLOUT):
                told = self.tell(samples, **fields)
            for answer, _ in self.answers(_STEP_SECONDS) if told else ():
                if "queued" in answer:
                    return float(answer["queued"])
        raise RuntimeError(
            f"{self.device}: no answer in {_ANSWER_SECONDS:g} s; is `rcsm air` running?"
        )

    def listen(self, seconds: float) -> Iterator[Samples]:
        """The blocks (samples, N) that have come, or the first to come within `seconds`."""
        if time.monotonic() - self._renewed > messages.RENEW_SECONDS and self.tell():
            self._renewed = time.monotonic()
        return (samples for _, samples in self.answers(seconds) if len(samples))

    def answers(self, seconds: float = 0) -> Iterator[tuple[dict[str, Any], Samples]]:
        """The messages that have come, or the first to come within `seconds`."""
        while self._socket.poll(1000 * seconds):
            seconds = 0
            try:
                fields, samples = messages.decode(self._socket.recv_multipart(), self._channels)
            except ValueError as error:
                raise ValueError(f"{self.device}: {error}") from None
            if "error" in fields:
                raise ValueError(f"{self.device}: {fields['error']!s:.200}")
            yield fields, samples
