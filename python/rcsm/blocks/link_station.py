"""RCSM Station: one end of a two-way link, between a network and a radio."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._checks import whole_number
from .._companion import ANTENNA_SAMPLES
from ..keywords import with_keywords
from ..link import Transmitter
from ..link.receiver import own_detector_options, receiver_options
from ..link.transmitter import PEAK, transmitter_options
from ..modem.registry import DEFAULT_METHOD
from ..modem.scheme import Scheme
from ..options import Option
from ..station.frames import MAX_FRAME_BYTES
from ..station.options import DECODING_OPTIONS, DEFAULT_WAVEFORM, QUEUE_SECONDS, RETRIES
from ..station.protocol import Outgoing, Station
from ._burst_metadata import LENGTH_TAG, SYMBOL_ENERGY_TAG, to_pmt
from ._pdu_queue import payload_of
from ._runtime.base import Block
from ._runtime.message_hier import MessageHierBlock
from .receiver import receiver

__all__ = ["link_station"]

_FROM_NETWORK, _TO_NETWORK, _AGAIN = map(pmt.intern, ("from_network", "to_network", "again"))
_LENGTH = pmt.intern(LENGTH_TAG)
_SAMPLES_A_CALL = 2**16
# Bursts come one at a time, and an answer waits for each.
_RECEIVING = {"workers": 1, "max_payload": MAX_FRAME_BYTES, "advise": True}
_LONGEST_WAIT = 0.05  # before a sender looks whether the flowgraph has stopped


class _Network(Block):
    """The message ports, and the lock by which the threads share the station."""

    def __init__(self, station: Station, on_packet: Callable[[bytes], object] | None) -> None:
        super().__init__("rcsm_station_network", None, None)
        self.station, self._on_packet = station, on_packet
        # Taken directly: a Ctrl-C can land within a Condition's own `with`, and leave it held.
        self.lock = threading.RLock()
        self._changed = threading.Condition(self.lock)
        self._wake_at, self._heard = 0.0, False
        self.message_port_register_out(_TO_NETWORK)
        self.message_port_register_in(_FROM_NETWORK)
        self.set_msg_handler(_FROM_NETWORK, lambda pdu: self.send(payload_of(pdu, "Station")))

    def on_start(self) -> None:
        self._heard = not pmt.is_null(self.message_subscribers(_TO_NETWORK))

    def send(self, packet: bytes) -> None:
        with self.lock:
            self.station.queue(packet, time.monotonic())
            self._follow_up()

    def hear(self, payload: bytes, metadata: dict[str, Any]) -> None:
        with self.lock:
            self.station.hear(payload, metadata, time.monotonic())
            self._follow_up()

    def miss(self, metadata: dict[str, Any]) -> None:
        with self.lock:
            self.station.miss(metadata, time.monotonic())

    def next_frame(self) -> Outgoing | None:
        """The frame that is due, after a short wait if need be."""
        with self.lock:
            now = time.monotonic()
            self._wake_at = min(self.station.due(), now + _LONGEST_WAIT)
            if self._wake_at > now:
                self._changed.wait(self._wake_at - now)
            frame = self.station.next_frame(time.monotonic())
            self._follow_up()
            return frame

    def _follow_up(self) -> None:
        for packet in self.station.take_delivered():
            if self._heard:
                self.message_port_pub(_TO_NETWORK, to_pmt({}, packet))
            if self._on_packet is not None:
                self._on_packet(packet)
        if self.station.due() < self._wake_at:
            self._changed.notify()


class _Sender(Block):
    """Makes each frame's burst at the moment that it is due."""

    def __init__(self, network: _Network, transmitter: Transmitter, padding: int) -> None:
        super().__init__("rcsm_station_sender", None, [np.complex64] * transmitter.scheme.num_tx)
        self._network, self._transmitter, self._padding = network, transmitter, padding
        self._rows: Sequence[np.ndarray] = ()
        self._unsent = 0
        self.message_port_register_in(_AGAIN)
        self.set_msg_handler(_AGAIN, lambda _: None)
        self.size_buffers(output_items=_SAMPLES_A_CALL)

    def general_work(self, _: Any, outputs: list[Any]) -> int:
        if not self._unsent:
            if (frame := self._network.next_frame()) is None:
                # The scheduler lets a source that gave nothing sleep, until a message comes.
                self._post(_AGAIN, pmt.PMT_NIL)
                return 0
            self._begin(frame)
        count = min(self._unsent, len(outputs[0]))
        for output, row in zip(outputs, self._rows, strict=True):
            output[:count] = row[-self._unsent :][:count]
        self._unsent -= count
        self.mid_burst = self._unsent > 0
        return count

    def _begin(self, frame: Outgoing) -> None:
        self._rows = self._transmitter.burst(frame.payload, frame.mode)
        length, offset = pmt.from_long(len(self._rows[0])), self.nitems_written(0)
        if self._padding and not frame.more:
            self._rows = [np.pad(row, (0, self._padding)) for row in self._rows]
        self._unsent = len(self._rows[0])
        for port in range(len(self._rows)):
            self.add_item_tag(port, offset, _LENGTH, length)
        energy = pmt.from_double(self._transmitter.symbol_energy)
        self.add_item_tag(0, offset, SYMBOL_ENERGY_TAG, energy)


