"""The flags that transmit and receive share for a radio, and for showing progress."""

import argparse
from typing import Any

from .._checks import real_number
from ..flowgraphs.radios import LIBRARIES, RadioSettings, check_radio

RADIO_NAMES = " or ".join(f"{library}:ARGUMENTS" for library in LIBRARIES)
_RADIO_ONLY = ("gain", "antenna", "bandwidth", "clock_source", "time_source", "subdev")


def add_radio_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the group of flags, and return it."""
    group = parser.add_argument_group("radio", "A radio needs --sample-rate and --frequency.")
    add = group.add_argument
    each = "; for several USRPs, one for all or a list such as internal,external"
    add("--sample-rate", type=float, metavar="HZ", help="samples a second on each antenna")
    add("--frequency", type=float, metavar="HZ", help="centre frequency")
    add("--gain", type=float, metavar="DB", help="gain of every channel (default: the driver's)")
    add("--antenna", metavar="NAME", help="the connector, such as TX/RX, RX2 or LNAW")
    add("--bandwidth", type=float, metavar="HZ", help="width of the analogue filter")
    add("--clock-source", metavar="NAME", help=f"frequency reference, such as external{each}")
    add("--time-source", metavar="NAME", help=f"pulse a second, such as gpsdo{each}")
    add("--subdev", metavar="SPEC", help='which front ends are the channels, such as "A:0 B:0"')
    return group


def add_lead_argument(group: argparse._ArgumentGroup) -> None:
    """Add --lead, for a command that transmits."""
    group.add_argument(
        "--lead",
        type=float,
        metavar="S",
        help="how far ahead a USRP's bursts are timed; raise it if they are late",
    )


def add_progress_argument(parser: argparse.ArgumentParser) -> None:
    """Add --progress and --no-progress."""
    parser.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: on a terminal)",
    )


def progress_bar(args: argparse.Namespace, total: int | None, unit: str) -> Any:
    """A tqdm bar, shown as the flags say."""
    from tqdm import tqdm

    disable = None if args.progress is None else not args.progress
    scaled = unit == "samples"
    return tqdm(total=total, unit=f" {unit}", unit_scale=scaled, disable=disable, leave=False)


def radio_from(args: argparse.Namespace, device: str, num_channels: int) -> RadioSettings:
    """The checked settings of the radio `device`."""
    if args.sample_rate is None or args.frequency is None:
        raise ValueError(
            "a radio needs --sample-rate and --frequency, as in --sample-rate 1e6 "
            "--frequency 2.45e9"
        )
    if args.datatype is not None:
        raise ValueError(f"--datatype is for files of samples, and {device} is a radio")
    optional = {key: getattr(args, key) for key in _RADIO_ONLY}
    if getattr(args, "lead", None) is not None:
        optional["lead"] = real_number("--lead", args.lead, 0.001, 5)
    settings = RadioSettings(device, num_channels, args.sample_rate, args.frequency, **optional)
    check_radio(settings)
    return settings


def refuse_radio_flags(args: argparse.Namespace, name: str, *more: str) -> None:
    """Refuse a radio's flags, and those of `more`, for the recording `name`."""
    for key in (*_RADIO_ONLY, "lead", *more):
        if getattr(args, key, None) is not None:
            raise ValueError(
                f"--{key.replace('_', '-')} is for a radio, and {name} is a recording; a radio "
                f"is named {RADIO_NAMES}"
            )
