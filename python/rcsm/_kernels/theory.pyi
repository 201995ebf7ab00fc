import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Samples

def network(
    statistics: NDArray[np.float32], terms: NDArray[np.float32], weights: NDArray[np.float32], /
) -> NDArray[np.float32]: ...
def cheapest(modes: NDArray[np.float32], odds: NDArray[np.float32], /) -> int: ...

class SetSamples:
    def add(self, sets: NDArray[np.int32], num_tx: int, power: float, /) -> None: ...
    def log_odds(
        self, packets: list[Samples], gains: Floats, terms: Floats, weights: Floats, /
    ) -> Floats: ...
    def statistics(
        self, h: NDArray[np.complex64], gains: NDArray[np.float32], /
    ) -> NDArray[np.float32]: ...
