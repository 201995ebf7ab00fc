from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

class Equalizer:
    __members__: ClassVar[dict[str, Equalizer]]

class Modem:
    def __init__(
        self,
        num_tx: int,
        num_active: int,
        slot_length: int,
        points: list[complex],
        all_sets: bool,
        /,
    ) -> None: ...
    def are_sets(self, active: NDArray[np.int32], /) -> bool: ...
    def rank(self, active: NDArray[np.int32], /) -> NDArray[np.uint64]: ...
    def unrank(self, ranks: NDArray[np.uint64], /) -> NDArray[np.int32]: ...
    def modulate(self, bits: NDArray[np.uint8], /) -> NDArray[np.complex64]: ...
    def modulate_sets(
        self, active: NDArray[np.int32], symbol_bits: NDArray[np.uint8], /
    ) -> NDArray[np.complex64]: ...
    def detect(
        self,
        y: NDArray[np.complex64],
        h: NDArray[np.complex64],
        noise_var: NDArray[np.float64],
        slots_per_channel: int,
        method: str,
        options: dict[str, float],
        equalizer: Equalizer | None,
        soft: bool,
        history: bool,
        threads: int,
        /,
    ) -> dict[str, Any]: ...

def measure_multiply_add_peak() -> float: ...
def instruction_sets() -> list[str]: ...
def instruction_set() -> str: ...
def use_instruction_set(name: str) -> None: ...
