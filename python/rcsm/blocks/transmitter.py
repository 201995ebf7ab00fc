"""RCSM Transmitter: packets in, one sample stream per antenna or per RF chain out."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pmt

from .._checks import real_number
from .._companion import ANTENNA_SAMPLES
from ..keywords import with_keywords
from ..link import Transmitter
from ..link.clock import Time
from ..link.transmitter import payloads_of, transmitter_options
from ..modem.scheme import Scheme
from ..waveforms.registry import DEFAULT_WAVEFORM
from ._burst_metadata import LENGTH_TAG, SYMBOL_ENERGY_TAG, time_to_pmt
from ._pdu_queue import PduQueue, Waiting, mode_from_pmt
from ._runtime.base import WORK_DONE, Block, log

_PDUS, _MODE, _SENT, _TX_TIME = map(pmt.intern, ("pdus", "mode", "sent", "tx_time"))
_SAMPLES_A_CALL = 2**17  # over all outputs


@with_keywords(transmitter_options)
class transmitter(Block):
    """Sends each packet as one burst. There are no samples between bursts.

    Message input "pdus": PDUs of bytes. A "tx_time" in the metadata becomes a tag, and a "mode"
    applies to that packet alone. Message input "mode", optional: a dictionary for `set_mode`.

    Output: L complex streams; or if `switched`, K complex streams and then K int32 streams that
    give each chain's antenna at every sample.

    Message output "sent", optional: for each PDU, its sequence number as its burst begins, or False
    if it was dropped. A source can pace itself by it.

    Args:
        scheme: The antennas and the constellation.
        waveform: "single_carrier", "ofdm" or "switched".
        code: As for `rcsm.transmit`. None is the waveform's own choice.
        peak: No sample is larger than this.
        length_tag: The key of the tag that gives a burst's samples, at its first.
        start_time: Seconds on the radio's clock, for a "tx_time" tag on the first burst.
        packets: An iterable of bytes, to send in place of PDUs. It is read as the output has room,
            and the streams end after its last packet.
        queue_seconds: A PDU that has waited this long is dropped. With None they wait for as long
            as it takes, up to 64 MiB of them.
        **options: The waveform's, among those below.
    """

    def __init__(
        self,
        scheme: Scheme,
        *,
        waveform: str = DEFAULT_WAVEFORM,
        code: str | None = None,
        peak: float = 0.9,
        length_tag: str = LENGTH_TAG,
        start_time: float | None = None,
        packets: Iterable[bytes] | None = None,
        queue_seconds: float | None = None,
        **options: Any,
    ) -> None:
        self._link = Transmitter(scheme, waveform=waveform, code=code, peak=peak, **options)
        if not isinstance(length_tag, str) or not length_tag:
            raise ValueError(f"length_tag must be a name, such as 'packet_len', not {length_tag!r}")
        self._packets = None if packets is None else payloads_of(packets)
        self._may_block = not isinstance(packets, Sequence | None)
        self.set_start_time(start_time)
        chains = [np.complex64] * scheme.num_active + [np.int32] * scheme.num_active
        outputs = chains if self._link.switched else [np.complex64] * scheme.num_tx
        super().__init__("rcsm_transmitter", None, outputs)
        self._length_key = pmt.intern(length_tag)
        self._queue = PduQueue(self._link, self._drop, queue_seconds)
        self._rows: Sequence[np.ndarray] = ()
        self._unsent = self._dropped = 0
        self._warned: set[str] = set()
        self.message_port_register_out(_SENT)
        for port, handler in (_PDUS, self._queue.add), (_MODE, self._take_mode):
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)
        self.size_buffers(output_items=max(_SAMPLES_A_CALL // len(outputs), 1024))

    @property
    def max_payload(self) -> int:
        """The most bytes that a packet may have in the present mode."""
        return self._link.max_payload()

    def burst_samples(self, payload_bytes: int) -> int:
        """The samples in the burst of a packet of this size, its gap included."""
        return self._link.burst_samples(payload_bytes)

    def set_peak(self, peak: float) -> None:
        """Change the size of the largest sample, from the next burst on."""
        self._link.set_peak(peak)

    def set_mode(self, **mode: Any) -> None:
        """Change `num_active`, `slot_length`, `constellation` or `code`, from the next burst on.

        The single carrier can change only its code.
        """
        self._link.mode = self._link.changed_mode(mode)

    def set_start_time(self, start_time: float | None) -> None:
        """Tag the next burst to leave at this time, in seconds on the radio's clock."""
        self._start_time: Time | None = None
        if start_time is not None:
            whole, fraction = divmod(real_number("start_time", start_time, 0, 2**63), 1)
            self._start_time = int(whole), fraction

    def counts(self) -> dict[str, int]:
        """Packets whose burst has begun, and PDUs that were dropped."""
        return {"packets": self._link.packets, "dropped": self._dropped}

    def describe_port(self, port: int, output: bool) -> str:
        return "" if self._link.switched else ANTENNA_SAMPLES

    def _warn_once(self, what: str, detail: str) -> None:
        if what not in self._warned:
            self._warned.add(what)
            log.warning("RCSM Transmitter %s%s", what, detail)

    def _drop(self, reason: str, detail: str) -> None:
        self._dropped += 1
        self.message_port_pub(_SENT, pmt.PMT_F)
        self._warn_once(f"dropped a message: {reason}", f"{detail}. More are counted")

    def _take_mode(self, message: Any) -> None:
        # It may have come over the air, so a bad one must not end the flowgraph.
        try:
            self.set_mode(**mode_from_pmt(message))
        except (ValueError, TypeError) as error:
            self._warn_once("keeps its mode", f": {error}")

    def _next_packet(self) -> Waiting | None:
        packet = self._queue.take()
        if packet is None and self._packets is not None:
            return next(map(Waiting, self._packets), None)
        return packet

    def _begin_burst(self, packet: Waiting, offset: int) -> None:
        sequence, self._rows = self._link.packets, self._link.burst(packet.payload, packet.mode)
        self._unsent = len(self._rows[0])
        tags = [(self._length_key, pmt.from_long(self._unsent))]
        time, self._start_time = packet.time or self._start_time, None
        if time is not None:
            tags.append((_TX_TIME, time_to_pmt(time)))
        for port in range(len(self._rows)):
            for key, value in tags:
                self.add_item_tag(port, offset, key, value)
        self.add_item_tag(0, offset, SYMBOL_ENERGY_TAG, pmt.from_double(self._link.symbol_energy))
        self.message_port_pub(_SENT, pmt.from_long(sequence))

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        written, room = 0, len(output_items[0])
        while written < room:
            if not self._unsent:
                # An iterator that blocks must not hold back a burst that is ready, and a lock
                # falls between bursts.
                pauses = written and (self._may_block or self.held)
                packet = None if pauses else self._next_packet()
                if packet is None:
                    return written if written or self._packets is None else WORK_DONE
                self._begin_burst(packet, self.nitems_written(0) + written)
            count = min(self._unsent, room - written)
            for output, row in zip(output_items, self._rows, strict=True):
                output[written : written + count] = row[-self._unsent :][:count]
            written, self._unsent = written + count, self._unsent - count
            self.mid_burst = self._unsent > 0
        return written
