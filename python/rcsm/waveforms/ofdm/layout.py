"""Where the training and the slots of one burst are."""

import functools

import numpy as np

from ... import _kernels
from ..._arrays import Floats, Positions
from ...packet.header import Mode
from ..waveform import Layout
from .numerology import REFERENCE_SYMBOLS, Numerology

_LEAST_TRAINING = 4  # symbols in a block
_LEAST_INTERVAL, _INTERVAL_AN_ANTENNA = 40, 5  # symbols of slots between blocks
_DRIFT_ALLOWANCE = 2048  # a sample of silence for so many: 488 ppm


class OfdmLayout(Layout):
    """Rows of slots, one slot on each data subcarrier, in segments between training blocks."""

    def __init__(self, mode: Mode, length: int, numerology: Numerology) -> None:
        super().__init__(mode, length, numerology.data)
        self.numerology, scheme = numerology, mode.scheme
        self.training_length = -(-_LEAST_TRAINING // scheme.num_tx) * scheme.num_tx
        interval = max(_LEAST_INTERVAL, _INTERVAL_AN_ANTENNA * scheme.num_tx)
        self.segments = -(-self.rows // max(interval // scheme.slot_length, 1))
        self._first = REFERENCE_SYMBOLS + numerology.header_symbols
        training = (self.segments + 1) * self.training_length
        symbols = self._first + training + self.rows * scheme.slot_length
        self.signal_samples = numerology.sync + symbols * numerology.symbol
        self.awaited_samples = self.signal_samples + self.signal_samples // _DRIFT_ALLOWANCE
        self.samples = self.awaited_samples + numerology.prefix  # with room for the echoes
        self.least_samples = 2 * self.signal_samples - self.samples

    @functools.cached_property
    def starts(self) -> tuple[Positions, Positions]:
        """The number of the first symbol of each training block, and of each row."""
        blocks, rows = np.arange(self.segments + 1), np.arange(self.rows)
        rows_before = blocks * self.rows // self.segments
        blocks_before: np.ndarray = np.searchsorted(rows_before, rows, "right")
        slot_length = self.scheme.slot_length
        return (
            self._first + blocks * self.training_length + rows_before * slot_length,
            self._first + blocks_before * self.training_length + rows * slot_length,
        )

    @functools.cached_property
    def between_blocks(self) -> tuple[Positions, Floats]:
        """For each row, the training block before it and how far it is on the way to the next."""
        blocks, rows = self.starts
        before = np.searchsorted(blocks, rows) - 1
        middles = rows + (self.scheme.slot_length - self.training_length) / 2
        return before, ((middles - blocks[before]) / np.diff(blocks)[before]).astype(np.float32)

    @functools.cached_property
    def native(self) -> _kernels.ofdm.Layout:
        """The same, for the kernels."""
        scheme = self.scheme
        sizes = scheme.num_tx, scheme.num_active, scheme.slot_length, self.training_length
        return _kernels.ofdm.Layout(*sizes, *(one.astype(np.uintp) for one in self.starts))
