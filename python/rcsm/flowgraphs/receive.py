"""The flowgraph of `rcsm receive`: a recording or a radio through the receiver, to a file."""

import math
import time
import warnings
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from gnuradio import gr

from ..blocks import run_flowgraph
from ..blocks.antenna_switch import antenna_switch
from ..blocks.radios.resampling import Resampler, flush_samples, rate_ratio
from ..blocks.receiver import receiver
from ..blocks.recording_sink import recording_sink
from ..blocks.recording_source import recording_source
from ..recordings.control_words import read_words
from ..recordings.recording import Recording
from ..transfer.assembly import Assembler
from ..waveforms.waveform import Metadata
from .air_interface import AirInterface
from .burst_log import BurstLog
from .live import OnStop
from .probes import PaceProbe, SpectrumProbe, SymbolProbe
from .radios import RadioError, RadioSettings, open_radio
from .switching import AntennaNumberSource
from .wiring import connect_chain

Poll = Callable[[], None]


class FileReception:
    """Fills `assembler` from `num_rx` antennas, and keeps a `log` of their bursts.

    The samples are first resampled by `ratio`, to `sample_rate` (in hertz, or None). `options`
    are the receiver's. `on_burst`, if set, gets each burst's metadata. `play` or `listen` runs it.
    Those of `on_stop` are called as it stops, to end any wait of the assembler's.
    `misreading` may be set to say that the samples were read wrongly, which voids all findings.
    """

    def __init__(
        self,
        assembler: Assembler,
        air: AirInterface,
        num_rx: int,
        ratio: float,
        sample_rate: float | None,
        **options: Any,
    ) -> None:
        self.assembler, self.air, self.ratio, self.sample_rate = assembler, air, ratio, sample_rate
        self.log = BurstLog()
        self.began = False
        self.misreading: str | None = None
        self.pace: PaceProbe | None = None
        self.on_burst: Callable[[Metadata], object] | None = None
        self.on_stop: list[Callable[[], object]] = []
        self._num_rx = num_rx
        self._flowgraph = gr.top_block()
        self._receiver = receiver(
            air.scheme,
            num_rx,
            sample_rate=sample_rate,
            on_packet=self._take_packet,
            on_failure=self._note_burst,
            **air.block_options,
            **options,
        )
        self._sinks = [self._receiver]

    def record(self, name: str, frequency: float | None, overwrite: bool) -> Any:
        """Also write what the receiver is given, as a recording. Returns its block."""
        sink = recording_sink(
            name,
            self._num_rx,
            sample_rate=self.sample_rate,
            frequency=frequency,
            scheme=self.air.scheme,
            waveform=self.air.waveform,
            numerology=self.air.numerology,
            overwrite=overwrite,
        )
        self._sinks.append(sink)
        return sink

    def add_probes(self) -> tuple[SpectrumProbe, SymbolProbe]:
        """Also measure each antenna's spectrum, and keep some equalised symbols."""
        spectrum, symbols = SpectrumProbe(self._num_rx), SymbolProbe()
        self._sinks.append(spectrum)
        self._flowgraph.msg_connect(self._receiver, "symbols", symbols, "symbols")
        return spectrum, symbols

    def play(self, recording: Recording, timeout: float, poll: Poll) -> None:
        """Take a pipe as a radio; and a file to its end, so that a second transfer is reported."""
        scheme, ratio = self.air.scheme, rate_ratio(self.ratio, 1)
        source = self._player = recording_source(recording, padding=flush_samples(ratio))
        if recording.switch:
            chains, switch = scheme.num_active, antenna_switch(scheme)
            numbers = AntennaNumberSource(read_words(recording, scheme), chains)
            for chain in range(chains):
                self._flowgraph.connect((source, chain), (switch, chain))
                self._flowgraph.connect((numbers, chain), (switch, chains + chain))
            source = switch
        self._connect(source, ratio)
        run_flowgraph(self._flowgraph, self._until_done(timeout, poll) if recording.piped else poll)

    def listen(self, settings: RadioSettings, timeout: float, poll: Poll, on_open: Poll) -> None:
        """Take a radio's samples, until the file is whole or nothing new comes for `timeout` s."""
        radio = open_radio(self.air.for_radio(settings, self.ratio), transmit=False)
        self._connect(radio, rate_ratio(self.ratio, 1))
        pace = self.pace = PaceProbe(settings.sample_rate)
        self._flowgraph.connect((radio, 0), pace)
        on_open()
        is_done, samples = self._until_done(timeout, poll), 0

        def done() -> bool:
            # A radio that has stalled is left to fail, or the timeout would blame the air.
            nonlocal samples
            before, samples = samples, pace.samples
            return is_done() and (self.assembler.ended or samples > before)

        try:
            run_flowgraph(self._flowgraph, done)
        except RadioError as error:
            if not self.assembler.complete:
                raise
            warnings.warn(str(error), stacklevel=1)

    def samples_played(self) -> int:
        """How far `play` has read."""
        return int(self._player.samples_played())

    def counts(self) -> dict[str, int]:
        """Packets, and failed bursts by cause."""
        return self._receiver.counts()

    def findings(self) -> dict[str, float]:
        """The faults of the set-up that the bursts or the stream show, each with its figure."""
        if self.misreading:
            return {}
        found = self.log.findings(self._receiver.findings())
        if "samples_per_symbol" in found:
            found["samples_per_symbol"] /= self.ratio  # the user must give it for the capture
        return found

    def _connect(self, source: Any, ratio: Fraction) -> None:
        if ratio != 1:
            resampler = Resampler(self._num_rx, ratio)
            connect_chain(self._flowgraph, [source, resampler], self._num_rx)
            source = resampler
        for sink in self._sinks:
            connect_chain(self._flowgraph, [source, sink], self._num_rx)
        if self.on_stop:
            self._flowgraph.connect((source, 0), OnStop(self.on_stop))
        self.began = True

    def _until_done(self, timeout: float, poll: Poll) -> Callable[[], bool]:
        packets, last_news = -1, math.nan

        def done() -> bool:
            nonlocal packets, last_news
            poll()
            if self.assembler.new_packets != packets:
                packets, last_news = self.assembler.new_packets, time.monotonic()
            return self.assembler.ended or time.monotonic() - last_news > timeout

        return done

    def _take_packet(self, payload: bytes, metadata: Metadata) -> None:
        self.assembler.add(payload)
        self._note_burst(metadata)

    def _note_burst(self, metadata: Metadata) -> None:
        self.log.add(metadata)
        if self.on_burst:
            self.on_burst(metadata)
