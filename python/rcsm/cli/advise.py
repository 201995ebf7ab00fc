"""rcsm advise: the modes of a link, ranked by the throughput that they would reach."""

import argparse
import json
from pathlib import Path

from .._outputs import check_output
from ..study.advising import advise
from ..study.advising.settings import FADING_OPTIONS, OPTIONS, SIMULATE, SNR_DB, all_options
from ..study.atomic import write_atomically
from ..study.channels import FADING, MODELS, model_names
from ..study.style import save_figure
from ..waveforms.registry import waveform_options
from ._file_options import add_file_flags, given_file_options
from ._flags import add_options
from ._study_options import add_json, add_progress, add_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    link = parser.add_argument_group("the link")
    add_settings(link, [SNR_DB], lists=True)
    add_settings(link, (option for option in OPTIONS if option is not SIMULATE))
    text = f"{SIMULATE.help} (default: with a waveform)"
    link.add_argument(SIMULATE.flag, action=argparse.BooleanOptionalAction, help=text)
    add_options(parser.add_argument_group("the waveform"), waveform_options(transmitting=True))
    channel = parser.add_argument_group("the channel")
    channel.add_argument(
        "--channel",
        default=FADING,
        metavar="FILE",
        help=f"a measured channel, or {', '.join(MODELS)} (default: {FADING})",
    )
    add_settings(channel, FADING_OPTIONS)
    add_file_flags(channel)
    output = parser.add_argument_group("output")
    output.add_argument("--out", metavar="DIR", help="save advice.json, .png and .pdf here")
    output.add_argument("--overwrite", action="store_true", help="replace the advice in DIR")
    add_json(output)
    add_progress(output)


def _channel(args: argparse.Namespace) -> object:
    reading = given_file_options(args)
    if not model_names(args.channel):
        return {"file": args.channel, **reading}
    if reading:
        raise ValueError(f"--channel-{min(reading).replace('_', '-')} needs --channel FILE")
    return args.channel


def run(args: argparse.Namespace) -> int:
    given = {option.name: getattr(args, option.name) for option in all_options()}
    snr_db = SNR_DB.default if args.snr_db is None else args.snr_db
    stem = None if args.out is None else Path(args.out) / "advice"
    if stem and stem.parent.exists():
        for suffix in (".json", ".png", ".pdf"):
            check_output(stem.with_suffix(suffix), args.overwrite)
    advice = advise(snr_db=snr_db, channel=_channel(args), progress=args.progress, **given)
    document = json.dumps(advice, indent=1)
    print(document if args.json else advice, flush=True)
    if stem:
        stem.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(stem.with_suffix(".json"), f"{document}\n".encode())
        save_figure(advice.plot(), stem)
    return 0
