"""The Receiver block on back-to-back bursts, with its `pdus` port connected, beside two peers.

    python benchmarks/receiver.py
    python benchmarks/receiver.py --memory 1e9

Four antennas are compared with four stock 23-tap FIR filters, in samples a second. One antenna is
compared with liquid-dsp's ofdmflexframesync at its fastest code, in payload a CPU second. Stock
blocks feed the receiver and the filters, and their CPU time counts; liquid-dsp reads an array.
Two cores that share their arithmetic units, as virtual ones may, stretch the CPU time of threads
that run together. So that comparison is also made on one core, as liquid-dsp runs.
The exit status is 1 if a ratio is below its target.
"""

import argparse
import gc
import os
import re
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pmt
from _liquid import CODES, Liquid
from gnuradio import blocks, gr, pdu, rcsm
from gnuradio.filter import fir_filter_ccf

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import ofdm_air as air
from support.memory import heap_bytes

CORES = sorted(os.sched_getaffinity(0))
BURSTS = 24
SNR_DB = 22
CARRIER_OFFSET = 0.005
MOST_LEAK = 30  # bytes a packet; over 1e9 samples, the bursts in flight pass for up to 10


class Case(NamedTuple):
    waveform: str
    antennas: int
    length: int  # 0 is noise alone
    constellation: str = "16qam"
    code: str = "ldpc-3/4"
    least_ratio: float = 0
    cores: int = 2

    @property
    def name(self) -> str:
        bursts = f"{self.length} bytes, {self.constellation}, {self.code}"
        size = f"{self.antennas}x{self.antennas}"
        cores = ", one core" if self.cores == 1 else ""
        return f"{self.waveform}, {size}, {bursts if self.length else 'noise'}{cores}"

    @property
    def scheme(self) -> Any:
        sizes = (4, 2, 4) if self.antennas == 4 else (1, 1, 1)
        return rcsm.Scheme(*sizes, self.constellation)

    @property
    def options(self) -> dict[str, Any]:
        return {"waveform": self.waveform, "code": self.code, "gap": 0}


CASES = [
    Case("ofdm", 4, 1500, least_ratio=1.1),
    Case("ofdm", 4, 64, least_ratio=0.6),
    Case("ofdm", 1, 1500, least_ratio=1.7),
    Case("ofdm", 1, 64, least_ratio=1),
    Case("ofdm", 1, 1500, least_ratio=1.7, cores=1),
    Case("ofdm", 1, 64, least_ratio=1, cores=1),
    Case("ofdm", 4, 1000, "qpsk", "ldpc-1/2"),
    Case("single_carrier", 4, 1000, "qpsk", "convolutional"),
    Case("single_carrier", 4, 64, "qpsk", "convolutional"),
    Case("ofdm", 4, 0),
    Case("single_carrier", 4, 0),
]


class Timing(NamedTuple):
    samples: int
    packets: int
    seconds: float
    cpu_seconds: float


def through_radio(y: np.ndarray, noise_power: float, rng: np.random.Generator) -> np.ndarray:
    # The stream is played in a loop, so its end needs a moment's silence.
    y = air.turn(np.pad(y, ((0, 0), (0, 200))), CARRIER_OFFSET)
    return y + np.sqrt(noise_power) * air.gaussian(rng, *y.shape)


def heard(case: Case, rng: np.random.Generator) -> np.ndarray:
    """(antennas, samples). On four, each burst has its own channel; one does not fade, since
    liquid-dsp's codes would lose packets."""
    if not case.length:
        return air.gaussian(rng, case.antennas, 200_000)
    payloads = [rng.bytes(case.length) for _ in range(BURSTS)]
    y = rcsm.transmit(case.scheme, payloads, **case.options).T
    if case.antennas > 1:
        profile = "tgn-d" if case.waveform == "ofdm" else "flat"
        bursts = np.split(y, BURSTS, axis=1)
        y = np.hstack([air.echo(x, *air.paths(rng, profile, 20e6, 4, 4)) for x in bursts])
    energy = rcsm.symbol_energy(case.scheme, **case.options)
    return through_radio(y, energy / 10 ** (SNR_DB / 10), rng)


def looped(top: Any, rows: list[list[complex]], count: int) -> list[Any]:
    heads = [blocks.head(gr.sizeof_gr_complex, count) for _ in rows]
    for row, head in zip(rows, heads, strict=True):
        top.connect(blocks.vector_source_c(row, True), head)
    return heads


def add_receiver(top: Any, sources: list[Any], case: Case, **options: Any) -> Any:
    block = rcsm.receiver(case.scheme, case.antennas, waveform=case.waveform, **options)
    for port, source in enumerate(sources):
        top.connect(source, (block, port))
    # A stock block that takes every PDU and keeps none.
    top.msg_connect(block, "pdus", pdu.pdu_filter(pmt.intern("none"), pmt.PMT_T), "pdus")
    return block


def run(top: Any) -> tuple[float, float]:
    """The seconds that a flowgraph takes, on the clock and of CPU."""
    wall, cpu = time.perf_counter(), time.process_time()
    top.run()
    return time.perf_counter() - wall, time.process_time() - cpu


def time_receiver(case: Case, rows: list[list[complex]], repeats: int) -> Timing:
    count, top = repeats * len(rows[0]), gr.top_block()
    block = add_receiver(top, looped(top, rows, count), case)
    timing = Timing(count, repeats * BURSTS if case.length else 0, *run(top))
    if block.counts()["packets"] != timing.packets:
        sys.exit(f"{case.name}: expected {timing.packets} packets, got {block.counts()}")
    return timing


