from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

class Table:
    def __init__(self, matrices: NDArray[np.complex64], /) -> None: ...
    def search(
        self,
        y: NDArray[np.complex64],
        h: NDArray[np.complex64],
        noise_var: NDArray[np.float64],
        slots_per_channel: int,
        soft: bool,
        priors: NDArray[np.float32] | None,
        threads: int,
        poll: Callable[[], None],
        /,
    ) -> tuple[NDArray[np.int32], NDArray[np.bool_], NDArray[np.float32], NDArray[np.float32]]: ...
