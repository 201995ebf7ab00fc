"""Better estimates for a burst that failed, each made only on its evidence."""

import dataclasses
from typing import Any

import numpy as np

from ..._arrays import Samples
from ..waveform import Channels, Decide, Retry
from .estimate import SwitchedEstimate, decibels
from .fitting import fit_decided, fit_known
from .gain_step import without_gain_step
from .observations import Observations
from .tracking import SHORTEST_BLOCK, block_periods, doppler_of, track

_NAMED_STEP_DB = 1.0  # less may be a step in phase alone


def _replaced(
    old: SwitchedEstimate, seen: Observations, y: Samples, h: Channels, **changes: Any
) -> SwitchedEstimate:
    middle = h[len(h) // 2 : len(h) // 2 + 1]
    snr_db = decibels((np.abs(middle[0]) ** 2).sum(axis=0).mean())
    changes |= {"metadata": old.metadata | {"snr_db": snr_db}, "observations": seen}
    return dataclasses.replace(old, y=y, h=h, channel=middle, **changes)


def refine(estimate: SwitchedEstimate, slots: Samples) -> SwitchedEstimate | None:
    """`estimate` with the data `slots` (slots, M, L) as more training; zeros say nothing."""
    seen = estimate.observations
    if estimate.doppler and block_periods(seen, estimate.doppler) < 2 * SHORTEST_BLOCK:
        return None  # with so many blocks it would cost far more than a refinement may
    if estimate.doppler:
        return _replaced(
            estimate, seen, *track(seen, estimate.doppler, lambda part, *_: slots[part])
        )
    y, h = fit_decided(seen, slots)
    return _replaced(estimate, seen, y, h[None])


def _after_gain_step(estimate: SwitchedEstimate, decide: Decide) -> SwitchedEstimate | None:
    seen = estimate.observations
    if not seen.moves() or (mended := without_gain_step(seen, decide)) is None:
        return None
    seen, step_db = mended
    y, h = fit_known(seen)
    y, h = fit_decided(seen, decide(y, h[None]))
    findings = {"gain_step": step_db} if abs(step_db) > _NAMED_STEP_DB else {}
    return _replaced(estimate, seen, y, h[None], findings=findings)


def _tracked(estimate: SwitchedEstimate, decide: Decide, doppler: float) -> SwitchedEstimate:
    seen = estimate.observations
    y, h = track(seen, doppler, lambda _, y, h: decide(y, h))
    return _replaced(estimate, seen, y, h, doppler=doppler)


def _tracking(estimate: SwitchedEstimate, decide: Decide) -> SwitchedEstimate | None:
    seen = estimate.observations
    return _tracked(estimate, decide, doppler_of(seen)) if seen.moves() else None


def _tracking_fast(estimate: SwitchedEstimate, decide: Decide) -> SwitchedEstimate | None:
    if not estimate.doppler:
        return None
    faster = block_periods(estimate.observations, estimate.doppler) / SHORTEST_BLOCK
    return _tracked(estimate, decide, estimate.doppler * (faster + 0.1)) if faster > 1 else None


RETRIES = (Retry(3, _after_gain_step), Retry(4, _tracking), Retry(8, _tracking_fast))
