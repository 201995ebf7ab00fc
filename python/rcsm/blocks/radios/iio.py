"""AD9361 radios through gr-iio: two channels of a Pluto or an FMComms2, four of an FMComms5.

No GNU Radio 3.10 builds its FMComms5 blocks, though early ones list them in Companion. That board
is therefore driven through the generic IIO blocks and the driver's attributes.
"""

import itertools
import struct
import time
from typing import Any

from gnuradio import blocks, gr

from .._runtime.supervision import run_flowgraph
from .settings import Radio, RadioSettings, confirm_tuning, require_within

_BUFFER_SAMPLES, _DUPLEX_BUFFER_SAMPLES = 1 << 15, 1 << 12
_CHIPS = ("ad9361-phy", "ad9361-phy-B")
_TRANSMITTING_DEVICES = ("cf-ad9361-dds-core-lpc", "cf-ad9361-dds-core-B")
# The limits that gr-iio's Companion blocks assert. The lowest rate needs the chip's FIR filter,
# which only the FMComms2 blocks can load.
_RATES, _RATES_WITHOUT_FILTER = (520_833, 61.44e6), (2_084_000, 61.44e6)
_FREQUENCIES = {True: (47e6, 6e9), False: (70e6, 6e9)}
_BANDWIDTHS = {True: (200e3, 40e6), False: (200e3, 52e6)}
# The transmitter only attenuates. The receiver's range is the widest of its three bands.
_GAINS = {True: (-89.75, 0), False: (-10, 73)}

# Before GNU Radio 3.10.8, an FMComms2 source's destructor may never return.
_never_freed: list[Any] = []
# By URI. Making a generic source chooses the receiving channels anew, even to write an attribute.
_receiving_parts: dict[str, list[str]] = {}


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
        if getattr(settings, name):
            raise ValueError(f"an IIO radio has no --{name.replace('_', '-')}; leave it out")


def open_device(settings: RadioSettings, transmit: bool) -> Radio:
    """The sink, which takes one unbroken stream, or the source."""
    one_chip = settings.num_channels <= 2
    rates = _RATES if one_chip else _RATES_WITHOUT_FILTER
    require_within("sample_rate", settings.sample_rate, [rates])
    _require_ranges(settings, transmit)
    board = _Board(settings, transmit)
    try:
        block, counter = board.open_fmcomms2() if one_chip else board.open_fmcomms5()
    except RuntimeError as error:
        if "not found" not in str(error):
            raise
        needed = "an FMComms2, or a Pluto that is set to mode 2r2t" if one_chip else "an FMComms5"
        raise RuntimeError(f"{error}; {settings.num_channels} channels need {needed}") from None
    rate, buffer = board.sample_rate(), board.buffer_samples
    return Radio(block, rate, tune=board.tune, buffer_samples=buffer, counter=counter)


def _require_ranges(settings: RadioSettings, transmit: bool) -> None:
    for name, limits in ("frequency", _FREQUENCIES), ("gain", _GAINS), ("bandwidth", _BANDWIDTHS):
        if getattr(settings, name) is not None:
            require_within(name, getattr(settings, name), [limits[transmit]])


