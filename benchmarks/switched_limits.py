"""What the switched waveform bears: faults at 20 dB, and what echoes and a real switch cost in dB.

    python benchmarks/switched_limits.py faults
    python benchmarks/switched_limits.py costs
    python benchmarks/switched_limits.py echoes
    python benchmarks/switched_limits.py spectrum

There are N = 4 and L = 16 antennas, with M = 8, 16-QAM, ldpc-1/2 and 1,000-byte packets, each
through a channel of its own. Times are one thread's.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import rcsm

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.faults import named, shifted, tone
from support.switched import Link, in_room, late, mask_margin_db, occupied_bandwidth, through_switch

BATCH = 20


def faults(link: Link) -> Iterator[tuple[str, Callable[[], np.ndarray]]]:
    clean, noisy = link.faded(), link.noisy

    def radio(**settings: float) -> np.ndarray:
        return rcsm.Impairments(4, 1e6, **settings).apply(noisy(clean).T).T

    def stepped(step_db: float) -> np.ndarray:
        times = np.arange(-300, clean.shape[1] + 300)
        places = link.rng.uniform(0, link.burst, len(link.payloads) + 1)[times // link.burst]
        return noisy(clean) * 10 ** (step_db / 20 * (times % link.burst > places))

    yield "nothing", lambda: noisy(clean)
    for share in 0.24, 0.3:
        yield f"carrier off by {share:.0%}", lambda share=share: noisy(shifted(clean, share * 1e6))
    for ppm in 6000, 10_000:
        yield f"clock off by {ppm} ppm", lambda ppm=ppm: radio(clock_offset_ppm=ppm)
    yield "skew of 128 samples", lambda: noisy(late(clean, [0, 128, 0.5, 20]))
    yield "tone, +10 dB", lambda: noisy(clean + link.interferer(10, tone(link, 70e3)))
    yield "noise, +30 dB", lambda: noisy(clean + link.interferer(30))
    for step_db in 10, -10:
        yield f"gain step of {step_db} dB", lambda step_db=step_db: stepped(step_db)
    for hertz in 10, 30:
        yield f"phase noise of {hertz} Hz", lambda hertz=hertz: radio(phase_noise_hz=hertz)
    for hertz in 27, 50, 100:
        yield f"Doppler of {hertz} Hz", lambda hertz=hertz: noisy(link.moving(hertz))
    yield "27 Hz, at 12 dB", lambda: noisy(link.moving(27), 12)


def row(name: str, link: Link, received: np.ndarray) -> None:
    received = received.astype(np.complex64)
    start = time.thread_time()
    heard = link.receive(received)
    each = (time.thread_time() - start) / len(link.payloads)
    lost = 1 - len(heard.packets) / len(link.payloads)
    found = (f"{name} {np.median(all):.3g} in {len(all)}" for name, all in named(heard).items())
    print(f"{name:26}{lost:6.0%}{1e3 * each:7.1f}  {', '.join(found)}", flush=True)


def show_faults(scheme: Any, packets: int) -> None:
    link = Link(scheme, count=packets, length=1000)
    print(f"A burst lasts {link.burst / 1e3:.1f} ms\n{'':26}{'lost':>6}{'ms':>7}  findings")
    for name, make in faults(link):
        row(name, link, make())


def show_echoes(scheme: Any, packets: int) -> None:
    print(f"TGn-D, by its RMS delay spread in symbols\n{'':26}{'lost':>6}{'ms':>7}  findings")
    for points, code, snr_db, spreads in (
        ("qpsk", "ldpc-1/2", 20, (0.6, 0.9, 1.2)),
        ("16qam", "ldpc-1/2", 20, (0.3, 0.4, 0.6)),
        ("64qam", "ldpc-3/4", 26, (0.1, 0.15, 0.2)),
    ):
        own = rcsm.Scheme(16, scheme.num_active, 8, points)
        link = Link(own, count=packets, length=1000, code=code)
        for spread in spreads:
            faded = in_room(link, 2 * spread / 50e-9, profile="tgn-d")
            row(f"{points}, {code}, {spread}", link, link.noisy(faded, snr_db))


def threshold(scheme: Any, packets: int, first: float, channel: Callable[[Link], Any]) -> float:
    """The SNR in dB at which 10 % are lost, between two steps of 0.5 dB from `first` on."""

    def loss(snr_db: float) -> float:
        arrived = 0
        for seed in range(packets // BATCH):
            link = Link(scheme, count=BATCH, length=1000, seed=seed)
            arrived += len(link.receive(link.noisy(link.offset(channel(link)), snr_db)).packets)
        return max(1 - arrived / (packets // BATCH * BATCH), 0.5 / packets)

    snr_db, here = first, loss(first)
    step = 0.5 if here > 0.1 else -0.5
    while ((there := loss(snr_db + step)) > 0.1) == (here > 0.1):
        snr_db, here = snr_db + step, there
    return snr_db + step * float(np.log(0.1 / here) / np.log(there / here))


def show_costs(scheme: Any, packets: int) -> None:
    rate = 1e6 / occupied_bandwidth(Link(scheme, count=BATCH, length=1000).sent)
    symbol = 2 / rate

    def switched(error: float) -> Callable[[Link], np.ndarray]:
        settings = {"isolation_db": 30, "settling_time": 0.1 * symbol}
        return lambda link: link.faded(
            through_switch(link, rate, timing_error=error * symbol, **settings)
        )

    def office(link: Link, narrow: float = 1) -> np.ndarray:
        return in_room(link, rate * narrow, profile="tgn-d")

    # Each group meets the same matrices and the same noise. At 1 kHz the office is flat.
    print(f"{'':44}{'SNR for 10 % loss':>18}{'cost':>7}")
    for group in (
        {"ideal switch": Link.faded}
        | {
            f"30 dB, 0.1 symbol, {error:+} symbol late": switched(error)
            for error in (-0.25, 0.25, 0.5)
        },
        {"TGn-D at 1 kHz": lambda link: office(link, 1e-3), "TGn-D at 1 MHz": office},
    ):
        plain = None
        for name, channel in group.items():
            first = 6.5 if plain is None else round(2 * plain) / 2
            snr_db = threshold(scheme, packets, first, channel)
            plain = snr_db if plain is None else plain
            print(f"{name:44}{snr_db:18.2f}{snr_db - plain:7.2f}", flush=True)


def show_spectrum(scheme: Any, packets: int) -> None:
    print("Symbol rates for 99 and 99.9 %, dB under the mask, and dB of peak over mean at 1e-3")
    for slot_length in 1, 4, 8, 16, 32:
        own = rcsm.Scheme(4, 1, slot_length, "16qam")
        for step in 2, 8:
            link = Link(own, count=packets // 2, length=1000, samples_per_symbol=step, gap=0)
            widths = [step * occupied_bandwidth(link.sent, share) for share in (0.99, 0.999)]
            powers = np.sum(np.abs(link.sent) ** 2, axis=0)
            peak_db = 10 * np.log10(np.quantile(powers, 0.999) / powers.mean())
            figures = "{:7.2f}{:7.2f}{:7.1f}{:7.1f}".format(
                *widths, mask_margin_db(link.sent), peak_db
            )
            print(f"M = {slot_length:2}, {step} samples a symbol{figures}", flush=True)


def main() -> None:
    tables = {
        "faults": show_faults,
        "costs": show_costs,
        "echoes": show_echoes,
        "spectrum": show_spectrum,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=list(tables))
    parser.add_argument("--chains", type=int, default=1, help="K")
    parser.add_argument("--packets", type=int, help="in a row (default 50, and 400 for the costs)")
    args = parser.parse_args()
    scheme = rcsm.Scheme(16, args.chains, 8, "16qam", codebook="balanced")
    tables[args.table](scheme, args.packets or (400 if args.table == "costs" else 50))


if __name__ == "__main__":
    main()
