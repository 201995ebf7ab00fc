"""Clicks: a few samples that are far above all those around them. Rows are antennas."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Samples
from .._kernels import impulses as _kernel

GROUP, REACH = _kernel.IMPULSE_GROUP, _kernel.IMPULSE_REACH
# (places, settled) of samples whose groups count from the first. The first REACH are not judged,
# and later samples can change nothing before `settled`.
find_impulses = _kernel.find_impulses
Places = Sequence[tuple[int, int]]  # antenna and sample

# A slot between guards is an impulse too, but a burst has many of those and few clicks.
_MOST_CLICKS, _CLICK_SHARE = 32, 1 / 200
_OVER_PEAKS = 8


def blanked(samples: Samples, places: Places) -> Samples:
    """`samples` with zeros at `places`; a copy only if there are any."""
    if places:
        samples = samples.copy()
        samples[tuple(np.transpose(places))] = 0
    return samples


def clicks_in(burst: Samples) -> Places:
    """The impulses in a burst's samples, if any is far above the burst's own peaks."""
    padded = np.pad(burst, ((0, 0), (REACH, REACH + GROUP)))
    places = [(row, at - REACH) for row, at in find_impulses(padded)[0]]
    rank = min(_MOST_CLICKS + int(_CLICK_SHARE * burst.shape[1]), burst.shape[1])
    for row in {row for row, _ in places}:
        powers = np.abs(burst[row]).astype(float) ** 2
        if powers.max() > _OVER_PEAKS * np.partition(powers, -rank)[-rank]:
            return places
    return []
