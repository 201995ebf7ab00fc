"""The Receiver block on the switched waveform, beside the single carrier's in an earlier release.

    python benchmarks/switched_speed.py PYTHON_OF_THE_RELEASE

Both take back-to-back 1,000-byte bursts on four antennas at 22 dB, each burst through a Rayleigh
matrix of its own, with the `pdus` port connected. The two take turns, each in a new process. It
fails if the switched waveform takes fewer samples a second.
"""

import argparse
import statistics
import subprocess
import sys
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, pdu, rcsm

BURSTS, SNR_DB = 24, 22
CASES = {
    "release": ("single_carrier", (4, 2, 4, "qpsk"), "convolutional"),
    "16qam, ldpc-1/2, M = 8": ("switched", (16, 1, 8, "16qam"), "ldpc-1/2"),
    "64qam, ldpc-3/4, M = 16": ("switched", (16, 1, 16, "64qam"), "ldpc-3/4"),
    "qpsk, ldpc-1/2, M = 4": ("switched", (16, 1, 4, "qpsk"), "ldpc-1/2"),
}


def time_here(case: str, samples: float) -> float:
    """Samples a second on each antenna, with the gr-rcsm of this interpreter."""
    (waveform, sizes, code), rng = CASES[case], np.random.default_rng(1)
    scheme, options = rcsm.Scheme(*sizes), {"waveform": waveform, "code": code}
    x = rcsm.transmit(scheme, [rng.bytes(1000) for _ in range(BURSTS)], gap=0, **options)
    h = rng.normal(size=(BURSTS, scheme.num_tx, 4, 2)) @ [1, 1j] / np.sqrt(8)
    y = np.pad((x.reshape(BURSTS, -1, scheme.num_tx) @ h).reshape(-1, 4), ((0, 200), (0, 0)))
    y *= np.exp(2j * np.pi * 0.005 * np.arange(len(y)))[:, None]
    level = np.sqrt(rcsm.symbol_energy(scheme, **options) / 10 ** (SNR_DB / 10) / 2)
    y += level * rng.normal(size=(*y.shape, 2)) @ [1, 1j]
    repeats, top = round(samples / len(y)), gr.top_block()
    receiver = rcsm.receiver(scheme, 4, waveform=waveform)
    for port, row in enumerate(y.T):
        head = blocks.head(gr.sizeof_gr_complex, repeats * len(y))
        top.connect(blocks.vector_source_c(row.tolist(), True), head, (receiver, port))
    top.msg_connect(receiver, "pdus", pdu.pdu_filter(pmt.intern("none"), pmt.PMT_T), "pdus")
    start = time.perf_counter()
    top.run()
    seconds = time.perf_counter() - start
    if receiver.counts()["packets"] != repeats * BURSTS:
        sys.exit(f"{case}: expected {repeats * BURSTS} packets, got {receiver.counts()}")
    return repeats * len(y) / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("python", nargs="?", help="an interpreter that has the release")
    parser.add_argument("--samples", type=float, default=1e7, help="on each antenna, in one timing")
    parser.add_argument("--rounds", type=int, default=5, help="timings, of which the median counts")
    parser.add_argument("--case", choices=list(CASES), help="time only this one, here")
    args = parser.parse_args()
    if args.case:
        print(time_here(args.case, args.samples))
        return
    if not args.python:
        parser.error("give the interpreter of the release")
    rates: dict[str, list[float]] = {case: [] for case in CASES}
    for _ in range(args.rounds):
        for case, own in rates.items():
            python = args.python if case == "release" else sys.executable
            command = [python, __file__, "--case", case, "--samples", str(args.samples)]
            own.append(float(subprocess.check_output(command)))
    slow = False
    for case, own in rates.items():
        ratios = np.divide(own, rates["release"])
        spread = f"{ratios.min():.2f} to {ratios.max():.2f}"
        print(
            f"{case:26}{statistics.median(own) / 1e6:6.1f} MS/s{np.median(ratios):6.2f}  {spread}"
        )
        slow |= bool(np.median(ratios) < 1)
    sys.exit(slow)


if __name__ == "__main__":
    main()
