"""What happens to a flowgraph when one of its blocks fails."""

import contextlib
import inspect
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from gnuradio import gr

from .locking import is_locked, supervise_locks
from .ownership import Member, parent


class _Outcome:
    """The first failure in a top block, and whether its caller will raise it."""

    failure: Exception | None = None
    caller_raises = False


def _outcome(top_block: Any) -> _Outcome:
    outcome: _Outcome = vars(top_block).setdefault("_rcsm_outcome", _Outcome())
    return outcome


def _generated_top_block() -> Any:
    """If the program is a script that Companion wrote, the class of its top block."""
    main = getattr(sys.modules["__main__"], "main", None)
    if not inspect.isfunction(main):
        return None
    argument = inspect.signature(main).parameters.get("top_block_cls")
    return argument and argument.default


@contextlib.contextmanager
def plain_errors(*kinds: type[Exception]) -> Iterator[None]:
    """In a script that Companion wrote, which catches nothing, these end it without a traceback."""
    try:
        yield
    except kinds as error:
        if _generated_top_block() and threading.current_thread() is threading.main_thread():
            sys.exit(f"error: {error}")
        raise


def _exit_after_failure(top_block: Any) -> None:
    """A generated script ends with `wait()`, and has no other way to an exit status."""
    wait = top_block.wait

    def wait_and_exit() -> None:
        wait()
        if _outcome(top_block).failure is not None:
            sys.exit(1)

    top_block.wait = wait_and_exit


def _stop_once_unlocked(top_block: Any) -> None:
    # After a stop during a lock, GNU Radio's `wait()` never returns.
    while is_locked(top_block):
        time.sleep(0.01)
    top_block.stop()


class Supervised(Member):
    """A block that can stop the whole flowgraph. `failure` is its first exception, or None."""

    failure: Exception | None = None

    def on_connect(self, graph: Any) -> None:
        supervise_locks(graph)
        if "wait" not in vars(graph) and _generated_top_block() is type(graph):
            _exit_after_failure(graph)

    def _graphs(self) -> list[Any]:
        """The graphs around this block, the innermost first."""
        graphs = [self]
        while (outer := parent(graphs[-1])) is not None:
            graphs.append(outer)
        return graphs[1:]

    def stop_flowgraph(self) -> None:
        """Ask the top block to stop, and return at once."""
        for graph in self._graphs():
            if isinstance(graph, gr.top_block):
                # Not on a block's thread: stop() may wait for a lock whose holder waits for that.
                threading.Thread(target=_stop_once_unlocked, args=[graph], daemon=True).start()

    def _report_failure(self, error: Exception) -> bool:
        """True if the top block's caller will raise `error`, so that it need not be logged."""
        raised = False
        for owner in self, *self._graphs():
            keeper = _outcome(owner) if isinstance(owner, gr.top_block) else owner
            if isinstance(keeper, (Supervised, _Outcome)):
                keeper.failure = keeper.failure or error
                raised = isinstance(keeper, _Outcome) and keeper.caller_raises
        return raised


def run_flowgraph(
    top_block: Any, poll: Callable[[], bool | None] | None = None, *, interval: float = 0.1
) -> None:
    """Run `top_block` to its end, and raise the exception of a block that failed.

    `poll` is called every `interval` seconds, to show progress; if it returns True the flowgraph is
    stopped. After Ctrl-C, or an exception in `poll`, the flowgraph is stopped before it is raised.
    """
    outcome = _outcome(top_block)
    outcome.failure, outcome.caller_raises = None, True
    ended = threading.Event()

    def wait() -> None:
        try:
            top_block.wait()
        finally:
            ended.set()

    try:
        top_block.start()
        threading.Thread(target=wait, daemon=True).start()
        try:
            while not ended.wait(interval):
                if poll is not None and poll():
                    break
        finally:
            top_block.stop()
            ended.wait()
    finally:
        outcome.caller_raises = False
    if outcome.failure is not None:
        raise outcome.failure
