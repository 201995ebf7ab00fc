"""RCSM Transfer Source: a file as the packets that `rcsm receive` puts together."""

import os
from typing import Any

import numpy as np
import pmt

from .._checks import whole_number
from ..transfer.packets import DEFAULT_CHUNK_BYTES
from ..transfer.senders import FileSender
from ._runtime.base import Block

_IN_FLIGHT = 16


class transfer_source(Block):
    """Sends the file at `path` as numbered packets, `repeat` times (0: for ever), and ends.

    - Output: message port "pdus", each PDU with `packet_bytes` bytes of the file.
    - Input: message port "sent", from the transmitter's port of that name. A packet is read from
    the file only when an earlier one has been sent, so the file may be of any size.

    `repair` adds repair packets, enough for that share of lost packets.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        packet_bytes: int = DEFAULT_CHUNK_BYTES,
        repeat: int = 1,
        repair: float = 0.0,
    ) -> None:
        super().__init__("rcsm_transfer_source", None, None)
        self._packets = FileSender(path, packet_bytes, repair).packets(
            whole_number("repeat", repeat, 0)
        )
        self._started = False
        self.message_port_register_out(pmt.intern("pdus"))
        self.message_port_register_in(pmt.intern("sent"))
        self.set_msg_handler(pmt.intern("sent"), self._send_next)

    def on_start(self) -> None:
        # After an unlock, the packets of the first start are still in flight.
        for _ in range(1 if self._started else _IN_FLIGHT):
            self._post(pmt.intern("sent"), pmt.PMT_T)
        self._started = True

    def _send_next(self, _: Any) -> None:
        packet = next(self._packets, None)
        if packet is None:
            self._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
            return
        data = pmt.init_u8vector(len(packet), np.frombuffer(packet, np.uint8).tolist())
        self.message_port_pub(pmt.intern("pdus"), pmt.cons(pmt.make_dict(), data))
