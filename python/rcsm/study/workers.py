"""Where chunks are simulated: on this machine's threads, or on a Dask cluster."""

import contextlib
import itertools
import os
import queue
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future
from typing import NamedTuple, Protocol

from ..limits import MAX_THREADS
from .effort import Effort, Meter
from .own_channels import OwnChannel
from .trial import Counts, Link, Receiver
from .trials.registry import TRIALS

# Our detectors give up sooner than this. A user's own cannot be stopped, and is left behind.
_STOP_SECONDS = 0.7


class Task(NamedTuple):
    """The chunks between neighbouring `edges`, each for all the receivers."""

    link: Link
    receivers: Sequence[Receiver]
    edges: Sequence[int]


# The counts and effort of each chunk and receiver, and the seconds that they all took.
Outcome = tuple[list[list[tuple[Counts, Effort]]], float]


def simulate(
    task: Task, channel: OwnChannel | None, stop: threading.Event | None = None
) -> Outcome:
    """What every worker runs."""
    start = time.perf_counter()
    trial = TRIALS[task.link.trial](task.link, channel, stop)
    receivers = [each._replace(meter=Meter()) for each in task.receivers]
    prepared, chunks = [trial.prepare(each) for each in receivers], []
    for first, end in itertools.pairwise(task.edges):
        counts, slots = trial.count(prepared, first, end), (end - first) * trial.slots_per_trial
        chunks.append(
            list(zip(counts, (each.meter.take(slots) for each in receivers), strict=True))
        )
    return chunks, time.perf_counter() - start


class Workers(Protocol):
    """What a schedule needs of the place where it runs."""

    task_seconds: float

    def count(self) -> int:
        """How many tasks can run at once."""

    def submit(self, task: Task) -> Future:
        """Start to simulate."""

    def result(self, future: Future) -> Outcome:
        """What a finished task found."""


def usable_cores() -> int:
    """The cores that this process may run on."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)


class _Threads:
    """The kernels release the GIL, and unlike processes, threads cannot outlive a killed sweep.

    It is no ThreadPoolExecutor, since Python would wait for that one's tasks before it exits.
    """

    task_seconds = 0.1

    def __init__(self, count: int, channels: Mapping[str, OwnChannel]) -> None:
        self._channels = channels
        self._waiting: queue.SimpleQueue[tuple[Task, Future] | None] = queue.SimpleQueue()
        self._stop = threading.Event()
        self._threads = [
            threading.Thread(target=self._work, name="rcsm-sweep", daemon=True)
            for _ in range(count)
        ]
        for thread in self._threads:
            thread.start()

    def _work(self) -> None:
        while (job := self._waiting.get()) and not self._stop.is_set():
            task, future = job
            try:
                future.set_result(simulate(task, self._channels.get(task.link.channel), self._stop))
            except BaseException as error:
                future.set_exception(error)

    def count(self) -> int:
        return len(self._threads)

    def submit(self, task: Task) -> Future:
        future: Future = Future()
        self._waiting.put((task, future))
        return future

    def result(self, future: Future) -> Outcome:
        return future.result()

    def close(self) -> None:
        self._stop.set()
        deadline = time.monotonic() + _STOP_SECONDS
        for _ in self._threads:
            self._waiting.put(None)
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))


@contextlib.contextmanager
def local_workers(count: int, channels: Mapping[str, OwnChannel]) -> Iterator[Workers]:
    """`count` threads. `channels` has the user's own by name."""
    with contextlib.closing(_Threads(count, channels)) as threads:
        yield threads
