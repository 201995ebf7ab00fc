"""`rcsm advise` against real packets on other draws of the channel; and when RCSM pays."""

import argparse
import functools
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import rcsm
from gnuradio.rcsm.study import style
from matplotlib.figure import Figure

NUM_RX, TOLERANCE = 4, 0.1
# The antennas of `advise`, and what it shares with the sweeps.
LINKS: dict[str, tuple[int, int, dict[str, Any]]] = {
    "single carrier": (8, 2, {"waveform": "single_carrier"}),
    "guarded burst": (8, 1, {"waveform": "single_carrier", "switched": True}),
    "ofdm": (4, 2, {"waveform": "ofdm", "channel": "tgn-e"}),
    "switched, K = 1": (16, 1, {"waveform": "switched"}),
    "switched, K = 2": (16, 2, {"waveform": "switched", "codebook": "balanced"}),
}
MODE_KEYS = ("num_tx", "num_active", "slot_length", "constellation", "code")
SAFEST = dict(zip(MODE_KEYS, (1, 1, 16, "bpsk", "ldpc-1/2"), strict=True))
Mode = dict[str, Any]


def swept(link: dict[str, Any], mode: Mode, snr_db: float, packets: int, most_lost: int) -> Mode:
    """The point of a sweep, whose seed `advise` did not have."""
    if mode["num_tx"] == mode["num_active"]:
        link = {key: value for key, value in link.items() if key not in ("switched", "codebook")}
    (point,) = rcsm.sweep(
        trial="packets",
        num_rx=NUM_RX,
        snr_db=snr_db,
        max_packets=packets,
        min_errors=most_lost + 1,
        seed=1000,
        workers=1,
        progress=False,
        **link,
        **{key: mode[key] for key in MODE_KEYS},
    ).points
    return point


def accuracy(name: str, snrs_db: list[float], packets: int) -> bool:
    """Each advised mode is swept. So are those that the model advises up to 1.5 dB higher."""
    num_tx, chains, link = LINKS[name]
    advise = functools.partial(rcsm.advise, num_tx=num_tx, num_active=chains, **link)
    start = time.process_time()
    points = advise(snr_db=snrs_db)["points"]
    seconds = time.process_time() - start
    above = [snr_db + step for snr_db in snrs_db for step in (0.5, 1, 1.5)]
    higher = {point["snr_db"]: point for point in advise(snr_db=above, simulate=False)["points"]}
    worst = 0.0
    for key, label in (("ranking", "best"), ("best_plain", "plain")):
        own, against_best, losses = [], [], []
        for point in points:
            snr_db, mode = point["snr_db"], point[key][0] if label == "best" else point[key]
            if mode is None:  # then not even the safest may work
                real = swept(link, SAFEST, snr_db + 10 * np.log10(chains), packets, packets // 10)
                against_best.append(-float(real["packet_errors"] <= packets // 10))
                continue
            real = swept(link, mode, mode["symbol_snr_db"], packets, packets)
            best, tried = real["throughput"], {tuple(map(mode.get, MODE_KEYS))}
            for step in (0.5, 1, 1.5):
                rivals = higher[snr_db + step][key]
                for rival in rivals[:2] if label == "best" else [rivals]:
                    most = rival["throughput"] / (1 - rival["packet_loss"])
                    if (
                        most > 1.05 * best
                        and (new := tuple(map(rival.get, MODE_KEYS))) not in tried
                    ):
                        tried.add(new)
                        at = rival["symbol_snr_db"] - step
                        found = swept(link, rival, at, packets, packets // 10)
                        if found["packet_errors"] <= packets // 10:
                            best = max(best, found["throughput"])
            own.append(mode["throughput"] / real["throughput"] - 1)
            against_best.append(mode["throughput"] / best - 1)
            losses.append(real["packet_error_rate"])
        cells = (f"{min(errors):+.1%} to {max(errors):+.1%}" for errors in (own, against_best))
        off = [one for one, error in zip(snrs_db, against_best, strict=True) if abs(error) > 0.1]
        print(
            f"| {name} | {label} | {' | '.join(cells)} | {off or '-'} | {max(losses):.1%} | "
            f"{seconds:.0f} |",
            flush=True,
        )
        worst = max(worst, *map(abs, against_best))
    return worst <= TOLERANCE


def efficiencies(snrs_db: list[float], key: str, advice: dict[str, Any]) -> np.ndarray:
    points = (point[key] for point in advice["points"] if point["snr_db"] in snrs_db)
    return np.array([mode["spectral_efficiency"] if mode else 0 for mode in points])


def pays(out: Path | None) -> None:
    """Bits a second a hertz from K chains, at equal power in the band."""
    snrs_db = list(np.arange(0, 25, 2.0))
    figure = Figure(figsize=(8.4, 3.9), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    print(f"| Chains | | {' | '.join(f'{one:g}' for one in snrs_db)} | Mean of 8 to 20 |")
    for chains, axes in enumerate(panels, 1):
        advise = functools.partial(rcsm.advise, snr_db=snrs_db, snr_of="band", num_active=chains)
        of = functools.partial(efficiencies, snrs_db)
        switched = advise(waveform="switched", num_tx=16, codebook="balanced")
        guarded = advise(waveform="single_carrier", switched=True, num_tx=8)
        curves = {
            "RCSM, 16 antennas and a switch": of("best_with_index_bits", switched),
            "no switch": np.maximum(of("best_plain", switched), of("best_plain", guarded)),
            "hopping, no index bits (predicted)": of("best_hopping", switched),
            "best antennas by feedback (predicted)": of("best_with_feedback", switched),
            "RCSM, guarded single carrier": of("best_with_index_bits", guarded),
        }
        lines = []
        for (label, rates), look in zip(
            curves.items(), style.curve_looks(len(curves)), strict=True
        ):
            look |= {"linestyle": ":" if "predicted" in label else "-"}
            lines += axes.plot(snrs_db, np.where(rates, rates, np.nan), label=label, **look)
            cells = " | ".join(f"{rate:.2f}" for rate in (*rates, rates[4:11].mean()))
            print(f"| {chains} | {label} | {cells} |", flush=True)
        style.label_axes(axes, "snr_db", snrs_db, "Payload bits a second a hertz" * (chains == 1))
        title = f"{chains} RF chain{'s' * (chains > 1)}, {NUM_RX} receive antennas"
        axes.set(title=title, xlabel="SNR in the 99 % band (dB)")
    panels[0].set_ylim(bottom=0)
    if out:
        style.add_legend(figure, lines)
        style.save_figure(figure, out)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["accuracy", "pays"], nargs="?", default="accuracy")
    parser.add_argument("--link", nargs="+", choices=LINKS, default=list(LINKS))
    parser.add_argument("--packets", type=int, default=200, help="for each mode and SNR")
    parser.add_argument("--step", type=float, default=1, help="from 4 to 20 dB")
    parser.add_argument("--out", type=Path, metavar="STEM", help="plot what pays here")
    args = parser.parse_args()
    if args.part == "pays":
        pays(args.out)
        return 0
    print("| Link | Mode | Against its packets | Against the best | Off at | Most lost | Seconds |")
    snrs_db = np.arange(4, 20.01, args.step).tolist()
    met = [accuracy(name, snrs_db, args.packets) for name in args.link]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
