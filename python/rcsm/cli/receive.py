"""rcsm receive: a recording, a pipe or a radio through the receiver, to a file or a stream."""

import argparse
import functools
import math
import sys
from pathlib import Path

from .._checks import real_number
from ..fec.iterative import ROUNDS
from ..flowgraphs.radios import RadioSettings, is_radio
from ..flowgraphs.receive import FileReception
from ..link.clock import check_sample_rate
from ..modem.registry import DEFAULT_METHOD, DETECTORS, EQUALIZERS, OPTIONS
from ..recordings.live import LIVE_NAMES, Outlet, is_live, is_standard_output
from ..recordings.recording import Recording, open_recording
from ..recordings.writer import refuse_same_file
from ..transfer.assembly import Assembler, FileAssembler, LiveAssembler
from ..transfer.progress import FileProgress
from . import _radio_options as options
from ._air_options import add_air_arguments, receiving_air
from ._flags import add_options, given_options
from ._misreading import find_misreading
from ._reception_files import ReceptionFiles
from ._reception_report import describe_burst, print_report

# After a signal or a failure, how long to wait for a reader that takes nothing.
_READER_SECONDS = 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    add = parser.add_argument
    add(
        "recording",
        metavar="RECORDING",
        nargs="+",
        help="SigMF, File Meta Sink or raw samples, whole or one for each antenna; raw samples "
        f"from {LIVE_NAMES}; or a radio: {options.RADIO_NAMES}",
    )
    add("payload", metavar="PAYLOAD", help=f"the file to write, or a stream: {LIVE_NAMES}")
    add("--overwrite", action="store_true", help="replace the files to write if they exist")
    add("--rx", type=int, metavar="N", help="antennas of a radio, or of interleaved raw samples")
    add("--datatype", metavar="TYPE", help="of raw samples: cf32, ci16, ci8, cu8, fc32 or sc16")
    add("--transfer", default="", metavar="ID", help="take only the file whose id begins so")
    add("--verbose", action="store_true", help="print a line for every burst")
    add("--json", action="store_true", help="print the outcome as one JSON object")
    add("--report", metavar="FILE", help="draw the reception on one page: .png, .pdf or .svg")
    add("--save-channels", metavar="FILE", help="keep the measured channels, as .npz for --channel")
    options.add_progress_argument(parser)

    note = (
        "As at the transmitter. A recording made by rcsm stores them. For samples at another rate, "
        "give --transmit-rate, or any --samples-per-symbol, such as 2.4; they are then resampled."
    )
    add = add_air_arguments(parser, note).add_argument
    add("--transmit-rate", type=float, metavar="HZ", help="the transmitter's sample rate")

    group = parser.add_argument_group("detector")
    add, names = group.add_argument, f"{', '.join(DETECTORS)}, or your own as FILE.py:NAME"
    add("--detector", default=DEFAULT_METHOD, metavar="NAME", help=f"{names} (default %(default)s)")
    add("--equalizer", choices=EQUALIZERS, default="auto", help="(default %(default)s)")
    add_options(group, [*OPTIONS.values(), ROUNDS])
    add("--workers", type=int, metavar="N", help="threads that decode (default: the cores, to 8)")

    add = options.add_radio_arguments(parser).add_argument
    add("--timeout", type=float, metavar="S", help="give up after S seconds with no new packet")
    add("--record", metavar="NAME", help="also keep the samples, as a SigMF recording")


