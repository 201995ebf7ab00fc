"""The message ports of the receiver."""

from typing import Any

import pmt

from ..link.decoding import Decoded
from ._burst_metadata import packet_to_pmt, to_pmt
from ._runtime.base import Block

PORTS = ("pdus", "failures", "symbols", "antennas")
_PDUS, _FAILURES, _SYMBOLS, _ANTENNAS = _PORTS = tuple(map(pmt.intern, PORTS))
_MOST_SYMBOLS_SHOWN = 1024


class Publisher(Block):
    """Turns decoded bursts into messages, for the ports that have a listener.

    Listeners are told to end as soon as a block's input does, which is before the last bursts are
    decoded. This block has no input, and ends when the receiver says so.
    """

    def __init__(self) -> None:
        super().__init__(name="rcsm_burst_publisher", in_sig=None, out_sig=None)
        self._heard: list[Any] = []
        for port in _PORTS:
            self.message_port_register_out(port)

    def find_listeners(self) -> None:
        """Note which ports are connected. That can change only while the flowgraph is at rest."""
        self._heard = [port for port in _PORTS if not pmt.is_null(self.message_subscribers(port))]

    @property
    def shows_slots(self) -> bool:
        """Whether "symbols" or "antennas" has a listener."""
        return any(port is _SYMBOLS or port is _ANTENNAS for port in self._heard)

    def publish(self, bursts: list[Decoded]) -> None:
        """Send the messages of these bursts. They go all at once, so a listener wakes only once."""
        for port in self._heard:
            for message in _messages(port, bursts):
                self.message_port_pub(port, message)

    def end(self) -> None:
        """Tell the listeners that no more will come."""
        if self._heard:
            super().end()


def _messages(port: Any, bursts: list[Decoded]) -> list[Any]:
    if port is _PDUS:
        return [packet_to_pmt(data, payload) for payload, data, *_ in bursts if payload is not None]
    if port is _FAILURES:
        return [to_pmt(one.metadata) for one in bursts if one.payload is None]
    shown = [(one.metadata, one.found) for one in bursts if one.found is not None]
    if port is _ANTENNAS:
        return [to_pmt(metadata, found.active) for metadata, found in shown]
    return [to_pmt(data, found.symbols.ravel()[:_MOST_SYMBOLS_SHOWN]) for data, found in shown]
