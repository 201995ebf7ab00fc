"""rcsm inspect: says how a channel file or a recording is read, and can draw it."""

import argparse
import contextlib
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._outputs import check_output
from .._text import printable
from ..channel.readers.channel_file import open_channel, role_given
from ..channel.readers.summary import decibels, summarise
from ..recordings.excerpts import Excerpt
from ..recordings.recording import is_recording, open_recording
from ._file_options import add_file_flags, given_file_options

_PICTURES = (".png", ".pdf", ".svg")
_MOST_SAMPLES = 2**22  # of all antennas together
_MOST_LISTED = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", nargs="+", help="a channel file, or a recording's files")
    add("--plot", metavar="PICTURE", help="draw it on one page: .png, .pdf or .svg")
    add("--overwrite", action="store_true", help="replace the picture if it exists")
    add("--json", action="store_true", help="print one JSON object")
    add_file_flags(parser.add_argument_group("a channel file"))
    add = parser.add_argument_group("a recording").add_argument
    add("--datatype", metavar="TYPE", help="of raw samples: cf32, ci16, ci8, cu8, fc32, sc16 …")
    add("--rx", type=int, metavar="N", help="antennas of interleaved raw samples")


def _channel_lines(facts: dict[str, Any]) -> dict[str, str]:
    power, others = np.array(facts["power_db"]), facts["other_variables"]
    lines = {
        "format": facts["format"],
        "variable": f"{facts['variable']} {tuple(facts['shape'])}",
        "not read": ", ".join(others[:_MOST_LISTED]) + (" …" if others[_MOST_LISTED:] else ""),
        "axes": facts["axes"],
        "antennas": f"{facts['num_rx']} receive, {facts['num_tx']} transmit",
        "snapshots": f"{facts['snapshots']:,}",
    }
    if "paths" in facts:
        spread = facts["rms_delay_spread"] * 1e9
        lines["paths"] = f"{facts['paths']}, with an RMS delay spread of {spread:.3g} ns"
    if "bandwidth" in facts:
        lines["bandwidth"] = f"{facts['bandwidth'] / 1e6:.4g} MHz"
    lines["power"] = f"{power.min():.1f} to {power.max():.1f} dB for a pair of antennas"
    median = facts["median_condition_number"]
    lines["condition"] = "singular" if median is None else f"{median:.3g} at the median"
    return lines


def _channel(args: argparse.Namespace) -> tuple[dict[str, Any], dict[str, str]]:
    if len(args.file) > 1 or args.datatype or args.rx:
        raise ValueError("a channel is one file, and takes neither --datatype nor --rx")
    options = given_file_options(args)
    variable, axes = options.pop("variable", None), options.pop("axes", None)
    with open_channel(args.file[0], variable, axes, role_given(**options)) as file:
        summary = summarise(file, **options)
    median = float(np.median(summary.condition_numbers()))
    facts = {"kind": "channel", **summary.facts, "power_db": summary.power_db().round(2).tolist()}
    facts["median_condition_number"] = median if median < 1e15 else None
    if args.plot:
        from ..figures.inspection import channel_page

        channel_page(summary, Path(args.file[0]).name).savefig(args.plot, dpi=110)
    return facts, _channel_lines(facts)


def _recording(args: argparse.Namespace) -> tuple[dict[str, Any], dict[str, str]]:
    recording = open_recording(args.file, datatype=args.datatype, num_channels=args.rx)
    lines, parts = recording.describe(), []
    with contextlib.closing(recording.chunks()) as chunks:
        for chunk in chunks:
            parts.append(np.nan_to_num(chunk, posinf=0, neginf=0))
            if sum(part.size for part in parts) >= _MOST_SAMPLES:
                break
    if not any(part.size for part in parts):
        raise ValueError(f"{args.file[0]} holds no samples")
    if doubt := Excerpt(recording).doubt():
        warnings.warn(doubt, stacklevel=1)
    samples = np.concatenate(parts, axis=1)
    power = decibels(np.mean(np.abs(samples).astype(float) ** 2, axis=1))
    levels = ", ".join(f"{level:.1f}" if level > -400 else "no signal" for level in power)
    lines["power"] = f"{levels} dB of full scale, over the first {samples.shape[1]:,} samples"
    if args.plot:
        from ..figures.inspection import recording_page

        page = recording_page(samples, recording.sample_rate, Path(args.file[0]).name)
        page.savefig(args.plot, dpi=110)
    facts = {
        "kind": "recording",
        "num_channels": recording.num_channels,
        "num_samples": None if recording.piped else recording.num_samples,
        "sample_rate": recording.sample_rate,
        "power_db": power.round(2).tolist(),
        "description": lines,
    }
    return facts, lines


def run(args: argparse.Namespace) -> int:
    if args.plot:
        if Path(args.plot).suffix.lower() not in _PICTURES:
            raise ValueError(f"--plot must end in {', '.join(_PICTURES)}, not {args.plot!r}")
        check_output(Path(args.plot), args.overwrite)
    raw = args.datatype or args.rx or args.file[0] == "-"
    recording = not given_file_options(args) and (raw or is_recording(args.file[0]))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        facts, lines = _recording(args) if recording else _channel(args)
    notices = [str(each.message) for each in caught]
    for notice in notices:
        warnings.warn(notice, stacklevel=1)
    if args.json:
        print(json.dumps({"version": 1, **facts, "warnings": notices}))
    else:
        print("\n".join(f"{label:14}{printable(text)}" for label, text in lines.items() if text))
    return 0
