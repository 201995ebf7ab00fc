"""The RF switch between K chains and L antennas, with its leakage and its slowness."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Antennas, Floats, Samples
from ..keywords import with_keywords
from ..modem.scheme import Scheme, require_scheme
from ._arguments import check_names, check_sample_rate, check_samples
from .options import ChannelOption

__all__ = ["AntennaSwitch"]

SWITCH_OPTIONS = (
    ChannelOption(
        "isolation_db",
        float,
        None,
        "by how much the switch weakens a chain at the antennas that are off, in dB",
        0,
        300,
        label="isolation",
    ),
    ChannelOption(
        "settling_time",
        float,
        0.0,
        "seconds in which the switch fades from one antenna to the next",
        0,
        label="settling time",
    ),
    ChannelOption(
        "timing_error",
        float,
        0.0,
        "seconds by which the switch begins to move late",
        label="switch timing error",
    ),
)
_DEFAULTS = {option.name: option.default for option in SWITCH_OPTIONS}
_MOST_SAMPLES = {"settling_time": 64, "timing_error": 1024}
_REACH = 6  # samples to each side, of the filter that gives the signal between samples


def _transition(late: float, settling: float) -> Floats:
    """T (n, n): for samples x round a change, T x stays on the old antenna and misses the new.

    The change is due between samples _REACH − 1 and _REACH. The switch acts on the signal between
    the samples, so its gate is applied to that, and the result is limited to the band again.
    """
    centres = np.arange(-_REACH, _REACH + math.ceil(settling)) + 0.5
    matrix = np.zeros((len(centres), len(centres)))
    steps = 16 * (1 + math.ceil(settling))
    shares = (np.arange(steps) + 0.5) / steps
    for times, gate in (
        (late * shares, np.full(steps, late / steps)),
        (late + settling * shares, (1 - shares) * settling / steps),
    ):
        distance = np.clip(times - centres[:, None], -_REACH, _REACH)
        pulses = np.sinc(distance) * np.cos(np.pi * distance / (2 * _REACH)) ** 2
        matrix += (pulses * gate) @ pulses.T
    return matrix.astype(np.float32)


@with_keywords(lambda: SWITCH_OPTIONS)
class AntennaSwitch:
    """Sends each of K chains to the antenna that its number names. By default it is ideal.

    Args:
        scheme: It gives K and L.
        sample_rate: In hertz. Only the two times need it.
        **settings: Any of those below.

    Keyword Args:
        isolation_db (float): Every antenna that is off gets each chain so much weaker, in phase.
        settling_time (float): Seconds in which the old antenna fades out and the new one in,
            linearly in amplitude.
        timing_error (float): Seconds by which that begins late, or if negative, early.

    Examples:
        >>> switch = AntennaSwitch(Scheme(num_tx=3, num_active=1), isolation_db=20)
        >>> switch.apply([[1], [2]], [[0], [2]]).real.astype(float).round(2).tolist()
        [[1.0, 0.1, 0.1], [0.2, 0.2, 2.0]]
    """

    def __init__(self, scheme: Scheme, sample_rate: float | None = None, **settings: Any) -> None:
        require_scheme(scheme, "the antenna switch")
        self._num_tx, self._chains = scheme.num_tx, scheme.num_active
        self._sample_rate = None if sample_rate is None else check_sample_rate(sample_rate)
        self._samples = np.zeros((0, self._chains), np.complex64)
        self._numbers = np.zeros((0, self._chains), np.int32)
        self._given, self._count = _DEFAULTS, 0
        self.change(**settings)

    def change(self, **settings: Any) -> None:
        """Use other settings from the next sample on, or raise and leave everything as it was."""
        check_names(settings, _DEFAULTS)
        given = self._given | settings
        now = {option.name: option.check(given[option.name]) for option in SWITCH_OPTIONS}
        settling, late = (self._in_samples(name, now[name]) for name in _MOST_SAMPLES)
        self._given, self._shift = given, round(late)
        self._leak = 0.0 if now["isolation_db"] is None else 10 ** (-now["isolation_db"] / 20)
        matrix = _transition(late - self._shift, settling)
        self._matrix = matrix if matrix.any() else matrix[:0, :0]
        self.latency = len(self._matrix) + max(-self._shift, 0)
        """The samples of delay that a settling time or a timing error adds."""

    def _in_samples(self, name: str, seconds: float) -> float:
        if not seconds:
            return 0.0
        if self._sample_rate is None:
            raise ValueError(f"{name} is in seconds, so it needs a sample_rate")
        if abs(seconds) * self._sample_rate > _MOST_SAMPLES[name]:
            raise ValueError(
                f"{name} is in seconds, and must be within {_MOST_SAMPLES[name]} samples at "
                f"sample_rate = {self._sample_rate:g}, not {seconds:g}"
            )
        return seconds * self._sample_rate

    def apply(self, x: ArrayLike, antennas: ArrayLike) -> Samples:
        """The chains x (samples, K) at the antennas, as complex64 (samples, L).

        `antennas` (samples, K) has each chain's antenna at every sample. Chains on one antenna add.
        Calls continue each other, however they are cut.
        """
        samples = check_samples(x, "num_active", self._chains)
        count, width = len(samples), len(self._matrix)
        numbers = self._checked(antennas, samples.shape)
        if not count:
            return np.zeros((0, self._num_tx), np.complex64)
        before = self.latency + width + max(self._shift, 0)
        samples = np.vstack([_last(self._samples, before, np.zeros_like(samples[:1])), samples])
        numbers = np.vstack([_last(self._numbers, before, numbers[:1]), numbers])
        self._samples, self._numbers = samples[count:].copy(), numbers[count:].copy()
        self._count += count
        # These rows reach `width` beyond the output at both ends.
        first, size = max(self._shift, 0), count + 2 * width
        samples, numbers = samples[first:][:size], numbers[first - self._shift :][:size]
        rows, times = np.zeros((self._num_tx, size), np.complex64), np.arange(size)
        for chain, targets in zip(samples.T, numbers.T, strict=True):
            rows[targets, times] += chain
            if width:
                self._add_transitions(rows, chain, targets)
        if self._leak:
            rows *= np.float32(1 - self._leak)
            rows += np.float32(self._leak) * samples.sum(axis=1)
        return rows[:, width : width + count].T

    def flush(self) -> Samples:
        """The tail (samples, L): what silence brings out of the latency."""
        count = self.latency + len(self._matrix) if len(self._numbers) else 0
        return self.apply(np.zeros((count, self._chains)), self._numbers[-1:].repeat(count, axis=0))

    def _checked(self, antennas: ArrayLike, shape: tuple[int, ...]) -> Antennas:
        numbers = np.asarray(antennas)
        if numbers.ndim == 1 and self._chains == 1:
            numbers = numbers[:, None]
        if numbers.shape != shape or (numbers.size and numbers.dtype.kind not in "iu"):
            raise ValueError(
                f"antennas must be whole numbers of shape {shape}, as x is, not {numbers.dtype} "
                f"of shape {numbers.shape}"
            )
        if numbers.min(initial=0) < 0 or numbers.max(initial=0) >= self._num_tx:
            at, chain = np.argwhere((numbers < 0) | (numbers >= self._num_tx))[0]
            raise ValueError(
                f"chain {chain} asks for antenna {numbers[at, chain]} at sample "
                f"{self._count + at}; the antennas are 0 to {self._num_tx - 1}"
            )
        return numbers.astype(np.int32, copy=False)

    def _add_transitions(self, rows: Samples, chain: Samples, targets: Antennas) -> None:
        width = len(self._matrix)
        changes = 1 + np.flatnonzero(np.diff(targets))
        changes = changes[(changes >= _REACH) & (changes - _REACH + width <= len(chain))]
        windows = changes[:, None] - _REACH + np.arange(width)
        stray = np.einsum("cj,ij->ic", chain[windows], self._matrix)
        old, new = targets[changes - 1], targets[changes]
        # One place of the window at a time, since the windows of two changes may overlap.
        for times, values in zip(windows.T, stray, strict=True):
            rows[old, times] += values
            rows[new, times] -= values


def _last(history: np.ndarray, count: int, default: np.ndarray) -> np.ndarray:
    """The last `count` rows of `history`, which is taken to begin with copies of `default`."""
    missing = max(count - len(history), 0)
    return np.vstack([default.repeat(missing, axis=0), history[len(history) + missing - count :]])
