"""Locking on a burst's preamble, and reading its header."""

from typing import NamedTuple

import numpy as np

from ... import _kernels
from ..._arrays import Doubles, Samples
from ...packet.header import crc_holds
from .header import decode_header, encode_header
from .interference import is_directional, strongest_beams, whitening
from .layout import HALF_SYMBOLS, PREAMBLE_TIMES, SYNC_SYMBOLS, SYNC_TIMES
from .sequences import SYNC_WORDS
from .sync import SyncState, strongest_tone

_HEARD = 20.0  # the energy of a preamble, relative to the noise, that chance does not reach
_SYNC_ROWS = np.kron(np.eye(2), np.ones(SYNC_SYMBOLS)) * SYNC_WORDS.ravel()


class PreambleFit(NamedTuple):
    """A sync state, the channel from the first antenna and the last, and how sure they are.

    `channel`, (N, 2), and `noise` are of the sync state's beams if it has any.
    """

    sync: SyncState
    channel: Samples
    noise: Doubles
    timing_weight: float  # 1 / variance, in symbols
    frequency_variance: float  # in radians a symbol
    packed: bytes = b""  # the header, if it was read and its CRC holds
    swapped: bool = False  # it came with I and Q swapped

    def strengths(self) -> Doubles:
        """The SNR of each antenna in each half, (N, 2)."""
        return np.abs(self.channel) ** 2 / self.noise[:, None]

    def heard(self) -> np.ndarray:
        """Which antennas hear the preamble."""
        return self.strengths().sum(axis=1) * HALF_SYMBOLS >= _HEARD


def _as_fit(sync: SyncState, found: tuple) -> PreambleFit:
    """What a kernel `found`, with the parts of its sync state that it leaves as they are."""
    dc, frequency, delays, *rest = found
    return PreambleFit(sync._replace(dc=dc, frequency=frequency, delays=delays), *rest)


def refine(sync: SyncState, header: Samples) -> PreambleFit:
    """Improve the frequency and the delays by the whole preamble, given the `header`'s symbols."""
    return _as_fit(sync, _kernels.single_carrier.refine(sync, header))


def read_header(sync: SyncState, acquire: bool) -> PreambleFit | None:
    """The preamble at `sync`. With `acquire` its frequency is found first, if it is there."""
    found = _kernels.single_carrier.read_header(sync, acquire)
    return None if found is None else _as_fit(sync, found)


def _read_through_interference(start: SyncState, plain: PreambleFit | None) -> PreambleFit | None:
    """Look again among the strongest directions, then null all that the sync words leave over."""
    received = start._replace(dc=start.samples.mean(axis=1)).read(SYNC_TIMES)
    if not is_directional(received):
        return None
    rough = read_header(start._replace(beams=strongest_beams(received)), acquire=True)
    if rough is None:
        return None
    received = rough.sync._replace(beams=None).read(SYNC_TIMES)
    residual = received - received @ _SYNC_ROWS.T @ _SYNC_ROWS / SYNC_SYMBOLS
    if plain and not is_directional(residual):
        return None
    nulled = read_header(rough.sync._replace(beams=whitening(residual)), acquire=False)
    return nulled if nulled and nulled.packed else rough


def _read_strongest_link(fit: PreambleFit) -> PreambleFit | None:
    """The header from one half on one antenna, at its own frequency, for when they disagree."""
    halves = fit.sync.read(PREAMBLE_TIMES).astype(complex)
    stripped = halves[..., :SYNC_SYMBOLS] * SYNC_WORDS
    spectra = np.abs(np.fft.fft(stripped, 4 * SYNC_SYMBOLS)) ** 2
    shares = spectra.max(axis=2) / (SYNC_SYMBOLS * (np.abs(stripped) ** 2).sum(axis=2) + 1e-60)
    best = np.unravel_index(shares.argmax(), shares.shape)
    if shares[best] < 0.6:  # one copy needs about 2 dB
        return None
    half = halves[best] * np.exp(
        -2j * np.pi * strongest_tone(spectra[best]) * np.arange(HALF_SYMBOLS)
    )
    gain = np.mean(half[:SYNC_SYMBOLS] * SYNC_WORDS[best[1]])
    llrs = (half[SYNC_SYMBOLS:] * (-4 / gain)).astype(np.complex64)
    for swapped in False, True:
        packed = decode_header((llrs.conj() if swapped else llrs).view(np.float32))
        if crc_holds(packed):
            header = encode_header(packed)
            fit = refine(fit.sync, header.conj() if swapped else header)
            return fit._replace(packed=packed, swapped=swapped)
    return None


def read_again(start: SyncState, plain: PreambleFit | None) -> PreambleFit | None:
    """The preamble near `start`, of which the `plain` reading gave no header, or nothing at all."""
    nulled = _read_through_interference(start, plain)
    if not plain or (nulled and nulled.packed):
        return nulled
    return _read_strongest_link(plain) or plain
