"""Work done side by side, with its results handed on in order."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Generic, TypeVar

Result = TypeVar("Result")


@dataclass(slots=True)
class _Job(Generic[Result]):
    task: Callable[[], Result]
    outcome: tuple[Result] | BaseException | None = None


class OrderedPool(Generic[Result]):
    """Runs tasks on `workers` threads, and gives the results to `deliver`, one at a time.

    The caller is one of those threads: it runs a task where it would otherwise wait, since more
    threads than cores take turns with the GIL. After an exception nothing more is delivered:
    `on_error` hears of it at once, and the next `submit` or `wait` raises it.
    """

    def __init__(
        self,
        workers: int,
        deliver: Callable[[Result], object],
        on_error: Callable[[Exception], object] | None = None,
    ) -> None:
        self._workers, self._deliver, self._on_error = workers, deliver, on_error
        self._others = ThreadPoolExecutor(max(workers - 1, 1))
        self._idle, self._lock = workers - 1, threading.Lock()
        self._unstarted: deque[_Job[Result]] = deque()
        self._undelivered: deque[_Job[Result]] = deque()
        self._delivery = threading.Condition()
        self._error: BaseException | None = None

    def submit(self, task: Callable[[], Result]) -> None:
        """Start `task`. It first waits for room, so that a slow consumer takes no memory."""
        if self._workers == 1:
            self._deliver(task())
            return
        self.wait(keep=2 * self._workers)
        job = _Job(task)
        self._undelivered.append(job)
        with self._lock:
            self._unstarted.append(job)
            wakes = self._idle > 0
            self._idle -= wakes
        if wakes:
            self._others.submit(self._help)

    def wait(self, keep: int = 0) -> None:
        """Wait until all but `keep` results are delivered."""

        def has_room() -> bool:
            return len(self._undelivered) <= (0 if self._error else keep)

        while not has_room() and (job := self._take(helper=False)):
            self._run(job)
        if not has_room():
            with self._delivery:
                self._delivery.wait_for(has_room)
        if self._error is not None and not self._undelivered:
            error, self._error = self._error, None
            raise error

    def _take(self, helper: bool) -> _Job[Result] | None:
        with self._lock:
            if self._unstarted:
                return self._unstarted.popleft()
            self._idle += helper
            return None

    def _help(self) -> None:
        """Run tasks while there are any. A future for each would cost as much as a short burst."""
        while job := self._take(helper=True):
            self._run(job)

    def _run(self, job: _Job[Result]) -> None:
        try:
            job.outcome = (job.task(),)
        except BaseException as error:  # Ctrl-C too, or the later results would wait for ever
            job.outcome = error
        with self._delivery:
            while self._undelivered and (outcome := self._undelivered[0].outcome) is not None:
                self._hand_on(outcome)
                self._undelivered.popleft()
            self._delivery.notify_all()

    def _hand_on(self, outcome: tuple[Result] | BaseException) -> None:
        if self._error is not None:
            return
        try:
            if isinstance(outcome, BaseException):
                raise outcome
            self._deliver(*outcome)
        except BaseException as error:
            self._error = error
            if self._on_error is not None and isinstance(error, Exception):
                self._on_error(error)
