"""The settings of `rcsm advise`, and how they are completed from the channel and the defaults."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from typing import Any

from ...advice import candidates
from ...advice.costs import SNR_AXES
from ...channel.options import DELAY_SPREAD, K_FACTOR, RX_CORRELATION, TX_CORRELATION
from ...channel.readers.channel_file import open_channel
from ...fec.iterative import ROUNDS
from ...options import Option
from ...waveforms.registry import WAVEFORMS, waveform_options
from .. import options as shared
from ..channels import MODELS, channel_entries, channels_of, first_with_delays, model_names
from ..own_channels import OwnChannel
from ..own_parts import is_in_file

NUM_RX = dataclasses.replace(shared.NUM_RX, default=4, highest=candidates.MAX_RANKED_ANTENNAS)
NUM_TX = dataclasses.replace(
    shared.NUM_TX,
    default=4,
    help="the most transmit antennas, L; a channel file sets it",
    highest=candidates.MAX_RANKED_ANTENNAS,
)
CHAINS = dataclasses.replace(
    shared.NUM_ACTIVE, help="the most active antennas, K", highest=candidates.MAX_RANKED_CHAINS
)
SNR_DB = Option(
    "snr_db",
    float,
    "0:30:2",
    "the SNR: a value, a list or FIRST:LAST:STEP",
    candidates.LOWEST_SNR_DB,
    candidates.HIGHEST_SNR_DB,
)
WAVEFORM = Option(
    "waveform",
    str,
    None,
    "count this waveform's overhead and receiver; delays imply one that bears echoes",
    choices=tuple(WAVEFORMS),
)
SIMULATE = Option("simulate", bool, True, "try the modes that decide with real packets")
OPTIONS = (
    Option(
        "snr_of",
        str,
        "symbol",
        "the SNR is that of one of the K symbols, or of the mean power in the 99 % band",
        choices=SNR_AXES,
    ),
    NUM_RX,
    NUM_TX,
    CHAINS,
    Option("codebook", str, "default", "the active sets", choices=("default", "balanced")),
    WAVEFORM,
    shared.PACKET_LENGTH,
    shared.SAMPLE_RATE,
    ROUNDS,
    SIMULATE,
    shared.SEED,
)
FADING_OPTIONS = (K_FACTOR, RX_CORRELATION, TX_CORRELATION, DELAY_SPREAD)


def all_options() -> list[Option]:
    """The keywords of `advise`, but for the channel and the SNR."""
    registered = dataclasses.replace(WAVEFORM, choices=tuple(WAVEFORMS))
    own = (registered if option is WAVEFORM else option for option in OPTIONS)
    return [*own, *FADING_OPTIONS, *waveform_options(transmitting=True)]


def bearing_echoes() -> list[str]:
    """The waveforms that are meant for a channel with delays."""
    return [name for name, kind in WAVEFORMS.items() if kind.traits.bears_echoes]


def _states_delays(entry: object) -> bool:
    """Whether `entry` is a file that itself says where its taps or tones lie."""
    is_path = isinstance(entry, (str, os.PathLike)) and not is_in_file(entry)
    table: Any = {"file": entry} if is_path and not model_names(entry) else entry
    if not isinstance(table, Mapping):
        return False
    # Loading it says again whatever is wrong with it.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            with open_channel(table["file"], table.get("variable"), table.get("axes")) as file:
                return file.wideband_role() is not None
        except (ValueError, TypeError, KeyError, OSError):
            return False


def settled(given: Mapping[str, Any], channel: object) -> tuple[dict[str, Any], OwnChannel | None]:
    """All settings, from those `given`, the channel and the defaults; and the user's channel."""
    if len(entries := channel_entries(channel)) > 1:
        raise ValueError(f"channel must be one model or file, not {channel}")
    waveform = given.get("waveform")
    if not waveform and (first_with_delays(entries) or _states_delays(entries[0])):
        waveform = bearing_echoes()[0]
    ((name, own),) = channels_of(entries, waveform is not None).items()
    if own is None and name not in MODELS:
        raise ValueError(f"advise takes a file or one of {', '.join(MODELS)}, not channel {name}")
    if own and (own.doppler or own.presets):
        raise ValueError(
            "advise takes a channel that stands still for a packet; make the ChannelModel without "
            "doppler, slots_per_channel and estimation_error"
        )
    settings = {option.name: option.default for option in OPTIONS}
    settings |= {**(own.sizes if own else {}), "channel": name, "waveform": waveform}
    settings["num_active"] = min(CHAINS.default, given.get("num_tx", settings["num_tx"]))
    settings |= given
    num_rx, num_tx = NUM_RX.check(settings["num_rx"]), NUM_TX.check(settings["num_tx"])
    if settings["num_active"] > num_tx:
        raise ValueError(f"num_active must be at most num_tx = {num_tx}, not {given['num_active']}")
    if own:
        own.require_antennas(num_rx, num_tx)
        if moot := [option.name for option in FADING_OPTIONS if option.name in given]:
            raise ValueError(f"{moot[0]} describes fading; it cannot go with a measured channel")
    if DELAY_SPREAD.name in given and not name.startswith("tdl"):
        raise ValueError(f"delay_spread applies to the channels tdl-a to tdl-e, not to {name}")
    if not waveform and (moot := [one.name for one in waveform_options(True) if one.name in given]):
        raise ValueError(f"{moot[0]} is an option of a waveform; name one with waveform")
    return settings, own


def description(settings: Mapping[str, Any], options: Mapping[str, Any]) -> str:
    """The link in one line. `options` are those of its waveform that were given."""
    fading = [
        f"{one.label} {settings[one.name]:g}" for one in FADING_OPTIONS if one.name in settings
    ]
    rounds = settings["rounds"]
    return ", ".join(
        [
            f"N = {settings['num_rx']}, L up to {settings['num_tx']}",
            f"K up to {settings['num_active']}",
            *["balanced sets"] * (settings["codebook"] == "balanced"),
            settings["channel"],
            *fading,
            f"{settings['packet_length']}-byte packets",
            settings["waveform"] or "known channel, new in each slot",
            *(name if value is True else f"{name} {value}" for name, value in options.items()),
            *[f"{rounds} rounds"] * (rounds > 1),
            *["SNR in the band"] * (settings["snr_of"] == "band"),
        ]
    )
