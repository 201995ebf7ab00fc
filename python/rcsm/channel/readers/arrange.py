"""Bringing a stored array into our order of axes, without holding it twice."""

import itertools
from collections.abc import Mapping

import numpy as np

from .array import StoredArray, fill
from .axes import Axis

# Flat channels merge tones with snapshots, in the order of the file.
FLAT = {"snapshot": 0, "tone": 0, "tap": 1, "rx": 2, "tx": 3, "part": 4}
WIDEBAND = FLAT | {"tone": 1}


def arrange(
    stored: StoredArray, layout: list[Axis], ranks: Mapping[str, int], compact: bool = False
) -> tuple[np.ndarray, list[Axis]]:
    """The kept values, complex and in the order of `ranks`, with the axes that they then have.

    With `compact`, what is stored in single precision stays so.
    """
    order = np.argsort([ranks[axis.role] for axis in layout], kind="stable")
    axes = [layout[at] for at in order if layout[at].role != "part"]
    pieces = stored.pieces() if stored.pieces else None  # checks the file before we allocate
    divided = len({axis.stored for axis in layout}) < len(layout)
    chosen_part = any(axis.keep for axis in layout)
    if pieces and not chosen_part and not (divided and stored.columns_first):
        source = next(pieces)
        pieces = itertools.chain([source], pieces)
    else:
        source, pieces = stored.values(), None
    single = compact and np.can_cast(source.dtype, np.complex64)
    values: np.ndarray = np.empty(
        [axis.count for axis in axes], np.complex64 if single else np.complex128
    )
    parts = values[..., None].view(values.real.dtype) if len(axes) < len(layout) else values
    as_stored = parts.transpose(np.argsort(order))

    if chosen_part:
        source = source.reshape([axis.size for axis in layout])
        longest = int(np.argmax(as_stored.shape))
        kept = [axis.kept() for axis in layout]
        for share in np.array_split(np.arange(len(kept[longest])), 16):
            chosen = np.ix_(*kept[:longest], kept[longest][share], *kept[longest + 1 :])
            as_stored[(slice(None),) * longest + (share,)] = source[chosen]
    elif pieces:
        fill(as_stored.T if stored.columns_first else as_stored, pieces)
    else:
        as_stored[...] = source.reshape(as_stored.shape)
    return values, axes
