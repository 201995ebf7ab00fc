"""What `rcsm transmit --datatype m2sdr` adds: its checks, its file and its radio."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

from .._outputs import check_output
from ..flowgraphs.air_interface import AirInterface
from ..flowgraphs.radios import RadioSettings
from ..link import Transmitter
from ..recordings.live import Outlet
from ..recordings.m2sdr import CHANNELS, CONTROL_OFFSET, DATATYPE, M2sdrPacker
from ..recordings.writer import refuse_same_file
from . import _radio_options


def packer_from(
    args: argparse.Namespace, air: AirInterface, options: dict[str, Any]
) -> M2sdrPacker | None:
    """The packer for a transmitter with `options`, or None if the datatype is another."""
    if (args.datatype or "").lower() != DATATYPE:
        if args.control_offset is not None:
            raise ValueError(f"--control-offset is for --datatype {DATATYPE}")
        return None
    if not args.switched:
        raise ValueError(f"--datatype {DATATYPE} carries a switch's control word; add --switched")
    offset = CONTROL_OFFSET.check(args.control_offset or 0)
    sender = Transmitter(air.scheme, **air.block_options, **options)
    if sender.peak > 1:
        raise ValueError(f"--peak must be at most 1, the radio's full scale, not {sender.peak:g}")
    if abs(offset) > sender.waveform.gap_samples:
        options = options | {"gap": 1}
        one = Transmitter(air.scheme, **air.block_options, **options)
        raise ValueError(
            f"--control-offset {offset} reaches beyond the silence that ends a burst; give --gap "
            f"{-(-abs(offset) // one.waveform.gap_samples)} or more"
        )
    return M2sdrPacker(air.scheme, offset)


def radio_from(args: argparse.Namespace) -> RadioSettings:
    """The radio, which must take 16-bit words as they are."""
    plain = argparse.Namespace(**vars(args) | {"datatype": None})
    settings = _radio_options.radio_from(plain, args.recording, CHANNELS)
    if settings.library != "soapy":
        raise ValueError(
            f"--datatype {DATATYPE} goes through SoapySDR, as soapy:driver=LiteXM2SDR, and not "
            f"to {args.recording}"
        )
    return dataclasses.replace(settings, exact_words=True)


def new_file(args: argparse.Namespace) -> Outlet:
    """An empty file for the raw words. They are not SigMF, whose readers would take them amiss."""
    path = Path(args.recording)
    refuse_same_file([path], [Path(args.payload)])
    check_output(path, args.overwrite)
    path.write_bytes(b"")
    return Outlet(args.recording)
