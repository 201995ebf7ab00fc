"""Makes `lock()` lose no samples of our sources, and tells our blocks a lock from a stop.

GNU Radio stops every block in the same way for both, and `unlock()` empties every buffer. So our
sources are first held, until what they have sent has arrived.
"""

import functools
import time
from collections import defaultdict
from typing import Any

from gnuradio import gr

from .ownership import Member, descendants, native, parent

_POLL_SECONDS = 0.01
# Stock blocks do not show what they hold. Where counts cannot be compared, this much calm will do.
_CALM_SECONDS = 1.0
_MOST_SECONDS = 10.0
_WAITER_SECONDS = 0.05


class Lockable(Member):
    """A block that runs in a thread of the scheduler.

    While `held`, a source gives no more items, except to finish a burst. `locked` and `stopping`
    say why the flowgraph is coming to rest; a `work` that waits must return once `interrupted`.
    """

    running = working = mid_burst = False
    held = locked = stopping = paused = False

    @property
    def interrupted(self) -> bool:
        """Whether the flowgraph is being locked or stopped."""
        return self.held or self.locked or self.stopping

    def _wait_while_held(self) -> None:
        # The scheduler would end a source that gives nothing once its PDUs have ended.
        while self.held and not self.stopping:
            time.sleep(_POLL_SECONDS)

    def _close_block(self) -> None:
        """The block has stopped, and no unlock will start it again."""


def is_locked(graph: Any) -> bool:
    """Whether the top block `graph` is locked, or about to be."""
    return bool(vars(graph).get("_rcsm_locks"))


def _blocks(graph: Any) -> list[Any]:
    return [block for block in descendants(graph) if isinstance(block, Lockable)]


def _paths(graph: Any, blocks: list[Any]) -> tuple[list[Any], dict[Any, list[Any]], bool]:
    """Our sources; for each of our blocks downstream, the nearest of ours that feed it; and
    whether one of those is a sink."""
    ours = {block.alias(): block for block in blocks}
    downstream = defaultdict(set)
    for edge in graph.edge_list().splitlines():
        giver, taker = (end.rpartition(":")[0] for end in edge.split("->", 1))
        downstream[giver].add(taker)
    fed = set().union(*downstream.values())
    sources = [ours[name] for name in downstream if name in ours and name not in fed]
    feeders = defaultdict(list)
    reached, seen = [(source.alias(), source) for source in sources], set()
    while reached:
        name, feeder = reached.pop()
        for taker in downstream.get(name, ()):
            if (taker, feeder) not in seen:
                seen.add((taker, feeder))
                reached.append((taker, ours.get(taker, feeder)))
                if taker in ours:
                    feeders[ours[taker]].append(feeder)
    return sources, feeders, any(block.alias() not in downstream for block in feeders)


def _drain(graph: Any, blocks: list[Any]) -> None:
    sources, feeders, ends_in_ours = _paths(graph, blocks)
    for source in sources:
        source.held = True
    began = changed = time.monotonic()
    before = None
    while sources and time.monotonic() < min(changed + _CALM_SECONDS, began + _MOST_SECONDS):
        busy = any(source.working or source.mid_burst for source in sources)
        counts = [
            (block.nitems_read(0), [feeder.nitems_written(0) for feeder in its_feeders])
            for block, its_feeders in feeders.items()
        ]
        now = busy, counts, [source.nitems_written(0) for source in sources]
        if now != before:
            before, changed = now, time.monotonic()
        elif ends_in_ours and not busy and all(read in written for read, written in counts):
            return
        time.sleep(_POLL_SECONDS)


def _lock(graph: Any) -> None:
    blocks, first = _blocks(graph), not is_locked(graph)
    vars(graph)["_rcsm_locks"] = vars(graph).get("_rcsm_locks", 0) + 1
    try:
        if first and any(block.running for block in blocks):
            _drain(graph, blocks)
    finally:
        for block in blocks:
            block.locked = True
        native(graph, "lock")()
        _release(blocks)


def _release(blocks: list[Any]) -> None:
    """Let the held sources stop, last of all, so that no block takes that for the stream's end."""
    if held := [block for block in blocks if block.held]:
        _wait_until_stopped([block for block in blocks if not block.held])
        for block in held:
            block.held = False


def _wait_until_stopped(blocks: list[Any]) -> None:
    deadline = time.monotonic() + _MOST_SECONDS
    while time.monotonic() < deadline and any(block.running for block in blocks):
        time.sleep(_POLL_SECONDS)


def _unlock(graph: Any) -> None:
    last = vars(graph).get("_rcsm_locks", 0) <= 1
    try:
        if last and (stopping := [block for block in _blocks(graph) if block.locked]):
            # GNU Radio frees its old scheduler even if a `wait()` has yet to leave it, and crashes.
            _wait_until_stopped(stopping)
            time.sleep(_WAITER_SECONDS)
        _stock_unlock(graph)
    finally:
        for block in _blocks(graph) if last else ():
            block.locked = False
            if block.paused:  # it was disconnected, or the flowgraph stopped, in the meantime
                block.paused = False
                block._close_block()
        vars(graph)["_rcsm_locks"] = 0 if last else vars(graph)["_rcsm_locks"] - 1


def _stop(graph: Any) -> None:
    for block in _blocks(graph):
        block.stopping = True
    _stock_stop(graph)


def _pass_up(graph: Any, method: str) -> None:
    outer = parent(graph)
    if outer is None:
        native(graph, method)()
    else:
        getattr(gr.top_block if isinstance(outer, gr.top_block) else gr.hier_block2, method)(outer)


def supervise_locks(graph: Any) -> None:
    """In later releases, a graph older than this module holds copies of the stock methods."""
    for method in "lock", "unlock":
        if vars(graph).get(method) == native(graph, method):
            delattr(graph, method)


_stock_unlock, _stock_stop = gr.top_block.unlock, gr.top_block.stop
gr.top_block.lock = _lock
gr.top_block.unlock = functools.wraps(_stock_unlock)(_unlock)
gr.top_block.stop = functools.wraps(_stock_stop)(_stop)
gr.hier_block2.lock = functools.partialmethod(_pass_up, "lock")
gr.hier_block2.unlock = functools.partialmethod(_pass_up, "unlock")
