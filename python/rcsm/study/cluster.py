"""Simulates chunks on Dask distributed, which runs a lost worker's tasks again elsewhere."""

import asyncio
import concurrent.futures
import contextlib
import functools
import pickle
import threading
import time
import types
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .. import __version__
from . import dask_client
from .own_channels import OwnChannel
from .own_parts import lone_modules
from .workers import Outcome, Task, Workers, simulate

_RECOUNT_SECONDS = 2

# A scheduler or a worker that cannot unpickle a task's function exits, and tells nobody. So tasks
# are `eval` of these texts on bytes: the scheduler needs no gr-rcsm, and a worker can say that it
# has none.
_FIND = "__import__('pkgutil').resolve_name"
_RELEASE = f"{_FIND}('gnuradio.rcsm:__version__')"
_SIMULATE = f"{_FIND}('{__name__}:_on_worker')(*arguments)"
_CURE = f"install gr-rcsm {__version__} in the Python of every worker"
_pickling = threading.Lock()


def _on_worker(release: str, task: bytes, channel: bytes | None) -> Outcome:
    if release != __version__:
        raise RuntimeError(
            f"a Dask worker has gr-rcsm {__version__} and the client has {release}; install the "
            "same release on both"
        )
    return simulate(pickle.loads(task), _unpickled(channel) if channel else None)


@functools.lru_cache(maxsize=2)
def _unpickled(channel: bytes) -> Any:
    return pickle.loads(channel)


def _pickled(value: object, modules: list[types.ModuleType]) -> bytes:
    """With whatever a notebook, a script or one of `modules` defines, which no worker has."""
    import cloudpickle  # comes with Dask

    with _pickling, contextlib.ExitStack() as registered:
        for module in modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                registered.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(value)


class _Cluster:
    task_seconds = 0.5

    def __init__(
        self, client: Any, address: str, channels: Mapping[str, OwnChannel], parts: Iterable[Any]
    ) -> None:
        self._modules = lone_modules(parts)
        self._client = client
        self._address = address
        self._executor = client.get_executor(pure=False)
        self._checked: set[str] = set()
        self._threads = -1
        self._counted_at = -float("inf")
        self.count()
        # Sent as a task, which the scheduler can repeat; scattered data dies with its worker.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._channels = {
                name: client.submit(bytes, _pickled(channel, self._modules), pure=False)
                for name, channel in channels.items()
            }

    def _lost(self) -> RuntimeError:
        return RuntimeError(f"the connection to the Dask scheduler at {self._address} was lost")

    def count(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            try:
                threads = self._client.nthreads(callback_timeout=dask_client.ANSWER_SECONDS)
                self._check(threads.keys() - self._checked)
            except asyncio.TimeoutError:
                raise RuntimeError(
                    f"the Dask scheduler at {self._address} has not answered for "
                    f"{dask_client.ANSWER_SECONDS} s"
                ) from None
            except OSError:
                raise self._lost() from None
            if not threads and self._threads:
                warnings.warn(
                    f"the Dask scheduler at {self._address} has no workers; waiting for one. "
                    f"`dask worker {self._address}` starts one, and Ctrl-C gives up",
                    stacklevel=2,
                )
            self._threads, self._counted_at = sum(threads.values()), time.monotonic()
        return max(self._threads, 1)

    def _check(self, workers: set[str]) -> None:
        """Refuse new workers that lack this release. One that has just died is Dask's to handle."""
        if not workers:
            return
        self._checked |= workers
        try:
            releases = self._client.run(
                eval,
                _RELEASE,
                {},
                workers=sorted(workers),
                on_error="return",
                callback_timeout=dask_client.ANSWER_SECONDS,
            )
        except asyncio.TimeoutError:
            return
        for worker, release in releases.items():
            if isinstance(release, (ImportError, AttributeError)):
                raise RuntimeError(
                    f"the Dask worker at {worker} cannot import gr-rcsm ({release}); {_CURE}"
                )
            if isinstance(release, str) and release != __version__:
                raise RuntimeError(f"the Dask worker at {worker} has gr-rcsm {release}; {_CURE}")

    def submit(self, task: Task) -> concurrent.futures.Future:
        channel = self._channels.get(task.link.channel)
        arguments = [__version__, _pickled(task, self._modules), channel]
        return self._executor.submit(eval, _SIMULATE, {"arguments": arguments})

    def result(self, future: concurrent.futures.Future) -> Outcome:
        from distributed import KilledWorker

        try:
            return future.result()
        except concurrent.futures.CancelledError:
            raise self._lost() from None
        except KilledWorker:
            raise RuntimeError(
                "Dask gave up on a task after several workers died running it; see their logs"
            ) from None
        except (ImportError, AttributeError) as error:
            raise RuntimeError(
                f"a Dask worker cannot import what the sweep needs ({error}); {_CURE}, with all "
                "that your own detectors, channels and codes import"
            ) from None


@contextlib.contextmanager
def cluster_workers(
    address: str, channels: Mapping[str, OwnChannel], parts: Iterable[Any]
) -> Iterator[Workers]:
    """The workers of the scheduler at `address`. They get the user's channels and other parts."""
    with dask_client.dask_client(address) as client:
        yield _Cluster(client, address, channels, parts)