class _Board:
    def __init__(self, settings: RadioSettings, transmit: bool) -> None:
        from gnuradio import iio

        self._iio, self._settings, self._transmit = iio, settings, transmit
        self._uri = settings.arguments
        self._parts = [f"voltage{part}" for part in range(2 * settings.num_channels)]  # I, Q, I …
        self._chips = _CHIPS[: (settings.num_channels + 1) // 2]
        self._receiving_device = "cf-ad9361-lpc" if len(self._chips) == 1 else "cf-ad9361-A"
        self.buffer_samples = _DUPLEX_BUFFER_SAMPLES if settings.duplex else _BUFFER_SAMPLES
        if not transmit or self._uri not in _receiving_parts:
            _receiving_parts[self._uri] = self._parts

    def open_fmcomms2(self) -> tuple[Any, Any]:
        enabled = [part < len(self._parts) for part in range(4)]
        self._prepare()
        if self._transmit:
            block = self._iio.fmcomms2_sink_fc32(self._uri, enabled, self.buffer_samples, False)
        else:
            block = self._iio.fmcomms2_source_fc32(self._uri, enabled, self.buffer_samples)
            _never_freed.append(block)
        block.set_samplerate(round(self._settings.sample_rate))
        self.tune(self._settings)
        return block, block

    def open_fmcomms5(self) -> tuple[Any, Any]:
        self._prepare()
        for chip in _CHIPS:
            rate = round(self._settings.sample_rate)
            self._write(chip, in_voltage_sampling_frequency=rate, in_out_voltage_filter_fir_en=0)
        self.tune(self._settings)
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
            device = self._uri, _TRANSMITTING_DEVICES[0], self._parts
            sink = self._iio.device_sink(*device, _CHIPS[0], [], self.buffer_samples)
            return _ComplexSink(sink, self._settings.num_channels), sink
        source = self._write(_CHIPS[0])
        return _ComplexSource(source, self._settings.num_channels), source

    def tune(self, settings: RadioSettings) -> None:
        _require_ranges(settings, self._transmit)
        side, oscillator = ("out", "1_TX") if self._transmit else ("in", "0_RX")
        channels = range(min(settings.num_channels, 2))
        attributes: dict[str, Any] = {
            f"out_altvoltage{oscillator}_LO_frequency": round(settings.frequency),
            f"{side}_voltage_rf_bandwidth": settings.bandwidth and round(settings.bandwidth),
            f"{side}_voltage0_rf_port_select": settings.antenna,
        }
        for channel in channels:
            if not self._transmit:
                # A gain that moves during a burst spoils its channel estimate.
                attributes[f"in_voltage{channel}_gain_control_mode"] = "manual"
            attributes[f"{side}_voltage{channel}_hardwaregain"] = settings.gain
        for chip in self._chips:
            self._write(chip, **{key: it for key, it in attributes.items() if it not in (None, "")})
            frequency = self._read(chip, f"altvoltage{oscillator[0]}", "frequency", output=True)
            for channel in channels:
                gain = self._read(chip, f"voltage{channel}", "hardwaregain", self._transmit)
                confirm_tuning(settings, frequency, gain)

    def sample_rate(self) -> float:
        rates = {
            self._read(c, "voltage0", "sampling_frequency", self._transmit) for c in self._chips
        }
        if len(rates) > 1 or min(rates) <= 0:
            raise ValueError(f"its chips run at {' and '.join(f'{r:.10g}' for r in rates)} S/s")
        return rates.pop()

    def _prepare(self) -> None:
        # gr-iio closes the connection with its last block.
        _never_freed.append(self._write(_CHIPS[0]))
        # Whenever no buffer is open, the tone generators are on the air. Muted now, they stay so
        # however this process ends.
        for device in _TRANSMITTING_DEVICES[: len(self._chips) * self._transmit]:
            tones = itertools.product(("TX1", "TX2"), "IQ", ("F1", "F2"))
            names = (f"out_altvoltage{n}_{'_'.join(tone)}_scale" for n, tone in enumerate(tones))
            self._write(device, **dict.fromkeys(names, 0))

    def _write(self, device: str, **attributes: object) -> Any:
        """A generic source writes `attributes` as it is made, and streams only if it is started.

        It only warns of one that is refused; `DriverOutput` makes that an error.
        """
        pairs = [self._iio.iio_param_t(f"{key}={value}") for key, value in attributes.items()]
        arguments = self._receiving_device, _receiving_parts[self._uri], device, pairs
        return self._iio.device_source(self._uri, *arguments, self.buffer_samples)

    def _read(self, chip: str, channel: str, attribute: str, output: bool) -> float:
        kinds = self._iio.data_type_t.DOUBLE, self._iio.attr_type_t.CHANNEL
        source = self._iio.attr_source(self._uri, chip, channel, attribute, 2, 1, *kinds, output, 0)
        flowgraph, sink = gr.top_block(), blocks.vector_sink_b(8)
        flowgraph.connect(source, sink)
        run_flowgraph(flowgraph, lambda: sink.nitems_read(0) > 0, interval=0.002)
        return float(struct.unpack_from("d", bytes(sink.data()))[0])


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
