"""A link that follows `advised_mode` against the best fixed mode, and what the advice costs."""

import argparse
import itertools
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import rcsm
from gnuradio.rcsm.advice.mode_choice import adviser_for
from gnuradio.rcsm.advice.modes import CONSTELLATIONS, LDPC_CODES, SLOT_LENGTHS
from gnuradio.rcsm.link import Receiver, Transmitter
from gnuradio.rcsm.study import style
from matplotlib.figure import Figure

SCHEME, NUM_RX, SAMPLE_RATE, LENGTH = rcsm.Scheme(4, 2, 4), 4, 20e6, 1000
SNRS_DB = (5, 10, 15, 20, 25, 30)
CURVES = ("best fixed mode", "advised", "advised for the draw before")
Mode = dict[str, Any]
SAFEST: Mode = {"num_active": 1, "slot_length": 16, "constellation": "bpsk", "code": "ldpc-1/2"}


class Link:
    """Packets over numbered draws of one channel, with the noise of `snr_db` for SCHEME."""

    def __init__(self, channel: Any, snr_db: float) -> None:
        self.heard: list[Any] = []
        self.transmitter = Transmitter(SCHEME, waveform="ofdm")
        self.receiver = Receiver(SCHEME, NUM_RX, self.heard.append, waveform="ofdm", workers=1)
        self.amplitude = (self.transmitter.symbol_energy * 10 ** (-snr_db / 10) / 2) ** 0.5
        self.rng = np.random.default_rng(0)
        if isinstance(channel, str):
            self.air = rcsm.MultipathChannel(NUM_RX, SCHEME.num_tx, SAMPLE_RATE, profile=channel)
        else:
            paths = rcsm.load_wideband(channel["file"], tap_rate=channel["tap_rate"])
            self.air = rcsm.MultipathChannel.replay(paths, SAMPLE_RATE)

    def airtime(self, mode: Mode) -> int:
        return self.transmitter.burst_samples(LENGTH, self.transmitter.changed_mode(mode))

    def samples(self, mode: Mode, draw: int) -> np.ndarray:
        burst = self.transmitter.burst(self.rng.bytes(LENGTH), self.transmitter.changed_mode(mode))
        self.air.redraw(draw)
        y = self.air.apply(np.pad(np.transpose(burst), ((200, 200), (0, 0)))).T
        noise = self.rng.standard_normal((NUM_RX, 2 * y.shape[1]), np.float32).view(np.complex64)
        return np.ascontiguousarray(y + self.amplitude * noise)

    def send(self, mode: Mode, draw: int) -> tuple[bool, Mode]:
        """Whether a packet arrived, and the advice that it gave."""
        self.heard.clear()
        y = self.samples(mode, draw)
        self.receiver.push(y, y.shape[1])
        self.receiver.finish()
        advice = self.heard[0].metadata.get("advised_mode", SAFEST) if self.heard else SAFEST
        return any(one.payload for one in self.heard), advice


def adaptive_throughputs(link: Link, packets: int) -> list[float]:
    """With advice from the same draw, and from the one before."""
    arrived, airtime, mode = np.zeros(2), np.zeros(2), link.send(SAFEST, packets)[1]
    for draw in range(packets):
        for stale in (1, 0):
            airtime[stale] += link.airtime(mode)
            delivered, mode = link.send(mode, draw)
            arrived[stale] += delivered
    return (8 * LENGTH * arrived / airtime).tolist()


def best_fixed(link: Link, packets: int, floor: float) -> tuple[float, Mode | None]:
    """The best of all modes, if it exceeds `floor`. A mode is left once it cannot."""
    best, winner = floor, None
    for num_active, slot_length in itertools.product((2, 1), SLOT_LENGTHS):
        for constellation, code in itertools.product(CONSTELLATIONS, LDPC_CODES):
            mode = dict(
                zip(SAFEST, (num_active, slot_length, constellation, code.name), strict=True)
            )
            rate, lost, sent = 8 * LENGTH / link.airtime(mode), 0, 0
            while sent < packets and rate * (1 - lost / packets) > best and not lost == sent == 4:
                lost += not link.send(mode, sent)[0]
                sent += 1
            if sent == packets and rate * (1 - lost / packets) > best:
                best, winner = rate * (1 - lost / packets), mode
    return best, winner


def adaptation(channels: dict[str, Any], packets: int, out: Path | None) -> None:
    figure = Figure(figsize=(4.2 * len(channels), 3.4), layout="constrained")
    panels = figure.subplots(1, len(channels), squeeze=False, sharey=True)[0]
    print(f"| Channel | SNR (dB) | {' | '.join(CURVES)} | The fixed mode |")
    for axes, (name, channel) in zip(panels, channels.items(), strict=True):
        rows = []
        for snr_db in SNRS_DB:
            link = Link(channel, snr_db)
            adaptive = adaptive_throughputs(link, packets)
            fixed, mode = best_fixed(link, packets, 0.75 * min(adaptive))
            rows.append([fixed, *adaptive])
            shares = " | ".join(f"{each / fixed:.0%}" for each in adaptive)
            print(
                f"| {name} | {snr_db} | {fixed:.2f} | {shares} | {mode and list(mode.values())} |"
            )
        curves = zip(np.transpose(rows), CURVES, style.curve_looks(3), strict=True)
        lines = [axes.plot(SNRS_DB, y, label=label, **look)[0] for y, label, look in curves]
        style.label_axes(axes, "snr_db", SNRS_DB, "Payload bits a sample")
        axes.set(title=name, ylim=(0, 3.6))
    if out:
        style.add_legend(figure, lines)
        style.save_figure(figure, out)


def cost() -> None:
    """The adviser's share of the receiver's time, with the packets of benchmarks/receiver.py."""
    link = Link("tgn-d", 22)
    mode = {"num_active": 2, "slot_length": 4, "constellation": "16qam", "code": "ldpc-3/4"}
    y = np.hstack([link.samples(mode, draw) for draw in range(100)])
    adviser = adviser_for(link.receiver.waveform, NUM_RX)

    def receive() -> None:
        link.heard.clear()
        link.receiver.push(y, y.shape[1])
        link.receiver.finish()

    def microseconds(job: Callable[[], object]) -> float:
        start = time.perf_counter()
        job()
        return 1e6 * (time.perf_counter() - start) / len(link.heard)

    jobs = (
        receive,
        lambda: adviser.advise([(one.channel, one.metadata, True) for one in link.heard], bool),
    )
    whole, advice = np.min([[microseconds(job) for job in jobs] for _ in range(20)], axis=0)
    print(f"Advice takes {advice:.0f} of the receiver's {whole:.0f} µs a packet")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["cost", "adaptation"], nargs="?", default="cost")
    parser.add_argument("--room", metavar="FILE", help="4 × 4 impulse responses at 80 MHz")
    parser.add_argument("--packets", type=int, default=100, help="for each mode and SNR")
    parser.add_argument("--out", type=Path, metavar="STEM", help="plot the adaptation here")
    args = parser.parse_args()
    room = {"Measured room": {"file": args.room, "tap_rate": 80e6}} if args.room else {}
    if args.part == "adaptation":
        adaptation(room | {"TGn-E": "tgn-e"}, args.packets, args.out)
    else:
        cost()
