"""Channel matrices from files."""

import os

import numpy as np


def load_channels(
    path: str | os.PathLike[str], *, variable: str | None = None, axes: str | None = None
) -> np.ndarray:
    """The matrices in a .npy file as (snapshots, N, L), not normalised."""
    stack = np.load(path, allow_pickle=False).astype(np.complex128)
    return stack.reshape(-1, *stack.shape[-2:])
