"""The faults that the levels of the samples show."""

import numpy as np

from ..._arrays import Samples
from ...waveforms.findings import Findings

# Noise reaches its largest value once, and the steps of an 8-bit converter make that a few times.
# Clipping matters from about one sample in a hundred.
_CLIPPED_SHARE = 0.005
_LEAST_CLIPPED = 12
_NEAR_RAIL = 0.9


def clipping(samples: Samples) -> Findings:
    """The share of the worst antenna's `samples` (N, n) with I or Q at the converter's rail."""
    worst = 0.0
    for row in samples:
        sides = row.real, row.imag, -row.real, -row.imag
        if np.count_nonzero(row.real == row.real.max(initial=0)) < _LEAST_CLIPPED / 4:
            continue
        clipped = np.any([_at_rail(side) for side in sides], axis=0)
        if clipped.sum() >= max(_LEAST_CLIPPED, _CLIPPED_SHARE * len(row)):
            worst = max(worst, float(clipped.mean()))
    return {"clipping": worst} if worst else {}


def _at_rail(values: np.ndarray) -> np.ndarray:
    """Where `values` pile up at their largest, which no unclipped signal does."""
    rail = values.max()
    at_rail, below = values == rail, values[values < rail].max(initial=-np.inf)
    # A coarse converter has many samples on its top step too, but more on the next.
    piles_up = at_rail.sum() > 3 * np.count_nonzero(values == below)
    near = below > _NEAR_RAIL * rail or at_rail.mean() > 0.25
    return at_rail & (rail > 0 and below > -np.inf and piles_up and near)