def _options() -> list[Option]:
    """The transmitter's and the receiver's, less those that a station must set."""
    both = {
        one.name: one for one in (*receiver_options(), *transmitter_options(), *DECODING_OPTIONS)
    }
    return [one for name, one in both.items() if name not in _RECEIVING and name != "switched"]


@with_keywords(_options, also=own_detector_options)
class link_station(MessageHierBlock):
    """Carries packets to and from one other station, once and in order, on one frequency or two.

    It acknowledges frames in blocks, sends lost ones again, and follows the channel with its mode.
    `rcsm station` runs this block.

    - Input: `num_rx` complex streams from the radio. Output: L complex streams of tagged bursts,
    with no samples between them.

    - Message input "from_network" and output "to_network", both optional: PDUs of up to 9,000
    bytes.

    Args:
        scheme: The antennas. Where the header carries the mode, K is the most that are active;
            elsewhere both stations must have the same scheme.
        num_rx: N, the receive antennas.
        sample_rate: In hertz. Turns are timed by it, on the host's clock.
        address: This station's, from 0 to 65,535.
        peer: The other station's address.
        full_duplex: The two directions do not disturb each other, so there are no turns.
        ip: The packets are IP. Flows then share the link fairly, and TCP's queue is kept short.
        waveform: Any of the Transmitter's.
        code: Send all packets in this code and in `scheme`. With None the mode follows the channel.
        peak: No sample is larger than this.
        retries: Times that a lost packet is sent again.
        queue_seconds: A packet that has waited this long is dropped.
        turn_seconds: The longest turn. None is 0.04 to 0.25 s, to suit the round trip.
        padding: Zeros after the last burst of a run, for a radio that sends only whole buffers.
        method: The detector, as for the Receiver.
        on_packet: Called with each of the peer's packets, as bytes. It must not wait.
        **options: Those below, and those of your own detector.
    """

    def __init__(
        self,
        scheme: Scheme,
        num_rx: int,
        sample_rate: float,
        address: int,
        peer: int,
        *,
        full_duplex: bool = False,
        ip: bool = False,
        waveform: str = DEFAULT_WAVEFORM,
        code: str | None = None,
        peak: float = PEAK.default,
        retries: int = RETRIES.default,
        queue_seconds: float = QUEUE_SECONDS.default,
        turn_seconds: float | None = None,
        padding: int = 0,
        method: Any = DEFAULT_METHOD,
        on_packet: Callable[[bytes], object] | None = None,
        **options: Any,
    ) -> None:
        if on_packet is not None and not callable(on_packet):
            raise TypeError(f"on_packet must be a function or None, not {on_packet!r}")
        padding = whole_number("padding", padding, 0, 2**22)
        sending = {
            one.name: options[one.name] for one in transmitter_options() if one.name in options
        }
        only_sent = sending.keys() - {one.name for one in receiver_options()}
        options = {name: value for name, value in options.items() if name not in only_sent}
        transmitter = Transmitter(scheme, waveform=waveform, code=code, peak=peak, **sending)
        station = Station(
            transmitter,
            sample_rate,
            address,
            peer,
            full_duplex=full_duplex,
            ip=ip,
            adapts=code is None,
            retries=retries,
            queue_seconds=queue_seconds,
            turn_seconds=turn_seconds,
            padding=padding,
        )
        network = self._network = _Network(station, on_packet)
        options = {one.name: one.default for one in DECODING_OPTIONS} | options
        options.update(_RECEIVING, on_packet=network.hear, on_failure=network.miss, method=method)
        self._receiver = receiver(
            scheme, num_rx, waveform=waveform, sample_rate=sample_rate, **options
        )
        sender, counts = _Sender(network, transmitter, padding), (int(num_rx), scheme.num_tx)
        super().__init__(
            "rcsm_station", *(gr.io_signature(n, n, gr.sizeof_gr_complex) for n in counts)
        )
        for antenna in range(int(num_rx)):
            self.connect((self, antenna), (self._receiver, antenna))
        for antenna in range(scheme.num_tx):
            self.connect((sender, antenna), (self, antenna))
        self.expose_input(network, "from_network")
        self.expose_output(network, "to_network")

    def describe_port(self, port: int, output: bool) -> str:
        return ANTENNA_SAMPLES

    def send(self, packet: bytes) -> None:
        """Queue a packet, as a PDU on "from_network" does. Any thread may call it."""
        self._network.send(bytes(memoryview(packet)))

    def status(self) -> dict[str, Any]:
        """Whether it is "linked", its "mode" and "snr_db", and its counts since the start."""
        with self._network.lock:
            return self._network.station.status()

    def findings(self) -> dict[str, float]:
        """The set-up faults that the received stream shows, as the Receiver gives them."""
        return self._receiver.findings()
