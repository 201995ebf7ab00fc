"""Which mode is best at each SNR, for a link that a user describes."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._arrays import Samples
from ..channel import ChannelModel, MultipathChannel
from ..channel.options import DELAY_SPREAD, K_FACTOR, RX_CORRELATION, TX_CORRELATION
from ..channel.readers.wideband import Paths
from ..options import Option
from ..theory import ranking
from ..waveforms.registry import make_waveform
from ..waveforms.waveform import Mode, Waveform
from . import options as shared
from .channels import MODELS, Measured, channel_entries, channels_of, first_with_delays

FORMAT, FORMAT_VERSION = "gr-rcsm advice", 1

NUM_RX = dataclasses.replace(shared.NUM_RX, default=4, highest=ranking.MAX_RANKED_ANTENNAS)
NUM_TX = dataclasses.replace(
    shared.NUM_TX,
    default=4,
    help="the most transmit antennas, L; a channel file sets it",
    highest=ranking.MAX_RANKED_ANTENNAS,
)
CHAINS = dataclasses.replace(
    shared.NUM_ACTIVE, help="the most active antennas, K", highest=ranking.MAX_RANKED_CHAINS
)
SNR_DB = Option(
    "snr_db",
    float,
    "0:30:2",
    "SNR of one of the K active symbols: a value, a list or FIRST:LAST:STEP",
    ranking.LOWEST_SNR_DB,
    ranking.HIGHEST_SNR_DB,
)
OPTIONS = (
    NUM_RX,
    NUM_TX,
    CHAINS,
    dataclasses.replace(
        shared.WAVEFORM,
        default=None,
        help="count this waveform's overhead and receiver; a channel with delays implies ofdm",
    ),
    shared.PACKET_LENGTH,
    shared.SAMPLE_RATE,
    shared.SEED,
)
FADING_OPTIONS = (K_FACTOR, RX_CORRELATION, TX_CORRELATION, DELAY_SPREAD)

_LISTED = 10
# Packets to draw. With a waveform each has its own channel, and their spread decides the loss.
_BURSTS, _BURST_MATRICES = 1000, 20_000
_PACKETS, _MATRICES_IN_PACKET = 16, 512

Settings = Mapping[str, Any]


def _slot_channels(settings: Settings, fading: Settings, measured: Measured | None) -> Samples:
    """Without a waveform a packet meets a new matrix in each slot, and so all of a short file."""
    if measured:
        assert not isinstance(measured.values, Paths)
        model = ChannelModel.replay(
            np.random.default_rng(settings["seed"]).permutation(measured.values)
        )
    else:
        model = ChannelModel(settings["num_rx"], settings["num_tx"], **fading)
    # A packet has very roughly a slot for each byte.
    count = min(max(settings["packet_length"], 16), _MATRICES_IN_PACKET)
    h = model.matrices(settings["seed"], 0, _PACKETS * _MATRICES_IN_PACKET // count * count)
    return h.reshape(-1, count, *h.shape[1:])


def _burst_channels(
    settings: Settings, fading: Settings, measured: Measured | None, waveform: Waveform
) -> Samples:
    rate, seed = settings["sample_rate"], settings["seed"]
    hertz = waveform.subcarriers * rate
    # Large arrays vary less from packet to packet.
    entries = max(settings["num_rx"] * settings["num_tx"] // 256, 1)
    count = min(_BURSTS, _BURST_MATRICES // (len(hertz) * entries))
    if measured:
        paths = measured.shuffled(seed)
        assert isinstance(paths, Paths)
        air, count = MultipathChannel.replay(paths, rate), min(count, len(paths.gains))
    else:
        sizes, profile = (settings["num_rx"], settings["num_tx"]), MODELS[settings["channel"]]
        air = MultipathChannel(*sizes, rate, profile=profile, seed=seed, **fading)
    responses = []
    for number in range(count):
        air.redraw(number)
        responses.append(air.frequency_response(hertz))
    return np.array(responses)


def _settled(given: Settings, channel: object) -> tuple[dict[str, Any], Measured | None]:
    """All settings, from those given, the channel and the defaults."""
    if len(entries := channel_entries(channel)) > 1:
        raise ValueError(f"channel must be one model or file, not {channel}")
    delayed = first_with_delays(entries)
    waveform = given.get("waveform") or ("ofdm" if delayed else None)
    if delayed and waveform != "ofdm":
        raise ValueError(f"{delayed} has delays, which only waveform ofdm allows for")
    ((name, measured),) = channels_of(entries, waveform is not None).items()
    settings = {option.name: option.default for option in OPTIONS}
    settings |= (measured.sizes if measured else {}) | {"channel": name, "waveform": waveform}
    settings["num_active"] = min(CHAINS.default, given.get("num_tx", settings["num_tx"]))
    settings |= given
    num_rx, num_tx = NUM_RX.check(settings["num_rx"]), NUM_TX.check(settings["num_tx"])
    if settings["num_active"] > num_tx:
        raise ValueError(f"num_active must be at most num_tx = {num_tx}, not {given['num_active']}")
    if measured:
        measured.require_antennas(num_rx, num_tx)
        if moot := [option.name for option in FADING_OPTIONS if option.name in given]:
            raise ValueError(f"{moot[0]} describes fading; it cannot go with a measured channel")
    if DELAY_SPREAD.name in given and not name.startswith("tdl"):
        raise ValueError(f"delay_spread applies to the channels tdl-a to tdl-e, not to {name}")
    return settings, measured


def _ranking(settings: Settings, measured: Measured | None) -> ranking.Ranking:
    num_rx, num_tx, chains = (settings[option.name] for option in (NUM_RX, NUM_TX, CHAINS))
    fading = {one.name: settings[one.name] for one in FADING_OPTIONS if one.name in settings}
    schemes, length = ranking.candidate_schemes(num_rx, num_tx, chains), settings["packet_length"]
    if settings["waveform"] is None:
        return ranking.Ranking(schemes, _slot_channels(settings, fading, measured), chains, length)

    def samples(mode: Mode, length: int) -> int:
        return make_waveform(settings["waveform"], mode.scheme, {}).burst_samples(mode, length)

    waveform = make_waveform(settings["waveform"], schemes[0], {})
    packets = _burst_channels(settings, fading, measured, waveform)
    return ranking.Ranking(schemes, packets, chains, length, samples, waveform.traits.loss_db)


def is_plain(mode: Mapping[str, Any]) -> bool:
    """Whether a ranked mode is plain multiplexing, with no index bits."""
    return bool(mode["num_tx"] == mode["num_active"])


def advise(channel: object, snrs_db: Sequence[float], **given: Any) -> dict[str, Any]:
    """The document that `rcsm advise --json` prints.

    `channel` is as in a sweep, and `given` holds checked values of OPTIONS and FADING_OPTIONS.
    """
    settings, measured = _settled(given, channel)
    ranked, points = _ranking(settings, measured), []
    for snr_db in sorted(snrs_db):
        modes = [{"rank": rank, **mode} for rank, mode in enumerate(ranked.at(snr_db), 1)]
        points.append(
            {
                "snr_db": snr_db,
                "ranking": modes[:_LISTED],
                "best_plain": next(filter(is_plain, modes), None),
                "best_with_index_bits": next((one for one in modes if not is_plain(one)), None),
            }
        )
    lowest = float(ranked.needed_snr_db.min())
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "settings": settings,
        "unit": "bits a sample" if settings["waveform"] else "bits a vector",
        "lowest_snr_db": round(lowest, 2) if np.isfinite(lowest) else None,
        "points": points,
    }
