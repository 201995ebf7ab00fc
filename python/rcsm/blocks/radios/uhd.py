"""USRPs, through gr-uhd."""

import functools
import re
import warnings
from typing import Any

import pmt

from .._burst_metadata import LENGTH_TAG
from .._runtime.base import Block
from .settings import (
    Radio,
    RadioSettings,
    confirm_name,
    confirm_tuning,
    require_lock,
    require_within,
)

_ADDRESS = re.compile(r"(?:addr|mgmt_addr|serial|name|type|resource)(\d*)")
_GROUPS = "only USRPs of one type can be grouped, and only N2x0, X3x0, N3x0 or X4x0"
# Their drivers ignore serial0= and its like, and open whichever one they find.
_SINGLE_TYPES = ("b100", "b200", "usrp1")
_SAME_TIME = 1e-4  # seconds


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
    _tune(usrp, settings)
    for channel in channels:
        if settings.antenna:
            usrp.set_antenna(settings.antenna, channel)
            confirm_name("antenna", settings.antenna, usrp.get_antenna(channel))
        if settings.bandwidth:
            usrp.set_bandwidth(settings.bandwidth, channel)
    masters = [board for board, source in enumerate(time_sources) if source != "mimo"]
    if len(masters) == 1 < len(time_sources):
        # A MIMO cable hands the time on, and its master may have no pulse to wait for.
        usrp.set_time_now(uhd.time_spec(0.0), masters[0])
    elif len(channels) > 1:
        usrp.set_time_unknown_pps(uhd.time_spec(0.0))
    _require_one_time(usrp, len(time_sources))
    return Radio(
        usrp,
        usrp.get_samp_rate(),
        clock=lambda: usrp.get_time_now().get_real_secs(),
        tune=functools.partial(_tune, usrp),
        late_bursts=_LateBursts() if transmit else None,
    )


class _LateBursts(Block):
    """Message input "async_msgs", from the sink. A USRP drops a burst whose time has passed."""

    def __init__(self) -> None:
        super().__init__("rcsm_late_bursts", None, None)
        self._port, self._count = pmt.intern("async_msgs"), 0
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self._take)

    def count(self, at_rest: bool = False) -> int:
        """The reports of lateness. `at_rest` takes in those that came after the flowgraph's end."""
        while at_rest and not self.empty_p(self._port):
            self._take(self.delete_head_nowait(self._port))
        return self._count

    def _take(self, message: Any) -> None:
        events = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        self._count += pmt.list_has(events, pmt.intern("time_error"))


def _tune(usrp: Any, settings: RadioSettings) -> None:
    for channel in range(settings.num_channels):
        tunable = usrp.get_freq_range(channel)
        require_within("frequency", settings.frequency, [(tunable.start(), tunable.stop())])
        usrp.set_center_freq(settings.frequency, channel)
        if settings.gain is not None:
            gains = usrp.get_gain_range(channel)
            require_within("gain", settings.gain, [(gains.start(), gains.stop())])
            usrp.set_gain(settings.gain, channel)
        confirm_tuning(settings, usrp.get_center_freq(channel), usrp.get_gain(channel))


def _require_one_time(usrp: Any, boards: int) -> None:
    for board in range(1, boards):
        # Between two readings of the first board, however slow the host is.
        before, time, after = (usrp.get_time_now(n).get_real_secs() for n in (0, board, 0))
        if not before - _SAME_TIME <= time <= after + _SAME_TIME:
            raise ValueError(
                f"the time of USRP {board} is {time - (before + after) / 2:+.3g} s from that of "
                "USRP 0; they must share a pulse a second, see --time-source"
            )


def _is_locked(usrp: Any, sensor: str, board: int) -> bool:
    return bool(usrp.get_mboard_sensor(sensor, board).to_bool())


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
        sensor = "mimo_locked" if clocks[board] == "mimo" else "ref_locked"
        if clocks[board] not in ("", "internal") and sensor in usrp.get_mboard_sensor_names(board):
            require_lock(functools.partial(_is_locked, usrp, sensor, board), clocks[board])
    if any(each.count("") + each.count("internal") > 1 for each in (clocks, times)):
        warnings.warn(
            "several USRPs act as one only if they share a reference and a pulse a second; "
            "see --clock-source and --time-source",
            stacklevel=4,
        )
    return times
