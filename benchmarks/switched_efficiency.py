"""Payload bits a second a hertz of real packets, from K RF chains.

    python benchmarks/switched_efficiency.py
    python benchmarks/switched_efficiency.py --waveform single_carrier

There are N = 4 receive antennas, and each 1,000-byte packet meets a new Rayleigh matrix, a
fractional delay and a carrier offset. The switched waveform has L = 16, and any other L = K.
Bandwidth is the measured 99 % one, and airtime includes the gap. SNR is the mean power over the
airtime, summed over the receive antennas, over the noise in that band. The best mode that loses at
most 10 % is chosen on some packets, and its figure is then measured on others.
"""

import argparse
import functools
import itertools
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import rcsm

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.switched import Link, occupied_bandwidth

LENGTH, MOST_LOSS, BATCH = 1000, 0.1, 10
CODES = ("ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6")
CONSTELLATIONS = ("qpsk", "8qam", "16qam", "32qam", "64qam", "256qam")


class Mode(NamedTuple):
    waveform: str
    scheme: Any
    code: str
    options: tuple[tuple[str, int], ...]

    def link(self, count: int, seed: int) -> Link:
        options = dict(self.options, waveform=self.waveform, code=self.code)
        return Link(self.scheme, count=count, length=LENGTH, seed=seed, **options)

    def __str__(self) -> str:
        return f"M = {self.scheme.slot_length}, {self.scheme.constellation}, {self.code}"


@functools.cache
def on_the_air(mode: Mode, bursts: int) -> tuple[float, float]:
    """Its bits a second a hertz if nothing is lost, and the noise power of a sample at 0 dB."""
    link = mode.link(bursts, 0)
    band = occupied_bandwidth(link.sent)
    power = np.sum(np.abs(link.sent) ** 2, dtype=float) / link.sent.shape[1]
    return 8 * LENGTH / (link.burst * band), power / band


def loss(mode: Mode, snr_db: float, seeds: range, args: argparse.Namespace, most: float) -> float:
    """The share of packets lost, or 1 as soon as that will plainly be over `most`."""
    lost = sent = 0
    noise = on_the_air(mode, args.spectrum_bursts)[1] / 10 ** (snr_db / 10)
    for seed in seeds:
        link = mode.link(BATCH, seed)
        heard = link.receive(link.noisy(link.offset(link.faded()), noise_power=noise))
        lost, sent = lost + BATCH - len(heard.packets), sent + BATCH
        if lost > min(most * BATCH * len(seeds), most * sent + 3.5 * np.sqrt(most * sent)):
            return 1.0
    return lost / sent


def table(chains: int, args: argparse.Namespace) -> None:
    switched = args.waveform == "switched"
    options = tuple((name, int(value)) for name, value in (one.split("=") for one in args.option))
    num_tx, codebook = (16, args.codebook) if switched else (chains, None)
    modes = [
        Mode(args.waveform, rcsm.Scheme(num_tx, chains, m, points, codebook), code, options)
        for m, points, code in itertools.product(
            args.slot_lengths if switched else [1], CONSTELLATIONS, CODES
        )
    ]
    modes.sort(key=lambda mode: -on_the_air(mode, 1)[0])
    choosing = range(args.choose // BATCH)
    measuring = range(1000, 1000 + args.packets // BATCH)
    figures = []
    for snr_db in range(20, 7, -2):
        rates: dict[Mode, float] = {}
        for mode in list(modes):
            if on_the_air(mode, 1)[0] < 0.98 * max(rates.values(), default=0):
                break
            if (lost := loss(mode, snr_db, choosing, args, MOST_LOSS)) > MOST_LOSS:
                modes.remove(mode)  # it will do no better at less SNR
            else:
                rates[mode] = on_the_air(mode, args.spectrum_bursts)[0] * (1 - lost)
        for mode in sorted(rates, key=rates.__getitem__, reverse=True):
            if (lost := loss(mode, snr_db, measuring, args, MOST_LOSS)) <= MOST_LOSS:
                figures.append(on_the_air(mode, args.spectrum_bursts)[0] * (1 - lost))
                print(f"{chains:2}{snr_db:5}{figures[-1]:8.2f}{lost:7.1%}  {mode}", flush=True)
                break
        else:
            figures.append(0.0)
            print(f"{chains:2}{snr_db:5}  no mode that was chosen holds on the other packets")
    print(f"K = {chains}: the mean is {np.mean(figures):.2f} bits a second a hertz")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--waveform", default="switched")
    add("--chains", type=int, nargs="+", default=[1, 2], help="K")
    add("--slot-lengths", type=int, nargs="+", default=[4, 6, 8, 12, 16, 24, 32], help="M")
    add("--codebook", default="default", help="or balanced")
    add("--option", action="append", default=[], metavar="NAME=N", help="of the transmitter")
    add("--choose", type=int, default=100, help="packets by which a mode is chosen")
    add("--packets", type=int, default=400, help="packets on which it is then measured")
    add("--spectrum-bursts", type=int, default=20, help="bursts that give the bandwidth")
    args = parser.parse_args()
    print(" K  SNR  b/s/Hz   lost  mode")
    for chains in args.chains:
        table(chains, args)


if __name__ == "__main__":
    main()
