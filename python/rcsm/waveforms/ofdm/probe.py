"""Telling what a signal is in which the receiver finds no valid header."""

import statistics

import numpy as np

from ... import _kernels
from ..._arrays import Samples
from ..findings import Findings
from ..waveform import Preamble
from .numerology import PREFIXES, Numerology, numerology
from .search import OfdmSearch

_CLEAR_SCORE = 0.5  # a sync word that scores this has SNR enough for its header
_CARRIER_STEP = 0.2  # twice what acquisition covers
_LARGEST_STRETCH = 60  # samples in 32 FFTs


def _clearest_preamble(samples: Samples, sizes: Numerology) -> Samples | None:
    """32 FFTs' worth of samples from a little before the best sync word, if it is clear."""
    before, block, after = sizes.native.reach()
    padded = np.pad(samples, ((0, 0), (before, block + after)))
    whole = before + samples.shape[1] - after  # later ones have lost their header
    found = [one for one in _kernels.ofdm.candidates(sizes.native, padded) if one[0] < whole]
    position, _, score = max(found, key=lambda one: one[2], default=(0, 0.0, 0.0))
    if score < _CLEAR_SCORE:
        return None
    length = 32 * sizes.fft_size
    cut = padded[:, position - 2 * sizes.period :][:, :length]
    return np.pad(cut, ((0, 0), (0, length - cut.shape[1])))


def first_valid(samples: np.ndarray, sizes: Numerology, blocks: int = 0) -> Preamble | None:
    """The first preamble in `samples` whose header is valid. `blocks` can limit the search."""
    search, (before, block, after) = OfdmSearch(sizes, lambda _: 0), sizes.native.reach()
    padded = np.pad(samples, ((0, 0), (-search.oldest_needed, search.lookahead + sizes.period)))
    some = padded[:, : before + blocks * block + after] if blocks else padded
    found = search.scan(some.astype(np.complex64), samples.shape[1])
    return next((one for one in found if one.header), None)


def mismatch(samples: Samples, sizes: Numerology) -> Findings:
    """Which other prefix, carrier or clock gives a header in `samples` (N, n), if any does."""
    preamble = _clearest_preamble(samples, sizes)
    if preamble is None or first_valid(preamble, sizes, 1):
        return {}
    for prefix in PREFIXES:
        other = numerology(sizes.fft_size, prefix)
        if first_valid(preamble, other, 1):
            return {"cyclic_prefix": float(other.prefix)}

    length = preamble.shape[1]
    for shift in np.arange(-0.4, 0.5, _CARRIER_STEP):
        shifted = preamble * np.exp(-2j * np.pi * shift * np.arange(length))
        if found := first_valid(shifted, sizes, 1):
            return {"carrier_offset": float((shift + found.carrier_offset + 0.5) % 1 - 0.5)}

    spectrum, kept = np.fft.fft(preamble), (length - _LARGEST_STRETCH) // 2
    ratios = []
    for count in range(length - _LARGEST_STRETCH, length + _LARGEST_STRETCH + 1):
        bins = np.zeros((len(preamble), count), complex)
        bins[:, :kept], bins[:, -kept:] = spectrum[:, :kept], spectrum[:, -kept:]
        if first_valid(np.fft.ifft(bins), sizes, 1):
            ratios.append(length / count)
    return {"clock_offset": 1e6 * (statistics.mean(ratios) - 1)} if ratios else {}
