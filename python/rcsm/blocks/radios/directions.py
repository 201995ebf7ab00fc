"""The flowgraph of each direction in a radio's own process, and the test that it makes progress."""

import math
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import blocks, gr

from .._burst_metadata import LENGTH_TAG
from .._runtime.supervision import run_flowgraph
from ..burst_timer import burst_timer
from ..radio_drain import radio_drain
from .resampling import BurstResampler, Resampler, flush_samples, rate_ratio
from .settings import STALL_SECONDS, TICK_SECONDS, Radio, RadioSettings
from .stream import Link, StreamReader, StreamWriter, Tag

_START_SECONDS = 15.0  # a LimeSDR calibrates itself
_BACKLOG_SECONDS, _MOST_BACKLOG_SAMPLES = 0.1, 1 << 22  # over all channels
_BATCH_SECONDS = 0.001
_PAUSE_SECONDS = 0.02
_DRAIN_SAMPLES, _DRAIN_SECONDS = 1 << 18, 1.0  # what a Radio Drain adds, at most
_LATE_REPORT_SECONDS = 0.3  # gr-uhd collects the radio's reports every 0.2 s
_ALWAYS_LATE_SECONDS = 5.0


class Direction:
    """A radio's block in a flowgraph, which runs on a thread of its own since it may hang."""

    _stall: str

    def __init__(self, radio: Radio, settings: RadioSettings) -> None:
        self._radio, self._settings = radio, settings
        self._counter = radio.block if radio.counter is None else radio.counter
        self._graph = gr.top_block()
        self._began, self._running, self._stopping, self._ended = (
            threading.Event() for _ in range(4)
        )
        self._error: Exception | None = None
        self._position, self._idle_ticks = -1, 0
        self._limit = STALL_SECONDS

    def start(self) -> None:
        self._began.set()
        threading.Thread(target=self._run, daemon=True).start()

    def tune(self, settings: RadioSettings) -> None:
        self._radio.tune(settings)

    def flush(self) -> None:
        """Pass on what the radio has given."""

    def stop(self, seconds: float) -> bool:
        """Whether it stopped within so many seconds."""
        self._stopping.set()
        return not self._began.is_set() or self._ended.wait(seconds)

    def check(self) -> None:
        """Call it every tick. Raises the cause if the radio has failed."""
        if not self._began.is_set() or self._stopping.is_set():
            return None
        if self._ended.is_set():
            if self._error:
                raise self._error
            return self._check_end()
        running = self._running.is_set()
        position, awaited = self._progress() if running else (-1, True)
        self._idle_ticks = self._idle_ticks + 1 if awaited and position == self._position else 0
        self._position = position
        if self._idle_ticks * TICK_SECONDS >= (self._limit if running else _START_SECONDS):
            stall = f"{self._stall} for {self._limit:.2g} s"
            raise RuntimeError(stall if running else "the radio did not start")
        return None

    def _progress(self) -> tuple[int, bool]:
        """The samples that the radio has moved, and whether it ought to be moving more."""
        raise NotImplementedError

    def _check_end(self) -> None:
        raise RuntimeError("the radio ended its stream")

    def _connect(self, *chain: Any) -> None:
        for port in range(self._settings.num_channels):
            self._graph.connect(*((block, port) for block in chain))

    def _run(self) -> None:
        def should_stop() -> bool:
            self._running.set()
            return self._stopping.is_set()

        try:
            run_flowgraph(self._graph, should_stop, interval=TICK_SECONDS / 2)
        except Exception as error:
            self._error = error
        self._ended.set()


