"""What a radio does to its samples, at either end of a link."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from .._arrays import Samples
from .._checks import one_of, whole_number
from ..keywords import with_keywords
from ..limits import MAX_ANTENNAS
from ..options import Option
from ._arguments import Purpose, check_names, check_sample_rate, check_samples, check_seed
from ._resampler import Resampler
from .impairment_options import IMPAIRMENT_OPTIONS, checked_impairments

__all__ = ["Impairments"]

ENDS = ("receive", "transmit")
SETTINGS = (*IMPAIRMENT_OPTIONS, Option("seed", int, 0, "of the phase noise and the interferer"))
_DEFAULTS = {option.name: option.default for option in SETTINGS}


def _phasors(cycles: np.ndarray) -> Samples:
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).view(np.complex64)[..., 0]


def _times(x: Samples, factors: Samples) -> Samples:
    """x · factors, in parts: NumPy's own product rounds by where an array happens to lie."""
    y = np.empty(np.broadcast_shapes(x.shape, factors.shape), np.complex64)
    y.real = x.real * factors.real - x.imag * factors.imag
    y.imag = x.real * factors.imag + x.imag * factors.real
    return y


class _Oscillator:
    """Phases in cycles, which go on without a jump when their frequencies change."""

    def __init__(self) -> None:
        self.now, self._since = 0, 0
        self._start, self._frequencies = np.zeros(1), np.zeros(1)

    def tune(self, frequencies: np.ndarray) -> None:
        if np.ptp(frequencies) == 0:
            frequencies = frequencies[:1]
        if not np.array_equal(frequencies, self._frequencies):
            self._start = self.cycles(1)[0] % 1
            self._since, self._frequencies = self.now, frequencies

    @property
    def at_rest(self) -> bool:
        return not (self._frequencies.any() or self._start.any())

    def cycles(self, count: int) -> np.ndarray:
        """The next phases, (count, 1) or (count, antennas)."""
        elapsed = np.arange(self.now, self.now + count, dtype=float) - self._since
        return self._start + np.outer(elapsed, self._frequencies)


