"""The flags for what the two ends of a link share: the scheme, the waveform and its options."""

import argparse
import warnings
from collections.abc import Mapping
from typing import Any

from .._checks import real_number
from ..flowgraphs.air_interface import LEAST_SAMPLES_A_SYMBOL, AirInterface
from ..modem.constellations import CONSTELLATIONS
from ..options import Option, options_of_all
from ..recordings.link_settings import SYMBOL_SAMPLES, TRANSMIT_RATE, describe_link, scheme_of
from ..waveforms.registry import DEFAULT_WAVEFORM, WAVEFORMS, find_waveform, split_receive_options
from ._flags import add_options

_SCHEME_FLAGS = {"num_tx": "--tx", "num_active": "--active"}
_SCHEME_DEFAULTS = {"slot_length": 1, "constellation": "qpsk", "codebook": None}


def waveform_options(kind: str) -> list[Option]:
    """The "shared_options" or "transmit_options" of all waveforms, one for each name."""
    return options_of_all({name: getattr(one, kind) for name, one in WAVEFORMS.items()})


def given_values(args: argparse.Namespace, kind: str) -> dict[str, Any]:
    """The values of those `waveform_options` whose flags were given. The waveform checks them."""
    values = {option.name: getattr(args, option.name) for option in waveform_options(kind)}
    return {name: value for name, value in values.items() if value is not None}


def add_air_arguments(
    parser: argparse.ArgumentParser, note: str, waveform: str = DEFAULT_WAVEFORM
) -> argparse._ArgumentGroup:
    """Add the group of flags, and return it."""
    group = parser.add_argument_group("link", note)
    add = group.add_argument
    add("--tx", dest="num_tx", type=int, metavar="L", help="transmit antennas")
    add("--active", dest="num_active", type=int, metavar="K", help="antennas that send at once")
    add("--slot-length", type=int, metavar="M", help="symbol vectors in a slot (default 1)")
    add("--constellation", type=str.lower, choices=list(CONSTELLATIONS), help="(default qpsk)")
    add("--codebook", metavar="SETS", help='"balanced", or active sets such as "[[0,3],[1,2]]"')
    summaries = "; ".join(f"{name}: {each.summary}" for name, each in WAVEFORMS.items())
    add("--waveform", choices=list(WAVEFORMS), help=f"{summaries} (default {waveform})")
    add_options(group, waveform_options("shared_options"))
    return group


def transmitting_air(args: argparse.Namespace) -> AirInterface:
    """The link that the flags describe."""
    waveform = find_waveform(args.waveform or DEFAULT_WAVEFORM)
    numerology, _ = split_receive_options(waveform, given_values(args, "shared_options"))
    return AirInterface(scheme_of(_scheme_settings(args, {})), waveform.name, numerology)


def receiving_air(
    args: argparse.Namespace, stored: Mapping[str, Any], sample_rate: float | None
) -> tuple[AirInterface, float]:
    """The link from the flags, or else as `stored`; and the ratio by which to resample for it."""
    stored = {"waveform": DEFAULT_WAVEFORM, "codebook": None, **stored} if stored else {}
    waveform = find_waveform(args.waveform or stored.get("waveform", DEFAULT_WAVEFORM))
    # Such a header carries all of the scheme but L.
    assumed = {"num_active": 1} if waveform.traits.adaptive and args.codebook is None else {}
    scheme = scheme_of(_scheme_settings(args, {**assumed, **stored}))
    own = {each.name: stored[each.name] for each in waveform.shared_options if each.name in stored}
    given = own | given_values(args, "shared_options")
    _warn_of_overrides(args, stored, {**describe_link(scheme), **given, "waveform": waveform.name})

    transmit_rate, faster = args.transmit_rate, 1.0
    if transmit_rate is not None and sample_rate is None:
        raise ValueError("--transmit-rate needs the rate of the samples too; give --sample-rate")
    if transmit_rate is None and waveform.name == stored.get("waveform"):
        transmit_rate = stored.get(TRANSMIT_RATE)
    if transmit_rate is not None and sample_rate is not None:
        faster = sample_rate / real_number("--transmit-rate", transmit_rate, 1)
    elif SYMBOL_SAMPLES in given and any(o.name == SYMBOL_SAMPLES for o in waveform.shared_options):
        # The signal is the same whatever the transmitter's own number was.
        samples = real_number(SYMBOL_SAMPLES, given[SYMBOL_SAMPLES], LEAST_SAMPLES_A_SYMBOL)
        given[SYMBOL_SAMPLES], faster = 2, samples / 2
    numerology, _ = split_receive_options(waveform, given)
    return AirInterface(scheme, waveform.name, numerology).sampled_faster(faster)


def _warn_of_overrides(
    args: argparse.Namespace, stored: Mapping[str, Any], used: Mapping[str, Any]
) -> None:
    for key, value in {"codebook": None, **used}.items():
        if getattr(args, key) is not None and stored.get(key, value) != value:
            flag = _SCHEME_FLAGS.get(key, f"--{key.replace('_', '-')}")
            warnings.warn(
                f"using {flag} {_plain(value)}, though the recording says {_plain(stored[key])}",
                stacklevel=2,
            )


def _plain(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value or "default")


def _scheme_settings(args: argparse.Namespace, stored: Mapping[str, Any]) -> dict[str, Any]:
    settings = {key: stored.get(key) for key in _SCHEME_FLAGS} | _SCHEME_DEFAULTS
    for key, default in settings.items():
        given = getattr(args, key)
        settings[key] = stored.get(key, default) if given is None else given
    if absent := [flag for key, flag in _SCHEME_FLAGS.items() if settings[key] is None]:
        raise ValueError(f"give {' and '.join(absent)}, as in --tx 4 --active 2")
    return settings
