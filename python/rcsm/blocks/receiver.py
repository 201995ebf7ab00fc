"""RCSM Receiver: one sample stream per antenna in, packets out."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._companion import ANTENNA_SAMPLES
from ..keywords import with_keywords
from ..link.decoding import Decoded
from ..link.receiver import Receiver, detector_options, own_detector_options, receiver_options
from ..modem.registry import DEFAULT_METHOD
from ..modem.scheme import Scheme
from ..waveforms.registry import DEFAULT_WAVEFORM
from ..waveforms.waveform import MAX_PAYLOAD, Metadata
from ._burst_metadata import time_from_pmt
from ._publisher import PORTS, Publisher
from ._runtime.base import SyncBlock
from ._runtime.message_hier import MessageHierBlock

PacketHandler = Callable[[bytes, Metadata], object]
FailureHandler = Callable[[Metadata], object]

_RX_TIME, _RX_RATE = pmt.intern("rx_time"), pmt.intern("rx_rate")
# Over all antennas: enough to make the cost of a call into Python small.
_SAMPLES_A_CALL = 2**18


class _Listener(SyncBlock):
    """Feeds its streams and their time tags to a `link.Receiver`, and hands on what that hears."""

    tells_end = True

    def __init__(
        self,
        scheme: Scheme,
        num_rx: int,
        on_packet: PacketHandler | None,
        on_failure: FailureHandler | None,
        **options: Any,
    ) -> None:
        self.publisher = Publisher()
        options.update(on_error=self.fail, deliver_batch=self.publisher.publish)
        self.link = Receiver(scheme, num_rx, self._deliver, **options)
        super().__init__("rcsm_burst_receiver", [np.complex64] * self.link.num_rx, None)
        self._on_packet, self._on_failure = on_packet, on_failure
        self.size_buffers(input_items=max(_SAMPLES_A_CALL // self.link.num_rx, 4096))

    def _deliver(self, decoded: Decoded) -> None:
        if decoded.payload is not None and self._on_packet is not None:
            self._on_packet(decoded.payload, decoded.metadata)
        elif decoded.payload is None and self._on_failure is not None:
            self._on_failure(decoded.metadata)

    def on_start(self) -> None:
        self.publisher.find_listeners()
        self.link.shows_slots = self.publisher.shows_slots

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        count, first = len(input_items[0]), self.nitems_read(0)
        for tag in sorted(self.get_tags_in_window(0, 0, count), key=lambda tag: tag.offset):
            if pmt.eq(tag.key, _RX_TIME) and (time := time_from_pmt(tag.value)) is not None:
                self.link.mark_time(tag.offset - first, time)
            elif pmt.eq(tag.key, _RX_RATE) and pmt.is_real(tag.value):
                rate = pmt.to_double(tag.value)
                self.link.mark_rate(rate if 0 < rate < math.inf else None)
        self.link.push(input_items, count)
        return count

    def on_stop(self) -> None:
        if not self.stream_ended:
            self.link.wait()  # stopped or locked: the stream may go on
            return
        try:
            if self.failure is None:
                self.link.finish()
            else:
                self.link.wait()
        finally:
            self.publisher.end()


@with_keywords(receiver_options, also=own_detector_options)
class receiver(MessageHierBlock):
    """Finds the bursts of `rcsm.transmitter` in N sample streams, and decodes their packets.

    Input: `num_rx` complex streams, at any gain.

    Message outputs, all optional: "pdus", one PDU for each packet whose CRC holds; "failures", a
    dictionary for each failed burst; "symbols", a PDU of up to 1024 equalised symbols a burst;
    "antennas", a PDU of the K active antennas of each of a burst's slots.

    Args:
        scheme: As at the transmitter. OFDM needs only its `num_tx` and any codebook to match.
        num_rx: N, the receive antennas.
        waveform: "single_carrier", "ofdm" or "switched".
        sample_rate: In hertz, for `carrier_offset_hz` and `rx_time`. None takes an `rx_rate` tag.
        method: A detector's name, a function of your own, or "FILE.py:NAME".
        max_payload: Packets of more bytes are counted as too_long and not waited for.
        on_packet: Called with (payload, metadata), in order, on a thread of the receiver. Unlike
            messages it holds the stream up, so a slow consumer takes no memory.
        on_failure: Called likewise with the metadata of each failed burst.
        **options: Those below, and those of your own detector.
    """

    def __init__(
        self,
        scheme: Scheme,
        num_rx: int,
        *,
        waveform: str = DEFAULT_WAVEFORM,
        sample_rate: float | None = None,
        method: Any = DEFAULT_METHOD,
        max_payload: int = MAX_PAYLOAD,
        on_packet: PacketHandler | None = None,
        on_failure: FailureHandler | None = None,
        **options: Any,
    ) -> None:
        for name, handler in ("on_packet", on_packet), ("on_failure", on_failure):
            if handler is not None and not callable(handler):
                raise TypeError(f"{name} must be a function or None, not {handler!r}")
        options.update(
            waveform=waveform, sample_rate=sample_rate, method=method, max_payload=max_payload
        )
        listener = _Listener(scheme, num_rx, on_packet, on_failure, **options)
        self._link, streams = listener.link, listener.link.num_rx
        inputs = gr.io_signature(streams, streams, gr.sizeof_gr_complex)
        super().__init__("rcsm_receiver", inputs, gr.io_signature(0, 0, 0))
        for antenna in range(streams):
            self.connect((self, antenna), (listener, antenna))
        for port in PORTS:
            self.expose_output(listener.publisher, port)

    def describe_port(self, port: int, output: bool) -> str:
        return ANTENNA_SAMPLES

    @with_keywords(detector_options, also=own_detector_options)
    def set_detector(self, method: Any, **detector_options: Any) -> None:
        """Use another detector, with these options, from the next burst on."""
        self._link.set_detector(method, **detector_options)

    def set_sample_rate(self, sample_rate: float | None) -> None:
        """Set the rate, in hertz, that turns samples into seconds. None takes an `rx_rate` tag."""
        self._link.set_sample_rate(sample_rate)

    def counts(self) -> dict[str, int]:
        """Packets delivered, failed bursts by cause, "invalid_samples" and "shed_retries"."""
        return dict(self._link.counts)

    def findings(self) -> dict[str, float]:
        """The set-up faults that the stream shows apart from any burst, each with its figure."""
        return self._link.findings()
