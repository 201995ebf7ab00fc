"""The receiver's CPU time a sample at each SNR, over that on a clean link.

    python benchmarks/costliest_snr.py

The mode is the one whose soft bits take longest on four antennas: (4, 4, 4, 1), 64-QAM and
ldpc-1/2, with 1,500 bytes in each burst and a new channel for each. It fails if the costliest SNR
takes more than 8 times as long as the clean link.
"""

import sys

from _links import Link
from gnuradio import rcsm

SCHEME = rcsm.Scheme(4, 4, 1, "64qam")
CLEAN_DB, SNRS_DB = 30, (6, 10, 12, 13, 14, 15, 16, 17, 18, 20, 24)
MOST_RATIO = 8


def main() -> int:
    worst = 0.0
    for waveform, channel in ("ofdm", "tgn-d"), ("single_carrier", "flat"):
        link = Link(SCHEME, waveform, channel, length=1500, packets=24)
        clean = link.at(CLEAN_DB)
        each = link.receive(clean).seconds / len(clean)
        print(f"{waveform}: {each * 1e6:.2f} µs a sample at {CLEAN_DB} dB")
        print("  SNR (dB)   loss  ratio  | with rounds=1: loss  ratio")
        for snr_db in SNRS_DB:
            y = link.at(snr_db)
            base, usual, once = link.receive(clean), link.receive(y), link.receive(y, rounds=1)
            ratio, ratio_once = usual.seconds / base.seconds, once.seconds / base.seconds
            print(f"{snr_db:10} {usual.loss:6.0%} {ratio:6.1f} {once.loss:22.0%} {ratio_once:6.1f}")
            worst = max(worst, ratio)
    print(f"The largest ratio is {worst:.1f}; it must be at most {MOST_RATIO}.")
    return worst > MOST_RATIO


if __name__ == "__main__":
    sys.exit(main())