@with_keywords(lambda: SETTINGS)
class Impairments:
    """The imperfections of one radio with `num_antennas` chains. By default it has none.

    A receiver applies the settings in the order below. A transmitter's order is converter, DC, IQ
    imbalance, clock and skew, carrier, gain, amplifier, interferer. An ArrayLike is one number, or
    one for each antenna.

    Args:
        num_antennas: The streams in and out.
        sample_rate: In hertz.
        end: "receive" or "transmit".
        **settings: Any of those below.

    Keyword Args:
        interferer_power (float): Adds an interferer with this mean |sample|² on each antenna.
        interferer (str): "tone" or white "noise".
        interferer_hz (float): The tone's frequency.
        interferer_angle_deg (float): Its direction from broadside, for antennas in a line half a
            wavelength apart.
        saturation (float): Of Rapp's amplifier, x / (1 + (|x| / saturation)^2p)^(1 / 2p).
        smoothness (float): That p; 2 by default.
        gain_db (ArrayLike): The gain of each chain.
        phase_deg (ArrayLike): The phase of each chain.
        clock_offset_ppm (float): By how much this radio's sample clock is fast.
        skew (ArrayLike): Each chain's delay, in seconds.
        carrier_offset_hz (ArrayLike): Shifts the spectrum up.
        phase_noise_hz (float): The 3 dB linewidth of the one oscillator, a random walk in phase.
        iq_gain_db (ArrayLike): g, where Q becomes g·(Q cos φ + I sin φ).
        iq_phase_deg (ArrayLike): That φ.
        dc_offset (ArrayLike): A complex constant.
        full_scale (float): I and Q are clipped at ± this; 1 by default if there are bits.
        adc_bits (int): I and Q are rounded to this many bits.
        seed (int): Of the phase noise and the interferer.

    Examples:
        >>> radio = Impairments(2, 1e6, carrier_offset_hz=3e3, skew=[0, 1.5e-6], adc_bits=12)
        >>> radio.apply(np.zeros((100, 2))).shape
        (100, 2)
    """

    def __init__(
        self, num_antennas: int, sample_rate: float, *, end: str = "receive", **settings: Any
    ) -> None:
        self._antennas = whole_number("num_antennas", num_antennas, 1, MAX_ANTENNAS)
        self._sample_rate = check_sample_rate(sample_rate)
        self._receives = one_of("end", end, ENDS) == "receive"
        self._resampler = Resampler(self._antennas)
        self._carrier, self._tone = _Oscillator(), _Oscillator()
        self._walk = 0.0
        self._given = _DEFAULTS
        self.change(**settings)

    def change(self, **settings: Any) -> None:
        """Use other settings from the next sample on, or raise and leave everything as it was."""
        check_names(settings, _DEFAULTS)
        given, rate = self._given | settings, self._sample_rate
        now = checked_impairments(given, self._antennas, rate)
        self._seed = check_seed(given["seed"])
        self._given, self._settings = given, now
        fast = 1 + now["clock_offset_ppm"] * 1e-6
        self._resampler.tune(1 / fast if self._receives else fast, now["skew"] * rate)
        self._carrier.tune(now["carrier_offset_hz"] / rate)
        self._tone.tune(np.array([now["interferer_hz"] / rate]))

    @property
    def latency(self) -> int:
        """The samples of delay that a skew or a clock offset adds: 24, and any negative skew."""
        return self._resampler.latency

    def output_index(self, index: int) -> int:
        """Where sample `index` of the next input will lie in its output, less the latency."""
        return self._resampler.outputs_before(whole_number("index", index, 0))

    def apply(self, x: ArrayLike) -> Samples:
        """x (samples, antennas) as complex64. Calls continue each other, however they are cut.

        As many samples come out as went in, unless there is a clock offset.
        """
        y = samples = check_samples(x, "num_antennas", self._antennas)
        front = [self._interfere, self._compress, self._amplify]
        timing = [self._resampler.apply, self._rotate]
        back = [self._unbalance, self._add_dc, self._convert]
        for stage in front + timing + back if self._receives else back[::-1] + timing + front[::-1]:
            y = stage(y)
        return y.copy() if y is samples else y

    def flush(self) -> Samples:
        """The tail (samples, antennas): what silence brings out of the delays."""
        return self.apply(np.zeros((self._resampler.tail, self._antennas)))

    def _gaussians(self, purpose: Purpose, first: int, count: int, scale: float) -> Samples:
        # The two ends of a link must differ even if they are given one seed.
        first += self._receives << 62
        return _kernels.channel.gaussians(self._seed, purpose, first, count, scale, None, 1)

    def _interfere(self, x: Samples) -> Samples:
        if power := self._settings["interferer_power"]:
            if self._settings["interferer"] == "tone":
                source = _phasors(self._tone.cycles(len(x)))
            else:
                source = self._gaussians(Purpose.INTERFERENCE, self._tone.now, len(x), 1)[:, None]
            slope = math.sin(math.radians(self._settings["interferer_angle_deg"])) / 2
            x = x + _times(source, math.sqrt(power) * _phasors(slope * np.arange(self._antennas)))
        self._tone.now += len(x)
        return x

    def _compress(self, x: Samples) -> Samples:
        saturation, p = self._settings["saturation"], self._settings["smoothness"]
        if saturation is None:
            return x
        level = np.hypot(x.real, x.imag, dtype=float) / saturation
        larger = np.maximum(level, 1)  # taken out of the sum, so that no power overflows
        loss = larger * (1 + (np.minimum(level, 1) / larger) ** (2 * p)) ** (0.5 / p)
        return x * (1 / loss).astype(np.float32)

    def _amplify(self, x: Samples) -> Samples:
        gain_db, phase = self._settings["gain_db"], self._settings["phase_deg"]
        if not (gain_db.any() or phase.any()):
            return x
        return _times(x, (10 ** (gain_db / 20) * np.exp(1j * np.radians(phase))).astype(x.dtype))

    def _rotate(self, x: Samples) -> Samples:
        linewidth = self._settings["phase_noise_hz"]
        if linewidth or self._walk or not self._carrier.at_rest:
            walk = np.full(len(x) + 1, self._walk)
            if linewidth:
                # A step has variance 2π·linewidth / rate in radians², which is half of |z|².
                scale = math.sqrt(linewidth / self._sample_rate / math.pi)
                walk[1:] = self._gaussians(
                    Purpose.PHASE_NOISE, self._carrier.now, len(x), scale
                ).real
                self._walk = np.cumsum(walk, out=walk)[-1]
            x = _times(x, _phasors(self._carrier.cycles(len(x)) + walk[1:, None]))
        self._carrier.now += len(x)
        return x

    def _unbalance(self, x: Samples) -> Samples:
        gain_db, phase = self._settings["iq_gain_db"], self._settings["iq_phase_deg"]
        if not (gain_db.any() or phase.any()):
            return x
        mix = (10 ** (gain_db / 20) * np.exp(1j * np.radians(phase))).astype(x.dtype)
        y = x.copy()
        y.imag = x.imag * mix.real + x.real * mix.imag
        return y

    def _add_dc(self, x: Samples) -> Samples:
        dc = self._settings["dc_offset"]
        return x + dc.astype(x.dtype) if dc.any() else x

    def _convert(self, x: Samples) -> Samples:
        bits, full_scale = self._settings["adc_bits"], self._settings["full_scale"]
        parts = x.view(np.float32)
        if bits is None:
            return x if full_scale is None else parts.clip(-full_scale, full_scale).view(x.dtype)
        levels = np.float32(2 ** (bits - 1))
        step = np.float32((full_scale or 1) / levels)
        return (np.rint(parts / step).clip(-levels, levels - np.float32(1)) * step).view(x.dtype)
