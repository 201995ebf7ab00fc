"""The OFDM receiver's three largest kernels on one thread, beside the core's peak.

    python benchmarks/receiver_kernels.py

The bursts are those of the first row of receiver.py. Only the main terms of each kernel's
arithmetic are counted, in real multiply-adds, so a share of the peak is a lower bound.
"""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import rcsm
from gnuradio.rcsm._kernels.modem import measure_multiply_add_peak
from gnuradio.rcsm.modem.detector import Detector
from gnuradio.rcsm.waveforms.registry import make_waveform
from gnuradio.rcsm.waveforms.waveform import Burst
from receiver import CASES, heard

BURSTS, ROUNDS = 6, 200
PRODUCT = 4  # of two complex numbers


def seconds(call: Callable[[], object]) -> float:
    """For each burst, at best."""
    times = []
    for _ in range(ROUNDS):
        start = time.thread_time()
        call()
        times.append(time.thread_time() - start)
    return min(times) / BURSTS


def fft(points: int) -> float:
    """Six multiply-adds for each butterfly of radix 2."""
    return 3 * points * math.log2(points)


def symbol_work(sizes: Any) -> float:
    """The carrier, the FFT and the ramp of phase, on one antenna."""
    return float(PRODUCT * (2 * sizes.fft_size + len(sizes.tones)) + fft(sizes.fft_size))


def scan_work(layout: Any, antennas: int) -> float:
    sizes = layout.numerology
    products = PRODUCT * antennas * layout.samples
    # Around the preamble: a covariance, the whitening, and the products again.
    whitened = PRODUCT * (1.5 * antennas**2 + antennas) * 14 * sizes.fft_size
    matched = antennas * (2 * fft(8 * sizes.fft_size) + PRODUCT * 8 * sizes.fft_size)
    return float(products + whitened + matched + antennas * 7 * symbol_work(sizes))


def estimate_work(layout: Any, antennas: int) -> float:
    sizes, length = layout.numerology, layout.training_length
    training, vectors = (layout.segments + 1) * length, layout.rows * layout.scheme.slot_length
    # The timing reads the training too, and its first block twice.
    reading = (vectors + 2 * training + length) * symbol_work(sizes)
    scaling = 3 * PRODUCT * sizes.data * (vectors + training)
    # Real bases: 24 columns for the noise, and some 16 for each of 12 trials of a delay window.
    smoothing = 2 * sizes.data * (24 * training + 16 * (training + 13 * layout.scheme.num_tx))
    return float(antennas * (reading + scaling + smoothing))


def detect_work(layout: Any, antennas: int) -> float:
    scheme = layout.scheme
    correlations = PRODUCT * antennas * scheme.num_tx
    pricing = PRODUCT * scheme.codebook_size * scheme.num_active**2
    # For the best set alone: 25 for the likelihoods along each axis, and 14 for each LLR.
    sums = scheme.num_active * (2 * 25 + 14 * scheme.bits_per_symbol)
    return float(layout.slots * scheme.slot_length * (correlations + pricing + sums))


def main() -> None:
    case = CASES[0]
    waveform = make_waveform(case.waveform, case.scheme, {})
    stream = heard(case, np.random.default_rng(1)).astype(np.complex64)
    lead = -waveform.search(case.antennas).oldest_needed
    padded = np.pad(stream, ((0, 0), (lead, 0)))
    preambles = list(waveform.search(case.antennas).scan(padded, stream.shape[1]))[:BURSTS]
    layout = waveform.parse_header(preambles[0].header)[0]
    some = np.ascontiguousarray(padded[:, : lead + BURSTS * layout.samples])
    silence = stream[:, :0]
    bursts = [
        Burst(
            layout, one, stream[:, one.origin : one.latest_start + layout.awaited_samples], silence
        )
        for one in preambles
    ]
    estimates = waveform.estimate(layout, bursts)
    y, h = (
        np.concatenate([one.y for one in estimates]),
        np.concatenate([one.h for one in estimates]),
    )
    detector = Detector(case.scheme, case.antennas)
    kernels = {
        "estimate": (estimate_work, lambda: waveform.estimate(layout, bursts)),
        "detect": (detect_work, lambda: detector.demodulate(y, h, 1.0, layout.rows, "own", False)),
        "scan": (scan_work, lambda: list(waveform.search(case.antennas).scan(some, 2**62))),
    }
    peak = max(measure_multiply_add_peak() for _ in range(5))
    print(f"{rcsm.instruction_set()}: {peak / 1e9:.0f} G multiply-adds a second on one core")
    for name, (work, call) in kernels.items():
        count, taken = work(layout, case.antennas), seconds(call)
        share = 100 * count / taken / peak
        print(f"{name:10}{1e6 * taken:6.1f} µs{count / 1e6:6.2f} M multiply-adds{share:4.0f} %")


if __name__ == "__main__":
    main()
