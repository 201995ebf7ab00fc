"""Simulates chunks on Dask distributed, which runs a lost worker's tasks again elsewhere."""

import asyncio
import concurrent.futures
import contextlib
import logging
import pickle
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .. import __version__
from ..channel import ChannelModel
from .simulation import Link, Receiver
from .workers import Outcome, Workers, timed_simulation

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2


def _on_worker(release: str, task: bytes, replay: ChannelModel | None) -> Outcome:
    if release != __version__:
        raise RuntimeError(
            f"a Dask worker has gr-rcsm {__version__} and the client has {release}; install the "
            "same release on both"
        )
    return timed_simulation(*pickle.loads(task), replay)


class _Cluster:
    task_seconds = 0.5

    def __init__(self, client: Any, address: str, replays: Mapping[str, ChannelModel]) -> None:
        self._client = client
        self._address = address
        self._executor = client.get_executor(pure=False)
        self._threads = -1
        self._counted_at = -float("inf")
        # Sent as a task, which the scheduler can repeat; scattered data dies with its worker.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._replays = {
                name: client.submit(pickle.loads, pickle.dumps(model), pure=False)
                for name, model in replays.items()
            }

    def _lost(self) -> RuntimeError:
        return RuntimeError(f"the connection to the Dask scheduler at {self._address} was lost")

    def count(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            try:
                threads = sum(self._client.nthreads().values())
            except OSError:
                raise self._lost() from None
            if not threads and self._threads:
                warnings.warn(
                    f"the Dask scheduler at {self._address} has no workers; waiting for one",
                    stacklevel=2,
                )
            self._threads, self._counted_at = threads, time.monotonic()
        return max(self._threads, 1)

    def submit(
        self, link: Link, receivers: Sequence[Receiver], edges: Sequence[int]
    ) -> concurrent.futures.Future:
        # As bytes, which Dask need not search for futures and another release need not understand.
        task = pickle.dumps((link, receivers, edges))
        return self._executor.submit(_on_worker, __version__, task, self._replays.get(link.channel))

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


def _is_news(record: logging.LogRecord) -> bool:
    """Dask logs a lost connection with tracebacks, where the sweep reports it in one line."""
    return not (
        record.exc_info and isinstance(record.exc_info[1], (OSError, asyncio.CancelledError))
    )


@contextlib.contextmanager
def cluster_workers(address: str, replays: Mapping[str, ChannelModel]) -> Iterator[Workers]:
    """The workers of the scheduler at `address`. Measured channels are sent to them from here."""
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            'a scheduler needs Dask, which is not installed: pip install "dask[distributed]", '
            "or leave the scheduler out to use this machine's cores"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise ConnectionError(
            f"no Dask scheduler answered at {address} within {_CONNECT_SECONDS} s; check the "
            "address, or start one with `dask scheduler`"
        ) from None
    except ValueError as error:
        raise ValueError(
            f"scheduler must be an address such as tcp://127.0.0.1:8786, not {address!r} ({error})"
        ) from None
    log = logging.getLogger("distributed.client")
    log.addFilter(_is_news)
    try:
        yield _Cluster(client, address, replays)
    finally:
        client.close()
        log.removeFilter(_is_news)
