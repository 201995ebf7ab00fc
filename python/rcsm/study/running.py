"""Runs a plan to its end, with a progress bar, saving as it goes."""

import contextlib
import dataclasses
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .. import __version__
from .._checks import whole_number
from ..limits import MAX_THREADS
from . import storage
from .cluster import cluster_workers
from .effort import Effort
from .plan import Plan
from .results import SweepResult
from .resuming import carried_counts
from .scheduling import Schedule, share_done
from .workers import Workers, local_workers, usable_cores

_SAVE_SECONDS = 1.0
_SHOW_SECONDS = 0.2


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep. `result` has what was counted until then."""

    def __init__(self, result: SweepResult) -> None:
        super().__init__()
        self.result = result


@dataclasses.dataclass
class Runner:
    """How sweeps are run, which has no bearing on their counts."""

    workers: int | None = None
    scheduler: str | None = None
    progress: bool | None = None
    overwrite: bool = False
    plot_defaults: dict[str, Any] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.workers is not None:
            self.workers = whole_number("workers", self.workers, 1, MAX_THREADS)
        if self.scheduler is None:
            return
        if not isinstance(self.scheduler, str) or not self.scheduler.strip():
            raise ValueError(
                f"scheduler must be an address such as tcp://127.0.0.1:8786, not {self.scheduler!r}"
            )
        if self.workers is not None:
            raise ValueError("workers sets this machine's threads; leave it out with a scheduler")

    def run(self, plan: Plan, folder: Path | None, title: str = "sweep") -> SweepResult:
        """Finish the sweep, saving to `folder`, which the caller has locked."""
        schedule, release = self._schedule(plan, folder)

        def snapshot() -> SweepResult:
            counts, complete = schedule.counts, schedule.complete
            result = SweepResult(
                plan.settings,
                plan.labels,
                counts,
                complete,
                release,
                plan.left_out,
                notes=plan.notes,
                efforts=schedule.efforts,
                channels=plan.channels,
                plot_defaults=self.plot_defaults,
            )
            if folder:
                storage.save(folder, result)
            return result

        if schedule.complete:
            return snapshot()
        with self._workers(plan) as workers, self._bar(plan, schedule, title) as show:
            if folder and self.overwrite:
                storage.clear(folder)
            duties = [_Periodic(show, _SHOW_SECONDS)]
            duties += [_Periodic(snapshot, _SAVE_SECONDS)] if folder else []
            try:
                for _ in schedule.run(workers):
                    for duty in duties:
                        duty.if_due()
                return snapshot()
            except KeyboardInterrupt:
                raise Interrupted(snapshot()) from None
            except Exception:
                snapshot()
                raise

    def _schedule(self, plan: Plan, folder: Path | None) -> tuple[Schedule, str]:
        """What remains to be done, and the release whose results they will be."""
        saved = storage.saved_result(folder) if folder and not self.overwrite else None
        if not (folder and saved):
            nothing = [(tuple(plan.trial.sums.values()), Effort())] * len(plan.points)
            return Schedule(plan.points, nothing, plan.settings), __version__
        schedule = Schedule(plan.points, carried_counts(folder, saved, plan), plan.settings)
        if not (saved.complete and schedule.complete) and saved.release != __version__:
            warnings.warn(
                f"{folder} was started by gr-rcsm {saved.release} and carries on with "
                f"{__version__}, whose detectors may differ; --overwrite starts afresh",
                stacklevel=2,
            )
        return schedule, saved.release if schedule.complete else __version__

    def _workers(self, plan: Plan) -> contextlib.AbstractContextManager[Workers]:
        if self.scheduler:
            return cluster_workers(self.scheduler, plan.channels, plan.own_parts)
        return local_workers(self.workers or usable_cores(), plan.channels)

    @contextlib.contextmanager
    def _bar(self, plan: Plan, schedule: Schedule, title: str) -> Iterator[Callable[[], None]]:
        def shares() -> list[float]:
            pairs = zip(plan.points, schedule.counts, strict=True)
            return [share_done(point, counts, plan.settings) for point, counts in pairs]

        def show() -> None:
            if not bar.disable:
                done, sent = shares(), sum(counts[0].trials for counts in schedule.counts)
                bar.n = sum(done)
                bar.set_postfix_str(
                    f"{done.count(1)}/{len(done)} points, {sent:,} {plan.trial.unit}"
                )

        with tqdm(
            desc=title,
            total=len(plan.points),
            initial=sum(shares()),
            disable=None if self.progress is None else not self.progress,
            leave=False,
            bar_format="{l_bar}{bar}| {elapsed}{postfix}",
        ) as bar:
            yield show


class _Periodic:
    """Repeats an action, less often if it would take more than a twentieth of the time."""

    def __init__(self, action: Callable[[], object], seconds: float) -> None:
        self._action = action
        self._seconds = seconds
        self._due = -float("inf")

    def if_due(self) -> None:
        start = time.monotonic()
        if start >= self._due:
            self._action()
            self._due = start + max(self._seconds, 20 * (time.monotonic() - start))
