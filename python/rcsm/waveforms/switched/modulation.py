"""From slots to the samples of K chains, and from chains to antennas."""

import numpy as np

from ..._arrays import Antennas, Bits, Samples
from ...modem.codebook import sets_from_bits
from ...modem.modulation import map_symbols
from . import preamble
from .layout import SwitchedLayout
from .pulses import largest_sample, pulses


def amplitude(layout: SwitchedLayout, peak: float) -> float:
    """The largest factor on the pulses at which no burst can exceed `peak`."""
    scheme, known = layout.scheme, max(preamble.SLOT_SYMBOLS, layout.training_symbols)
    data = np.abs(scheme.points).max() * largest_sample(scheme.slot_length, layout.step)
    # The margin is for rounding in single precision.
    return peak * (1 - 1e-5) / max(largest_sample(known, layout.step), float(data))


def modulate(
    layout: SwitchedLayout, header: bytes, bits: Bits, peak: float, gap: int
) -> tuple[Samples, Antennas]:
    """The samples of each chain (K, samples), and its antenna in each symbol period (K, periods).

    The slots carry `bits` (slots, bits_per_slot), and `gap` periods of silence follow them.
    """
    scheme, first, known = layout.scheme, layout.preamble_slots, layout.known_antennas
    sets = sets_from_bits(scheme, bits[:, : scheme.index_bits])
    symbols = map_symbols(scheme, bits[:, scheme.index_bits :])
    chains, count = scheme.num_active, layout.samples // layout.step + gap
    level = np.complex64(amplitude(layout, peak))
    opening = preamble.preamble_symbols(header, first)[..., None] * layout.preamble_weights[:, None]
    samples = np.zeros((chains, count, layout.step), np.complex64)
    antennas = np.empty((chains, count), np.int32)
    antennas[:, layout.periods :] = known[-1, :, None]
    for starts, slot_antennas, slots in (
        (layout.preamble_starts, known[:first], opening),
        (layout.training_starts, known[first:], layout.training[None]),
        (layout.data_starts, sets, symbols),
    ):
        length = slots.shape[1]
        shapes = pulses(length, layout.step) * level
        shaped = slots.transpose(2, 0, 1).reshape(-1, length) @ shapes
        periods = starts[:, None] + np.arange(length + 1)
        samples[:, periods] = shaped.reshape(chains, len(slots), length + 1, -1)
        antennas[:, periods] = slot_antennas.T[..., None]
    return samples.reshape(chains, -1), antennas


def on_antennas(samples: Samples, antennas: Antennas, num_tx: int) -> Samples:
    """(L, samples): what an ideal switch makes of the results of `modulate`."""
    chains, periods = antennas.shape
    rows = np.zeros((num_tx, periods, samples.shape[1] // periods), np.complex64)
    rows[antennas, np.arange(periods)] = samples.reshape(chains, periods, -1)
    return rows.reshape(num_tx, -1)
