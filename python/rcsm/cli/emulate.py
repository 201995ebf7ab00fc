"""rcsm emulate: a recording through a switch, a room and a receiving radio, to another."""

import argparse
import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._arrays import Samples
from .._checks import real_number
from ..channel import AntennaSwitch, Impairments
from ..channel.impairment_options import IMPAIRMENT_OPTIONS
from ..channel.switch import SWITCH_OPTIONS
from ..link import Transmitter
from ..link.transmitter import PEAK
from ..recordings.control_words import read_words
from ..recordings.link_settings import scheme_of
from ..recordings.recording import Recording, open_recording
from ..recordings.writer import RecordingWriter, refuse_same_file
from ..waveforms.registry import DEFAULT_WAVEFORM, find_waveform
from . import _radio_options
from ._channel_options import add_channel_arguments, channel_from
from ._flags import add_options, given_options

_SAMPLES_AT_ONCE = 1 << 14
# No waveform's largest sample in a whole recording stays further below its peak.
_LEAST_SHARE_OF_PEAK = 0.4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    add = parser.add_argument
    add("sent", metavar="SENT", help="a recording of `rcsm transmit`, of antennas or of chains")
    add("heard", metavar="HEARD", help="the SigMF name to write, for `rcsm receive`")
    add("--overwrite", action="store_true", help="replace HEARD if it exists")
    add("--rx", type=int, required=True, metavar="N", help="receive antennas")
    add("--sample-rate", type=float, metavar="HZ", help="(default: the recording's)")
    add("--snr-db", type=float, metavar="DB", help="of a symbol (default: there is no noise)")
    text = "the transmitter's, from which --snr-db is reckoned (default %(default)s)"
    add("--peak", type=float, default=PEAK.default, help=text)
    add("--seed", type=int, default=0, help="of the channel and the noise (default 0)")
    _radio_options.add_progress_argument(parser)
    add_options(
        parser.add_argument_group("switch", "For chains; ideal by default."), SWITCH_OPTIONS
    )
    add_channel_arguments(parser, "It is one draw, which moves if there is a Doppler shift.")
    add_options(parser.add_argument_group("the receiver's impairments"), IMPAIRMENT_OPTIONS)


def run(args: argparse.Namespace) -> int:
    """Write what the receiver would record. Returns the exit status."""
    sent = open_recording(args.sent)
    if not sent.link:
        raise ValueError(f"{args.sent} does not store its link; write it with `rcsm transmit`")
    rate = sent.sample_rate if args.sample_rate is None else args.sample_rate
    if rate is None:
        raise ValueError(f"{args.sent} does not store its sample rate; give --sample-rate")
    scheme, settings = scheme_of(sent.link), given_options(args, SWITCH_OPTIONS)
    if settings and not sent.switch:
        raise ValueError(
            f"--{next(iter(settings)).replace('_', '-')} is for a recording of chains, and "
            f"{args.sent} is of antennas; transmit with --switched"
        )
    switch = AntennaSwitch(scheme, rate, **settings) if sent.switch else None
    room = channel_from(args, scheme.num_tx, rate)
    if args.snr_db is not None:
        snr_db = real_number("--snr-db", args.snr_db)
        room.change(snr_db=snr_db, symbol_energy=_symbol_energy(sent, args.peak))
    radio = Impairments(args.rx, rate, seed=args.seed, **given_options(args, IMPAIRMENT_OPTIONS))
    stored: dict[str, Any] = {"sample_rate": rate, "frequency": sent.frequency, "link": sent.link}
    writer = RecordingWriter(args.heard, args.rx, overwrite=args.overwrite, **stored)
    refuse_same_file(writer.paths, sent.paths)
    with writer, _radio_options.progress_bar(args, sent.num_samples, "samples") as bar:
        for x in _at_antennas(sent, switch, None if args.snr_db is None else args.peak):
            writer.write(radio.apply(room.apply(x)).T)
            bar.update(min(len(x), sent.num_samples - bar.n))
        writer.write(np.vstack([radio.apply(room.flush()), radio.flush()]).T)
    files = " and ".join(map(str, writer.paths))
    print(f"Wrote {files}: {writer.num_samples} samples on each of {args.rx} antennas.")
    return 0


def _symbol_energy(sent: Recording, peak: float) -> float:
    waveform = find_waveform(sent.link.get("waveform", DEFAULT_WAVEFORM))
    shared = {
        one.name: sent.link[one.name] for one in waveform.shared_options if one.name in sent.link
    }
    return Transmitter(
        scheme_of(sent.link), waveform=waveform.name, peak=peak, **shared
    ).symbol_energy


def _at_antennas(
    sent: Recording, switch: AntennaSwitch | None, peak: float | None
) -> Iterator[Samples]:
    """Pieces (samples, L). It warns at the end if they cannot have been sent with `peak`."""
    largest = 0.0
    with contextlib.ExitStack() as stack:
        pieces = stack.enter_context(contextlib.closing(sent.chunks(_SAMPLES_AT_ONCE)))
        if switch:
            words = read_words(sent, scheme_of(sent.link), _SAMPLES_AT_ONCE)
            stack.enter_context(contextlib.closing(words))
        for rows in pieces:
            largest = max(largest, float(np.abs(rows).max()))
            if switch is None:
                yield rows.T
            elif (numbers := next(words, None)) is not None:
                count = min(rows.shape[1], numbers.shape[1])
                yield switch.apply(rows.T[:count], numbers.T[:count])
    if switch:
        yield switch.flush()
    if peak and not _LEAST_SHARE_OF_PEAK * peak < largest < 1.02 * peak:
        warnings.warn(
            f"the largest sample is {largest:.3g}, so the transmitter's peak was not {peak:g} and "
            "the SNR is not --snr-db; give that --peak here too",
            stacklevel=1,
        )
