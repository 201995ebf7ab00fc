"""RCSM Transfer Sink: puts a file together from received packets."""

import os
import sys
from typing import Any

import pmt

from ..transfer.assembly import FileAssembler
from ..transfer.report import describe_outcome
from ._runtime.base import Block


class transfer_sink(Block):
    """Writes the first file that arrives whole to `path`, once its checksum is right.

    Input: message port "pdus", with the packets of `rcsm transmit` or of a transfer source.

    When the flowgraph ends, the outcome is printed, and what arrived of an incomplete file is
    kept as `path`.partial. A file that exists is refused at construction, unless `overwrite` is
    set. With `stop_when_complete`, the whole file stops the flowgraph. With `transfer_id`, only
    the file whose SHA-256 begins with those digits is written.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        overwrite: bool = False,
        stop_when_complete: bool = True,
        transfer_id: str = "",
    ) -> None:
        super().__init__("rcsm_transfer_sink", None, None)
        self._assembler = FileAssembler(path, overwrite=overwrite, transfer_id=transfer_id)
        self._stop_when_complete = stop_when_complete
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._take)

    def complete(self) -> bool:
        """Whether the file has been written."""
        return self._assembler.complete

    def missing(self) -> list[range] | None:
        """The runs of packet numbers that have not arrived; None before the first packet."""
        progress = self._assembler.chosen
        return None if progress is None else progress.missing()

    def _take(self, pdu: Any) -> None:
        if not (pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))):
            self._assembler.foreign_packets += 1
            return
        was_complete = self.complete()
        self._assembler.add(bytes(pmt.u8vector_elements(pmt.cdr(pdu))))
        if self._stop_when_complete and self.complete() and not was_complete:
            self.stop_flowgraph()

    def on_start(self) -> None:
        self._assembler.resume()

    def on_close(self) -> None:
        port = pmt.intern("pdus")
        try:
            # The scheduler may see that the receiver has ended before it sees the last packets.
            while self.failure is None and not self.empty_p(port):
                self._take(self.delete_head_nowait(port))
        finally:
            self._assembler.finish()
            print("\n".join(describe_outcome(self._assembler)), file=sys.stderr)
