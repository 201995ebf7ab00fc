"""rcsm air: a room without radios, which other commands reach as the radio air:HOST:PORT."""

import argparse
import contextlib
import dataclasses
import json
import math
import sys
import time
import warnings

from ..air.messages import DEFAULT_HOST, DEFAULT_PORT
from ..air.room import ROOM_OPTIONS, Room
from ..air.server import AirServer
from ..channel.impairment_options import IMPAIRMENT_OPTIONS
from ._channel_options import add_channel_arguments, channel_from
from ._flags import add_options, given_options

_WARNING_SECONDS = 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    add = parser.add_argument
    add("--port", type=int, default=DEFAULT_PORT, help="TCP port; 0: any (default %(default)s)")
    add("--host", default=DEFAULT_HOST, help="address to listen on (default %(default)s)")
    add("--rx", type=int, required=True, metavar="N", help="receive antennas of every radio")
    add("--tx", type=int, required=True, metavar="L", help="transmit antennas of every radio")
    add("--sample-rate", type=float, required=True, metavar="HZ", help="of every radio")
    add("--seed", type=int, default=0, help="of the channel, noise and erasures (default 0)")
    add("--json", action="store_true", help="print the address, and at the end the counts, as JSON")
    add_options(parser, ROOM_OPTIONS)
    add_channel_arguments(parser, "All radios meet through the same one.")
    add_options(parser.add_argument_group("every receiver's impairments"), IMPAIRMENT_OPTIONS)


def run(args: argparse.Namespace) -> int:
    """Serve until a signal comes."""
    room = Room(
        channel_from(args, args.tx, args.sample_rate),
        impairments=given_options(args, IMPAIRMENT_OPTIONS),
        moving=bool(args.doppler_hz),
        seed=args.seed,
        **given_options(args, ROOM_OPTIONS),
    )
    with contextlib.closing(AirServer(room, args.host, args.port)) as server:
        greeting = f"The air is the radio {server.address}; Ctrl-C stops."
        try:
            print(_json(radio=server.address) if args.json else greeting, flush=True)
            server.run(_Watch(server))
        finally:
            counts = dataclasses.asdict(room.counts)
            if args.json:
                lag = {"skipped_seconds": server.skipped, "dropped_blocks": server.overflows}
                print(_json(**counts, **lag), flush=True)
            else:
                line = "{bursts} bursts, of which {erased} were erased and {collided} collided."
                print(line.format(**counts), file=sys.stderr)
    return 0


def _json(**fields: object) -> str:
    return json.dumps({"version": 1, **fields})


class _Watch:
    """Says when samples were lost for lack of time."""

    def __init__(self, server: AirServer) -> None:
        self._server, self._said_at = server, -math.inf
        self._skipped, self._overflows = 0.0, 0

    def __call__(self) -> None:
        server = self._server
        skipped, overflows = server.skipped - self._skipped, server.overflows - self._overflows
        if not (skipped or overflows) or time.monotonic() - self._said_at < _WARNING_SECONDS:
            return
        self._skipped, self._overflows = server.skipped, server.overflows
        self._said_at = time.monotonic()
        if skipped:
            lost = f"the air cannot keep up, and has skipped {server.skipped:.2f} s so far"
        else:
            lost = f"a receiver cannot keep up, and has missed {server.overflows} blocks so far"
        warnings.warn(f"{lost}; lower --sample-rate, or free the processor", stacklevel=1)
