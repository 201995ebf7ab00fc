"""What the receiver's rounds between detector and decoder gain, and what they cost.

    python benchmarks/iterative.py gain    # the SNR for 10 % loss, with one round and by default
    python benchmarks/iterative.py cost    # CPU time over that of one round
    python benchmarks/iterative.py crc     # wrong packets among 100,000 near the threshold

Each fails if it misses its target.
"""

import argparse
import statistics
import sys

from _links import Link
from gnuradio import rcsm
from numpy.random import default_rng

LOSS = 0.1
INDEX_HEAVY = rcsm.Scheme(8, 2, 1)
# The waveform, channel, scheme and code, an SNR near the threshold, and the least gain in dB.
CASES = [
    ("ofdm", "tgn-e", INDEX_HEAVY, "ldpc-1/2", 9, 0.7),
    ("ofdm", "tgn-e", rcsm.Scheme(4, 2, 4), "ldpc-1/2", 4, 0),
    ("ofdm", "tgn-e", rcsm.Scheme(4, 2, 4, "16qam"), "ldpc-3/4", 13, 0),
    ("ofdm", "tgn-e", rcsm.Scheme(4, 4, 1, "16qam"), "ldpc-1/2", 12, 0),
    ("single_carrier", "flat", INDEX_HEAVY, "ldpc-1/2", 10, 0),
    ("single_carrier", "flat", rcsm.Scheme(4, 2, 4), "convolutional", 8, 0),
    ("switched", "flat", rcsm.Scheme(16, 1, 1, "16qam"), "ldpc-1/2", 12, 0),
    ("switched", "flat", rcsm.Scheme(16, 2, 4), "ldpc-1/2", 7, 0),
]
MOST_COST_CLEAN, MOST_COST_AT_THRESHOLD = 1.02, 2.5


def threshold_db(link: Link, snr_db: float, **options: int) -> float:
    """The SNR at which the loss crosses LOSS, between two that are 0.5 dB apart."""
    loss = link.receive(link.at(snr_db), **options).loss
    step = 0.5 if loss > LOSS else -0.5
    while True:
        beside = link.receive(link.at(snr_db + step), **options).loss
        if (beside > LOSS) != (loss > LOSS):
            return snr_db + step * (loss - LOSS) / (loss - beside)
        snr_db, loss = snr_db + step, beside


def gain(packets: int) -> bool:
    passed = True
    for waveform, channel, scheme, code, snr_db, least in CASES:
        link = Link(scheme, waveform, channel, 1000, packets, code)
        once = threshold_db(link, snr_db, rounds=1)
        usual = threshold_db(link, round(2 * once - 3) / 2)
        print(f"{waveform}, {channel}, {scheme}, {code}:")
        print(f"  {once:.2f} dB with one round, {usual:.2f} by default: {once - usual:.2f} dB less")
        passed &= once - usual >= least
    return passed


def cost(packets: int) -> bool:
    waveform, channel, scheme, code, snr_db, _ = CASES[0]
    link, passed = Link(scheme, waveform, channel, 1000, packets, code), True
    edge_db = threshold_db(link, snr_db - 1)
    for at_db, most, repeats in (20, MOST_COST_CLEAN, 15), (edge_db, MOST_COST_AT_THRESHOLD, 3):
        y = link.at(at_db)
        pairs = [(link.receive(y), link.receive(y, rounds=1)) for _ in range(repeats)]
        ratio = statistics.median(usual.seconds / once.seconds for usual, once in pairs)
        usual, once = pairs[0]
        print(
            f"At {at_db:.1f} dB: {ratio:.3f} times the CPU time (at most {most}), and a loss of "
            f"{usual.loss:.0%} in place of {once.loss:.0%}"
        )
        passed &= ratio <= most
    clean, edge = link.at(20), link.at(edge_db)
    ratios = [link.receive(edge).seconds / link.receive(clean).seconds for _ in range(3)]
    print(f"The second link takes {statistics.median(ratios):.1f} times as long as the first")
    return passed


def crc(bursts: int) -> bool:
    """With the convolutional code, which leaves every wrong decoding to the CRC to catch."""
    batch, wrong, losses = 1000, 0, []
    link, rng = Link(INDEX_HEAVY, "ofdm", "tgn-e", 24, batch, "convolutional"), default_rng(1)
    for _ in range(bursts // batch):
        link.redraw_noise(rng)
        outcome = link.receive(link.at(8.5))
        wrong += outcome.wrong
        losses.append(outcome.loss)
    print(f"{wrong} wrong among {len(losses) * batch:,} bursts; {statistics.mean(losses):.0%} lost")
    return wrong == 0


def main() -> int:
    measures = {"gain": (gain, 200), "cost": (cost, 150), "crc": (crc, 100_000)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=measures)
    parser.add_argument("--packets", type=int, help="at each SNR")
    arguments = parser.parse_args()
    measure, packets = measures[arguments.what]
    return not measure(arguments.packets or packets)


if __name__ == "__main__":
    sys.exit(main())
