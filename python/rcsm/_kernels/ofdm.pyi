from collections.abc import Callable
from typing import Any

from .._arrays import Antennas, Bits, Doubles, Floats, Samples

class Format:
    def __init__(
        self,
        points: int,
        prefix: int,
        taper: int,
        tones: Antennas,
        known: Samples,
        pilots: Samples,
        scrambler: Floats,
        bases: list[tuple[float, Floats]],
        complement: Floats,
        matched_filter: Samples,
        /,
    ) -> None: ...
    def reach(self) -> tuple[int, int, int]: ...

class Layout:
    def __init__(
        self,
        num_tx: int,
        num_active: int,
        slot_length: int,
        training_length: int,
        training_starts: Any,
        row_starts: Any,
        /,
    ) -> None: ...

class SyncState:
    def retuned(self, offsets: Doubles, /) -> SyncState: ...
    def frequency(self) -> float: ...
    def unified(self) -> SyncState: ...
    def rewhitened(self, evidence: Evidence, /) -> SyncState: ...

class Scanner:
    def __init__(self, form: Format, /) -> None: ...
    @property
    def oldest_needed(self) -> int: ...
    def scan(
        self, samples: Samples, span_of: Callable[[bytes], int], /
    ) -> list[tuple[int, int, int, int, float, bytes, SyncState, bool]]: ...

class Evidence:
    def details(self) -> dict[str, Any]: ...

def modulate(
    form: Format,
    layout: Layout,
    sync: Samples,
    beam: Samples,
    header: Bits,
    slots: Samples,
    gain: float,
    peak: float,
    length: int,
    /,
) -> Samples: ...
def candidates(form: Format, samples: Samples, /) -> list[tuple[int, float, float]]: ...
def smooth(form: Format, responses: Samples, noise: float, /) -> Samples: ...
def estimate(
    form: Format, layout: Layout, bursts: list[tuple[Samples, int, SyncState]], /
) -> list[tuple[Samples, Samples, dict[str, Any], bool, float, float, float, float, Evidence]]: ...

# The stages one by one, for tests. An antenna has a start, a frequency, a DC and a gain.
_Antennas = list[tuple[int, float, complex, float]]

def read_header(form: Format, samples: Samples, antennas: _Antennas, /) -> SyncState: ...
def sync_fields(sync: SyncState, /) -> tuple[_Antennas, Samples, bytes]: ...
def timing_and_sync(evidence: Evidence, /) -> tuple[float, Floats, SyncState]: ...
def fft(rows: Samples, backward: bool, /) -> Samples: ...
def whitening_matrix(noise: Samples, least_power: float, always: bool, /) -> Samples: ...
def track_phase(pilots: Samples, /) -> tuple[Doubles, float]: ...
