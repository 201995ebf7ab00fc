"""Time to simulate one slot's channel (matrix, product and noise), beside plain NumPy."""

import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import rcsm
from gnuradio.rcsm.channel import ChannelModel, propagate

SIZES = [(40, 20, 4, 2), (10, 20, 2, 4), (4, 4, 2, 1)]
MODELS: dict[str, dict[str, Any]] = {
    "Rayleigh": {},
    "Rayleigh, 100 slots a matrix": {"slots_per_channel": 100},
    "Rician": {"k_factor": 3},
    "Correlated at both ends": {"rx_correlation": 0.5, "tx_correlation": 0.5},
    "Doppler 0.01": {"doppler": 0.01},
}
NOISE_VAR = 0.1


def sparse_slots(num_rx: int, num_tx: int, num_active: int, slot_length: int) -> np.ndarray:
    slots = 2**20 // (num_rx * num_tx)
    first = np.tile(np.arange(num_tx) < num_active, (slots, 1))
    active = np.random.default_rng(0).permuted(first, axis=1)
    return np.repeat(active[:, None], slot_length, axis=1).astype(np.complex64)


def native(model: ChannelModel, x: np.ndarray) -> np.ndarray:
    period = model.slots_per_channel
    h = model.matrices(0, 0, -(-len(x) // period))
    return propagate(x, h, NOISE_VAR, seed=0, slots_per_channel=period)


def plain_numpy(num_rx: int, x: np.ndarray) -> np.ndarray:
    rng = np.random.default_rng(0)

    def gaussian(power: float, *shape: int) -> np.ndarray:
        parts = rng.standard_normal((*shape, 2), np.float32) * np.float32((power / 2) ** 0.5)
        return parts.view(np.complex64)[..., 0]

    slots, slot_length, num_tx = x.shape
    h = gaussian(1 / num_rx, slots, num_tx, num_rx)
    return x @ h + gaussian(NOISE_VAR, slots, slot_length, num_rx)


def microseconds(job: Callable[[np.ndarray], object], x: np.ndarray) -> str:
    return f"{1e6 * min(timeit.repeat(partial(job, x), number=1, repeat=15)) / len(x):.3f}"


def main() -> None:
    print(f"µs a slot, one thread, {rcsm.instruction_set()}\n")
    print("| (N, L, K, M) |", " | ".join(map(str, SIZES)), "|")
    print("|---" * (len(SIZES) + 1) + "|")
    inputs = [(size, sparse_slots(*size)) for size in SIZES]
    for name, options in MODELS.items():
        cells = [
            microseconds(partial(native, ChannelModel(*size[:2], **options)), x)
            for size, x in inputs
        ]
        print(f"| {name} |", " | ".join(cells), "|")
    cells = [microseconds(partial(plain_numpy, size[0]), x) for size, x in inputs]
    print("| Rayleigh in NumPy |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
