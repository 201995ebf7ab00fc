"""Adaptive Station: one end of a two-way OFDM link that chooses its own mode."""

import threading
import time
from typing import Any

import pmt

from ..station.adaptive import AdaptiveStation, Frame
from ._burst_metadata import to_pmt
from ._pdu_queue import mode_from_pmt, payload_of
from ._runtime.base import Block

__all__ = ["adaptive_station"]

_TO_NETWORK, _TO_TRANSMITTER = map(pmt.intern, ("to_network", "to_transmitter"))
_ADVISED_MODE = pmt.intern("advised_mode")


class adaptive_station(Block):
    """Carries a network's packets over an OFDM Transmitter and Receiver, in the advised mode.

    Each frame tells the other station the Receiver's latest `advised_mode`. Beacons in the safest
    mode do so too, four times in each `timeout`.

    - Message inputs: "from_network", PDUs to send, of up to 9,000 bytes; "from_receiver", the
    Receiver's "pdus" and "failures"; "sent", the Transmitter's port of that name, which paces the
    frames.

    - Message outputs: "to_network", the other station's PDUs; "to_transmitter", for its "pdus".

    Args:
        timeout: After hearing nothing for this many seconds, send in the safest mode, and ask the
            other station to do so.
        interval: A frame that is not full waits until this many seconds after the last.
        frame_bytes: Packets that wait share a burst, up to this many bytes. With 0 none do.
        queue_packets: A packet that finds this many waiting is dropped.
    """

    def __init__(
        self,
        *,
        timeout: float = 0.4,
        interval: float = 0.01,
        frame_bytes: int = 12_000,
        queue_packets: int = 64,
    ) -> None:
        self._station = AdaptiveStation(timeout, interval, frame_bytes, queue_packets)
        super().__init__("rcsm_adaptive_station", None, None)
        # A frame is made only when the transmitter has begun the last, so that it has fresh
        # advice and all the packets that have come meanwhile.
        self._busy = self._running = False
        self._changed = threading.Condition()
        inputs = {"from_network": self._queue, "from_receiver": self._hear, "sent": self._sent}
        for port, handler in inputs.items():
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)
        for port in _TO_NETWORK, _TO_TRANSMITTER:
            self.message_port_register_out(port)

    def mode(self) -> dict[str, Any]:
        """The mode of the packets sent now: num_active, slot_length, constellation and code."""
        return dict(self._station.mode(time.monotonic()))

    def counts(self) -> dict[str, int]:
        """Packets "sent", "received" and "dropped", and bursts that were "foreign_frames"."""
        return dict(self._station.counts)

    def on_start(self) -> None:
        self._running = True
        self._sender = threading.Thread(target=self._guard, args=[self._send], daemon=True)
        self._sender.start()

    def on_stop(self) -> None:
        with self._changed:
            self._running = False
            self._changed.notify()
        self._sender.join()

    def _next_frame(self) -> Frame | None:
        """Wait for a frame's time, or return None when the flowgraph stops."""
        with self._changed:
            while self._running:
                now = time.monotonic()
                if not self._busy and now >= self._station.due():
                    self._busy = True
                    return self._station.next_frame(now)
                self._changed.wait(None if self._busy else self._station.due() - now)
        return None

    def _send(self) -> None:
        for payload, mode in iter(self._next_frame, None):
            pdu = to_pmt({"mode": dict(mode)}, payload)
            self.message_port_pub(_TO_TRANSMITTER, pdu)

    def _queue(self, message: Any) -> None:
        packet = payload_of(message, "Adaptive Station")
        with self._changed:
            due = self._station.due()
            self._station.queue(packet)
            if self._station.due() < due:
                self._changed.notify()

    def _sent(self, message: Any) -> None:
        with self._changed:
            if pmt.eq(message, pmt.PMT_F):
                self._station.distrust()
            self._busy = False
            self._changed.notify()

    def _hear(self, message: Any) -> None:
        failed = pmt.is_dict(message) and not pmt.is_u8vector(pmt.cdr(message))
        payload = b"" if failed else payload_of(message, "Adaptive Station")
        advised = pmt.dict_ref(message if failed else pmt.car(message), _ADVISED_MODE, pmt.PMT_NIL)
        advice = None if pmt.is_null(advised) else mode_from_pmt(advised)
        if failed:
            if advice:
                self._station.miss(advice)
            return
        for packet in self._station.hear(payload, advice, time.monotonic()):
            self.message_port_pub(_TO_NETWORK, to_pmt({}, packet))
