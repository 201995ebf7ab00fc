"""LimeSDR, bladeRF and other radios with a SoapySDR driver, through gr-soapy."""

import functools
from typing import Any

from .resampling import rate_ratio
from .settings import (
    Radio,
    RadioSettings,
    confirm_name,
    confirm_tuning,
    require_within,
)
from .words import WordSink

_BUFFER_SAMPLES = 4096  # of a bladeRF; a LimeSDR's packets are smaller
_BETTER_LIBRARY = {
    "uhd": "gr-soapy starts a stream with no time, which UHD refuses for several channels; use "
    "uhd:ARGUMENTS",
    "plutosdr": "that driver has one channel; use iio:ip:ADDRESS",
}


def check(settings: RadioSettings) -> None:
    """Raise a ValueError unless the arguments name a driver that has several channels to give."""
    driver = settings.pairs.get("driver")
    # With nothing to go by, SoapySDR takes whichever radio answers first, anywhere.
    if driver is None:
        raise ValueError(
            f"{settings.device!r} does not name a driver; write for example soapy:driver=lime"
        )
    if driver in _BETTER_LIBRARY and settings.num_channels > 1:
        raise ValueError(f"{settings.device!r} cannot work: {_BETTER_LIBRARY[driver]}")


def open_device(settings: RadioSettings, transmit: bool) -> Radio:
    """The sink, which takes one unbroken stream, or the source."""
    from gnuradio import soapy

    # The sink gets no length tag. In GNU Radio 3.10 its count of a burst's samples starts from
    # uninitialised memory, and it then drops whole bursts. Bursts back to back need no tag.
    make = soapy.sink if transmit else soapy.source
    datatype = "sc16" if settings.exact_words else "fc32"
    try:
        radio = make(settings.arguments, datatype, settings.num_channels, "", "", [""], [""])
    except RuntimeError as error:
        if "no match" not in str(error):
            raise
        raise RuntimeError(
            "SoapySDR has no such driver, or it finds no radio; `SoapySDRUtil --info` lists the "
            "drivers"
        ) from None
    _set_references(radio, settings)
    for channel in range(settings.num_channels):
        radio.set_sample_rate(channel, settings.sample_rate)
        if not transmit and radio.has_gain_mode(channel):
            # A gain that moves during a burst spoils its channel estimate.
            radio.set_gain_mode(channel, False)
    _tune(radio, settings)
    for channel in range(settings.num_channels):
        if settings.antenna:
            radio.set_antenna(channel, settings.antenna)
            # gr-soapy has checked the name, so a driver that reads nothing back is believed.
            confirm_name(
                "antenna", settings.antenna, radio.get_antenna(channel) or settings.antenna
            )
        if settings.bandwidth:
            radio.set_bandwidth(channel, settings.bandwidth)
    rates = {radio.get_sample_rate(channel) for channel in range(settings.num_channels)}
    if len(rates) > 1 or min(rates) <= 0:
        raise ValueError(f"its channels run at {' and '.join(f'{r:.10g}' for r in rates)} S/s")
    tune = functools.partial(_tune, radio)
    opened = Radio(radio, rates.pop(), tune=tune, buffer_samples=_BUFFER_SAMPLES * transmit)
    return _taking_words(opened, settings) if settings.exact_words else opened


def _taking_words(sink: Radio, settings: RadioSettings) -> Radio:
    """A sink of 16-bit words, behind complex inputs."""
    if rate_ratio(sink.sample_rate, settings.sample_rate) != 1:
        raise ValueError(
            f"it runs at {sink.sample_rate:.10g} samples a second, and control words cannot be "
            "resampled; give that as --sample-rate"
        )
    return sink._replace(block=WordSink(sink.block, settings.num_channels), counter=sink.block)


def _set_references(radio: Any, settings: RadioSettings) -> None:
    if settings.subdev:
        radio.set_frontend_mapping(settings.subdev)
        confirm_name("subdev", settings.subdev, radio.get_frontend_mapping())
    for name in "clock_source", "time_source":
        if source := getattr(settings, name):
            getattr(radio, f"set_{name}")(source)
            confirm_name(name.replace("_", " "), source, getattr(radio, f"get_{name}")() or source)


def _tune(radio: Any, settings: RadioSettings) -> None:
    for channel in range(settings.num_channels):
        tunable = [(each.minimum(), each.maximum()) for each in radio.get_frequency_range(channel)]
        require_within("frequency", settings.frequency, tunable)
        radio.set_frequency(channel, settings.frequency)
        if settings.gain is not None:
            gains = radio.get_gain_range(channel)
            require_within("gain", settings.gain, [(gains.minimum(), gains.maximum())])
            radio.set_gain(channel, settings.gain)
        confirm_tuning(settings, radio.get_frequency(channel), radio.get_gain(channel))
