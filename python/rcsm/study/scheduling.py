"""Hands chunks to workers, and adds their counts in order, so that timing changes no result."""

import concurrent.futures
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .plan import Point
from .simulation import Counts, Link
from .workers import Workers

_POLL_SECONDS = 0.2
_JOBS_AT_ONCE = 64
_MAX_CHUNKS_PER_TASK = 1024


def stopping_errors(point: Point, counts: Counts, settings: Mapping[str, Any]) -> int:
    """What is compared with min_errors. A group's errors count once, as they are one event."""
    has_index = point.link.scheme.num_sets > 1
    by_index = point.link.search == "all" or (settings["stop_on"] == "index" and has_index)
    return (counts.index_errors if by_index else counts.slot_errors).failed_groups


def share_done(point: Point, counts: Counts, settings: Mapping[str, Any]) -> float:
    """How near the point is to its end, which is at exactly 1."""
    share = counts.slots / settings["max_slots"]
    if settings["min_errors"]:
        share = max(share, stopping_errors(point, counts, settings) / settings["min_errors"])
    return min(share, 1.0)


class _Task(NamedTuple):
    future: concurrent.futures.Future
    places: list[int]


class _Job:
    """The unfinished points of one link, which share its slots. `places` index the sweep's."""

    def __init__(self, link: Link, places: list[int], first: int, last: int) -> None:
        self.link = link
        self.places = places
        self.next_slot = first
        self.last_slot = last
        self.tasks: list[_Task] = []
        self._ends = link.chunk_ends(first, last)
        self._chunks_per_task = 1

    def next_edges(self) -> list[int]:
        edges = [self.next_slot, *itertools.islice(self._ends, self._chunks_per_task)]
        self.next_slot = edges[-1]
        return edges

    def pace(self, chunks: int, seconds: float, wanted_seconds: float) -> None:
        """Size tasks to take `wanted_seconds`, growing slowly in case the points end soon."""
        fitting = int(chunks * wanted_seconds / max(seconds, 1e-6))
        self._chunks_per_task = max(1, min(fitting, 2 * chunks, _MAX_CHUNKS_PER_TASK))


def _neediest(jobs: Sequence[_Job]) -> _Job | None:
    """The job with the fewest tasks out, since work ahead of a stop is thrown away."""
    open_jobs = (job for job in jobs if job.next_slot < job.last_slot)
    return min(open_jobs, key=lambda job: (len(job.tasks), job.next_slot), default=None)


class Schedule:
    """Takes `counts`, one for each point, from where they stand to their ends."""

    def __init__(
        self, points: Sequence[Point], counts: Sequence[Counts], settings: Mapping[str, Any]
    ) -> None:
        self.counts = list(counts)
        self._points = points
        self._settings = settings
        shared: dict[tuple[Link, int], list[int]] = {}
        for place, point in enumerate(points):
            if not self._finished(place):
                shared.setdefault((point.link, counts[place].slots), []).append(place)
        self._jobs = [
            _Job(link, places, first, settings["max_slots"])
            for (link, first), places in shared.items()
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
                future = workers.submit(job.link, receivers, job.next_edges())
                job.tasks.append(_Task(future, job.places))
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
                for place, more in zip(task.places, chunk, strict=True):
                    if not self._finished(place):
                        self.counts[place] = self.counts[place].plus(more)
            job.places = [place for place in job.places if not self._finished(place)]
