from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

class Plan:
    def __init__(
        self, kernel: str, options: dict[str, float], equalizer: str, threads: int, /
    ) -> None: ...

class Modem:
    def __init__(
        self,
        num_tx: int,
        num_active: int,
        slot_length: int,
        points: list[complex],
        listed: list[int],
        all_sets: bool,
        /,
    ) -> None: ...
    def are_sets(self, active: NDArray[np.int32], /) -> bool: ...
    def contains(self, active: NDArray[np.int32], /) -> NDArray[np.bool_]: ...
    def best_sets(self, scores: NDArray[np.float64], /) -> NDArray[np.int32]: ...
    def rank(self, active: NDArray[np.int32], /) -> NDArray[np.uint64]: ...
    def unrank(self, ranks: NDArray[np.uint64], /) -> NDArray[np.int32]: ...
    def modulate(self, bits: NDArray[np.uint8], /) -> NDArray[np.complex64]: ...
    def modulate_sets(
        self, active: NDArray[np.int32], symbol_bits: NDArray[np.uint8], /
    ) -> NDArray[np.complex64]: ...
    def detect(
        self,
        plan: Plan,
        y: NDArray[np.complex64],
        h: NDArray[np.complex64],
        noise_var: NDArray[np.float64],
        slots_per_channel: int,
        given: tuple[NDArray[np.int32], NDArray[np.float32]] | None,
        wanted: str,
        poll: Callable[[], None],
        priors: NDArray[np.float32] | None,
        /,
    ) -> dict[str, Any]: ...

def measure_multiply_add_peak() -> float: ...
