"""Where each part of a burst lies. Times count symbols from the burst's first."""

import functools
import math

import numpy as np

from ..._arrays import Antennas, Positions, Samples
from ...modem.scheme import Scheme
from ...packet.header import Mode
from ...packet.sequences import pseudo_noise, qpsk
from ..waveform import Layout, Metadata
from .header import HEADER_SYMBOLS
from .pulse import MATCHED_SPAN, PULSE_SPAN
from .sequences import SYNC_WORDS, TRACKING_WORD

MAX_BURST_SYMBOLS = 2**21
MAX_DRIFT = 250e-6  # more is corrected, but is no longer the work of crystals
MAX_SKEW = 128  # samples between the antennas
GUARD = PULSE_SPAN
SYNC_SYMBOLS = SYNC_WORDS.shape[1]
TRACKING_SYMBOLS = len(TRACKING_WORD)
_TRACKING_INTERVAL = 128

# The preamble's halves are each a sync word, the header and a guard: on the first antenna, then on
# the last.
HALF_SYMBOLS = SYNC_SYMBOLS + HEADER_SYMBOLS
HALF_STRIDE = HALF_SYMBOLS + GUARD
PREAMBLE_SYMBOLS = 2 * HALF_STRIDE
PREAMBLE_TIMES = np.array([[0], [HALF_STRIDE]]) + np.arange(HALF_SYMBOLS)
SYNC_TIMES = PREAMBLE_TIMES[:, :SYNC_SYMBOLS].ravel()
GUARD_TIMES = (PREAMBLE_TIMES[:, -1:] + np.arange(2, GUARD)).ravel()  # but for their edges


