"""The PDUs that wait for the transmitter."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import pmt

from .._checks import real_number
from ..link import Transmitter
from ..link.clock import Time
from ..waveforms.waveform import Mode
from ._burst_metadata import time_from_pmt

_TX_TIME, _MODE = pmt.intern("tx_time"), pmt.intern("mode")

# Messages cannot be held back, so beyond this much the queue drops them, and says so.
_QUEUE_BYTES = 2**26
_BYTES_A_PACKET = 200


class Waiting(NamedTuple):
    """A packet, and the time and the mode that it asks for."""

    payload: bytes
    time: Time | None = None
    mode: Mode | None = None


def payload_of(message: Any, taker: str) -> bytes:
    """The bytes of a PDU. `taker` names the block in the error for anything else."""
    if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
        raise ValueError(f"{taker} takes PDUs of bytes, not {message!s:.60}")
    return bytes(pmt.u8vector_elements(pmt.cdr(message)))


def mode_from_pmt(message: Any) -> dict[str, Any]:
    """The keywords of `set_mode` in a dictionary."""
    # In GNU Radio 3.10 any pair passes for a dictionary.
    mode = pmt.to_python(message) if pmt.is_dict(message) else None
    if not isinstance(mode, dict):
        raise ValueError(f"a mode must be a dictionary, not {message}")
    return mode


class PduQueue:
    """Checks PDUs as they come. `drop(reason, detail)` hears of each that cannot be sent.

    With `seconds`, none waits longer.
    """

    def __init__(
        self, transmitter: Transmitter, drop: Callable[[str, str], None], seconds: float | None
    ) -> None:
        self._transmitter, self._drop = transmitter, drop
        self._seconds = (
            math.inf if seconds is None else real_number("queue_seconds", seconds, 0.001)
        )
        self._waiting: deque[tuple[float, Waiting]] = deque()
        self._bytes = 0

    def add(self, message: Any) -> None:
        """Queue a message, or drop it."""
        if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
            return self._drop("it is not a PDU of bytes", "")
        metadata = pmt.car(message) if pmt.is_dict(pmt.car(message)) else pmt.PMT_NIL
        tx_time = mode = None
        if pmt.dict_has_key(metadata, _TX_TIME):
            tx_time = time_from_pmt(pmt.dict_ref(metadata, _TX_TIME, pmt.PMT_NIL))
            if tx_time is None:
                return self._drop("its tx_time is not (whole seconds, fraction)", "")
        if pmt.dict_has_key(metadata, _MODE):
            try:
                changes = mode_from_pmt(pmt.dict_ref(metadata, _MODE, pmt.PMT_NIL))
                mode = self._transmitter.changed_mode(changes)
            except (ValueError, TypeError) as error:
                return self._drop("its mode cannot be sent", f": {error}")
        self._expire()
        if self._bytes > _QUEUE_BYTES:
            reason = "PDUs come faster than they can be sent; pace them by the port 'sent'"
            return self._drop(reason, "")
        packet = Waiting(bytes(pmt.u8vector_elements(pmt.cdr(message))), tx_time, mode)
        self._waiting.append((time.monotonic(), packet))
        self._bytes += len(packet.payload) + _BYTES_A_PACKET
        return None

    def take(self) -> Waiting | None:
        """The next packet that fits its mode, which may have changed since it came."""
        self._expire()
        while self._waiting:
            packet = self._pop()
            most = self._transmitter.max_payload(packet.mode)
            if len(packet.payload) <= most:
                return packet
            self._drop(f"a packet holds at most {most} bytes", f", not {len(packet.payload)}")
        return None

    def _expire(self) -> None:
        while self._waiting and time.monotonic() - self._waiting[0][0] > self._seconds:
            self._pop()
            self._drop(f"it waited for more than queue_seconds, {self._seconds:g}", "")

    def _pop(self) -> Waiting:
        _, packet = self._waiting.popleft()
        self._bytes -= len(packet.payload) + _BYTES_A_PACKET
        return packet
