"""Where chunks are simulated: on this machine's threads, or on a Dask cluster."""

import concurrent.futures
import contextlib
import os
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

from ..channel import ChannelModel
from ..limits import MAX_THREADS
from .simulation import Counts, Link, Receiver, simulate

# The counts of each chunk and receiver, and the seconds that they took.
Outcome = tuple[list[list[Counts]], float]


class Workers(Protocol):
    """What a schedule needs of the place where it runs."""

    task_seconds: float

    def count(self) -> int:
        """How many tasks can run at once."""

    def submit(
        self, link: Link, receivers: Sequence[Receiver], edges: Sequence[int]
    ) -> concurrent.futures.Future:
        """Start to simulate the chunks between `edges`."""

    def result(self, future: concurrent.futures.Future) -> Outcome:
        """What a finished task found."""


def timed_simulation(*arguments: Any) -> Outcome:
    """`simulate`, and how long it took."""
    start = time.perf_counter()
    return simulate(*arguments), time.perf_counter() - start


def usable_cores() -> int:
    """The cores that this process may run on."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)


class _Threads:
    """The kernels release the GIL, and unlike processes, threads cannot outlive a killed sweep."""

    task_seconds = 0.1

    def __init__(self, count: int, replays: Mapping[str, ChannelModel]) -> None:
        self._count = count
        self._replays = replays
        self._pool = concurrent.futures.ThreadPoolExecutor(count, "rcsm-sweep")
        self._abandon = threading.Event()

    def count(self) -> int:
        return self._count

    def submit(
        self, link: Link, receivers: Sequence[Receiver], edges: Sequence[int]
    ) -> concurrent.futures.Future:
        replay = self._replays.get(link.channel)
        return self._pool.submit(timed_simulation, link, receivers, edges, replay, self._abandon)

    def result(self, future: concurrent.futures.Future) -> Outcome:
        return future.result()

    def close(self) -> None:
        self._abandon.set()
        self._pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def local_workers(count: int, replays: Mapping[str, ChannelModel]) -> Iterator[Workers]:
    """`count` threads. `replays` has the measured channels by name."""
    with contextlib.closing(_Threads(count, replays)) as threads:
        yield threads
