"""The flags for a multipath channel, which air and emulate share."""

import argparse

from ..channel import MultipathChannel
from ..channel.options import MULTIPATH_OPTIONS, PROFILE
from ._file_options import add_file_flags, given_file_options
from ._flags import add_options, given_options

_FADING_OPTIONS = [option for option in MULTIPATH_OPTIONS if option is not PROFILE]


def add_channel_arguments(parser: argparse.ArgumentParser, note: str) -> None:
    """Add the group of flags."""
    group = parser.add_argument_group("channel", note)
    text = f"{', '.join(PROFILE.choices)}, or a file of measured channels (default %(default)s)"
    group.add_argument("--channel", default=PROFILE.default, metavar="NAME", help=text)
    add_options(group, _FADING_OPTIONS)
    add_file_flags(group)


def channel_from(args: argparse.Namespace, num_tx: int, sample_rate: float) -> MultipathChannel:
    """The channel to `args.rx` antennas that the flags describe, with no noise."""
    fading, reading = given_options(args, _FADING_OPTIONS), given_file_options(args)
    if args.channel.lower() in PROFILE.choices:
        if reading:
            raise ValueError(f"--channel-{next(iter(reading))} is for a file, not {args.channel}")
        size = args.rx, num_tx, sample_rate
        return MultipathChannel(*size, profile=args.channel.lower(), seed=args.seed, **fading)
    from ..channel.readers.load import load_wideband

    try:
        paths = load_wideband(args.channel, **reading)
    except FileNotFoundError:
        names = ", ".join(PROFILE.choices)
        raise ValueError(
            f"--channel must be one of {names}, or a file, not {args.channel!r}"
        ) from None
    channel = MultipathChannel.replay(paths, sample_rate, seed=args.seed, **fading)
    if (channel.num_rx, channel.num_tx) != (args.rx, num_tx):
        raise ValueError(
            f"{args.channel} has --rx {channel.num_rx} and --tx {channel.num_tx}, not {args.rx} "
            f"and {num_tx}"
        )
    channel.redraw(args.seed)
    return channel
