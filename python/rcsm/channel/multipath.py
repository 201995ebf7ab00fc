"""The multipath MIMO channel: L sample streams in, N out, in hertz and seconds."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from .._arrays import Doubles, Samples
from .._checks import whole_number
from ..keywords import with_keywords
from ..limits import MAX_ANTENNAS
from ..options import Option
from ._arguments import (
    MAX_DELAY_SAMPLES,
    MAX_NUMBER,
    Purpose,
    check_names,
    check_sample_rate,
    check_samples,
    check_seed,
    complex_array,
    real_array,
)
from ._draw import Draw, Motion
from ._path_sources import KNOTS_PER_CYCLE, FadingPaths, PathSource, ReplayedPaths
from ._tapped_line import latency_for
from .options import DOPPLER_HZ, MULTIPATH_OPTIONS
from .propagation import noise_var_of_samples
from .readers.wideband import Paths

__all__ = ["MultipathChannel"]

NOISE_SETTINGS = ("noise_var", "snr_db", "symbol_energy")
FADING_DEFAULTS = {option.name: option.default for option in MULTIPATH_OPTIONS} | dict.fromkeys(
    ("line_of_sight", "delays", "powers_db")
)
SETTINGS = (
    *MULTIPATH_OPTIONS,
    Option("line_of_sight", object, None, "the direct path's matrix, as in ChannelModel"),
    Option("delays", object, None, "for a profile of your own, each path's delay in seconds"),
    Option("powers_db", object, None, "the relative powers of those paths"),
    Option("noise_var", float, None, "the power of white noise on each output"),
    Option("snr_db", float, None, "or the SNR that a receiver is to report"),
    Option("symbol_energy", float, None, "what rcsm.symbol_energy gives for the transmitter"),
    Option("seed", int, 0, "of the fading and the noise"),
)
_DEFAULTS = {option.name: option.default for option in SETTINGS}


@with_keywords(lambda: SETTINGS)
class MultipathChannel:
    """A tapped delay line between every pair of antennas. Each pair has mean power gain 1/N.

        y(t) = Σ_p G_p(t) x(t − τ_p − latency) + noise

    Args:
        num_rx: N, the outputs.
        num_tx: L, the inputs.
        sample_rate: In hertz. Delays are exact for frequencies within ±0.45 of it.
        **settings: Any of those below.

    Keyword Args:
        profile (str): "flat", "tdl-a" to "tdl-e", "epa", "eva", "etu", "tgn-b", "tgn-d" or "tgn-e".
        delay_spread (float): The RMS delay spread of a TDL profile, in seconds.
        delays (ArrayLike): For a profile of your own, each path's delay in seconds.
        powers_db (ArrayLike): The relative powers of those paths.
        doppler_hz (float): The largest Doppler shift. With 0, the channel stays as it is until
            `redraw`.
        k_factor (float): The power of a direct path, which joins the earliest one, over that of all
            the scattering. By default it is the profile's: 0 but for TDL-D and E.
        line_of_sight (ArrayLike): As in `ChannelModel`.
        los_doppler (float): The direct path's shift over `doppler_hz`: 0.7 for TDL-D and E, else 0.
        rx_correlation (ArrayLike): As in `ChannelModel`, for each path.
        tx_correlation (ArrayLike): Likewise.
        noise_var (float): The power of white noise on each output. By default there is none.
        snr_db (float): Or noise of power symbol_energy / 10^(snr_db / 10), at which a receiver
            reports this SNR.
        symbol_energy (float): What `rcsm.symbol_energy` gives for the transmitter's settings.
        seed (int): With the number of the draw, it decides the fading and the noise.

    Examples:
        >>> air = MultipathChannel(4, 2, 20e6, profile="tdl-c", delay_spread=100e-9, doppler_hz=10)
        >>> air.apply(np.ones((1000, 2))).shape
        (1000, 4)
    """

    def __init__(self, num_rx: int, num_tx: int, sample_rate: float, **settings: Any) -> None:
        num_rx = whole_number("num_rx", num_rx, 1, MAX_ANTENNAS)
        num_tx = whole_number("num_tx", num_tx, 1, MAX_ANTENNAS)
        self._start((num_rx, num_tx), check_sample_rate(sample_rate), None, settings)

    @classmethod
    def replay(
        cls,
        paths: Paths | ArrayLike,
        sample_rate: float,
        *,
        normalise: bool = True,
        **settings: Any,
    ) -> "MultipathChannel":
        """Measured `Paths`, or one (N, L) matrix, at any sample rate. Each draw is one snapshot.

        With `normalise`, one factor scales all snapshots to a mean power gain of 1/N within the
        band. The settings are those of the noise, and `seed`.
        """
        if not isinstance(paths, Paths):
            if isinstance(paths, str) or complex_array("paths", paths, np.complex128).ndim != 2:
                raise TypeError(
                    "paths must be one (N, L) matrix or Paths, such as rcsm.load_wideband(file) or "
                    f"rcsm.channel.Paths.from_impulse_responses(taps, tap_rate), not {paths!r:.60}"
                )
            paths = Paths(np.asarray(paths)[None, None], np.zeros((1, 1)))
        channel, rate = cls.__new__(cls), check_sample_rate(sample_rate)
        measured = ReplayedPaths(paths, rate, normalise)
        channel._start((paths.gains.shape[2], paths.gains.shape[3]), rate, measured, settings)
        return channel

    def _start(
        self, shape: tuple[int, int], rate: float, measured: PathSource | None, settings: Any
    ) -> None:
        self._shape, self._sample_rate, self._measured = shape, rate, measured
        self._settings = _DEFAULTS
        self._number, self._now, self._motion = 0, 0, Motion(0.0)
        self._history = np.zeros((0, shape[1]), np.complex64)
        self._echoes = np.zeros((0, shape[0]), np.complex64)
        self.change(**{"seed": 0} | settings)

    def change(self, **settings: Any) -> None:
        """Use other settings from the next sample on, or raise and leave everything as it was.

        The fading goes on from where it is, and the echoes of what was sent before still arrive.
        """
        check_names(settings, _DEFAULTS)
        changed, settings = settings.keys(), self._settings | settings
        noise_var = noise_var_of_samples(*(settings[name] for name in NOISE_SETTINGS))
        if changed - NOISE_SETTINGS:
            seed, doppler = check_seed(settings["seed"]), DOPPLER_HZ.check(settings["doppler_hz"])
            if doppler > self._sample_rate / 2:
                raise ValueError(
                    f"doppler_hz must be at most half of sample_rate = {self._sample_rate:g}, "
                    f"not {doppler:g}"
                )
            self._source = self._checked_source(settings)
            self._latency = latency_for(self._source.delays * self._sample_rate)
            step = doppler / self._sample_rate * KNOTS_PER_CYCLE
            self._motion = self._motion.continued(self._now, step)
            self._renew_draw(seed)
        self._settings, self._noise_var = settings, noise_var

    def _checked_source(self, settings: dict[str, Any]) -> PathSource:
        source = self._measured or FadingPaths(self._shape, settings)
        for name, default in FADING_DEFAULTS.items() if self._measured else ():
            if np.any(settings[name]) if name != "profile" else settings[name] != default:
                raise ValueError(f"{name} describes fading; it cannot go with a measured channel")
        if (longest := source.delays.max()) * self._sample_rate > MAX_DELAY_SAMPLES:
            raise ValueError(
                f"the longest delay, {longest:g} s, is over {MAX_DELAY_SAMPLES} samples at "
                f"sample_rate = {self._sample_rate:g}; delays and delay_spread are in seconds"
            )
        return source

    def _renew_draw(self, seed: int) -> None:
        if self._history.any():
            # What has been sent goes on through the channel that it met.
            silence = np.zeros_like(self._history)
            late = self._draw.filter(np.vstack([self._history, silence]), self._now, self._motion)
            longer, shorter = sorted((late, self._echoes), key=len, reverse=True)
            longer[: len(shorter)] += shorter
            self._echoes = longer
        self._draw: Draw = Draw(self._source, seed, self._number, self._sample_rate, self._latency)
        self._history = np.zeros((self._draw.line.history, self.num_tx), np.complex64)

    def redraw(self, number: int | None = None) -> None:
        """Send what follows through draw `number`, by default the next. The first is number 0.

        Draws fade independently, or are the snapshots of a replay. A draw and its noise depend
        only on the seed and the number, so call this before each burst of a simulation.
        """
        self._number = self._number + 1 if number is None else whole_number("number", number, 0)
        self._renew_draw(check_seed(self._settings["seed"]))
        self._now, self._motion = 0, Motion(self._motion.step)

    def apply(self, x: ArrayLike) -> Samples:
        """x (samples, L) as complex64 (samples, N). Calls continue each other, however cut."""
        x = np.vstack([self._history, check_samples(x, "num_tx", self.num_tx)])
        y = self._draw.filter(x, self._now, self._motion)
        self._history = x[len(y) :].copy()
        y[: len(self._echoes)] += self._echoes[: len(y)]
        self._echoes = self._echoes[len(y) :]
        if self._noise_var:
            first, scale = self._now * self.num_rx, math.sqrt(self._noise_var)
            noisy = _kernels.channel.gaussians(
                self._draw.seed, Purpose.NOISE, first, y.size, scale, y, 1
            )
            y = noisy.reshape(y.shape)
        self._now += len(y)
        return y

    def flush(self) -> Samples:
        """The tail (samples, N): what silence brings out, until the last echo has arrived."""
        return self.apply(np.zeros((max(len(self._history), len(self._echoes)), self.num_tx)))

    def paths(self, at: ArrayLike | None = None) -> tuple[Samples, Doubles]:
        """The true gains (at, paths, N, L), and the delays (paths,) in seconds, less the latency.

        `at` is output samples, which count from the start of the draw and may lie ahead. The
        default is the next one.
        """
        samples = real_array("at", self._now if at is None else at).ravel()
        if (
            not samples.size
            or not self._motion.since <= samples.min() <= samples.max() < MAX_NUMBER
        ):
            raise ValueError(
                f"at must be samples from {self._motion.since}, where the draw or its present "
                f"Doppler began, up to 2^46, not {at!r}"
            )
        gains = [self._draw.gains_at(self._motion.position(n)) for n in samples]
        return np.array(gains), self._draw.delays.copy()

    def frequency_response(self, frequencies: ArrayLike, at: ArrayLike | None = None) -> Samples:
        """The true H(f) of `paths(at)`, as (frequencies, N, L), for hertz from the carrier.

        If `at` is a list of samples, the result is (at, frequencies, N, L).
        """
        hertz, (gains, delays) = real_array("frequencies", frequencies), self.paths(at)
        turns = np.exp(-2j * np.pi * np.outer(hertz, delays))
        response = (turns @ gains.reshape(*gains.shape[:2], -1)).astype(np.complex64)
        return response.reshape(*np.shape(at), *hertz.shape, *self._shape)  # type: ignore[arg-type]

    @property
    def num_rx(self) -> int:
        """N, the receive antennas."""
        return self._shape[0]

    @property
    def num_tx(self) -> int:
        """L, the transmit antennas."""
        return self._shape[1]

    @property
    def sample_rate(self) -> float:
        """Samples a second."""
        return self._sample_rate

    @property
    def latency(self) -> int:
        """The samples added to every delay: 25, or 0 if all delays are whole samples."""
        return self._latency

    @property
    def noise_var(self) -> float:
        """The power of the noise on each output."""
        return self._noise_var
