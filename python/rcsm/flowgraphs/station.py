"""The flowgraph of `rcsm station`: a radio's source, the station, and the radio's sink."""

import math
import threading
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ..blocks import run_flowgraph
from ..blocks.link_station import link_station
from ..blocks.radios.resampling import flush_samples, rate_ratio
from ..station.network import Network
from .radios import RadioSettings, open_radio
from .wiring import connect_chain

_POLL_SECONDS = 0.05


def _padding(sink: Any, sample_rate: float) -> int:
    """The zeros that drive a burst through any resampler and out of the driver's buffer."""
    if sink.timed:
        return 0
    ratio = rate_ratio(sink.radio_rate, sample_rate)
    return math.ceil(sink.buffer_samples / ratio) + flush_samples(ratio)


def run_station(
    make: Callable[..., link_station],
    receiving: RadioSettings,
    sending: RadioSettings,
    network: Network,
    poll: Callable[[link_station], bool | None],
) -> None:
    """Carry `network`'s packets until `poll` returns True. `make(**keywords)` gives the block."""
    sink, source = open_radio(sending, transmit=True), open_radio(receiving, transmit=False)
    station = make(padding=_padding(sink, sending.sample_rate), on_packet=network.write)
    flowgraph = gr.top_block()
    connect_chain(flowgraph, [source, station], receiving.num_channels)
    connect_chain(flowgraph, [station, sink], sending.num_channels)
    stopping, failures = threading.Event(), list[Any]()

    def read() -> None:
        try:
            while not stopping.is_set():
                for packet in network.read(_POLL_SECONDS):
                    station.send(packet)
                    if stopping.is_set():
                        break
        except Exception as error:
            failures.append(error)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    try:
        run_flowgraph(flowgraph, lambda: bool(failures) or poll(station), interval=_POLL_SECONDS)
    finally:
        stopping.set()
        reader.join()
    if failures:
        raise failures[0]
