"""One page that shows a reception: spectra, levels, the channel, the symbols, SNR and losses."""

import textwrap
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

FORMATS = (".png", ".pdf", ".svg")
_BLUE, _RED, _GREY = "#0072B2", "#D55E00", "#999999"
_FLOOR_DB = -140
_MOST_IN_LEGEND, _MOST_LINES = 8, 10


@dataclass(frozen=True)
class ReceptionPage:
    """What is drawn. Powers are relative to full scale.

    `spectra` is (N, bins), each row summing to an antenna's power, and `peaks` (N,) the largest I
    or Q. `channels` is (bursts, subcarriers, N, L), at `subcarriers` in cycles a sample. `history`
    is (bursts, 3): first sample, SNR in dB, and whether it failed. `signal` has the bursts' means.
    """

    title: str
    lines: list[str]
    sample_rate: float | None
    samples: int
    spectra: np.ndarray
    peaks: np.ndarray
    signal: dict[str, Any] | None
    channels: np.ndarray
    subcarriers: np.ndarray
    symbols: np.ndarray
    history: np.ndarray

    def save(self, file: IO[bytes], suffix: str) -> None:
        """Draw the page, in the format that `suffix` names."""
        lines = [part for line in self.lines for part in textwrap.wrap(line, 150)][:_MOST_LINES]
        text_inches = 0.35 + 0.2 * len(lines)
        figure = Figure(figsize=(13, 7.5 + text_inches), layout="constrained")
        top, rest = figure.subfigures(2, 1, height_ratios=[text_inches, 7.5])
        # A file's name may hold dollar signs.
        top.text(0.01, 0.92, self.title, va="top", size=13, weight="bold", parse_math=False)
        top.text(0.01, 0.02, "\n".join(lines), va="bottom", linespacing=1.4, parse_math=False)
        panels = self._spectra, self._levels, self._gains, self._time, self._symbols, self._response
        for axes, draw in zip(rest.subplots(2, 3).flat, panels, strict=True):
            draw(axes)
        figure.savefig(file, format=suffix[1:].lower(), dpi=110)

    def _spectra(self, axes: Axes) -> None:
        bins = self.spectra.shape[1]
        frequencies = self._frequency_axis(axes, np.arange(bins) / bins - 0.5)
        for number, row in enumerate(_decibels(self.spectra)):
            axes.plot(frequencies, row, linewidth=1, label=f"antenna {number}")
        axes.set(title="Spectrum", ylabel=f"dBFS in 1/{bins} of the band")
        if len(self.spectra) <= _MOST_IN_LEGEND:
            axes.legend(fontsize="small", ncols=2)

    def _levels(self, axes: Axes) -> None:
        signal = self.signal or {}
        levels = [
            ("peak of I or Q", _decibels(self.peaks**2), "v", _RED),
            ("mean of all samples", _decibels(self.spectra.sum(axis=1)), "_", "black"),
            ("signal in bursts", signal.get("antenna_power_db"), "o", _BLUE),
            ("noise in bursts", signal.get("antenna_noise_db"), "s", _GREY),
        ]
        for label, values, marker, colour in levels:
            if values is not None:
                shown = np.maximum(values, _FLOOR_DB)
                axes.plot(
                    shown, marker, color=colour, markersize=24 if marker == "_" else 8, label=label
                )
        axes.axhline(0, color=_RED, linewidth=0.8, linestyle=":")
        axes.set(title="Level", xlabel="Receive antenna", ylabel="dBFS")
        axes.set_xlim(-0.5, len(self.peaks) - 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small", markerscale=0.7)

    def _symbols(self, axes: Axes) -> None:
        if _titled(axes, "Equalised symbols", self.symbols):
            points = self.symbols.real, self.symbols.imag
            axes.plot(*points, ".", color=_BLUE, markersize=2, alpha=0.4, rasterized=True)
            axes.set(xlabel="I", ylabel="Q", xlim=(-1.8, 1.8), ylim=(-1.8, 1.8), aspect="equal")
            axes.grid(alpha=0.3)

    def _gains(self, axes: Axes) -> None:
        if _titled(axes, "Channel gain of each pair", self.channels):
            gains = _decibels(np.mean(np.abs(self.channels) ** 2, axis=(0, 1)))
            gains -= gains.max()
            image = axes.imshow(gains, aspect="auto", vmin=np.clip(gains.min(), -40, -10), vmax=0)
            axes.figure.colorbar(image, label="dB from the strongest")
            axes.set(xlabel="Transmit antenna", ylabel="Receive antenna")
            for axis in axes.xaxis, axes.yaxis:
                axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))

    def _response(self, axes: Axes) -> None:
        if not _titled(axes, "Singular values of the channel", self.channels):
            return
        if len(self.subcarriers) > 1:
            order = np.argsort(self.subcarriers)
            matrices = self.channels[len(self.channels) // 2, order]
            places = self._frequency_axis(axes, self.subcarriers[order])
            axes.set_title("Singular values of one burst's channel")
        else:
            matrices, places = self.channels[:, 0], np.arange(len(self.channels))
            axes.set_xlabel("Measured burst")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        values = _decibels(np.linalg.svd(matrices, compute_uv=False) ** 2)
        axes.plot(places, values - values.max(), ".-", linewidth=0.8, markersize=3)
        axes.set_ylabel("dB from the largest")
        axes.grid(alpha=0.3)

    def _time(self, axes: Axes) -> None:
        if not _titled(axes, "SNR and losses", self.history):
            return
        rate = self.sample_rate or 1
        times, snr_db, failed = self.history.T / [[rate], [1], [1]]
        good, lost = failed == 0, failed == 1
        axes.plot(times[good], snr_db[good], ".", color=_BLUE, label=f"packet ({good.mean():.0%})")
        axes.plot(times[lost], snr_db[lost], "x", color=_RED, label=f"lost ({lost.mean():.0%})")
        # A burst whose header failed has no SNR, so every loss is also marked along the bottom.
        along = axes.get_xaxis_transform()
        axes.plot(times[lost], np.full(lost.sum(), 0.03), "|", color=_RED, transform=along)
        axes.set(xlabel="Time" if self.sample_rate else "Sample", ylabel="SNR (dB)")
        axes.set_xlim(-0.02 * self.samples / rate, max(self.samples, 1) / rate)
        low, high = axes.get_ylim()
        axes.set_ylim(low - 2, high + 2)
        axes.xaxis.set_major_formatter(EngFormatter("s" if self.sample_rate else ""))
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small", ncols=2)

    def _frequency_axis(self, axes: Axes, cycles: np.ndarray) -> np.ndarray:
        axes.set_xlabel("Frequency from the centre" + " (cycles a sample)" * (not self.sample_rate))
        if self.sample_rate:
            axes.xaxis.set_major_formatter(EngFormatter("Hz"))
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.grid(alpha=0.3)
        return cycles * (self.sample_rate or 1)


def _titled(axes: Axes, title: str, data: np.ndarray) -> bool:
    """Give `axes` its title. Returns whether there is anything to draw, and says so if not."""
    axes.set_title(title)
    if not data.size:
        axes.text(0.5, 0.5, "No burst was measured", ha="center", color=_GREY)
        axes.set(xticks=[], yticks=[])
    return bool(data.size)


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, 10 ** (_FLOOR_DB / 10)))
