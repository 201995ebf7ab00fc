"""RCSM Radio Sink: to a radio's channels, in a process that may fail without taking ours."""

import contextlib
import socket
import weakref

from ._burst_metadata import LENGTH_TAG
from .radios.endpoint import RadioEndpoint, settings_from
from .radios.settings import DEFAULT_LEAD, TICK_SECONDS, RadioSettings
from .radios.stream import StreamWriter


class radio_sink(RadioEndpoint, StreamWriter):
    """Transmits on a UHD, SoapySDR or IIO radio, and ends only when all has been sent.

    Input: `num_channels` complex streams at `sample_rate`, from a Transmitter. A USRP needs its
    "packet_len" tags, and heeds a "tx_time"; the attribute `timed` is then True.

    A radio that settles on another rate is resampled. One that refuses a setting raises a
    RuntimeError here. If it later fails, stalls or is too late for a burst, the flowgraph ends with
    the cause. A Radio Source with the same `device` shares the radio.

    `lead` is how many seconds ahead a USRP's bursts are timed. The other arguments are as for
    `rcsm.radio_source`.
    """

    _transmits = tells_end = True

    def __init__(
        self,
        device: str | RadioSettings,
        num_channels: int = 2,
        sample_rate: float = 1e6,
        frequency: float | None = None,
        *,
        gain: float | None = None,
        antenna: str | None = None,
        bandwidth: float | None = None,
        clock_source: str | None = None,
        time_source: str | None = None,
        subdev: str | None = None,
        duplex: bool = False,
        lead: float = DEFAULT_LEAD,
    ) -> None:
        settings = settings_from(
            device,
            num_channels,
            sample_rate,
            frequency,
            gain=gain,
            antenna=antenna,
            bandwidth=bandwidth,
            clock_source=clock_source,
            time_source=time_source,
            subdev=subdev,
            duplex=duplex,
            lead=lead,
        )
        channels, rate = settings.num_channels, settings.sample_rate
        super().__init__(
            "rcsm_radio_sink", channels, rate, [LENGTH_TAG, "tx_time", "symbol_energy"]
        )
        self.size_buffers(input_items=max(self.frame_samples, 4096))
        self._open(settings)

    def on_start(self) -> None:
        self._start_radio()
        # Between bursts no call of `work` would notice.
        self._process.on_failure = weakref.WeakMethod(self.fail)
        if self._process.failure:
            raise self._process.failure

    def on_broken(self) -> None:
        self._process.ended.wait()
        if self._process.failure:
            raise self._process.failure

    def on_close(self) -> None:
        if self.stream_ended and self.failure is None:
            with contextlib.suppress(OSError):
                self.messages.shutdown(socket.SHUT_WR)
            process = self._process
            while not (self.stopping or process.ended.is_set() or process.sent.wait(TICK_SECONDS)):
                pass
        self._close_radio()
