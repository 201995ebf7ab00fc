"""waveforms/single_carrier/reference/ defines each of these in NumPy. `sync` is a SyncState."""

from collections.abc import Callable, Sequence
from typing import Any

from .._arrays import Antennas, Bits, Doubles, Floats, Positions, Samples

_Lock = tuple[Any, ...]
_Fit = tuple[Samples, float, Doubles, Samples, Doubles, float, float, bytes, bool]

class Format:
    def __init__(
        self,
        samples_per_symbol: int,
        bank: Floats,
        sync_words: Samples,
        header_whitening: Bits,
        half_stride: int,
        max_skew: int,
        pulse_slopes: Floats,
        tracking_word: Samples,
        /,
    ) -> None: ...

class Scanner:
    def __init__(
        self,
        format: Format,
        num_rx: int,
        before: int,
        after: int,
        block: int,
        taps: Floats,
        signs: Floats,
        threshold: float,
        /,
    ) -> None: ...
    @property
    def searched(self) -> int: ...
    def scan(
        self, samples: Samples, first: int, end: int, span_of: Callable[[bytes], int], /
    ) -> list[tuple[int, _Fit | None]]: ...

def copy_finite(sources: Sequence[Samples], target: Samples, /) -> int: ...
def resample(sync: _Lock, times: Positions, /) -> Samples: ...
def correlate(rows: Samples, offsets: Positions, symbols: Samples, lags: int, /) -> Samples: ...
def read_header(sync: _Lock, acquire: bool, /) -> _Fit | None: ...
def refine(sync: _Lock, header: Samples, /) -> _Fit: ...
def measure(
    fits: Sequence[tuple[Any, ...]],
    tracking_starts: Positions,
    data_times: Positions,
    training_times: Positions,
    antennas: Antennas,
    symbols: Samples,
    num_tx: int,
    phase_noises: Sequence[float],
    /,
) -> list[tuple[Any, ...]]: ...
def shape(
    rows: Antennas, symbols: Samples, num_rows: int, taps: Floats, step: int, /
) -> Samples: ...
