"""AD9361 radios through gr-iio: two channels of a Pluto or an FMComms2, four of an FMComms5.

No GNU Radio 3.10 builds its FMComms5 blocks, though early ones list them in Companion. That board
is therefore driven through the generic IIO blocks and the driver's attributes.
"""

import time
from typing import Any

from gnuradio import blocks, gr

from .settings import Radio, RadioSettings, require_within

_BUFFER_SAMPLES = 1 << 15
_CHIPS = ("ad9361-phy", "ad9361-phy-B")
# The limits that gr-iio's Companion blocks assert. The lowest rate needs the chip's FIR filter,
# which only the FMComms2 blocks can load.
_RATES, _RATES_WITHOUT_FILTER = (520_833, 61.44e6), (2_084_000, 61.44e6)
_FREQUENCIES = {True: (47e6, 6e9), False: (70e6, 6e9)}
_BANDWIDTHS = {True: (200e3, 40e6), False: (200e3, 52e6)}
# The transmitter only attenuates. The receiver's range is the widest of its three bands.
_GAINS = {True: (-89.75, 0), False: (-10, 73)}


def check(settings: RadioSettings) -> None:
    """Raise a ValueError unless the argument is the URI of one radio, and the rest applies."""
    backend, _, address = settings.arguments.partition(":")
    # Without an address, libiio searches the network or the bus.
    if settings.arguments != "local:" and not (backend in ("ip", "usb") and address.strip()):
        raise ValueError(
            f"{settings.device!r} does not say which radio; write for example iio:ip:192.168.2.1, "
            "iio:usb:1.4.5 or iio:local:"
        )
    if settings.num_channels > 2 * len(_CHIPS):
        raise ValueError(f"an IIO radio has at most 4 channels, not {settings.num_channels}")
    for name in ("clock_source", "time_source", "subdev"):
        if getattr(settings, name) is not None:
            raise ValueError(f"an IIO radio has no --{name.replace('_', '-')}; leave it out")


def open_device(settings: RadioSettings, transmit: bool) -> Radio:
    """The sink, which takes one unbroken stream, or the source."""
    one_chip = settings.num_channels <= 2
    rates = _RATES if one_chip else _RATES_WITHOUT_FILTER
    require_within("sample_rate", settings.sample_rate, [rates])
    for name, limits in ("frequency", _FREQUENCIES), ("gain", _GAINS), ("bandwidth", _BANDWIDTHS):
        if getattr(settings, name) is not None:
            require_within(name, getattr(settings, name), [limits[transmit]])
    board = _Board(settings, transmit, "cf-ad9361-lpc" if one_chip else "cf-ad9361-A")
    try:
        block = board.open_fmcomms2() if one_chip else board.open_fmcomms5()
    except RuntimeError as error:
        if "not found" not in str(error):
            raise
        needed = "an FMComms2, or a Pluto that is set to mode 2r2t" if one_chip else "an FMComms5"
        raise RuntimeError(f"{error}; {settings.num_channels} channels need {needed}") from None
    return Radio(block, round(settings.sample_rate), helpers=board.writers)


class _Board:
    def __init__(self, settings: RadioSettings, transmit: bool, receiving_device: str) -> None:
        from gnuradio import iio

        self._iio, self._settings, self._transmit = iio, settings, transmit
        self._uri, self._receiving_device = settings.arguments, receiving_device
        self._parts = [f"voltage{part}" for part in range(2 * settings.num_channels)]  # I, Q, I …
        self.writers: list[Any] = []

    def open_fmcomms2(self) -> Any:
        enabled = [part < len(self._parts) for part in range(4)]
        self._tune(_CHIPS[0], self._settings.num_channels)
        if self._transmit:
            block = self._iio.fmcomms2_sink_fc32(self._uri, enabled, _BUFFER_SAMPLES, False)
        else:
            block = self._iio.fmcomms2_source_fc32(self._uri, enabled, _BUFFER_SAMPLES)
        block.set_samplerate(round(self._settings.sample_rate))
        return block

    def open_fmcomms5(self) -> Any:
        for chip in _CHIPS:
            rate = round(self._settings.sample_rate)
            self._write(chip, in_voltage_sampling_frequency=rate, in_out_voltage_filter_fir_en=0)
            self._tune(chip, 2)
        # The steps of the driver's multichip synchronisation; the first chip drives the pulse.
        for chip in _CHIPS:
            self._write(chip, ensm_mode="alert")
        for step in range(6):
            for chip in reversed(_CHIPS):
                self._write(chip, multichip_sync=step)
            time.sleep(0.001)
        for chip in _CHIPS:
            self._write(chip, ensm_mode="fdd")
        if self._transmit:
            device = self._uri, "cf-ad9361-dds-core-lpc", self._parts
            sink = self._iio.device_sink(*device, _CHIPS[0], [], _BUFFER_SAMPLES)
            return _ComplexSink(sink, self._settings.num_channels)
        return _ComplexSource(self._write(_CHIPS[0]), self._settings.num_channels)

    def _tune(self, chip: str, channels: int) -> None:
        settings, side = self._settings, "out" if self._transmit else "in"
        oscillator = "1_TX" if self._transmit else "0_RX"
        attributes: dict[str, Any] = {
            f"out_altvoltage{oscillator}_LO_frequency": round(settings.frequency),
            f"{side}_voltage_rf_bandwidth": settings.bandwidth and round(settings.bandwidth),
            f"{side}_voltage0_rf_port_select": settings.antenna,
        }
        for channel in range(channels):
            if not self._transmit:
                # A gain that moves during a burst spoils its channel estimate.
                attributes[f"in_voltage{channel}_gain_control_mode"] = "manual"
            attributes[f"{side}_voltage{channel}_hardwaregain"] = settings.gain
        self._write(chip, **{key: value for key, value in attributes.items() if value is not None})

    def _write(self, chip: str, **attributes: object) -> Any:
        """A generic source writes `attributes` as it is made, and streams only if it is started."""
        pairs = [self._iio.iio_param_t(f"{key}={value}") for key, value in attributes.items()]
        arguments = self._receiving_device, self._parts, chip, pairs, _BUFFER_SAMPLES
        self.writers.append(self._iio.device_source(self._uri, *arguments))
        return self.writers[-1]


class _ComplexSource(gr.hier_block2):
    """A generic source's 12-bit I and Q streams as complex channels."""

    def __init__(self, source: Any, channels: int) -> None:
        ports = gr.io_signature(channels, channels, gr.sizeof_gr_complex)
        super().__init__("fmcomms5_source", gr.io_signature(0, 0, 0), ports)
        for channel in range(channels):
            join = blocks.float_to_complex()
            for part in range(2):
                scale = blocks.short_to_float(1, 2**11)
                self.connect((source, 2 * channel + part), scale, (join, part))
            self.connect(join, (self, channel))


class _ComplexSink(gr.hier_block2):
    """Complex channels as a generic sink's I and Q streams, whose top 12 bits are sent."""

    def __init__(self, sink: Any, channels: int) -> None:
        ports = gr.io_signature(channels, channels, gr.sizeof_gr_complex)
        super().__init__("fmcomms5_sink", ports, gr.io_signature(0, 0, 0))
        for channel in range(channels):
            split = blocks.complex_to_float()
            self.connect((self, channel), split)
            for part in range(2):
                scale = blocks.float_to_short(1, 2**15)
                self.connect((split, part), scale, (sink, 2 * channel + part))