class _Outlet(StreamWriter):
    """Sends on what was received. Its rate and frequency tags replace the radio's own."""

    def __init__(self, settings: RadioSettings, link: Link) -> None:
        channels, rate = settings.num_channels, settings.sample_rate
        super().__init__("rcsm_radio_outlet", channels, rate, ["rx_time"])
        self.attach(link)
        self.backlog = False
        self.tunings = deque([(0, "rx_rate", rate), (0, "rx_freq", settings.frequency)])
        backlog = min(round(_BACKLOG_SECONDS * rate), _MOST_BACKLOG_SAMPLES // channels)
        self.size_buffers(input_items=max(backlog, 1 << 15))

    def tags_of(self, count: int) -> list[Tag]:
        tags = super().tags_of(count)
        while self.tunings and self.tunings[0][0] < self.samples + count:
            sample, key, hertz = self.tunings.popleft()
            tags.append((max(sample - self.samples, 0), pmt.intern(key), pmt.from_double(hertz)))
        return tags

    def work(self, inputs: list[Any], outputs: Any) -> int:
        count = super().work(inputs, outputs)
        if 0 < count < self.frame_samples:
            time.sleep(_BATCH_SECONDS)  # a frame for each of a driver's packets would cost too much
        self.backlog = 0 <= count < len(inputs[0])
        return count


class Receiving(Direction):
    """The radio's source, at the rate that was asked for, into `link`."""

    _stall = "the radio gave no samples"

    def __init__(self, radio: Radio, settings: RadioSettings, link: Link) -> None:
        super().__init__(radio, settings)
        self._ratio = rate_ratio(settings.sample_rate, radio.sample_rate)
        self._outlet = _Outlet(settings, link)
        resampler = [] if self._ratio == 1 else [Resampler(settings.num_channels, self._ratio)]
        self._connect(radio.block, *resampler, self._outlet)

    def tune(self, settings: RadioSettings) -> None:
        super().tune(settings)
        if settings.frequency != self._settings.frequency:
            given = self._counter.nitems_written(0) if self._running.is_set() else 0
            self._outlet.tunings.append((round(given * self._ratio), "rx_freq", settings.frequency))
        self._settings = settings

    def flush(self) -> None:
        deadline = time.monotonic() + 1
        while self._began.is_set() and time.monotonic() < deadline:
            before = self._outlet.samples
            time.sleep(TICK_SECONDS)
            if self._ended.is_set() or (self._outlet.samples == before and not self._held_up):
                return

    @property
    def _held_up(self) -> bool:
        return self._outlet.working or self._outlet.backlog

    def _progress(self) -> tuple[int, bool]:
        return self._outlet.samples, not self._held_up


class _Inlet(StreamReader):
    """Gives what is to be sent. After a burst that nothing follows, `push` zeros drive it out."""

    def __init__(self, settings: RadioSettings, link: Link, push: int) -> None:
        super().__init__("rcsm_radio_inlet", settings.num_channels, settings.sample_rate)
        self.attach(link)
        self._push, self._sample_rate = push, settings.sample_rate
        self.ended = False
        self.due = 0.0  # when the radio will have sent all that it was given
        self._burst_end, self._last_came = -1, 0.0

    def work(self, inputs: Any, outputs: list[Any]) -> int:
        count = super().work(inputs, outputs)
        self._last_came = time.monotonic()
        self.due = max(self.due, self._last_came) + max(count, 0) / self._sample_rate
        return count

    def on_tag(self, offset: int, key: Any, value: Any) -> None:
        if pmt.symbol_to_string(key) == LENGTH_TAG:
            self._burst_end = offset + pmt.to_long(value)

    def on_pause(self) -> int:
        running_dry = max(self._last_came + _PAUSE_SECONDS, self.due - _PAUSE_SECONDS)
        pushes = self.samples == self._burst_end and time.monotonic() > running_dry
        return self._push if pushes else 0

    def on_end(self) -> int:
        zeros, self.ended = 0 if self.ended else self._push, True
        return zeros


class Transmitting(Direction):
    """From `link`, at the radio's own rate, into its sink. `on_sent` is called when all is sent."""

    _stall = "the radio took no samples"

    def __init__(
        self, radio: Radio, settings: RadioSettings, link: Link, on_sent: Callable[[], Any]
    ) -> None:
        super().__init__(radio, settings)
        channels, ratio = settings.num_channels, rate_ratio(radio.sample_rate, settings.sample_rate)
        chain: list[Any] = []
        if radio.clock is None:
            push = math.ceil(radio.buffer_samples / ratio) + flush_samples(ratio)
            chain += [] if ratio == 1 else [Resampler(channels, ratio)]
            chain.append(radio_drain(channels, radio.sample_rate))
        else:
            push, self._limit = 0, STALL_SECONDS + settings.lead
            chain += [] if ratio == 1 else [BurstResampler(channels, ratio)]
            chain.append(burst_timer(channels, radio.sample_rate, radio.clock, lead=settings.lead))
        self._inlet, self._offered = _Inlet(settings, link, push), blocks.null_sink(8)
        self._connect(self._inlet, *chain, radio.block)
        self._graph.connect(chain[-1], self._offered)
        if radio.late_bursts is not None:
            self._graph.msg_connect(radio.block, "async_msgs", radio.late_bursts, "async_msgs")
        self._on_sent: Callable[[], Any] | None = on_sent
        self._late = 0
        self._late_since = self._last_late = -math.inf

    def check(self) -> None:
        super().check()
        if self._running.is_set() and self._more_were_late():
            now = time.monotonic()
            if self._last_late == -math.inf:
                warnings.warn(f"{self._settings.device}: {self._lateness}", stacklevel=1)
            if now - self._last_late > 1:
                self._late_since = now
            self._last_late = now
            if now - self._late_since > _ALWAYS_LATE_SECONDS and not self._settings.duplex:
                raise RuntimeError(self._lateness)

    @property
    def _lateness(self) -> str:
        lead = self._settings.lead
        return f"bursts reached the radio too late to be sent; raise the lead from {lead:g} s"

    def _more_were_late(self) -> bool:
        if self._radio.late_bursts is None:
            return False
        before, self._late = self._late, self._radio.late_bursts.count()
        return self._late > before

    def _progress(self) -> tuple[int, bool]:
        taken = self._counter.nitems_read(0)
        waiting = self._offered.nitems_read(0) - taken > self._radio.buffer_samples
        draining = _DRAIN_SECONDS + _DRAIN_SAMPLES / self._radio.sample_rate
        overdue = self._inlet.ended and time.monotonic() > self._inlet.due + draining
        return taken, waiting or overdue

    def _check_end(self) -> None:
        if self._on_sent is None:
            return
        left = self._offered.nitems_read(0) - self._counter.nitems_read(0)
        if not self._inlet.ended or left > self._radio.buffer_samples:
            super()._check_end()
        if self._radio.late_bursts is not None:
            time.sleep(_LATE_REPORT_SECONDS)
            if self._radio.late_bursts.count(at_rest=True) and not self._settings.duplex:
                raise RuntimeError(self._lateness)
        self._on_sent()
        self._on_sent = None
