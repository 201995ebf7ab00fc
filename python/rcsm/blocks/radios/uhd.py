"""USRPs, through gr-uhd."""

import re
import warnings
from typing import Any

from .._burst_metadata import LENGTH_TAG
from .settings import Radio, RadioSettings, require_within

_ADDRESS = re.compile(r"(?:addr|mgmt_addr|serial|name|type|resource)(\d*)")
_GROUPS = "only USRPs of one type can be grouped, and only N2x0, X3x0, N3x0 or X4x0"
# Their drivers ignore serial0= and its like, and open whichever one they find.
_SINGLE_TYPES = ("b100", "b200", "usrp1")


def check(settings: RadioSettings) -> None:
    """Raise a ValueError unless the arguments name radios that can act as one."""
    boards = _boards_named(settings)
    # With nothing to go by, UHD takes whichever radio answers first, anywhere.
    if not boards:
        raise ValueError(
            f"{settings.device!r} does not say which radio; write for example uhd:type=b200, "
            "uhd:serial=31A5F0C or uhd:addr=192.168.10.2"
        )
    types = {value for key, value in settings.pairs.items() if key.startswith("type")}
    if boards > 1 and types.intersection(_SINGLE_TYPES):
        raise ValueError(f"{settings.device!r} names {boards} USRPs, but {_GROUPS}")
    _for_each_board("clock_source", settings.clock_source, boards)
    _for_each_board("time_source", settings.time_source, boards)


def open_device(settings: RadioSettings, transmit: bool) -> Radio:
    """The sink, which takes timed bursts, or the source."""
    from gnuradio import uhd

    channels = list(range(settings.num_channels))
    stream = uhd.stream_args(cpu_format="fc32", channels=channels)
    if transmit:
        usrp = uhd.usrp_sink(settings.arguments, stream, LENGTH_TAG)
    else:
        # With several channels, the source itself starts them all at one time.
        usrp = uhd.usrp_source(settings.arguments, stream)
    time_sources = _join_boards(usrp, settings)
    usrp.set_samp_rate(settings.sample_rate)
    for channel in channels:
        tunable = usrp.get_freq_range(channel)
        require_within("frequency", settings.frequency, [(tunable.start(), tunable.stop())])
        usrp.set_center_freq(settings.frequency, channel)
        if settings.gain is not None:
            gains = usrp.get_gain_range(channel)
            require_within("gain", settings.gain, [(gains.start(), gains.stop())])
            usrp.set_gain(settings.gain, channel)
        if settings.antenna:
            usrp.set_antenna(settings.antenna, channel)
        if settings.bandwidth:
            usrp.set_bandwidth(settings.bandwidth, channel)
    masters = [board for board, source in enumerate(time_sources) if source != "mimo"]
    if len(masters) == 1 < len(time_sources):
        # A MIMO cable hands the time on, and its master may have no pulse to wait for.
        usrp.set_time_now(uhd.time_spec(0.0), masters[0])
    elif len(channels) > 1:
        usrp.set_time_unknown_pps(uhd.time_spec(0.0))
    return Radio(usrp, usrp.get_samp_rate(), lambda: usrp.get_time_now().get_real_secs())


def _boards_named(settings: RadioSettings) -> int:
    numbers = (match[1] for key in settings.pairs if (match := _ADDRESS.fullmatch(key)))
    return max((int(number or 0) + 1 for number in numbers), default=0)


def _for_each_board(name: str, text: str | None, boards: int) -> list[str]:
    """One source for all the boards, or a list with one for each. An empty one is left alone."""
    sources = [source.strip() for source in (text or "").split(",")]
    if len(sources) not in (1, boards):
        raise ValueError(
            f"{name} must be one name, or one for each of the {boards} USRPs, not {text!r}"
        )
    return sources * (boards // len(sources))


def _join_boards(usrp: Any, settings: RadioSettings) -> list[str]:
    """Set each board's front ends and references. Returns the time sources."""
    boards = usrp.get_num_mboards()
    if boards < _boards_named(settings):
        raise ValueError(f"UHD opened {boards} of the {_boards_named(settings)} USRPs: {_GROUPS}")
    clocks = _for_each_board("clock_source", settings.clock_source, boards)
    times = _for_each_board("time_source", settings.time_source, boards)
    for board in range(boards):
        if settings.subdev:
            usrp.set_subdev_spec(settings.subdev, board)
        if clocks[board]:
            usrp.set_clock_source(clocks[board], board)
        if times[board]:
            usrp.set_time_source(times[board], board)
    if any(each.count("") + each.count("internal") > 1 for each in (clocks, times)):
        warnings.warn(
            "several USRPs act as one only if they share a reference and a pulse a second; "
            "see --clock-source and --time-source",
            stacklevel=4,
        )
    return times
