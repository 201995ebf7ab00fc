"""rcsm station: one end of a two-way link, between a radio and a TUN device or UDP ports."""

import argparse
import contextlib
import dataclasses
import functools
import json
import math
import sys
import time
import warnings
from typing import Any

from .._checks import real_number
from ..blocks.link_station import link_station
from ..fec.registry import CODES
from ..flowgraphs.radios import RadioSettings, check_radio, is_radio
from ..flowgraphs.station import run_station
from ..link.transmitter import PEAK
from ..modem.registry import DEFAULT_METHOD, DETECTORS
from ..options import Option
from ..station.network import Network, Tun, Udp
from ..station.options import DECODING_OPTIONS, DEFAULT_WAVEFORM, STATION_OPTIONS
from ..station.status import Meter, status_line
from ..waveforms.registry import find_waveform
from . import _radio_options as radios
from ._air_options import add_air_arguments, transmitting_air, waveform_options
from ._flags import add_options, given_options
from ._terminal import print_in_place

# Every answer waits this long, and a burst that is late all the same is only sent again.
_LEAD_SECONDS = 0.01
_MOST_ACTIVE = 4  # by default: every waveform can send so many, and detect them in real time
_TRANSMIT_SIDE = ("frequency", "gain", "antenna")


def _transmit_options() -> list[Option]:
    """A radio takes a stream for each antenna, and no control words for a switch."""
    return [one for one in waveform_options("transmit_options") if one.name != "switched"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    add = parser.add_argument
    add("radio", metavar="RADIO", help=radios.RADIO_NAMES)
    add("--address", type=int, required=True, metavar="N", help="of this station, 0 to 65535")
    add("--peer", type=int, required=True, metavar="N", help="address of the other station")
    add("--rx", type=int, required=True, metavar="N", help="receive antennas")
    add("--json", action="store_true", help="print each status as a line of JSON")
    text = "seconds from one status to the next (default %(default)s)"
    add("--status-seconds", type=float, default=1.0, metavar="S", help=text)
    add_options(parser, STATION_OPTIONS)

    add = parser.add_argument_group("network", "Give --tun, or one or both UDP ports.").add_argument
    add("--tun", metavar="NAME", help="carry IP through this TUN device; making one needs root")
    add("--ip", metavar="ADDRESS/BITS", help="give the device this address, and bring it up")
    add("--netns", metavar="NAME", help="move the device to this network namespace")
    where = "[HOST:]PORT"
    add("--udp-in", metavar=where, help="send the datagrams that come here; on loopback by default")
    add("--udp-out", metavar=where, help="where the peer's datagrams go; on loopback by default")

    note = "--tx is required. --active is the most antennas, where the mode follows the channel."
    link = add_air_arguments(parser, note, DEFAULT_WAVEFORM)
    add = link.add_argument
    add("--code", choices=list(CODES), help="keep to this code and scheme, whatever the channel")
    add_options(link, [PEAK, *_transmit_options()])
    names = f"{', '.join(DETECTORS)}, or your own as FILE.py:NAME (default %(default)s)"
    add("--detector", default=DEFAULT_METHOD, metavar="NAME", help=names)
    add_options(link, DECODING_OPTIONS)

    group = radios.add_radio_arguments(parser)
    radios.add_lead_argument(group)
    add = group.add_argument
    text = "send on this frequency, at the same time as receiving on --frequency"
    add("--tx-frequency", type=float, metavar="HZ", help=text)
    add("--tx-gain", type=float, metavar="DB", help="for sending (default: --gain)")
    add("--tx-antenna", metavar="NAME", help="for sending (default: the driver's)")
    parser.set_defaults(datatype=None, lead=_LEAD_SECONDS)


def run(args: argparse.Namespace) -> int:
    """Run the station until a signal comes."""
    interval = real_number("--status-seconds", args.status_seconds, 0.05)
    args.waveform = args.waveform or DEFAULT_WAVEFORM
    if args.num_tx is None:
        raise ValueError("give --tx, the number of the radio's channels to send on")
    adapts = find_waveform(args.waveform).traits.adaptive
    if adapts and args.code is None and (args.constellation or args.slot_length):
        unheeded = "--constellation and --slot-length hold only with --code"
        warnings.warn(f"the mode follows the channel; {unheeded}", stacklevel=1)
    if args.num_active is None:
        args.num_active = max(min(args.num_tx, args.rx, _MOST_ACTIVE), 1) if adapts else 1
    air = transmitting_air(args)
    receiving, sending = map(air.for_radio, _radios(args))
    make = functools.partial(
        link_station,
        air.scheme,
        args.rx,
        args.sample_rate,
        args.address,
        args.peer,
        full_duplex=sending.frequency != receiving.frequency,
        ip=args.tun is not None,
        code=args.code,
        method=args.detector,
        **air.block_options,
        **{
            one.name: value
            for one in _transmit_options()
            if (value := getattr(args, one.name)) is not None
        },
        **given_options(args, [PEAK, *STATION_OPTIONS, *DECODING_OPTIONS]),
    )
    make()  # a mistake is named before a radio takes seconds to open
    with contextlib.closing(_network(args)) as network:
        report = _Report(args, interval, network)
        try:
            run_station(make, receiving, sending, network, report.poll)
        finally:
            report.finish()
    return 0


def _radios(args: argparse.Namespace) -> tuple[RadioSettings, RadioSettings]:
    if not is_radio(args.radio):
        raise ValueError(f"{args.radio} is not a radio, which is named {radios.RADIO_NAMES}")
    receiving = dataclasses.replace(radios.radio_from(args, args.radio, args.rx), duplex=True)
    given = {name: getattr(args, f"tx_{name}") for name in _TRANSMIT_SIDE}
    changes: dict[str, Any] = {"antenna": None}
    changes |= {key: value for key, value in given.items() if value is not None}
    sending = dataclasses.replace(receiving, num_channels=args.num_tx, **changes)
    check_radio(sending)
    if 0 < abs(sending.frequency - receiving.frequency) < receiving.sample_rate:
        raise ValueError(
            f"--tx-frequency must be at least the sample rate, {receiving.sample_rate:g} Hz, from "
            "--frequency; leave it out to share one frequency"
        )
    return receiving, sending


def _network(args: argparse.Namespace) -> Network:
    udp = args.udp_in is not None or args.udp_out is not None
    if udp == (args.tun is not None):
        raise ValueError("give either --tun NAME for IP, or --udp-in PORT and --udp-out PORT")
    if not udp:
        return Tun(args.tun, args.ip, args.netns)
    if args.ip is not None or args.netns is not None:
        raise ValueError("--ip and --netns are for the device of --tun")
    return Udp(args.udp_in, args.udp_out)


class _Report:
    """Prints the status at intervals, when the link comes or goes, and at the end."""

    def __init__(self, args: argparse.Namespace, interval: float, network: Network) -> None:
        self._args, self._interval, self._network = args, interval, network
        self._in_place = sys.stdout.isatty() and not args.json
        self._meter, self._due, self._linked = Meter(time.monotonic()), -math.inf, False
        self._station: Any = None

    def poll(self, station: link_station) -> None:
        self._station, status = station, station.status()
        if time.monotonic() >= self._due or status["linked"] != self._linked:
            self._due, self._linked = time.monotonic() + self._interval, status["linked"]
            self._print(status)

    def finish(self) -> None:
        if self._station is not None:
            with contextlib.suppress(OSError):
                self._print(self._station.status(), last=True)

    def _print(self, status: dict[str, Any], last: bool = False) -> None:
        reading = self._meter.read(
            status | {"unwritten": self._network.unwritten}, time.monotonic()
        )
        if self._args.json:
            print(json.dumps(reading), flush=True)
            return
        line = status_line(reading, self._args.address, self._args.peer)
        if self._in_place:
            # Without wrapping, since only the last row of a wrapped line could be overwritten.
            print_in_place(line, last)
        else:
            print(line, flush=True)
