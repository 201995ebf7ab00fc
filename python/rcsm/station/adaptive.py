"""The Adaptive Station's protocol: each end tells the other which mode to send in, and no more.

docs/station-format.md has its frame, which is version 1.
"""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._checks import real_number, whole_number
from .frames import MAX_FRAME_BYTES, MAX_PACKET, pack_fields, parse_fields
from .modes import SAFEST_MODE

_VERSION = b"\1"
# So many beacons in a row must be lost before a silent peer counts as gone.
_BEACONS_PER_TIMEOUT = 4


class Frame(NamedTuple):
    """The payload of a burst, and the mode to send it in."""

    payload: bytes
    mode: Mapping[str, Any]


def _packed(advice: Mapping[str, Any] | None, packets: list[bytes]) -> bytes:
    return _VERSION + pack_fields(advice, packets)


def _unpacked(payload: bytes) -> tuple[dict[str, Any] | None, list[bytes]]:
    """The advice and the packets of a frame. Raises ValueError if it is no frame."""
    if not payload.startswith(_VERSION):
        raise ValueError("not a frame of version 1")
    return parse_fields(payload[1:])


class AdaptiveStation:
    """What the Adaptive Station block does, which explains the arguments. Times are in seconds."""

    def __init__(
        self, timeout: float, interval: float, frame_bytes: int, queue_packets: int
    ) -> None:
        self._timeout = real_number("timeout", timeout, 0.02, 3600)
        self._interval = real_number("interval", interval, 0, 1)
        self._frame_bytes = whole_number("frame_bytes", frame_bytes, 0, MAX_FRAME_BYTES)
        self._queue_packets = whole_number("queue_packets", queue_packets, 1)
        self._waiting: deque[bytes] = deque()
        self._advice: Mapping[str, Any] | None = None  # for the other end
        self._mode: Mapping[str, Any] | None = None  # from the other end
        self._heard = self._beacon_due = self._frame_due = -math.inf
        self.counts = dict.fromkeys(("sent", "received", "dropped", "foreign_frames"), 0)

    def mode(self, now: float) -> Mapping[str, Any]:
        """The mode that the other end last asked for, or the safest if it has gone silent."""
        return self._mode if self._mode and now - self._heard < self._timeout else SAFEST_MODE

    def distrust(self) -> None:
        """Use the safest mode until the next advice, since the last could not be followed."""
        self._mode = None

    def queue(self, packet: bytes) -> None:
        """Take a packet to send, or drop it if too many wait."""
        if len(self._waiting) < self._queue_packets and len(packet) <= MAX_PACKET:
            self._waiting.append(packet)
        else:
            self.counts["dropped"] += 1

    def due(self) -> float:
        """The time at which there is next a frame to send."""
        if sum(map(len, self._waiting)) > self._frame_bytes:
            return -math.inf
        return min(self._beacon_due, self._frame_due if self._waiting else math.inf)

    def next_frame(self, now: float) -> Frame:
        """A beacon if one is due; else the packets that wait, as many as fit but at least one."""
        # Old advice may be the very reason that nothing is heard, so it is withdrawn.
        advice = self._advice if now - self._heard < self._timeout else None
        if now >= self._beacon_due:
            # The safest mode gets through when the chosen one no longer does.
            self._beacon_due = now + self._timeout / _BEACONS_PER_TIMEOUT
            return Frame(_packed(advice, []), SAFEST_MODE)
        packets: list[bytes] = []
        mode = self.mode(now)
        # In the safest mode a full frame would be a very long burst, and would delay the advice.
        room = 0 if mode == SAFEST_MODE else self._frame_bytes
        while self._waiting and (not packets or len(self._waiting[0]) <= room):
            packets.append(self._waiting.popleft())
            room -= len(packets[-1])
        self.counts["sent"] += len(packets)
        self._frame_due = now + self._interval
        return Frame(_packed(advice, packets), mode)

    def miss(self, advice: Mapping[str, Any]) -> None:
        """Take the receiver's advice from a burst whose payload was lost."""
        self._advice = advice

    def hear(self, payload: bytes, advice: Mapping[str, Any] | None, now: float) -> list[bytes]:
        """The packets in a received frame. `advice` is the receiver's `advised_mode` for it."""
        try:
            self._mode, packets = _unpacked(payload)
        except ValueError:
            self.counts["foreign_frames"] += 1
            return []
        self._advice, self._heard = advice, now
        self.counts["received"] += len(packets)
        return packets
