"""rcsm sweep: error rates, packet loss or information over a range of settings."""

import argparse
import contextlib
from typing import Any

from ..schemes import KINDS
from ..study import SweepResult, load_settings, sweep
from ..study.channels import FADING, FLAT_MODELS, MODELS, model_names
from ..study.options import NORMALISE, setting_name
from ..study.own_parts import is_in_file
from ..study.results import to_json
from ..study.running import Interrupted
from ..study.settings import (
    PLOT_NAMES,
    RUNNING_NAMES,
    SETTING_NAMES,
    TRIAL,
    of_all_trials,
    single_options,
    trials_with,
    varied_options,
)
from ..study.trials.registry import TRIALS
from ._file_options import add_file_flags, given_file_options
from ._study_options import add_json, add_running_arguments, add_settings, resumable


def _add_varied(parser: argparse.ArgumentParser) -> None:
    shared = parser.add_argument_group(
        "settings to vary",
        "Each takes a value, a list such as 2,4,8, or a range FIRST:LAST:STEP with both ends "
        "included. Every possible combination is simulated.",
    )
    groups = {tuple(TRIALS): shared}
    for option in of_all_trials(varied_options):
        trials = tuple(trials_with(option.name))
        if trials not in groups:
            groups[trials] = parser.add_argument_group(f"to vary with --trial {', '.join(trials)}")
        add_settings(groups[trials], [option], lists=True)
    shared.add_argument(
        "--scheme",
        action="append",
        dest="schemes",
        metavar="SETTINGS",
        help="a whole scheme to compare, such as tx=8,active=2,code=ldpc-1/2,label=RCSM. It may "
        f"begin with a .npy or .mat file of matrices, or one of {', '.join(KINDS)}, as in "
        "qsm,tx=4; repeat it",
    )
    shared.add_argument(
        "--detector-option",
        action="append",
        default=[],
        metavar="NAME=LIST",
        help="a keyword parameter of your own detector, such as damping=0.1:0.5:0.1; repeat it",
    )
    profiles = ", ".join(name for name in MODELS if name != FADING)
    shared.add_argument(
        "--channel",
        "--profile",
        action="append",
        metavar="FILE",
        help=f"a measured channel, FILE.py:NAME for a function, {FADING} (the default), "
        f"{', '.join(FLAT_MODELS)}, or for packets {profiles}; repeat it",
    )
    shared.add_argument(
        "--normalise", action=argparse.BooleanOptionalAction, help=f"{NORMALISE.help} (the default)"
    )
    add_file_flags(shared)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [SETTINGS.toml] [--snr-db 0:14:2] [--detector cavi,ml] [options]"
    parser.add_argument(
        "file", nargs="?", metavar="SETTINGS.toml", help="settings, which flags override"
    )
    kinds = ", ".join(f"{name} ({trial.summary})" for name, trial in TRIALS.items())
    text = f"{TRIAL.help}: {kinds}; by default the first that takes all the settings"
    parser.add_argument("--trial", metavar="NAME", help=text)
    _add_varied(parser)
    add_settings(
        parser.add_argument_group("settings with one value"), of_all_trials(single_options)
    )
    output = parser.add_argument_group("output")
    output.add_argument("--out", metavar="DIR", help="save results and plots here, and resume")
    add_json(output)
    output.add_argument(
        "--x-axis", metavar="NAME", help="plot against snr-db, ebn0-db or another numeric setting"
    )
    names = {each.name: None for trial in TRIALS.values() for each in trial.quantities}
    output.add_argument(
        "--rates", metavar="LIST", help=f"the plot's panels: {', '.join(names)}, throughput"
    )
    output.add_argument(
        "--theory",
        metavar="LIST",
        help="add to the plot: union_bound for the bit errors of joint_ml; finite_size, published "
        "and chernoff_average for the index errors of ml",
    )
    add_running_arguments(parser.add_argument_group("running"))


def _channels(args: argparse.Namespace) -> list[Any] | None:
    reading = given_file_options(args)
    if reading and all(map(model_names, args.channel or [])):
        raise ValueError(f"--channel-{min(reading).replace('_', '-')} needs --channel FILE")
    if args.channel is None:
        return None
    return [
        each if model_names(each) or is_in_file(each) else {"file": each, **reading}
        for each in args.channel
    ]


def _detector_options(args: argparse.Namespace) -> dict[str, str]:
    found = {}
    for text in args.detector_option:
        name, equals, values = text.partition("=")
        if not equals or (name := name.strip().replace("-", "_")) in RUNNING_NAMES:
            raise ValueError(f"--detector-option must be a parameter's NAME=LIST, not {text!r}")
        found[name] = values
    return found


def _axis_name(typed: str | None) -> str | None:
    return typed and setting_name({"snr": "snr_db", "ebn0": "ebn0_db"}.get(typed, typed))


def _show(result: SweepResult, as_json: bool) -> None:
    print(to_json(result) if as_json else result.table(), flush=True)


def run(args: argparse.Namespace) -> int:
    flags = {name: getattr(args, name) for name in (*SETTING_NAMES, *PLOT_NAMES)}
    flags |= {"channel": _channels(args), "x_axis": _axis_name(args.x_axis)}
    flags |= _detector_options(args)
    if args.out is None and any(flags[name] for name in PLOT_NAMES):
        raise ValueError("--x-axis, --rates and --theory shape the saved plot, so they need --out")
    settings = load_settings(args.file) if args.file else {}
    settings |= {name: value for name, value in flags.items() if value is not None}
    with resumable(args.out):
        try:
            result = sweep(
                out=args.out,
                overwrite=args.overwrite,
                workers=args.workers,
                scheduler=args.scheduler,
                progress=args.progress,
                **settings,
            )
        except Interrupted as cut_short:
            with contextlib.suppress(OSError):
                _show(cut_short.result, args.json)
            raise
    _show(result, args.json)
    return 0
