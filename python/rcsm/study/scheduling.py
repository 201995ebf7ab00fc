"""Hands chunks to workers, and adds their counts in order, so that timing changes no result."""

import concurrent.futures
import itertools
import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .effort import Effort
from .plan import Point
from .trial import Counts, Trial
from .workers import Task, Workers

_POLL_SECONDS = 0.2
_JOBS_AT_ONCE = 64
_MAX_CHUNKS_PER_TASK = 1024


def share_done(point: Point, counts: Counts, settings: Mapping[str, Any]) -> float:
    """How near the point is to its end, which is at exactly 1."""
    share = counts[0].trials / settings[point.trial.length.name]
    if settings.get("min_errors"):
        share = max(share, point.trial.stopping_errors(counts, settings) / settings["min_errors"])
    return min(share, 1.0)


class _Running(NamedTuple):
    future: concurrent.futures.Future
    places: list[int]


class _Job:
    """The unfinished points of one link, which share its trials. `places` index the sweep's."""

    def __init__(self, trial: Trial, places: list[int], first: int, last: int) -> None:
        self.link = trial.link
        self.places = places
        self.next_trial = first
        self.last_trial = last
        self.tasks: list[_Running] = []
        self._ends = trial.chunk_ends(first, last)
        self._chunks_per_task = 1

    def next_edges(self) -> list[int]:
        edges = [self.next_trial, *itertools.islice(self._ends, self._chunks_per_task)]
        self.next_trial = edges[-1]
        return edges

    def pace(self, chunks: int, seconds: float, wanted_seconds: float) -> None:
        """Size tasks to take `wanted_seconds`, growing slowly in case the points end soon."""
        fitting = int(chunks * wanted_seconds / max(seconds, 1e-6))
        self._chunks_per_task = max(1, min(fitting, 2 * chunks, _MAX_CHUNKS_PER_TASK))


def _neediest(jobs: Sequence[_Job]) -> _Job | None:
    """The job with the fewest tasks out, since work ahead of a stop is thrown away."""
    open_jobs = (job for job in jobs if job.next_trial < job.last_trial)
    return min(open_jobs, key=lambda job: (len(job.tasks), job.next_trial), default=None)


class Schedule:
    """Takes the points' counts and efforts from their `start` to their ends."""

    def __init__(
        self,
        points: Sequence[Point],
        start: Sequence[tuple[Counts, Effort]],
        settings: Mapping[str, Any],
    ) -> None:
        self.counts = counts = [each[0] for each in start]
        self.efforts = [each[1] for each in start]
        self._points = points
        self._settings = settings
        shared: dict[tuple[Trial, int], list[int]] = {}
        for place, point in enumerate(points):
            if not self._finished(place):
                shared.setdefault((point.trial, counts[place][0].trials), []).append(place)
        self._jobs = [
            _Job(trial, places, first, settings[trial.length.name])
            for (trial, first), places in shared.items()
        ]

    @property
    def complete(self) -> bool:
        return not self._jobs

    def run(self, workers: Workers) -> Iterator[None]:
        """Yields several times a second, whenever `counts` is fit to be saved."""
        running: set[concurrent.futures.Future] = set()
        while self._jobs:
            # Two tasks a worker, so that none waits for its next one.
            wanted = 2 * workers.count()
            current = self._jobs[: _JOBS_AT_ONCE + wanted]
            for _ in range(wanted - len(running)):
                if not (job := _neediest(current)):
                    break
                receivers = [self._points[place].receiver for place in job.places]
                future = workers.submit(Task(job.link, receivers, job.next_edges()))
                job.tasks.append(_Running(future, job.places))
                running.add(future)
            running = concurrent.futures.wait(running, _POLL_SECONDS, "FIRST_COMPLETED").not_done
            for job in current:
                self._collect(job, workers)
            self._jobs[: len(current)] = [job for job in current if job.places]
            yield

    def _finished(self, place: int) -> bool:
        return share_done(self._points[place], self.counts[place], self._settings) == 1

    def _collect(self, job: _Job, workers: Workers) -> None:
        while job.places and job.tasks and job.tasks[0].future.done():
            task = job.tasks.pop(0)
            chunks, seconds = workers.result(task.future)
            job.pace(len(chunks), seconds, workers.task_seconds)
            for chunk in chunks:
                for place, (more, effort) in zip(task.places, chunk, strict=True):
                    if not self._finished(place):
                        self.counts[place] = tuple(map(operator.add, self.counts[place], more))
                        self.efforts[place] = self.efforts[place].plus(effort)
            job.places = [place for place in job.places if not self._finished(place)]
