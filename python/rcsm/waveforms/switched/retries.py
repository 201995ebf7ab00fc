"""Better estimates for a burst that failed, each made only on its evidence."""

import dataclasses
from typing import Any

import numpy as np

from ..._arrays import Samples
from ..waveform import Channels, Decide, Retry
from .estimate import SwitchedEstimate, decibels, estimates
from .fitting import fit_decided, fit_known
from .gain_step import without_gain_step
from .observations import Observations
from .tracking import SHORTEST_BLOCK, block_periods, doppler_of, track

_NAMED_STEP_DB = 1.0  # less may be a step in phase alone
_LEAST_CURE_DB = 3.0


def _replaced(
    old: SwitchedEstimate, seen: Observations, y: Samples, h: Channels, **changes: Any
) -> SwitchedEstimate:
    middle = h[len(h) // 2 : len(h) // 2 + 1]
    snr_db = decibels((np.abs(middle[0]) ** 2).sum(axis=0).mean())
    changes |= {"metadata": old.metadata | {"snr_db": snr_db}, "observations": seen}
    return dataclasses.replace(old, y=y, own_y=y, h=h, channel=middle, **changes)


def refine(estimate: SwitchedEstimate, slots: Samples) -> SwitchedEstimate | None:
    """`estimate` with the data `slots` (slots, M, L) as more training; zeros say nothing."""
    seen = estimate.observations
    if not estimate.is_own:
        return _refined_on_data(estimate, slots) if len(estimate.h) == 1 else None
    if estimate.doppler and block_periods(seen, estimate.doppler) < 2 * SHORTEST_BLOCK:
        return None  # with so many blocks it would cost far more than a refinement may
    if estimate.doppler:
        return _replaced(
            estimate, seen, *track(seen, estimate.doppler, lambda part, *_: slots[part])
        )
    y, h = fit_decided(seen, slots)
    return _replaced(estimate, seen, y, h[None])


def _refined_on_data(estimate: SwitchedEstimate, slots: Samples) -> SwitchedEstimate:
    x, y, h = slots.reshape(-1, slots.shape[2]), estimate.y, estimate.channel[0]
    errors = y.reshape(len(x), -1) - x @ h.T
    # The old channel counts as the training symbols that it came from.
    gram = x.conj().T @ x + estimate.observations.layout.training_symbols * np.eye(x.shape[1])
    h = (h + np.linalg.solve(gram, x.conj().T @ errors).T).astype(np.complex64)[None]
    return dataclasses.replace(estimate, h=h, channel=h)


def _on_one_carrier(estimate: SwitchedEstimate, _: Decide) -> SwitchedEstimate | None:
    """With each receive antenna moved to the first one's carrier, where their boards differ."""
    burst, layout = estimate.burst, estimate.observations.layout
    if not estimate.is_own or not estimate.observations.carriers_differ():
        return None
    frequency, delays, clock = burst.preamble.sync
    alone = [
        burst._replace(
            samples=row[None], preamble=burst.preamble._replace(sync=(frequency, [delay], clock))
        )
        for row, delay in zip(burst.samples, delays, strict=True)
    ]
    carriers = np.array([one.metadata["carrier_offset"] for one in estimates(layout, alone)])
    turns = np.outer(carriers - frequency, np.arange(burst.samples.shape[1]))
    moved = burst.samples * np.exp(-2j * np.pi * turns).astype(np.complex64)
    (second,) = estimates(layout, [burst._replace(samples=moved)])
    if second.metadata["snr_db"] < estimate.metadata["snr_db"] + _LEAST_CURE_DB:
        return None
    second.metadata["carrier_offset"] = float(np.median(carriers))
    heard = second.metadata["antenna_power_db"] > second.metadata["antenna_noise_db"] - 3
    spread = float(np.ptp(carriers[heard] if heard.any() else carriers))
    second.findings = estimate.findings | {"receive_unlocked": spread}
    return second


def _after_gain_step(estimate: SwitchedEstimate, decide: Decide) -> SwitchedEstimate | None:
    seen = estimate.observations
    if (
        not (estimate.is_own and seen.moves())
        or (mended := without_gain_step(seen, decide)) is None
    ):
        return None
    seen, step_db = mended
    y, h = fit_known(seen)
    y, h = fit_decided(seen, decide(y, h[None]))
    findings = {"gain_step": step_db} if abs(step_db) > _NAMED_STEP_DB else {}
    findings = estimate.findings | findings
    return _replaced(estimate, seen, y, h[None], findings=findings)


def _tracked(estimate: SwitchedEstimate, decide: Decide, doppler: float) -> SwitchedEstimate:
    seen = estimate.observations
    y, h = track(seen, doppler, lambda _, y, h: decide(y, h))
    return _replaced(estimate, seen, y, h, doppler=doppler)


def _tracking(estimate: SwitchedEstimate, decide: Decide) -> SwitchedEstimate | None:
    seen = estimate.observations
    return (
        _tracked(estimate, decide, doppler_of(seen)) if estimate.is_own and seen.moves() else None
    )


def _tracking_fast(estimate: SwitchedEstimate, decide: Decide) -> SwitchedEstimate | None:
    if not estimate.doppler:
        return None
    faster = block_periods(estimate.observations, estimate.doppler) / SHORTEST_BLOCK
    return _tracked(estimate, decide, estimate.doppler * (faster + 0.1)) if faster > 1 else None


RETRIES = (
    Retry(3, _on_one_carrier),
    Retry(3, _after_gain_step),
    Retry(4, _tracking),
    Retry(8, _tracking_fast),
)
