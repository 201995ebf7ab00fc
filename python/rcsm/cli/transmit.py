"""rcsm transmit: a file or a stream through the transmitter, to a recording, a pipe or a radio."""

import argparse
import contextlib
import math
import os
import sys
from typing import Any

from .._checks import real_number, whole_number
from ..fec.registry import CODES
from ..flowgraphs.radios import RadioSettings, is_radio
from ..flowgraphs.transmit import FileTransmission
from ..link.clock import check_sample_rate
from ..link.transmitter import PEAK
from ..recordings.live import LIVE_NAMES, Inlet, Outlet, is_live, is_standard_output
from ..recordings.m2sdr import CONTROL_OFFSET, DATATYPE
from ..recordings.udp import is_udp
from ..transfer.packets import DEFAULT_CHUNK_BYTES
from ..transfer.senders import FileSender, StreamSender
from ..waveforms.registry import WAVEFORMS
from . import _m2sdr
from . import _radio_options as options
from ._air_options import add_air_arguments, given_values, transmitting_air, waveform_options
from ._flags import add_options, given_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    add = parser.add_argument
    add("payload", metavar="PAYLOAD", help=f"the file to send, or a stream: {LIVE_NAMES}")
    where = f"a SigMF name; raw samples to {LIVE_NAMES}; or a radio: {options.RADIO_NAMES}"
    add("recording", metavar="RECORDING", help=where)
    add("--overwrite", action="store_true", help="replace RECORDING if it exists")
    types = f"cf32 (default), ci16, ci8 or cu8; or with --switched, {DATATYPE} for a LiteX M2SDR"
    add("--datatype", metavar="TYPE", help=f"of the samples: {types}")
    add_options(parser, [CONTROL_OFFSET])
    add(
        "--packet-bytes",
        type=int,
        default=DEFAULT_CHUNK_BYTES,
        metavar="N",
        help="bytes of the payload in each packet (default %(default)s)",
    )
    add(
        "--repeat",
        type=int,
        default=1,
        metavar="N",
        help="send the file N times, so that lost packets get another chance; 0: until Ctrl-C",
    )
    add(
        "--repair",
        type=float,
        default=0.0,
        metavar="LOSS",
        help="add repair packets, enough for this share of lost packets, such as 0.1",
    )
    add("--timeout", type=float, metavar="S", help="end a stream once it pauses for S seconds")
    options.add_progress_argument(parser)
    link = add_air_arguments(parser, "--tx and --active are required.")
    defaults = ", ".join(f"{each.default_code} for {name}" for name, each in WAVEFORMS.items())
    link.add_argument("--code", choices=list(CODES), help=f"(default {defaults})")
    add_options(link, [PEAK, *waveform_options("transmit_options")])
    options.add_lead_argument(options.add_radio_arguments(parser))


def run(args: argparse.Namespace) -> int:
    """Send the payload. Returns the exit status."""
    air, repeat = transmitting_air(args), whole_number("--repeat", args.repeat, 0)
    chosen = given_values(args, "transmit_options") | given_options(args, [PEAK])
    packer = _m2sdr.packer_from(args, air, chosen)
    target = _target(args, air.scheme.num_tx, packer is not None)
    rate = check_sample_rate(args.sample_rate)
    datatype = args.datatype or "cf32"
    samples: dict[str, Any] = {"sample_rate": rate, "datatype": "ci16" if packer else datatype}
    written = None
    with contextlib.ExitStack() as stack:
        sender = _sender(args, stack)
        sending = FileTransmission(sender, repeat, air, rate, packer, code=args.code, **chosen)
        bar = stack.enter_context(
            options.progress_bar(args, sending.num_packets or None, "packets")
        )

        def show_progress() -> None:
            bar.update(sending.packets_sent - bar.n)

        if is_udp(args.payload):
            bar.write(f"Listening on {args.payload}; Ctrl-C stops.", file=sys.stderr)
        if packer and isinstance(target, str):
            target = _m2sdr.new_file(args)
        if isinstance(target, Outlet):
            sending.to_outlet(target, show_progress, **samples)
            written = f"raw {datatype} to {target.name}"
        elif isinstance(target, str):
            *paths, last = sending.to_recording(
                target, show_progress, frequency=args.frequency, overwrite=args.overwrite, **samples
            )
            written = f"{', '.join(map(str, paths))} and {last}"
        else:
            sending.to_radio(target, show_progress)

    lines = [_describe(sender, repeat)]
    if written:
        streams = f"{air.scheme.num_tx} antennas"
        if args.switched:
            streams = f"{air.scheme.num_active} chains, and a control word for each sample"
        lines.append(f"Wrote {written}: {sending.num_samples} samples on each of {streams}.")
    print("\n".join(lines), file=sys.stderr if is_standard_output(args.recording) else sys.stdout)
    return 0


def _target(args: argparse.Namespace, num_tx: int, packed: bool) -> RadioSettings | Outlet | str:
    name = args.recording
    if args.switched and not packed and (is_radio(name) or is_live(name)):
        raise ValueError(
            f"--switched needs a recording, since {name} cannot carry the control words; play it "
            f"from an FPGA or a waveform generator, or give --datatype {DATATYPE} for that radio"
        )
    if is_radio(name):
        return _m2sdr.radio_from(args) if packed else options.radio_from(args, name, num_tx)
    options.refuse_radio_flags(args, name)
    if not is_live(name):
        if not args.repeat:
            raise ValueError(
                "--repeat 0 never ends, so it is for a radio or a pipe; give 1 or more"
            )
        return str(name)
    if is_standard_output(name) and os.isatty(1):
        raise ValueError("samples are not for a terminal; send standard output to a pipe or a file")
    return Outlet(name)


def _sender(args: argparse.Namespace, stack: contextlib.ExitStack) -> FileSender | StreamSender:
    if not is_live(args.payload):
        if args.timeout is not None:
            raise ValueError(f"--timeout is for a stream, and {args.payload} is a file")
        return FileSender(args.payload, args.packet_bytes, args.repair)
    if args.repeat != 1:
        raise ValueError("a stream can be read only once, so it cannot --repeat; use --repair")
    timeout = math.inf if args.timeout is None else real_number("--timeout", args.timeout, 0)
    inlet = stack.enter_context(contextlib.closing(Inlet(args.payload)))
    return StreamSender(inlet, args.packet_bytes, args.repair, timeout)


def _describe(sender: FileSender | StreamSender, repeat: int) -> str:
    if isinstance(sender, FileSender):
        kind, size, count = "transfer", sender.transfer.size, sender.transfer.num_packets
    else:
        kind, size, count = "stream", sender.size, sender.num_packets
    text = f"Sent {sender.name}: {kind} {sender.transfer.id}, {size} bytes, {count} packet"
    text += "s" * (count != 1) + f" and {sender.repairs} for repair" * bool(sender.repairs)
    return text + f", {repeat} times" * (repeat > 1) + "."
