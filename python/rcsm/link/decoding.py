"""From the samples of bursts to their payloads, for every waveform."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, Samples
from ..modem.results import Demodulation
from ..options import Option
from ..packet.iterating import iterate_payload
from ..packet.payload import decode_payloads
from ..waveforms.waveform import Burst, Channels, Estimate, Layout, Metadata, Waveform
from .diagnosis import diagnose
from .modem import Modem, Modems, part_of
from .retries import retries_for
from .retries.evidence import carries_its_rate

RETRY_BUDGET = Option(
    "retry_budget", float, 16.0, "the work that a failed burst may take, in first attempts", 0, 1000
)

# In first attempts. The rounds may take half the budget: a burst on the edge can use them all.
_ROUND_COST, _COSTLY_ROUND_COST, _ROUNDS_SHARE = 1.0, 2.5, 0.5


class Job(NamedTuple):
    """A burst to decode. `overlapped`: the next one began inside it, as its findings explain."""

    burst: Burst
    metadata: Metadata
    overlapped: bool = False


class Decoded(NamedTuple):
    """What became of a burst. If `payload` is None, the metadata has a "cause".

    The metadata always has "sample", "carrier_offset" and "findings". `found` is what the detector
    gave, if it was asked for; `channel` is (subcarriers, N, L), for noise of power 1.
    """

    payload: bytes | None
    metadata: Metadata
    found: Demodulation | None = None
    channel: Samples | None = None
    shed_retries: int = 0  # those that the budget had no room for


class _Attempt(NamedTuple):
    """`found` is None if nothing needs it, or the channel was too poor to be worth detecting."""

    estimate: Estimate
    found: Demodulation | None = None
    payload: bytes | None = None


class _Budget:
    """Counts declared costs and not seconds, so that no result depends on a clock."""

    def __init__(self, size: float) -> None:
        self.left, self.for_rounds, self.shed = size, _ROUNDS_SHARE * size, 0

    def allows(self, cost: float) -> bool:
        self.shed += cost > self.left
        return cost <= self.left


def _joined(arrays: list[Samples]) -> Samples:
    """As np.concatenate, which gives the GIL away for each array and must then wait for it."""
    whole, shape = arrays[0].base, (len(arrays) * len(arrays[0]), *arrays[0].shape[1:])
    # A waveform may cut the slots of a batch from one array, in their order.
    if (
        isinstance(whole, np.ndarray)
        and whole.shape == shape
        and all(one.base is whole and one.strides == whole.strides for one in arrays)
    ):
        return whole
    data = bytearray().join([np.ascontiguousarray(one, np.complex64).data for one in arrays])
    return np.frombuffer(data, np.complex64).reshape(-1, *arrays[0].shape[1:])


def _layout_of(item: Job | Decoded) -> Layout | None:
    return item.burst.layout if isinstance(item, Job) else None


@dataclass(frozen=True)
class Decoder:
    """Estimates, detects and decodes; and where that fails, tries again within a budget.

    `shows_slots` keeps what the detector found in each burst, its hard decisions included.
    """

    waveform: Waveform
    modems: Modems
    retry_budget: float
    rounds: int
    shows_slots: bool = False

    def decode(self, items: Iterable[Job | Decoded]) -> list[Decoded]:
        """The outcome of each, in order. That of a burst does not depend on its neighbours."""
        results: list[Decoded] = []
        for layout, group in itertools.groupby(items, _layout_of):
            alike: list[Any] = list(group)
            results += alike if layout is None else self._decode_batch(layout, alike)
        return results

    def _decode_batch(self, layout: Layout, jobs: list[Job]) -> list[Decoded]:
        if (modem := self.modems.get(layout.scheme)) is None:
            return [Decoded(None, {"cause": "wrong_scheme", **job.metadata}) for job in jobs]
        estimates = self.waveform.estimate(layout, [job.burst for job in jobs])
        results = []
        for job, attempt in zip(jobs, self._attempts(modem, layout, estimates), strict=True):
            shed = 0
            if attempt.payload is None:
                budget = _Budget(self.retry_budget)
                attempt, shed = self._retry(modem, attempt, budget), budget.shed
            results.append(self._outcome(modem, job, attempt, shed))
        return results

    def _attempts(
        self, modem: Modem, layout: Layout, estimates: Sequence[Estimate]
    ) -> Iterator[_Attempt]:
        """Detect and decode by each estimate, in one call for neighbours that are alike."""

        def kind(estimate: Estimate) -> int | None:
            worth_it = self.shows_slots or carries_its_rate(estimate)
            return len(estimate.h) if worth_it else None

        for channels, group in itertools.groupby(estimates, kind):
            if channels is None:
                yield from map(_Attempt, group)
                continue
            alike = list(group)
            y, h = alike[0].y, alike[0].h
            if len(alike) > 1:
                y, h = _joined([one.y for one in alike]), _joined([one.h[:] for one in alike])
            found = modem.detect(y, h, layout.code.rate < 1, self.shows_slots)
            values: np.ndarray = found.bits if found.llrs is None else found.llrs
            headers = [estimate.burst.preamble.header for estimate in alike]
            for number, payload in enumerate(
                decode_payloads(headers, layout.length, values, layout.code)
            ):
                own = None
                if payload is None or self.shows_slots:
                    own = part_of(found, slice(number * layout.slots, (number + 1) * layout.slots))
                yield _Attempt(alike[number], own, payload)

    def _retry(self, modem: Modem, first: _Attempt, budget: _Budget) -> _Attempt:
        """The first attempt that gives a payload; or else the one with the best estimate."""
        best = latest = first

        def decide(y: Samples, h: Channels) -> Samples:
            found = latest.found if y is latest.estimate.y and h is latest.estimate.h else None
            return modem.decide(y, h) if found is None else modem.slots_of(found)

        # Most bursts that fail with no sign of a fault are only noisy, and the rounds are quicker
        # to save them than the retries are to rule out each fault.
        is_ordinary = first.estimate.ordinary
        if is_ordinary and (saved := self._iterated(modem, first, budget)):
            return saved
        for cost, better_estimate in retries_for(self.waveform):
            if budget.allows(cost) and (estimate := better_estimate(latest.estimate, decide)):
                budget.left, estimate.ordinary = budget.left - cost, False
                (latest,) = self._attempts(modem, estimate.burst.layout, [estimate])
                if latest.payload is not None:
                    return latest
                if estimate.metadata["snr_db"] >= best.estimate.metadata["snr_db"]:
                    best = latest
        if is_ordinary and latest is first:
            return first
        return self._iterated(modem, latest, budget) or best

    def _iterated(self, modem: Modem, start: _Attempt, budget: _Budget) -> _Attempt | None:
        """An attempt that succeeds with the decoder's beliefs as priors, and as more training."""
        if start.found is None or start.found.llrs is None:
            return None
        cost = _COSTLY_ROUND_COST if modem.is_costly else _ROUND_COST
        affordable = 1 + int(min(budget.left, budget.for_rounds) / cost)
        latest, burst, done = start, start.estimate.burst, 1

        def redetect(llrs: Floats, priors: Floats) -> Floats | None:
            nonlocal latest, done
            slots = modem.sure_slots(llrs + priors)
            refined = None if slots is None else self.waveform.refine(start.estimate, slots)
            if refined is None and not modem.takes_priors:
                return None
            estimate = refined or latest.estimate
            found = modem.detect(estimate.y, estimate.h, True, self.shows_slots, priors)
            latest, done = _Attempt(estimate, found), done + 1
            return found.llrs

        header, layout = burst.preamble.header, burst.layout
        payload = iterate_payload(
            header,
            layout.length,
            start.found.llrs,
            layout.code,
            min(self.rounds, affordable),
            redetect,
        )
        budget.left -= cost * (done - 1)
        budget.for_rounds -= cost * (done - 1)
        budget.shed += payload is None and done == affordable < self.rounds
        return None if payload is None else latest._replace(payload=payload)

    def _outcome(self, modem: Modem, job: Job, attempt: _Attempt, shed_retries: int) -> Decoded:
        estimate, found, payload = attempt
        known = job.metadata["findings"]
        if payload is not None and job.overlapped:
            known.pop("lost_samples", None)  # or it could not have been decoded
        if payload is None and job.overlapped:
            findings = known
        else:
            findings = diagnose(self.waveform, estimate, known, payload is not None, modem.decide)
        metadata = {**job.metadata, **estimate.metadata, "findings": findings}
        if payload is None:
            metadata = {"cause": "truncated" if job.overlapped else "bad_payload", **metadata}
        return Decoded(payload, metadata, found, estimate.channel, shed_retries)
