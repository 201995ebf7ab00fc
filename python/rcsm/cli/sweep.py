"""rcsm sweep: error rates over a range of settings."""

import argparse
from typing import Any

from ..modem.constellations import CONSTELLATIONS
from ..modem.registry import DETECTORS, EQUALIZERS, SEARCHES
from ..study import load_settings, sweep
from ..study.channels import FADING, is_fading
from ..study.results import to_json
from ..study.settings import DEFAULTS, SHORT_NAMES, detector_options, flag, setting_names
from ._channel_options import add_channel_file_arguments
from ._study_options import add_running_arguments, resumable

_VARIED = {
    "num_rx": "receive antennas N",
    "num_tx": "transmit antennas L",
    "num_active": "active antennas K",
    "slot_length": "symbol vectors in a slot, M",
    "constellation": ", ".join(CONSTELLATIONS),
    "snr_db": "SNR of one active symbol over the receive array; inf for no noise",
    "detector": ", ".join(DETECTORS),
    "search": f"{' or '.join(SEARCHES)}; all sends every set and counts index errors only",
    "equalizer": ", ".join(EQUALIZERS),
    "slots_per_channel": "slots that share one channel matrix",
    "k_factor": "Rician K-factor, not in dB",
    "rx_correlation": "correlation of neighbouring receive antennas",
    "tx_correlation": "correlation of neighbouring transmit antennas",
    "doppler": "largest Doppler shift, in cycles a slot",
    "estimation_error": "power of the channel estimate's error, relative to the channel's",
}
_SINGLE = {
    "max_slots": "end a point after this many slots",
    "min_errors": "end a point sooner, once it has this many errors",
    "stop_on": "the errors that --min-errors counts: index or slot",
    "seed": "decides the bits, channels and noise",
}


def _add_setting(
    group: argparse._ActionsContainer, name: str, text: str, default: Any, metavar: str
) -> None:
    text += "" if default is None else f" (default: {default})"
    group.add_argument(flag(name), dest=name, metavar=metavar, help=text.replace("%", "%%"))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [SETTINGS.toml] [--snr-db 0:14:2] [--detector cavi,ml] [options]"
    parser.add_argument(
        "file", nargs="?", metavar="SETTINGS.toml", help="settings, which flags override"
    )
    varied = parser.add_argument_group(
        "settings to vary",
        "Each takes a value, a list such as 2,4,8, or a range FIRST:LAST:STEP with both ends "
        "included. Every combination is simulated.",
        conflict_handler="resolve",
    )
    for name, text in _VARIED.items():
        _add_setting(varied, name, text, DEFAULTS[name], "LIST")
    for name, option in detector_options().items():
        _add_setting(varied, name, option.help, option.default, "LIST")
    add_channel_file_arguments(varied)
    varied.add_argument(
        "--channel",
        action="append",
        metavar="FILE",
        help=f"a file of matrices, which sets N and L, or {FADING} (the default); may be repeated",
    )
    length = parser.add_argument_group("length of a point")
    for name, text in _SINGLE.items():
        _add_setting(length, name, text, DEFAULTS[name], "KIND" if name == "stop_on" else "N")
    output = parser.add_argument_group("output")
    output.add_argument("--out", metavar="DIR", help="save results and plots here, and resume")
    output.add_argument("--json", action="store_true", help="print JSON instead of the table")
    output.add_argument(
        "--x-axis", metavar="NAME", help="plot against snr-db, ebn0-db or another numeric setting"
    )
    output.add_argument("--rates", metavar="LIST", help="the plot's panels: index, slot, bit")
    output.add_argument(
        "--theory", metavar="LIST", help="add to the plot: published, finite_size, chernoff_average"
    )
    add_running_arguments(parser.add_argument_group("running"))


def _channels(args: argparse.Namespace) -> list[Any] | None:
    reading = {"variable": args.channel_variable, "axes": args.channel_axes}
    if any(reading.values()) and all(map(is_fading, args.channel or [])):
        raise ValueError("--channel-variable and --channel-axes need --channel FILE")
    if args.channel is None:
        return None
    return [each if is_fading(each) else {"file": each, **reading} for each in args.channel]


def _axis_name(typed: str | None) -> str | None:
    names = {short: name for name, short in SHORT_NAMES.items()}
    names |= {"snr": "snr_db", "ebn0": "ebn0_db"}
    return typed and names.get(typed, typed.replace("-", "_"))


def run(args: argparse.Namespace) -> int:
    flags = {name: getattr(args, name) for name in setting_names()} | {"channel": _channels(args)}
    settings = load_settings(args.file) if args.file else {}
    settings |= {name: value for name, value in flags.items() if value is not None}
    with resumable(args.out):
        result = sweep(
            out=args.out,
            overwrite=args.overwrite,
            workers=args.workers,
            scheduler=args.scheduler,
            progress=args.progress,
            x_axis=_axis_name(args.x_axis),
            rates=args.rates,
            theory=args.theory or (),
            **settings,
        )
    print(to_json(result) if args.json else result.table())
    return 0
