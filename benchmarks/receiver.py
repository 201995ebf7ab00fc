"""The 4×4 RCSM Receiver on back-to-back bursts, beside four stock 23-tap FIR filters.

    python benchmarks/receiver.py

Both are fed the same samples by stock blocks. Rates are in samples a second on each antenna.
"""

import argparse
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, rcsm
from gnuradio.filter import fir_filter_ccf

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.bursts import random_packets, transmit
from support.impairments import ALL_AT_ONCE, complex_noise, impair, rayleigh

SCHEME = rcsm.Scheme(4, 2, 4)
BURSTS = 25
CASES = [
    ("1000 bytes, coded, 30 dB", 1000, "convolutional", 30),
    ("1000 bytes, coded, 15 dB", 1000, "convolutional", 15),
    ("1000 bytes, no code, 30 dB", 1000, "none", 30),
    ("250 bytes, coded, 30 dB", 250, "convolutional", 30),
    ("32 bytes, coded, 30 dB", 32, "convolutional", 30),
]


def filters(top: Any, sources: list[Any]) -> None:
    for source in sources:
        top.connect(source, fir_filter_ccf(1, np.hanning(23).tolist()), blocks.null_sink(8))


def receiver(top: Any, sources: list[Any]) -> Any:
    block = rcsm.receiver(SCHEME, 4)
    for port, source in enumerate(sources):
        top.connect(source, (block, port))
    top.msg_connect(block, "pdus", blocks.message_debug(), "store")
    return block


def timed(build: Callable[..., Any], rows: list[list[complex]], repeats: int) -> tuple[float, Any]:
    """Samples a second on each antenna, and what `build` returned."""
    top, count = gr.top_block(), repeats * len(rows[0])
    heads = [blocks.head(8, count) for _ in rows]
    for row, head in zip(rows, heads, strict=True):
        top.connect(blocks.vector_source_c(row, True), head)
    built = build(top, heads)
    start = time.perf_counter()
    top.run()
    return count / (time.perf_counter() - start), built


def compare(name: str, samples: np.ndarray, bursts: int, args: argparse.Namespace) -> None:
    rows, repeats = samples.tolist(), max(1, round(args.samples / samples.shape[1]))
    stock, ours = [], []
    for _ in range(args.rounds):
        stock.append(timed(filters, rows, repeats)[0])
        rate, block = timed(receiver, rows, repeats)
        ours.append(rate)
        if block.counts()["packets"] != bursts * repeats:
            sys.exit(f"{name}: expected {bursts * repeats} packets, got {block.counts()}")
    stock_rate, rate = np.median(stock), np.median(ours)
    packets = rate * bursts / samples.shape[1]
    print(
        f"{name:28}{rate / 1e6:9.1f}{stock_rate / 1e6:9.1f}{rate / stock_rate:7.2f}{packets:11.0f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=float, default=8e6, help="on each antenna, in one timing")
    parser.add_argument("--rounds", type=int, default=3, help="timings, of which the median counts")
    args = parser.parse_args()
    rng = np.random.default_rng(1)
    print(
        f"{'million samples a second':28}{'receiver':>9}{'filters':>9}{'ratio':>7}{'packets/s':>11}"
    )
    for name, length, code, snr_db in CASES:
        tx = transmit(SCHEME, random_packets(BURSTS, length), code=code, gap=0)
        channels = [rayleigh(rng, 4, 4) for _ in range(BURSTS)]
        # The stream is played in a loop, so its end needs a moment's silence.
        changes = {"snr_db": snr_db, "start": 200}
        compare(name, impair(tx, channels, **{**ALL_AT_ONCE, **changes}), BURSTS, args)
    compare("noise alone", complex_noise(rng, (4, 200_000)), 0, args)


if __name__ == "__main__":
    main()
