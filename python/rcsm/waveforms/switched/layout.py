"""Where each slot of a burst lies. Times count symbol periods from the burst's start.

A slot that starts at time t has its symbols at t + 1, t + 2, …, and ends one period after the last.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Antennas, Doubles, Positions, Samples
from ...modem.codebook import sets_at
from ...modem.scheme import Scheme
from ...packet.header import Mode
from ..waveform import Layout
from . import preamble
from .pulses import tables

TRAINING_LENGTHS = (3, 4, 8, 16)
PILOT_INTERVALS = (64, 128, 256, 512)

# The search has passed a preamble by then, so that a simulation, which sends nothing between
# bursts, delivers each packet without waiting for the next.
_LEAST_PERIODS = 340
_CLOCK_MARGIN = 2e-3
FILTER_REACH = 6  # samples that the receiver's interpolator reads to each side


class Overhead(NamedTuple):
    """What a burst spends on synchronisation. The header carries it in five bits."""

    long_preamble: bool
    training_length: int
    pilot_interval: int

    @property
    def flags(self) -> int:
        """The five bits."""
        training = TRAINING_LENGTHS.index(self.training_length)
        return self.long_preamble << 4 | training << 2 | PILOT_INTERVALS.index(self.pilot_interval)

    @classmethod
    def of(cls, flags: int) -> "Overhead":
        """What the five bits say."""
        return cls(bool(flags >> 4), TRAINING_LENGTHS[flags >> 2 & 3], PILOT_INTERVALS[flags & 3])


class SwitchedLayout(Layout):
    """The plan of a burst, at `step` samples a symbol. Its arrays are made on first use.

    The known slots are the preamble's, then the training slots: first those that complete the
    channel, then the pilots among the data. They take the groups of K antennas in turn.
    """

    def __init__(self, mode: Mode, length: int, overhead: Overhead, step: int) -> None:
        super().__init__(mode, length)
        scheme, slots, self.overhead, self.step = self.scheme, self.slots, overhead, step
        self.preamble_slots = preamble.SLOTS * (1 + overhead.long_preamble)
        self.training_symbols = overhead.training_length * scheme.num_active
        self.groups = -(-scheme.num_tx // scheme.num_active)
        # On one chain a preamble slot trains its antenna. On several it shows only their sum.
        trained = self.preamble_slots if scheme.num_active == 1 else 0
        self._leading = max(self.groups - trained, 0)
        data_periods = slots * (scheme.slot_length + 1)
        self.pilots = min(-(-data_periods // overhead.pilot_interval), slots)
        self._preamble_end = self.preamble_slots * preamble.SLOT_PERIOD
        self._data_start = self._preamble_end + self._leading * (self.training_symbols + 1)
        self.periods = self._data_start + data_periods + self.pilots * (self.training_symbols + 1)
        self.samples = max(self.periods, _LEAST_PERIODS) * step
        drift = int(_CLOCK_MARGIN * self.periods * step)
        self.least_samples = self.periods * step - drift - step
        self.awaited_samples = self.periods * step + drift + FILTER_REACH

    @functools.cached_property
    def run_ends(self) -> Positions:
        """How many data slots come before each pilot. The last pilot ends the burst."""
        return np.arange(1, self.pilots + 1) * self.slots // self.pilots

    @functools.cached_property
    def data_starts(self) -> Positions:
        """When each data slot starts."""
        numbers = np.arange(self.slots)
        pilots_before = np.searchsorted(self.run_ends, numbers, side="right")
        offsets = numbers * (self.scheme.slot_length + 1)
        return self._data_start + offsets + pilots_before * (self.training_symbols + 1)

    @functools.cached_property
    def preamble_starts(self) -> Positions:
        """When each slot of the preamble starts."""
        return np.arange(self.preamble_slots) * preamble.SLOT_PERIOD

    @functools.cached_property
    def training_starts(self) -> Positions:
        """When each training slot starts."""
        leading = self._preamble_end + np.arange(self._leading) * (self.training_symbols + 1)
        pilots = self.data_starts[self.run_ends - 1] + self.scheme.slot_length + 1
        return np.concatenate([leading, pilots])

    @functools.cached_property
    def known_antennas(self) -> Antennas:
        """(known slots, K): the antennas of the preamble's slots, then of the training slots."""
        num_tx, chains = self.scheme.num_tx, self.scheme.num_active
        groups = np.arange(self.preamble_slots + self._leading + self.pilots) % self.groups
        lowest = np.minimum(groups * chains, num_tx - chains)
        return (lowest[:, None] + np.arange(chains)).astype(np.int32)

    @functools.cached_property
    def preamble_weights(self) -> Samples:
        """(preamble slots, K): what each chain multiplies a slot's symbols by."""
        return _fourier(self.preamble_slots, self.scheme.num_active)

    @functools.cached_property
    def training(self) -> Samples:
        """(training symbols, K): the orthogonal sequences of every training slot."""
        count = self.training_symbols
        chirp = np.exp(1j * np.pi * np.arange(count) ** 2 / count).astype(np.complex64)
        return chirp[:, None] * _fourier(count, self.scheme.num_active)

    @functools.cached_property
    def plan(self) -> tuple[Any, ...]:
        """All this, as the kernel takes it."""
        scheme, starts = self.scheme, np.concatenate([self.preamble_starts, self.training_starts])
        lengths = preamble.SLOT_SYMBOLS, self.training_symbols, scheme.slot_length
        return (
            *(scheme.num_tx, scheme.num_active, self.groups),
            *(tables(length, self.step) for length in lengths),
            *(self.preamble_slots, len(starts), self.pilots, self.slots),
            *(starts, self.known_antennas, self.preamble_weights),
            *(np.ascontiguousarray(self.training.T), self.run_ends),
            *(preamble.SYNC_WORDS, preamble.SCRAMBLER, _duty(scheme) / self.step),
        )


@functools.lru_cache(maxsize=64)
def _duty(scheme: Scheme) -> Doubles:
    """(L,): the symbols that each antenna sends in a symbol period of data, on average."""
    uses = np.bincount(
        sets_at(scheme, np.arange(scheme.codebook_size)).ravel(), None, scheme.num_tx
    )
    return uses / scheme.codebook_size * scheme.slot_length / (scheme.slot_length + 1)


def _fourier(rows: int, chains: int) -> Samples:
    turns = np.outer(np.arange(rows), np.arange(chains)) / chains
    return np.exp(2j * np.pi * turns).astype(np.complex64)
