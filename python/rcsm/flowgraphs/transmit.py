"""The flowgraph of `rcsm transmit`: a file or a stream, to a recording, a pipe or a radio."""

import errno
import functools
import math
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gnuradio import gr

from ..blocks import run_flowgraph
from ..blocks.recording_sink import recording_sink
from ..blocks.transmitter import transmitter
from ..recordings.control_words import SwitchedWriter, word_layout
from ..recordings.link_settings import describe_link
from ..recordings.live import Outlet
from ..recordings.m2sdr import CHANNELS, M2sdrPacker
from ..recordings.raw_writer import RawWriter
from ..recordings.sample_formats import sample_format
from ..recordings.writer import refuse_same_file
from ..transfer.senders import FileSender, StreamSender
from .air_interface import AirInterface
from .live import OnStop, RawSink
from .radios import RadioSettings, open_radio
from .switching import M2sdrWords, SwitchedSink
from .wiring import connect_chain

Poll = Callable[[], None]


class FileTransmission:
    """Sends `sender`'s stream; or its file `repeat` times, and for ever if that is 0.

    `options` are the transmitter's. `packets_sent` and `num_samples` count the bursts that it has
    begun, and `num_packets` is how many are planned: 0 if there is no end in sight.
    With a `packer`, an outlet or a radio gets the chains and their control words from it.
    """

    def __init__(
        self,
        sender: FileSender | StreamSender,
        repeat: int,
        air: AirInterface,
        sample_rate: float | None,
        packer: M2sdrPacker | None = None,
        **options: Any,
    ) -> None:
        self._sender, self._repeat, self._air = sender, repeat, air
        self._switched, self._packer = bool(options.get("switched")), packer
        self._channels = CHANNELS if packer else air.scheme.num_tx
        self._sample_seconds, self._busy_until = 1 / (sample_rate or math.inf), 0.0
        self.packets_sent = self.num_samples = self._samples_needed = 0
        options.update(air.block_options)
        self._source = transmitter(air.scheme, packets=self._packets(), **options)
        self._burst_samples = functools.lru_cache(self._source.burst_samples)
        lengths = sender.lengths()
        if max(lengths) > self._source.max_payload:
            raise ValueError(
                f"--packet-bytes must be at most {sender.most_bytes(self._source.max_payload)} "
                f"with these settings, not {sender.packet_bytes}"
            )
        self.num_packets = repeat * lengths.total()
        self._samples_planned = repeat * sum(
            count * self._burst_samples(length) for length, count in lengths.items()
        )

    def to_recording(self, name: str, poll: Poll, **settings: Any) -> tuple[Path, ...]:
        """Write the recording, with the `settings` of a `RecordingWriter`. Returns its files."""
        scheme, waveform, numerology = self._air.scheme, self._air.waveform, self._air.numerology
        sample_bytes = sample_format(settings["datatype"]).sample_bytes
        if self._switched:
            link = describe_link(scheme, waveform, numerology)
            writer = SwitchedWriter(name, scheme, link=link, **settings)
            sink: Any = SwitchedSink(writer, scheme.num_active)
            paths, streams = writer.paths, 2 * scheme.num_active
            frame_bytes = scheme.num_active * sample_bytes + word_layout(scheme)["word_bytes"]
        else:
            settings.update(scheme=scheme, waveform=waveform, numerology=numerology)
            sink = recording_sink(name, scheme.num_tx, **settings)
            paths, streams, frame_bytes = sink.paths, scheme.num_tx, scheme.num_tx * sample_bytes
        if isinstance(self._sender, FileSender):
            refuse_same_file(paths, [self._sender.path])
        _require_room(paths[1], self._samples_planned * frame_bytes)
        flowgraph = self._flowgraph()
        connect_chain(flowgraph, [self._source, sink], streams)
        run_flowgraph(flowgraph, poll)
        return paths

    def to_outlet(
        self, outlet: Outlet, poll: Poll, *, datatype: str, sample_rate: float | None
    ) -> None:
        """Write raw samples. The reader may leave once it has had all but the redundant ones."""
        writer = RawWriter(outlet, self._channels, datatype, sample_rate)
        flowgraph = self._flowgraph(outlet.release)
        self._connect(flowgraph, RawSink(writer, self._channels))
        outlet.open()
        try:
            run_flowgraph(flowgraph, poll)
            writer.close()
            outlet.close()
        except BrokenPipeError:
            needed = self._samples_needed * writer.frame_bytes
            if not (self._sender.sufficient and outlet.written > needed):
                raise

    def to_radio(self, settings: RadioSettings, poll: Poll) -> None:
        """Send, and return only when the radio has had the time to send everything."""
        radio = open_radio(self._air.for_radio(settings), transmit=True)
        flowgraph = self._flowgraph()
        self._connect(flowgraph, radio)
        run_flowgraph(flowgraph, poll)

    def _connect(self, flowgraph: Any, sink: Any) -> None:
        source, chains = self._source, self._air.scheme.num_active
        if self._packer:
            source = M2sdrWords(self._packer, chains)
            connect_chain(flowgraph, [self._source, source], 2 * chains)
        connect_chain(flowgraph, [source, sink], self._channels)

    def _flowgraph(self, *on_stop: Callable[[], None]) -> Any:
        """An empty one, in which the sender is ready. `on_stop` end any other waits."""
        if isinstance(self._sender, FileSender):
            self._unsent = self._sender.packets(self._repeat)
        else:
            self._unsent, on_stop = (
                self._sender.packets(self._is_busy),
                (*on_stop, self._sender.stop),
            )
        flowgraph = gr.top_block()
        if on_stop:
            flowgraph.connect((self._source, 0), OnStop(on_stop))
        return flowgraph

    def _is_busy(self) -> bool:
        """Whether, at the sample rate, some of the bursts so far have yet to leave."""
        return time.monotonic() < self._busy_until

    def _packets(self) -> Iterator[bytes]:
        for packet in self._unsent:
            self.packets_sent += 1
            samples = self._burst_samples(len(packet))
            self.num_samples += samples
            start = max(self._busy_until, time.monotonic())
            self._busy_until = start + samples * self._sample_seconds
            if not self._sender.sufficient:
                self._samples_needed = self.num_samples
            yield packet


def _require_room(path: Path, size: int) -> None:
    free = shutil.disk_usage(path.parent).free + (path.stat().st_size if path.exists() else 0)
    if size > free:
        cause = f"The recording needs {size / 1e9:.3g} GB, and {free / 1e9:.3g} GB are free"
        raise OSError(errno.ENOSPC, cause, str(path))
