"""The packets that wait for their first transmission."""

import math
import zlib
from collections import OrderedDict, deque

from .frames import PACKET_OVERHEAD

# A flood is cut by age. These bound the memory that it can take meanwhile.
_MOST_BYTES, _MOST_PACKETS = 2**23, 2**14
_FLOWS = 1024
_TCP, _UDP = 6, 17
# CoDel's target (RFC 8289). It is met once in each turn, by the last packets to go.
_TARGET_SECONDS = 0.02


def flow_of(packet: bytes) -> int:
    """A hash of an IP packet's addresses, protocol and ports. Anything else is flow 0."""
    if len(packet) >= 20 and packet[0] >> 4 == 4:
        protocol, addresses, start = packet[9], packet[12:20], 4 * (packet[0] & 15)
        if int.from_bytes(packet[6:8], "big") & 0x3FFF:  # only a first fragment has ports
            protocol = 0
    elif len(packet) >= 40 and packet[0] >> 4 == 6:
        protocol, addresses, start = packet[6], packet[8:40], 40
    else:
        return 0
    ports = packet[start : start + 4] if protocol in (_TCP, _UDP) else b""
    return zlib.crc32(addresses + ports, protocol) % _FLOWS


class SendQueue:
    """First in, first out, and no packet waits longer than `lifetime` seconds.

    With `ip`, it works as FQ-CoDel does: flows take turns, so a ping does not wait behind a
    transfer, and a queue that never drains loses packets of its longest flow, which slows TCP.
    `bytes` is the room that the packets would take in frames.
    """

    def __init__(self, lifetime: float, ip: bool) -> None:
        self._lifetime, self._ip = lifetime, ip
        self._flows: OrderedDict[int, deque[tuple[float, bytes]]] = OrderedDict()
        self._drop_at, self._drops_in_a_row = math.inf, 0
        self.bytes = self.packets = self.dropped = 0

    def add(self, packet: bytes, now: float) -> None:
        """Let `packet` wait."""
        self._flows.setdefault(flow_of(packet) if self._ip else 0, deque()).append((now, packet))
        self.bytes += len(packet) + PACKET_OVERHEAD
        self.packets += 1
        while self.bytes > _MOST_BYTES or self.packets > _MOST_PACKETS:
            self._drop(self._longest_flow())

    def peek(self) -> bytes | None:
        """The packet that `take` would give."""
        return next(iter(self._flows.values()))[0][1] if self._flows else None

    def take(self) -> bytes:
        """Remove the next packet."""
        flow = next(iter(self._flows))
        self._flows.move_to_end(flow)
        return self._pop(flow)

    def expire(self, now: float) -> None:
        """Drop what has waited too long."""
        for flow, waiting in list(self._flows.items()):
            while waiting and now - waiting[0][0] > self._lifetime:
                self._drop(flow)

    def control_delay(self, now: float, interval: float) -> None:
        """Call after each frame. Drops begin when the queue has stood for `interval` seconds."""
        oldest = min((waiting[0][0] for waiting in self._flows.values()), default=now)
        if not self._ip or now - oldest < _TARGET_SECONDS:
            self._drop_at, self._drops_in_a_row = math.inf, 0
        elif self._drop_at == math.inf:
            self._drop_at = now + interval
        elif now >= self._drop_at:
            self._drop(self._longest_flow())
            self._drops_in_a_row += 1
            self._drop_at = now + interval / math.sqrt(self._drops_in_a_row)

    def _longest_flow(self) -> int:
        return max(self._flows, key=lambda flow: len(self._flows[flow]))

    def _drop(self, flow: int) -> None:
        self._pop(flow)
        self.dropped += 1

    def _pop(self, flow: int) -> bytes:
        _, packet = self._flows[flow].popleft()
        if not self._flows[flow]:
            del self._flows[flow]
        self.bytes -= len(packet) + PACKET_OVERHEAD
        self.packets -= 1
        return packet
