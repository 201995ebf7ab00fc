"""Packet loss against SNR: the RCSM Receiver beside one that is given the timing and the channel.

    python benchmarks/packet_loss.py [--packets 1000] [--plot docs/images/packet-loss.png]

Each packet has its own Rayleigh channel, the same for both receivers. Ours also meets an unknown
start, a fractional delay, carrier and clock offsets, DC, antenna phases and 12-bit samples.
"""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio import rcsm

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.packet_loss import losses, snr_for_loss

TARGET_LOSS = 0.1


class Link(NamedTuple):
    name: str
    num_rx: int
    scheme: rcsm.Scheme
    code: str
    length: int
    snrs_db: range


LINKS = [
    Link("4×4, K = 2", 4, rcsm.Scheme(4, 2, 4), "convolutional", 1000, range(4, 14)),
    Link("4×4, K = 2, no code", 4, rcsm.Scheme(4, 2, 4), "none", 1000, range(12, 22)),
    Link("4×4, K = 2, 32 bytes", 4, rcsm.Scheme(4, 2, 4), "convolutional", 32, range(2, 12)),
    Link("2×2, K = 1", 2, rcsm.Scheme(2, 1, 4), "convolutional", 250, range(2, 17, 2)),
    Link("N = 4, L = 8, K = 2", 4, rcsm.Scheme(8, 2, 4), "convolutional", 250, range(4, 14)),
]


def plot(curves: dict[Link, np.ndarray], packets: int, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.6), layout="constrained")
    axes = figure.subplots()
    colours = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
    for (link, curve), colour in zip(curves.items(), colours, strict=False):
        ours, given = np.where(curve > 0, curve, np.nan)
        axes.semilogy(link.snrs_db, ours, "o-", color=colour, markersize=4, label=link.name)
        axes.semilogy(link.snrs_db, given, "--", color=colour, linewidth=1)
    axes.plot([], [], "k--", linewidth=1, label="given timing and channel")
    axes.axhline(TARGET_LOSS, color="grey", linewidth=0.8)
    axes.set(xlabel="SNR (dB)", ylabel="Packet loss", ylim=(4 / packets, 1.1))
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.grid(alpha=0.3, which="both")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncol=3, frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--packets", type=int, default=1000, help="at each SNR")
    parser.add_argument("--plot", type=Path, help="write the curves to this picture")
    args = parser.parse_args()
    print("SNR in dB for 10 % packet loss")
    print(f"{'link':24}{'bytes':>6}{'receiver':>10}{'given':>8}{'gap':>6}")
    curves = {}
    for link in LINKS:
        curves[link] = losses(
            link.scheme, link.num_rx, link.snrs_db, args.packets, link.length, code=link.code
        )
        ours, given = (snr_for_loss(link.snrs_db, curve, TARGET_LOSS) for curve in curves[link])
        print(
            f"{link.name:24}{link.length:6}{ours:10.2f}{given:8.2f}{ours - given:6.2f}", flush=True
        )
    if args.plot:
        plot(curves, args.packets, args.plot)


if __name__ == "__main__":
    main()
