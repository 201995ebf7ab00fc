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

class Lock:
    def retuned(self, offsets: Doubles, /) -> Lock: ...
    def frequency(self) -> float: ...
    def unified(self) -> Lock: ...
    def rewhitened(self, evidence: Evidence, /) -> Lock: ...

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
def candidates(
    form: Format, samples: Samples, blocks: int, /
) -> list[tuple[int, float, float]]: ...
def scan(
    form: Format, samples: Samples, origin: int, blocks: int, latest_start: int, latest_end: int, /
) -> tuple[list[tuple[int, int, float, bool, bool, bytes, Lock]], int]: ...
def smooth(form: Format, responses: Samples, noise: float, /) -> Samples: ...
def measure(
    form: Format, layout: Layout, samples: Samples, origin: int, lock: Lock, /
) -> tuple[
    Samples, Samples, dict[str, Any], float, float, int, float, float, bool, bool, Evidence
]: ...

# The stages one by one, for tests. An antenna has a start, a frequency, a DC and a gain.
_Antennas = list[tuple[int, float, complex, float]]

def read_header(form: Format, samples: Samples, antennas: _Antennas, /) -> Lock: ...
def sync_fields(sync: Lock, /) -> tuple[_Antennas, Samples, bool, list[int]]: ...
def timing_and_sync(evidence: Evidence, /) -> tuple[float, Floats, Lock]: ...
def whitening_matrix(noise: Samples, least_power: float, always: bool, /) -> Samples: ...
def track_phase(pilots: Samples, /) -> tuple[Doubles, float]: ...
