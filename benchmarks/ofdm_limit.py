"""Packet loss over OFDM, beside the SNR at which an ideal receiver loses 10 % of the packets.

    python benchmarks/ofdm_limit.py [--room TAPS.npy] [--packets 930]

That receiver is given the timing, the channel and the noise. This one finds each 1,000-byte burst
at 20 MS/s by itself, with default settings, a carrier offset of up to 2 % and DC. `--room` is
UbiLocate's measured impulse responses, (93, 48 taps at 80 MHz, 4, 4).
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from gnuradio import rcsm

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import ofdm_air as air

MODES = (("qpsk", "ldpc-1/2"), ("16qam", "ldpc-3/4"), ("64qam", "ldpc-5/6"))
# The channel, (N, L, K, M), and the ideal receiver's SNR in dB for each mode, good to 0.3 dB.
LIMITS = (
    ("room", (4, 4, 2, 4), (7.2, 15.4, 22.6)),
    ("tgn-e", (4, 4, 2, 4), (4.3, 12.8, 19.9)),
    ("tgn-e", (2, 2, 1, 2), (5.7, 13.8, 20.4)),
    ("tgn-e", (4, 8, 2, 2), (6.8, 13.6, 19.7)),
)
STEPS_DB = np.array([-1.5, -1, -0.5, 0, 0.5, 1])
BATCH = 31


def room_paths(path: str) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each snapshot's gains and delays, for mean power 1/N on the ideal receiver's subcarriers."""
    taps = np.load(path)
    delays, tones = np.arange(taps.shape[1]) / 4, np.r_[-26:0, 1:27] / 64
    power = np.mean([np.abs(air.response(gains, delays, tones)) ** 2 for gains in taps])
    return [(gains / np.sqrt(taps.shape[2] * power), delays) for gains in taps]


def losses(scheme: rcsm.Scheme, code: str, channels: list, snrs_db: np.ndarray) -> np.ndarray:
    """The share of packets lost at each SNR, one packet for each of `channels`."""
    rng, options = np.random.default_rng(2), {"waveform": "ofdm", "code": code}
    deviations = np.sqrt(rcsm.symbol_energy(scheme, **options) / 10 ** (snrs_db / 10))
    arrived = np.zeros(len(snrs_db))
    for first in range(0, len(channels), BATCH):
        batch = channels[first : first + BATCH]
        payloads = [rng.bytes(1000) for _ in batch]
        bursts = np.split(rcsm.transmit(scheme, payloads, **options), len(batch))
        faded = [air.echo(x.T, *paths) for x, paths in zip(bursts, batch, strict=True)]
        y = (air.turn(np.hstack(faded), rng.uniform(-0.02, 0.02)) + 0.1).astype(np.complex64)
        noise = air.gaussian(rng, *y.shape)
        for i, deviation in enumerate(deviations.tolist()):
            heard = rcsm.receive(scheme, (y + deviation * noise).T, waveform="ofdm", workers=1)
            arrived[i] += len({packet.payload for packet in heard.packets} & set(payloads))
    return 1 - arrived / len(channels)


def crossing(lost: np.ndarray) -> float:
    """The step at which 10 % are lost; NaN if that is outside the steps."""
    logs = -np.log(np.minimum.accumulate(lost) + 1e-3)
    return float(np.interp(-np.log(0.101), logs, STEPS_DB, np.nan, np.nan))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--room", help="the measured room's taps; without it, those rows are left out"
    )
    parser.add_argument("--packets", type=int, default=93, help="at each SNR")
    args = parser.parse_args()
    steps = "".join(f"{step:+6.1f}" for step in STEPS_DB)
    print(f"{'% lost, by dB above the limit':38}{'limit':>6}{steps}{'gap':>7}")
    for channel, size, limits_db in LIMITS:
        if channel == "room" and not args.room:
            continue
        rng = np.random.default_rng(1)
        if channel == "room":
            channels = (room_paths(args.room) * (args.packets // 93 + 1))[: args.packets]
        else:
            channels = [air.paths(rng, channel, 20e6, *size[:2]) for _ in range(args.packets)]
        for (constellation, code), limit_db in zip(MODES, limits_db, strict=True):
            lost = losses(
                rcsm.Scheme(*size[1:], constellation), code, channels, limit_db + STEPS_DB
            )
            name, cells = (
                f"{channel} {size} {constellation} {code}",
                "".join(f"{100 * one:6.1f}" for one in lost),
            )
            print(f"{name:38}{limit_db:6.1f}{cells}{crossing(lost):+7.2f}", flush=True)


if __name__ == "__main__":
    main()
