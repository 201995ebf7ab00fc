"""Writes the channels that a receiver measured, in a file that the channel readers take."""

from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np

FORMAT_VERSION = 1


def save_channels(
    file: IO[bytes], bursts: Sequence[Mapping[str, Any]], frequencies: np.ndarray | None
) -> None:
    """Write each burst's "channel", "sample" and "snr_db", and whether it has a "cause", as .npz.

    Channels are (N, L); or (tones, N, L), at `frequencies` in hertz from the carrier.
    """
    arrays: dict[str, Any] = {
        "version": FORMAT_VERSION,
        "h": np.array([burst["channel"] for burst in bursts], np.complex64),
        "axes": "packet,rx,tx" if frequencies is None else "packet,tone,rx,tx",
        "sample": [burst["sample"] for burst in bursts],
        "snr_db": [burst["snr_db"] for burst in bursts],
        "lost": [int("cause" in burst) for burst in bursts],
    }
    if frequencies is not None:
        arrays["frequencies"] = frequencies
    np.savez(file, **arrays)