def transmitter_rate(case: Case, packets: int) -> float:
    """Samples a second, on each antenna."""
    top = gr.top_block()
    payloads = [np.random.default_rng(1).bytes(case.length)] * packets
    block = rcsm.transmitter(case.scheme, packets=payloads, **case.options)
    for port in range(case.antennas):
        top.connect((block, port), blocks.null_sink(gr.sizeof_gr_complex))
    return float(packets * block.burst_samples(case.length) / run(top)[0])


def filter_rate(rows: list[list[complex]], count: int) -> float:
    """Samples a second, on each antenna."""
    top = gr.top_block()
    for source in looped(top, rows, count):
        top.connect(source, fir_filter_ccf(1, np.hanning(23).tolist()), blocks.null_sink(8))
    return count / run(top)[0]


def fastest_liquid(length: int, rng: np.random.Generator) -> tuple[str, Callable[[int], float]]:
    """liquid-dsp's fastest code, and what times it on so many repeats, in bits a CPU second."""
    liquid, streams = Liquid(), {}
    for code in CODES:
        x = liquid.transmit([rng.bytes(length) for _ in range(BURSTS)], code)
        # Enough SNR that its weakest code loses nothing.
        streams[code] = through_radio(x[None], np.var(x) / 1000, rng)[0]

    def rate(code: str, repeats: int) -> float:
        packets, seconds = liquid.receive(streams[code], repeats)
        if packets < 0.99 * BURSTS * repeats:
            sys.exit(f"liquid-dsp with {code} gave {packets} of {BURSTS * repeats} packets")
        return 8 * length * packets / seconds

    best = max(CODES, key=lambda code: max(rate(code, 1) for _ in range(3)))
    return best, lambda repeats: rate(best, repeats)


def compare(case: Case, rng: np.random.Generator, samples: float, rounds: int) -> bool:
    """Prints the case's row, each ratio from timings that follow each other. Is it fast enough?"""
    os.sched_setaffinity(0, CORES[: case.cores])
    rows = heard(case, rng).tolist()
    repeats = max(1, round(samples / len(rows[0])))
    code, liquid_rate = fastest_liquid(case.length, rng) if case.antennas == 1 else ("", None)
    results = []
    for _ in range(rounds):
        ours = time_receiver(case, rows, repeats)
        rate, bit_rate = (
            ours.samples / ours.seconds,
            8 * case.length * ours.packets / ours.cpu_seconds,
        )
        peer = liquid_rate(-(-repeats // 2)) if liquid_rate else filter_rate(rows, ours.samples)
        ratio = (bit_rate if liquid_rate else rate) / peer
        results.append([rate / 1e6, bit_rate / 1e6, peer / 1e6, ratio])
    sent = transmitter_rate(case, repeats * BURSTS) if case.length else np.nan
    ratios = [result[-1] for result in results]
    figures = "{:7.1f}{:7.1f}{:10.1f}{:7.1f}{:7.2f}".format(sent / 1e6, *np.median(results, axis=0))
    spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
    peer_name = f"liquid-dsp, {code}, Mb/CPU s" if code else "filters, MS/s"
    print(f"{case.name:52}{figures}  {spread}  {peer_name}", flush=True)
    return statistics.median(ratios) >= case.least_ratio


def watch_memory(case: Case, y: np.ndarray, count: int) -> bool:
    """Prints the heap in each tenth of a run. Is it flat from the second tenth to the last?"""
    expected = count // y.shape[1] * BURSTS
    every, seen, sizes = max(expected // 200, 1), 0, np.zeros(401)

    def note(payload: bytes, metadata: dict[str, Any]) -> None:
        nonlocal seen
        if seen % every == 0:
            gc.collect()
            sizes[seen // every] = heap_bytes()
        seen += 1

    top = gr.top_block()
    add_receiver(top, looped(top, y.tolist(), count), case, on_packet=note)
    top.run()
    tenths = [statistics.median(part) for part in np.array_split(sizes[: seen // every], 10)]
    leak = (tenths[-1] - tenths[1]) / (0.8 * seen)
    print(
        f"{case.name}: {seen} packets; heap in MB by tenths:", *np.round(np.divide(tenths, 1e6), 1)
    )
    print(f"it grew by {leak:.1f} bytes a packet, where {MOST_LEAK} would be a leak")
    return leak < MOST_LEAK


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=float, default=2e7, help="on each antenna, in one timing")
    parser.add_argument("--rounds", type=int, default=5, help="timings, of which the median counts")
    parser.add_argument("--only", default="", help="only the rows whose name matches this pattern")
    parser.add_argument("--memory", type=float, help="watch the heap over so many samples instead")
    args = parser.parse_args()
    rng = np.random.default_rng(1)
    cases = [case for case in CASES if re.search(args.only, case.name)]
    if not cases:
        parser.error(f"no row's name matches {args.only!r}")
    if args.memory:
        sys.exit(not watch_memory(cases[0], heard(cases[0], rng), int(args.memory)))
    print(f"{'':52}{'sends':>7}{'MS/s':>7}{'Mb/CPU s':>10}{'peer':>7}{'ratio':>7}")
    slow = [case for case in cases if not compare(case, rng, args.samples, args.rounds)]
    if slow:
        sys.exit("\n".join(f"{case.name}: below {case.least_ratio}" for case in slow))


if __name__ == "__main__":
    main()
