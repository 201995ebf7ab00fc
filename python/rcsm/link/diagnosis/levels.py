"""The faults that the levels of the samples show."""

import numpy as np

from ..._arrays import Samples
from ...packet.sequences import pseudo_noise
from ...waveforms.findings import Findings
from ...waveforms.waveform import Estimate, Waveform

# Noise reaches its largest value once, and the steps of an 8-bit converter make that a few times.
# Clipping matters from about one sample in a hundred.
_CLIPPED_SHARE = 0.005
_LEAST_CLIPPED = 12
_NEAR_RAIL = 0.9

_STRETCH = 32  # samples whose power is judged together
_CLEAR = 4  # times the noise: with less signal, a stretch without it does not show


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


def _stretches(rows: np.ndarray) -> np.ndarray:
    """The power of each stretch of samples, summed over the rows, without its DC."""
    whole = rows[:, : rows.shape[1] // _STRETCH * _STRETCH].reshape(len(rows), -1, _STRETCH)
    parts = (whole - whole.mean(axis=2, keepdims=True)).view(np.float32)
    return np.einsum("nst,nst->s", parts, parts) / _STRETCH


def interruption(waveform: Waveform, estimate: Estimate) -> Findings:
    """A stretch in which a signal was due: silent like the gap before the burst, or all zeros."""
    layout, preamble, samples, silence = estimate.burst
    heard = _stretches(samples[:, max(preamble.latest_start - preamble.origin, 0) :])
    floor = np.var(silence, axis=1).sum() if silence.size else 0.0
    if heard.min() > 2 * floor:
        return {}
    # Even the weakest transmit antenna must be clear, or its slots would pass for silence.
    columns = np.sum(np.abs(estimate.channel) ** 2, axis=(0, 1))
    weakest = np.sort(heard)[4 * len(heard) // 5] * columns.min() / (columns.mean() + 1e-30)
    quiet = (heard == 0) | (heard < 2 * floor) & (weakest > _CLEAR * floor)
    if not quiet[:-8].any() and not quiet[-8:].all():
        return {}
    bits = pseudo_noise(layout.slots * layout.scheme.bits_per_slot).reshape(layout.slots, -1)
    rows = [
        row for row in waveform.modulate(layout, preamble.header, bits, 1) if row.dtype.kind == "c"
    ]
    sent = np.sum(np.abs(rows) ** 2, axis=0)[-min(preamble.start - preamble.origin, 0) :]
    due = sent[: len(sent) // _STRETCH * _STRETCH].reshape(-1, _STRETCH).mean(axis=1)
    missing = [*map(all, zip(quiet, due > 0.3 * due[due > 0].mean(), strict=False))]
    runs = np.convolve(missing, [1, 1], "valid") == 2
    if not runs.any():
        return {}
    count = float(_STRETCH * (np.count_nonzero(runs) + 2))
    return {"underrun": count} if heard[runs.argmax()] else {"lost_samples": count}
