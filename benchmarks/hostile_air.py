"""What each waveform's receiver bears, what it names, and what its retries cost.

    python benchmarks/hostile_air.py [--waveform ofdm] [--packets 50] [--only click]

Each 1,000-byte packet has a channel of its own; tests/support/hostile.py has the airs. The times
are one thread's. To compare with a release, run this file with that release's Python.
"""

import argparse
import sys
from pathlib import Path

from gnuradio.rcsm.waveforms.registry import WAVEFORMS

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.hostile import AIRS, cross, weak_links


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--waveform", choices=list(WAVEFORMS), help="(default: each)")
    parser.add_argument("--packets", type=int, default=50, help="in each row")
    parser.add_argument("--only", nargs="+", default=[""], help="words in the names of the airs")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    for waveform in [args.waveform] if args.waveform else WAVEFORMS:
        print(f"{waveform:36}{'lost':>5}{'unseen':>7}{'ms':>7}  bursts that name each fault")
        for name, air in AIRS.items():
            if any(word in name for word in args.only):
                lost, unseen, named, seconds = cross(air, waveform, args.packets, args.seed)
                faults = ", ".join(f"{fault} {count}" for fault, count in named.items())
                print(f"{name:36}{lost:5}{unseen:7}{1e3 * seconds:7.1f}  {faults}", flush=True)
        if any(word in "noise alone" for word in args.only):
            lost, named = weak_links(waveform, 6 * args.packets, args.seed)
            print(
                f"noise alone cost weak links {lost} packets, and they name: {named or 'nothing'}"
            )


if __name__ == "__main__":
    main()
