"""A step in the receiver's gain within a burst, as automatic gain control makes."""

import numpy as np

from ..._arrays import Samples
from ..waveform import Decide
from .fitting import fit_known, least_squares
from .observations import Observations

# Of what the visits differ by beyond noise, a step must explain this share. Motion leaves more.
_EXPLAINED = 0.8
_LEAST_GAIN = 1e-3


def _step_by_pilots(seen: Observations) -> tuple[float, float, Samples] | None:
    """The two known slots between which each antenna's gain steps, and those gains."""
    visits = seen.visits
    noise = (np.abs(np.linalg.inv(seen.whitener)) ** 2).sum(axis=0)
    weights = 1 / (visits.variances[:, None] * noise)
    before, cross, after = (
        (one.conj() * other).sum(axis=1) * weights
        for one, other in (
            (visits.earlier, visits.earlier),
            (visits.earlier, visits.later),
            (visits.later, visits.later),
        )
    )
    # The pairs that straddle a cut before known slot j are those from j − groups to j − 1.
    times, count = np.union1d(visits.earlier_times, visits.later_times), len(weights)
    lasts = np.searchsorted(visits.earlier_times, times[1:])
    firsts = np.searchsorted(visits.later_times, times[1:])
    sums = np.cumsum(np.pad([before, cross, after], ((0, 0), (1, 0), (0, 0))), axis=1)
    before, cross, after = sums[:, lasts] - sums[:, firsts]
    explained = (np.abs(cross - before) ** 2 / (before.real + 1e-9)).sum(axis=1)
    cut = int(explained.argmax())
    changes, values = seen.changes()
    excess = (changes.mean() - 1) * values
    # After a step up the noise is larger too.
    allowance = np.maximum(after[cut].real / (before[cut].real + 1e-9) - 1, 0).mean() * values
    if count < 2 or explained[cut] < max(_EXPLAINED * excess - allowance, 0.5 * excess, 20):
        return None
    # After a jump in time the pilots are gone, which is no gain.
    if (np.abs(cross[cut]) ** 2 / (before[cut].real + 1e-9)).sum() < 0.5 * after[cut].real.sum():
        return None
    gains = (cross[cut] + 1) / (before[cut] + 1)  # an antenna that hears nothing keeps its gain
    return times[cut], times[cut + 1], _usable(gains)


def _usable(gains: np.ndarray) -> Samples:
    return np.where(np.abs(gains) > _LEAST_GAIN, gains, _LEAST_GAIN).astype(np.complex64)


def _place(
    seen: Observations, earliest: float, latest: float, gains: Samples, decide: Decide
) -> float:
    """The time from which the data between two known slots fit the new gains better."""
    layout, mended = seen.layout, seen.scaled(latest - seen.layout.training_symbols / 2, gains)
    between = slice(*np.searchsorted(layout.data_starts, [earliest, latest]))
    if between.start == between.stop:
        return latest - layout.training_symbols / 2
    h = least_squares(seen.sent, mended.known @ mended.whitener)[0].T
    old = seen.data.reshape(layout.slots, layout.scheme.slot_length, -1)[between]
    errors = []
    for y in old @ mended.whitener, old / gains @ mended.whitener:
        errors.append((np.abs(y - decide(y, h[None]) @ h.T) ** 2).sum(axis=(1, 2)))
    # Dividing by a gain shrinks the errors of any slot, so the likelihood counts that in.
    shrinkage = layout.scheme.slot_length * np.log(np.abs(gains) ** 2).sum()
    count = int(np.append(0, np.cumsum(errors[0] - errors[1] - shrinkage)).argmin())
    return float(
        np.append(layout.data_starts[between], latest - layout.training_symbols / 2)[count]
    )


def without_gain_step(seen: Observations, decide: Decide) -> tuple[Observations, float] | None:
    """The burst as it would be without its step, and the largest antenna's step in dB; or None."""
    if (step := _step_by_pilots(seen)) is None:
        return None
    time, gains = _place(seen, *step, decide), step[2]
    for _ in range(2):
        # The pilots give the gains only roughly, and the decisions on both sides much better.
        mended = seen.scaled(time, gains)
        y, h = fit_known(mended)
        x = np.concatenate([seen.sent, decide(y, h[None]).reshape(-1, h.shape[1])])
        heard = np.concatenate([mended.known, mended.data])
        after = np.concatenate([seen.known_times, seen.data_times]) >= time
        expected = x @ least_squares(x, heard)[0]
        sides = [
            (expected[side].conj() * heard[side]).sum(axis=0, dtype=complex)
            / ((np.abs(expected[side]) ** 2).sum(axis=0) + 1e-36)
            for side in (~after, after)
        ]
        gains = _usable(gains * (sides[1] + 1e-9) / (sides[0] + 1e-9))
    sizes = 20 * np.log10(np.abs(gains))
    return seen.scaled(time, gains), float(sizes[np.abs(sizes).argmax()])
