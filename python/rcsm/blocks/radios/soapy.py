"""LimeSDR, bladeRF and other radios with a SoapySDR driver, through gr-soapy."""

from .settings import Radio, RadioSettings, require_within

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
    try:
        radio = make(settings.arguments, "fc32", settings.num_channels, "", "", [""], [""])
    except RuntimeError as error:
        if "no match" not in str(error):
            raise
        raise RuntimeError(
            "SoapySDR has no such driver, or it finds no radio; `SoapySDRUtil --info` lists the "
            "drivers"
        ) from None
    if settings.subdev:
        radio.set_frontend_mapping(settings.subdev)
    if settings.clock_source:
        radio.set_clock_source(settings.clock_source)
    if settings.time_source:
        radio.set_time_source(settings.time_source)
    for channel in range(settings.num_channels):
        radio.set_sample_rate(channel, settings.sample_rate)
        tunable = [(each.minimum(), each.maximum()) for each in radio.get_frequency_range(channel)]
        require_within("frequency", settings.frequency, tunable)
        radio.set_frequency(channel, settings.frequency)
        if not transmit and radio.has_gain_mode(channel):
            # A gain that moves during a burst spoils its channel estimate.
            radio.set_gain_mode(channel, False)
        if settings.gain is not None:
            gains = radio.get_gain_range(channel)
            require_within("gain", settings.gain, [(gains.minimum(), gains.maximum())])
            radio.set_gain(channel, settings.gain)
        if settings.antenna:
            radio.set_antenna(channel, settings.antenna)
        if settings.bandwidth:
            radio.set_bandwidth(channel, settings.bandwidth)
    return Radio(radio, radio.get_sample_rate(0))
