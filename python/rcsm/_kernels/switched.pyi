"""waveforms/switched/reference.py defines `read` and `estimate` in NumPy."""

from collections.abc import Callable
from typing import Any

from .._arrays import Bits, Doubles, Floats, Samples

_Pulses = tuple[int, int, Samples, Samples]
_Levels = tuple[float, Doubles, Doubles, Doubles]
_Sync = tuple[float, Doubles, float]

def read(samples: Samples, sync: _Sync, pulses: _Pulses, start: int, count: int) -> Samples: ...
def estimate(
    plan: tuple[Any, ...], bursts: list[tuple[Samples, _Sync, bytes]]
) -> list[tuple[_Sync, Samples, Samples, Samples, Samples, Samples, _Levels, bool]]: ...

class Scanner:
    oldest_needed: int
    lookahead: int
    def __init__(
        self,
        pulses: _Pulses,
        words: Floats,
        scrambler: Bits,
        taps: Floats,
        max_skew: int,
        antennas: int,
        block: int,
        threshold: float,
    ) -> None: ...
    def scan(
        self, samples: Samples, end: int, span_of: Callable[[bytes], int]
    ) -> list[tuple[int, _Sync, bytes, bool, float]]: ...