class Section:
    """`count` symbol vectors that keep their antennas for `run`, and their tracking blocks."""

    def __init__(self, start: int, count: int, run: int, guard: int) -> None:
        self._start, self._count, self._run, self._guard = start, count, run, guard
        if run > _TRACKING_INTERVAL:
            self._interval = _TRACKING_INTERVAL
        else:
            self._interval = run * max(1, _TRACKING_INTERVAL // (run + guard))
        self.end = start + self._offset(count - 1) + 1 + TRACKING_SYMBOLS + 2 * guard

    def _offset(self, vector: int | Positions) -> int | Positions:
        blocks = vector // self._interval
        offset = vector + (TRACKING_SYMBOLS + self._guard) * blocks
        if not self._guard:
            return offset
        shared_ends = vector // math.lcm(self._run, self._interval)
        return offset + self._guard * (vector // self._run + blocks - shared_ends)

    def times(self) -> Positions:
        """When each vector is sent."""
        return self._start + np.asarray(self._offset(np.arange(self._count)))

    def tracking_starts(self) -> Positions:
        """When each tracking block begins: after every `interval` vectors, and after the last."""
        ends = np.arange(self._interval, self._count + self._interval, self._interval)
        last_vectors = np.minimum(ends, self._count) - 1
        return self._start + np.asarray(self._offset(last_vectors)) + 1 + self._guard


class SingleCarrierLayout(Layout):
    """Its sizes cost no memory; its arrays are made on first use."""

    def __init__(
        self, mode: Mode, length: int, switched: bool, pilot_length: int, samples_per_symbol: int
    ) -> None:
        super().__init__(mode, length)
        self.switched, self.pilot_length = switched, pilot_length
        self.samples_per_symbol = step = samples_per_symbol
        scheme, guard = mode.scheme, GUARD if switched else 0
        self._pilot_run = pilot_length * -(-scheme.num_active // 4)
        self._groups = -(-scheme.num_tx // scheme.num_active)
        first = PREAMBLE_SYMBOLS + TRACKING_SYMBOLS + guard
        self._pilots = Section(first, self._groups * self._pilot_run, self._pilot_run, guard)
        run = scheme.slot_length
        self._data = Section(int(self._pilots.end), self.slots * run, run, guard)
        last_symbol = int(self._data.end) - guard - 1
        self.symbols = last_symbol + 1 + GUARD
        self.samples, last_peak = self.symbols * step, (PULSE_SPAN // 2 + last_symbol) * step
        self.least_samples = int(last_peak * (1 - MAX_DRIFT)) + 1
        # Room for a clock that drifts, or for an antenna that only the pilots can align.
        room = max(int(last_peak * MAX_DRIFT), MAX_SKEW) + MATCHED_SPAN // 2 * step
        self.awaited_samples = last_peak + room

    def metadata(self) -> Metadata:
        """What the header says."""
        return {
            "length": self.length,
            "coded": self.mode.code != "none",
            "code": self.mode.code,
            "switched": self.switched,
            "pilot_length": self.pilot_length,
        }

    @functools.cached_property
    def data_times(self) -> Positions:
        """When each of the slots' vectors is sent."""
        return self._data.times()

    @functools.cached_property
    def tracking_starts(self) -> Positions:
        """When each tracking block begins. Even ones are on the first antenna, odd on the last."""
        later = self._pilots.tracking_starts(), self._data.tracking_starts()
        return np.concatenate([[PREAMBLE_SYMBOLS], *later])

    @functools.cached_property
    def pilots(self) -> tuple[Positions, Antennas, Samples]:
        """Each group's times (groups, P) and antennas (groups, K), and their symbols (P, K)."""
        num_tx, num_active = self.scheme.num_tx, self.scheme.num_active
        lowest = np.minimum(np.arange(self._groups) * num_active, num_tx - num_active)
        return (
            self._pilots.times().reshape(self._groups, -1),
            (lowest[:, None] + np.arange(num_active)).astype(np.int32),
            qpsk(pseudo_noise(2 * self._pilot_run * num_active)).reshape(-1, num_active),
        )

    @functools.cached_property
    def tracking_times(self) -> Positions:
        """When each symbol of each tracking block is sent, (blocks, TRACKING_SYMBOLS)."""
        return self.tracking_starts[:, None] + np.arange(TRACKING_SYMBOLS)

    @functools.cached_property
    def tracking_rows(self) -> Positions:
        """Where `tracking_times` are among those of `training`."""
        return np.searchsorted(self.training[0], self.tracking_times)

    @functools.cached_property
    def training(self) -> tuple[Positions, Antennas, Samples]:
        """The pilots and tracking blocks in order: times (T,), antennas and symbols (T, K)."""
        pilot_times, groups, pilots = self.pilots
        starts = self.tracking_starts
        on_last = np.repeat(np.arange(len(starts)) % 2, TRACKING_SYMBOLS)
        antennas, symbols = on_end_antenna(
            self.scheme, on_last, np.tile(TRACKING_WORD, len(starts))
        )
        times = np.concatenate([pilot_times.ravel(), self.tracking_times.ravel()])
        order = np.argsort(times, kind="stable")
        return (
            times[order],
            np.concatenate([np.repeat(groups, self._pilot_run, axis=0), antennas])[order],
            np.concatenate([np.tile(pilots, (self._groups, 1)), symbols])[order],
        )

    def training_vectors(self) -> Samples:
        """What each antenna sends at each time of `training`, (T, L)."""
        _, antennas, symbols = self.training
        sent = np.zeros((len(symbols), self.scheme.num_tx), np.complex64)
        np.put_along_axis(sent, antennas, symbols, axis=1)
        return sent


def on_end_antenna(
    scheme: Scheme, on_last: Positions, values: np.ndarray
) -> tuple[Antennas, Samples]:
    """Antennas and symbols (T, K) that send `values` on the first antenna or on the last.

    The other chains are silent, and rest on the neighbouring antennas.
    """
    chains = scheme.num_active
    antennas = on_last[:, None] * (scheme.num_tx - chains) + np.arange(chains)
    symbols = np.zeros(antennas.shape, np.complex64)
    symbols[np.arange(len(values)), on_last * (chains - 1)] = values
    return antennas.astype(np.int32), symbols
