"""From a header and the bits of the slots to the symbols and the samples of a burst."""

import functools

import numpy as np

from ... import _kernels
from ..._arrays import Antennas, Bits, Floats, Positions, Samples
from ...modem.codebook import sets_from_bits
from ...modem.modulation import map_symbols
from .header import encode_header
from .layout import PREAMBLE_TIMES, SingleCarrierLayout, on_end_antenna
from .sequences import preamble_symbols


def burst_symbols(
    layout: SingleCarrierLayout, header: bytes, bits: Bits, gap: int
) -> tuple[Antennas, Samples]:
    """The antenna and the symbol of each chain, both (time, K), with `gap` silent times."""
    scheme = layout.scheme
    sets = sets_from_bits(scheme, bits[:, : scheme.index_bits])
    data = map_symbols(scheme, bits[:, scheme.index_bits :]).reshape(-1, scheme.num_active)

    halves = preamble_symbols(encode_header(header))
    on_last = np.repeat(np.arange(2), halves.shape[1])
    ends, preamble = on_end_antenna(scheme, on_last, halves.ravel())
    _, training_antennas, training = layout.training
    antennas = np.concatenate([ends, training_antennas, sets.repeat(scheme.slot_length, 0)])
    symbols = np.concatenate([preamble, training, data, np.zeros_like(data[:1])])
    latest, sent = _order(layout, gap)
    return antennas.take(latest, axis=0), symbols.take(sent, axis=0)


@functools.lru_cache(maxsize=4)
def _order(layout: SingleCarrierLayout, gap: int) -> tuple[Positions, Positions]:
    """For each time, a row of preamble, training and data: the latest, and the one sent or −1.

    A switch stays where it is through a guard, while the last pulses die away.
    """
    times = np.concatenate([PREAMBLE_TIMES.ravel(), layout.training[0], layout.data_times])
    sent, busy = np.full(layout.symbols + gap, -1), np.zeros(layout.symbols + gap, np.int64)
    sent[times], busy[times] = np.arange(len(times)), times
    return sent[np.maximum.accumulate(busy)], sent


def shaped(
    layout: SingleCarrierLayout, antennas: Antennas, symbols: Samples, pulse: Floats
) -> list[np.ndarray]:
    """A row of samples for each antenna; or for each chain, and then the chains' antennas."""
    scheme, step = layout.scheme, layout.samples_per_symbol
    if not layout.switched:
        return [*_kernels.single_carrier.shape(antennas, symbols, scheme.num_tx, pulse, step)]
    own_rows = np.tile(np.arange(scheme.num_active, dtype=np.int32), (len(symbols), 1))
    chains = _kernels.single_carrier.shape(own_rows, symbols, scheme.num_active, pulse, step)
    return [*chains, *np.repeat(antennas.T, step, axis=1)]
