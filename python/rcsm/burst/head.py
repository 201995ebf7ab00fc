"""Reading the head of a burst: fine timing and frequency from its known symbols, and the header."""

import math
from typing import NamedTuple

import numpy as np

from .. import _burst_kernels
from ._types import Doubles, Samples
from .acquisition import Lock
from .coding import ConvolutionalCode, decode_header
from .layout import HALF_SYMBOLS, HEAD_TIMES, SYNC_SYMBOLS
from .pulse import slopes
from .sequences import SYNC_WORDS

_MAX_ROUNDS = 4
_LARGEST_STEP = 0.4  # symbols

# After a step this small, in symbols and in radians a symbol, or no larger than its own error,
# another round would add nothing.
_SMALL_TIMING_STEP = 0.03
_SMALL_TURN = 2e-3
_WITHIN_ERROR = 9.0  # variances
_HEARD = 20.0  # the energy of a head, relative to the noise, that chance does not reach
_PRIOR_WEIGHTS = np.array([0.0, 1, 0, 1])  # so that a dead antenna divides by no 0


class KnownSymbols:
    """The first symbols of both halves of the head, (2, count)."""

    def __init__(self, symbols: np.ndarray) -> None:
        count = symbols.shape[1]
        self.times = HEAD_TIMES[:, :count].ravel()
        self.halves = np.arange(2, dtype=np.int32).repeat(count)[:, None]
        self.symbols = symbols.astype(np.complex64).reshape(-1, 1)
        self.slopes = slopes(self.symbols[:, 0])
        self.levers = np.arange(2 * count, dtype=np.float32) % count - (count - 1) / 2
        self.centres = HEAD_TIMES[:, 0] + (count - 1) / 2


SYNC_ONLY = KnownSymbols(SYNC_WORDS)
_HEADER_TIMES = HEAD_TIMES[:, SYNC_SYMBOLS:].ravel()


class HeadFit(NamedTuple):
    """A lock, the channel (N, 2) from the first antenna and the last, and how sure they are."""

    lock: Lock
    channel: Samples
    flaws: Samples
    noise: Doubles
    timing_weight: float  # 1 / variance, in symbols
    frequency_variance: float  # in radians a symbol

    def strengths(self) -> Doubles:
        """The SNR of each antenna, summed over the two halves."""
        return (np.abs(self.channel) ** 2).sum(axis=1) / self.noise


def refine(lock: Lock, known: KnownSymbols) -> HeadFit:
    """Gauss–Newton steps on the carrier frequency and on each antenna's delay."""
    for _ in range(_MAX_ROUNDS):
        seen = (*lock.read(known.times), known.halves, known.symbols)
        channel, flaws, noise, _ = _burst_kernels.fit(*seen, 2, False)
        sums = _burst_kernels.misalignment(*seen, known.slopes, known.levers, channel, flaws)
        sums = sums * (2 / noise)[:, None] + _PRIOR_WEIGHTS
        timing, timing_weight, frequency, frequency_weight = sums.sum(axis=0).tolist()
        common, turn = timing / timing_weight, frequency / frequency_weight
        # Antennas share their timing, unless one is seen to differ.
        own = sums[:, 0] / sums[:, 1]
        late = np.where((own - common) ** 2 * sums[:, 1] > _WITHIN_ERROR, own, common)
        late = np.minimum(np.maximum(late, -_LARGEST_STEP), _LARGEST_STEP)
        lock = lock._replace(
            delays=lock.delays - late * lock.step,
            frequency=lock.frequency + turn / (2 * math.pi * lock.step),
        )
        timing_limit = max(_SMALL_TIMING_STEP**2, _WITHIN_ERROR / timing_weight)
        turn_limit = max(_SMALL_TURN**2, 1 / frequency_weight)
        if turn**2 < turn_limit and (late**2).max() < timing_limit:
            break
    # The channel was fitted before the last step, which turns it.
    centres = lock.delays[:, None] / lock.step + known.centres
    channel *= np.exp(-1j * turn * centres)
    timing_weight = 1 / (1 / timing_weight + (common / 10) ** 2)
    return HeadFit(lock, channel, flaws, noise, timing_weight, 1 / frequency_weight)


def without_chance_skew(fit: HeadFit) -> HeadFit:
    """The fit of a whole head, with each antenna that hardly hears it back at the usual delay."""
    deaf, delays = fit.strengths() * HALF_SYMBOLS < _HEARD, fit.lock.delays
    if not deaf.any():
        return fit
    usual = np.sort(delays)[len(delays) // 2] if deaf.all() else delays[fit.strengths().argmax()]
    return fit._replace(lock=fit.lock._replace(delays=np.where(deaf, usual, delays)))


def read_header(fit: HeadFit, code: ConvolutionalCode) -> bytes:
    """The likeliest header, from both copies on all antennas. Its CRC is yet to be checked."""
    gains = fit.noise**-0.5
    received = _burst_kernels.remove_flaws(*fit.lock.read(_HEADER_TIMES), fit.flaws, gains)
    weights = (fit.channel.conj().T * (gains * -math.sqrt(8))).astype(np.complex64)
    combined = np.einsum("hta,ha->t", received.reshape(2, -1, len(gains)), weights)
    return decode_header(combined.view(np.float32), code)
