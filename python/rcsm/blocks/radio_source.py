"""RCSM Radio Source: a radio's channels, from a process that may fail without taking ours."""

import threading
import warnings

from .radios.endpoint import RadioEndpoint, settings_from
from .radios.settings import RadioError, RadioSettings
from .radios.stream import StreamReader

# After a failure the stream ends, so that all of it is decoded. What else runs is stopped then.
_FINISH_SECONDS = 3.0


class radio_source(RadioEndpoint, StreamReader):
    """Receives on a UHD, SoapySDR or IIO radio, at exactly `sample_rate`.

    Output: `num_channels` complex streams, with rx_rate and rx_freq tags, and the radio's rx_time.

    A radio that settles on another rate is resampled. One that refuses a setting raises a
    RuntimeError here. If it later fails or stalls, the streams end after its last sample, and the
    cause is the flowgraph's failure. A Radio Sink with the same `device` shares the radio.

    Args:
        device: Such as "uhd:serial=31A5F0C", "soapy:driver=lime" or "iio:ip:192.168.2.1".
        num_channels: The radio's first so many.
        sample_rate: In hertz, as are `frequency` and `bandwidth`.
        frequency: The centre frequency.
        gain: In dB. None, here and below, leaves the driver's choice.
        antenna: The connector of every channel.
        bandwidth: Of the analogue filter.
        clock_source: The frequency reference; for several USRPs, one or a list with commas.
        time_source: The pulse a second, likewise.
        subdev: Which front ends are the channels.
        duplex: For a two-way link: short buffers, and a late burst is only a warning.
    """

    _transmits = False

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
        )
        super().__init__("rcsm_radio_source", settings.num_channels, settings.sample_rate)
        self._finishing: threading.Timer | None = None
        self._open(settings)

    def on_start(self) -> None:
        if self._finishing:
            self._finishing.cancel()
        self._start_radio()

    def on_end(self) -> int:
        self._process.ended.wait()
        self.note_failure(self._process.failure or RadioError(f"{self.settings.device} is closed"))
        self._finishing = threading.Timer(_FINISH_SECONDS, self.stop_flowgraph)
        self._finishing.daemon = True
        self._finishing.start()
        return 0

    def on_close(self) -> None:
        try:
            self._close_radio()
        except RadioError as error:
            if self.failure is None:  # all that was wanted has been received
                warnings.warn(str(error), stacklevel=1)