def run(args: argparse.Namespace) -> int:
    """Receive the file. Returns the exit status."""
    timeout = math.inf if args.timeout is None else real_number("--timeout", args.timeout, 0)
    source = _radio(args) if any(map(is_radio, args.recording)) else _recording(args)
    recording = source if isinstance(source, Recording) else None
    outlet = _outlet(args)
    assembler: Assembler
    if outlet:
        assembler = LiveAssembler(outlet, transfer_id=args.transfer)
    else:
        assembler = FileAssembler(args.payload, overwrite=args.overwrite, transfer_id=args.transfer)
    reception = _reception(args, assembler, recording)
    files = ReceptionFiles(args, reception, recording.paths if recording else [])
    total = recording.num_samples if recording and not recording.piped else None

    def show_progress() -> None:
        if total is not None:
            bar.update(min(reception.samples_played(), total) - bar.n)
        elif progress := assembler.chosen:
            if isinstance(progress, FileProgress):
                bar.total = progress.transfer.num_packets
            bar.update(progress.received - bar.n)

    def say(line: str) -> None:
        bar.write(line, file=sys.stderr)

    if args.verbose:
        reception.on_burst = lambda metadata: say(describe_burst(metadata, reception))

    def run_flowgraph() -> None:
        if outlet:
            reception.on_stop.append(outlet.release)
            outlet.open()
        if isinstance(source, Recording):
            reception.play(source, timeout, show_progress)
        else:
            opened = functools.partial(say, f"Listening on {source.device}; Ctrl-C stops.")
            reception.listen(source, timeout, show_progress, opened)

    def check_samples() -> None:
        if recording and not failures and not reception.counts()["packets"]:
            reception.misreading = find_misreading(
                recording, lambda trial: _reception(args, Assembler(), trial)
            )

    def report() -> None:
        bar.close()
        if reception.began:
            shared = is_standard_output(args.payload)
            print_report(reception, files.save(), as_json=args.json, to_stderr=shared)

    bar = options.progress_bar(args, total, "packets" if total is None else "samples")
    # After a signal or a failure too, what arrived is kept and accounted for.
    failures: list[BaseException] = []
    for step in run_flowgraph, assembler.finish, check_samples, report:
        try:
            step()
        except (Exception, KeyboardInterrupt) as failure:
            failures.append(failure)
            if outlet:
                outlet.patience = _READER_SECONDS
    if failures := failures + files.failures:
        raise failures[0]
    return 0 if assembler.complete else 1


def _reception(
    args: argparse.Namespace, assembler: Assembler, recording: Recording | None
) -> FileReception:
    rate = recording.sample_rate if recording else None
    if args.sample_rate is not None:
        rate = check_sample_rate(args.sample_rate)
    air, ratio = receiving_air(args, recording.link if recording else {}, rate)
    num_rx = args.rx
    if recording:
        num_rx = air.scheme.num_tx if recording.switch else recording.num_channels
    detector = {"method": args.detector, "equalizer": args.equalizer, "workers": args.workers}
    detector |= given_options(args, [*OPTIONS.values(), ROUNDS])
    return FileReception(assembler, air, num_rx, ratio, rate and rate * ratio, **detector)


def _outlet(args: argparse.Namespace) -> Outlet | None:
    if args.json and is_standard_output(args.payload):
        raise ValueError("--json and the payload cannot share standard output; write it to a FIFO")
    return Outlet(args.payload) if is_live(args.payload) else None


def _recording(args: argparse.Namespace) -> Recording:
    recording = open_recording(args.recording, datatype=args.datatype, num_channels=args.rx)
    live_only = () if recording.piped else ("frequency", "timeout", "record")
    options.refuse_radio_flags(args, args.recording[0], *live_only)
    if not is_standard_output(args.payload):
        refuse_same_file([Path(args.payload)], [*map(Path, args.recording), *recording.paths])
    return recording


def _radio(args: argparse.Namespace) -> RadioSettings:
    if len(args.recording) > 1:
        raise ValueError(
            f"give one radio, not {' '.join(args.recording)}; its arguments are joined by "
            "commas, as in uhd:addr0=192.168.10.2,addr1=192.168.10.3"
        )
    if args.rx is None:
        raise ValueError("give --rx, the number of the radio's channels to receive on")
    return options.radio_from(args, args.recording[0], args.rx)
