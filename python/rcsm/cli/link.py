"""rcsm link: a simulated link as a GNU Radio flowgraph, and its error counts."""

import argparse
import json
import math
import sys
import time
from typing import Any

from .._checks import whole_number
from .._native import instruction_set
from ..channel.options import FLAT_OPTIONS, MODEL
from ..channel.readers.load import load_channels
from ..channel.readers.options import FLAT_OPTIONS as FLAT_FILE_OPTIONS
from ..error_counts import KINDS, rate_columns
from ..modem.detector import method_for
from ..modem.method import Method
from ..modem.scheme import AnyScheme, Scheme
from ..options import Option
from ..schemes import KINDS as SCHEMES
from ..schemes import make, settings_of
from ..study import options
from ..study.detectors import detectors_of
from ..study.options import DETECTOR_OPTIONS, EQUALIZER, SEARCH, flag
from ..study.values import value_of
from ._file_options import add_file_flags, given_file_options
from ._link_report import text_report
from ._study_options import add_json, add_progress, add_settings

FORMAT_VERSION = 1
_THREADS = Option("threads", int, 1, "threads for the channel, and for each detector", 1)
_SIZES = (options.NUM_RX, options.NUM_TX)
_PASSED_ON = (options.SNR_DB, *FLAT_OPTIONS, SEARCH, options.SEED, _THREADS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [--rx N] [--tx L] [--active K] [--snr-db DB] [options]"
    link = parser.add_argument_group("link")
    text = f"{', '.join(SCHEMES)}, or a .npy or .mat file of matrices (default: rcsm)"
    link.add_argument("--scheme", default="rcsm", metavar="NAME", help=text)
    add_settings(link, (options.NUM_RX, *options.SCHEME_OPTIONS))
    channel = parser.add_argument_group("channel")
    add_settings(channel, (options.SNR_DB, *FLAT_OPTIONS))
    text = f"replay the matrices in this file; or {', '.join(MODEL.choices)} (default: fading)"
    channel.add_argument("--channel", metavar="FILE", help=text)
    add_file_flags(channel, FLAT_FILE_OPTIONS)
    receiver = parser.add_argument_group("receiver")
    add_settings(receiver, [options.DETECTOR], lists=True)
    add_settings(receiver, (SEARCH, EQUALIZER, *DETECTOR_OPTIONS.values()))
    running = parser.add_argument_group("running")
    text = "slots to send; 1e6 is understood (default: 100000)"
    running.add_argument("--slots", type=float, default=100_000, metavar="N", help=text)
    add_settings(running, (options.SEED, _THREADS))
    add_json(running)
    add_progress(running)
    parser.set_defaults(detector=options.DETECTOR.default)


def _values(args: argparse.Namespace, *wanted: Option) -> dict[str, Any]:
    typed = ((option, getattr(args, option.name, None)) for option in wanted)
    return {one.name: one.default if text is None else value_of(one, text) for one, text in typed}


def _detectors(
    args: argparse.Namespace, scheme: AnyScheme
) -> dict[str, tuple[Method, dict[str, Any]]]:
    """Each chosen detector, with the values of its own options."""
    methods = {}
    for name, named in detectors_of(args.detector).items():
        method = method_for(scheme, named)
        methods[name if method is named else method.name] = method
    for name in DETECTOR_OPTIONS:
        used = any(one.name == name for each in methods.values() for one in each.options)
        if getattr(args, name) is not None and not used:
            owners = options.owners_of(name)
            raise ValueError(f"{flag(name)} is an option of {owners}; add that to --detector")
    search, equalizer = _values(args, SEARCH, EQUALIZER).values()
    if search == "all" and equalizer != EQUALIZER.default:
        raise ValueError("--equalizer has no effect with --search all, which finds no symbols")
    shared = () if search == "all" else (EQUALIZER,)
    return {name: (one, _values(args, *one.options, *shared)) for name, one in methods.items()}


def _matrices(args: argparse.Namespace) -> Any:
    reading = given_file_options(args)
    no_file = args.channel in (None, *MODEL.choices)
    if reading and no_file:
        raise ValueError(f"{flag('channel_' + min(reading))} needs --channel FILE")
    return None if no_file else load_channels(args.channel, **reading)


def _antennas(args: argparse.Namespace, matrices: Any) -> tuple[int, ...]:
    given = _values(args, *_SIZES)
    if matrices is None:
        return tuple(given.values())
    for (name, value), size in zip(given.items(), matrices.shape[1:], strict=True):
        if getattr(args, name) and value != size:
            raise ValueError(
                f"{flag(name)} is {value}, but {args.channel} has {size}; leave {flag(name)} out"
            )
    return matrices.shape[1:]


def _scheme(args: argparse.Namespace, num_tx: int, from_file: bool) -> AnyScheme:
    """Only RCSM has default sizes: they would make the other schemes too large to search."""
    settings: dict[str, Any] = {"constellation": args.constellation, "codebook": args.codebook}
    is_rcsm = len(settings_of(args.scheme)) == len(options.SCHEME_OPTIONS)
    for option in (options.NUM_ACTIVE, options.SLOT_LENGTH):
        if is_rcsm or getattr(args, option.name) is not None:
            settings |= _values(args, option)
    if is_rcsm or from_file or args.num_tx is not None:
        settings["num_tx"] = num_tx
    return make(args.scheme, **settings)


def _described(scheme: AnyScheme) -> dict[str, Any]:
    sizes = {name: getattr(scheme, name) for name in ("num_tx", "num_active", "slot_length")}
    if isinstance(scheme, Scheme):
        return sizes | {"constellation": scheme.constellation, "codebook": scheme.codebook}
    return sizes | {"constellation": None, "codebook": None, "scheme": scheme.name}


def _result(name: str, own: dict[str, Any], counter: Any) -> dict[str, Any]:
    counts, limits = counter.counts(), counter.intervals()
    result = {"detector": name, **own, **counts}
    trials = counts["slots"], counts["slots"] if counts["bits"] else 0, counts["bits"]
    for kind, count in zip(KINDS, trials, strict=True):
        result |= rate_columns(kind, counts[f"{kind}_errors"], count, limits[kind])
    return result


def _run_link(link: Any, slots: int, progress: bool | None) -> tuple[float, bool]:
    """The seconds that the flowgraph ran, and whether Ctrl-C cut it short."""
    from tqdm import tqdm

    from ..blocks import run_flowgraph

    shown = sys.stderr.isatty() if progress is None else progress
    with tqdm(total=slots, unit=" slots", unit_scale=True, leave=False, disable=not shown) as bar:

        def show_progress() -> None:
            bar.update(link.slots_done() - bar.n)

        start = time.perf_counter()
        try:
            run_flowgraph(link, show_progress if shown else None)
        except KeyboardInterrupt:
            return time.perf_counter() - start, True
        return time.perf_counter() - start, False


def run(args: argparse.Namespace) -> int:
    # Imported here so that --help works without GNU Radio.
    from ..flowgraphs.link import MAX_SLOTS, Link

    slots = whole_number("--slots", args.slots, 1, MAX_SLOTS)
    matrices, settings = _matrices(args), _values(args, *_PASSED_ON)
    if args.channel in MODEL.choices:
        settings[MODEL.name] = args.channel
    num_rx, num_tx = _antennas(args, matrices)
    scheme = _scheme(args, num_tx, matrices is not None)
    detectors = _detectors(args, scheme)
    receivers = {name: {"method": method, **own} for name, (method, own) in detectors.items()}
    link = Link(scheme, num_rx, receivers, slots=slots, matrix=matrices, normalise=True, **settings)
    seconds, interrupted = _run_link(link, slots, args.progress)
    results = [_result(name, own, link.counters[name]) for name, (_, own) in detectors.items()]
    report = {
        "format_version": FORMAT_VERSION,
        "num_rx": num_rx,
        **_described(scheme),
        "bits_per_slot": scheme.bits_per_slot,
        "index_bits": scheme.index_bits,
        "energy": scheme.energy,
        "channel": args.channel,
        **settings,
        "instruction_set": instruction_set(),
        "slots": link.slots_done(),
        "seconds": seconds,
        "slots_per_second": link.slots_done() / seconds,
    }
    if args.json:
        # JSON has no infinity.
        report["snr_db"] = "inf" if report["snr_db"] == math.inf else report["snr_db"]
        report |= results[0] if len(results) == 1 else {"detectors": results}
        print(json.dumps(report, allow_nan=False))
    else:
        print(text_report(report, results))
    if interrupted:
        raise KeyboardInterrupt
    return 0
