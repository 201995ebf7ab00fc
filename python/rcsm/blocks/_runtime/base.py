"""Base classes that make a Python block safe in GNU Radio 3.10.

GNU Radio never returns from `run()` once `work` has raised, and gives large items buffers of only a
few. These classes fix both.
"""

import logging
import math
import mmap
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .locking import Lockable
from .ownership import register
from .supervision import Supervised

WORK_DONE = -1
WORK_CALLED_PRODUCE = -2

# GNU Radio's own log may go to standard output, which belongs to results.
log = logging.getLogger("gnuradio.rcsm")

_SYSTEM, _END = pmt.intern("system"), pmt.intern("rcsm_end")


class HierBlock(Supervised, gr.hier_block2):
    """A `gr.hier_block2` that shares the failure of a block inside it."""


class _Guarded(Supervised, Lockable, gr.gateway.gateway_block):
    """An exception in `work`, `forecast`, a message handler or a hook ends the flowgraph.

    The exception is kept in `failure`. Override `on_start`, `on_stop` and `on_close`, not `start`
    and `stop`. If a class sets `tells_end`, then in `on_stop` `stream_ended` says whether the
    block's streams have ended, or the flowgraph was only stopped or locked.
    """

    tells_end = stream_ended = False
    _output_items = 0
    _input_items = 0
    _running_rate = (1, 1)

    def on_start(self) -> None:
        """Called in the block's thread each time the flowgraph starts or is unlocked."""

    def on_stop(self) -> None:
        """Called in the block's thread each time the flowgraph stops or is locked."""

    def on_close(self) -> None:
        """Called after `on_stop`, unless the flowgraph is only locked and the block goes on."""

    def _close_block(self) -> None:
        self._guard(self.on_close)

    def to_basic_block(self) -> Any:
        return register(self, super().to_basic_block())

    def size_buffers(self, *, output_items: int = 0, input_items: int = 0) -> None:
        """Make room for this many items a call on every output and input. Call it once."""
        self._output_items, self._input_items = output_items, input_items
        self._running_rate = (self.relative_rate_i(), self.relative_rate_d())
        self._request_buffers()

    def _request_buffers(self) -> None:
        signature = self.output_signature()
        for port in range(signature.max_streams() if self._output_items else 0):
            # A buffer is a whole number of pages; GNU Radio warns if it must round up by much.
            step = mmap.PAGESIZE // math.gcd(signature.sizeof_stream_item(port), mmap.PAGESIZE)
            items = -(-max(2 * self._output_items, 4) // step) * step
            self.set_min_output_buffer(port, items)
            # A run leaves its buffer size as the maximum, which voids the minimum in the next.
            if self.max_output_buffer(port) >= items:
                self.set_max_output_buffer(port, -1)
        if self._input_items > 2:
            # A block upstream gives a decimator twice (its decimation + 1) items of room.
            self.set_relative_rate(1, self._input_items - 1)

    def fail(self, error: Exception) -> None:
        """End the flowgraph because of `error`."""
        self.note_failure(error)
        self.stop_flowgraph()
        self.end()

    def note_failure(self, error: Exception) -> None:
        """Make `error` the flowgraph's outcome, and leave the other blocks to finish their work."""
        if error is not self.failure and not self._report_failure(error):
            # Only a fault in the code needs its traceback.
            trace = None if isinstance(error, (ValueError, OSError)) else error
            log.error("%s: stopping the flowgraph: %s", self.alias(), error, exc_info=trace)

    def end(self) -> None:
        """End this block if it has no stream inputs, which nothing else would."""
        self._post(_SYSTEM, pmt.cons(pmt.intern("done"), pmt.from_long(1)))

    def _guard(self, function: Callable[..., Any], *arguments: Any, otherwise: Any = None) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            self.fail(error)
            return otherwise

    def start(self) -> bool:
        self.failure = None
        self.held = self.locked = self.stopping = self.paused = False
        self.running = True
        if self._input_items > 2:
            self.set_relative_rate(*self._running_rate)
        if self.tells_end and not self.has_msg_port(_END):
            # GNU Radio tells a block's message listeners when its streams have ended, but not when
            # it is only stopped or locked. So the block listens to itself.
            self.message_port_register_out(_END)
            self.message_port_sub(_END, pmt.cons(pmt.intern(self.symbol_name()), _SYSTEM))
        self._guard(self.on_start)
        return True

    def stop(self) -> bool:
        self.stream_ended = False
        while self.tells_end and not self.empty_p(_SYSTEM):
            self.delete_head_nowait(_SYSTEM)
            self.stream_ended = True
        self._guard(self.on_stop)
        self.running, self.paused = False, self.locked
        if not self.paused:
            self._close_block()
        self._request_buffers()
        return True

    def handle_forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        if self.failure is not None:
            return [0] * ninputs
        needed = self._guard(self.forecast, noutput_items, ninputs, otherwise=[0] * ninputs)
        return [int(items) for items in needed]

    def handle_general_work(self, *arguments: Any) -> int:
        if self.failure is not None:
            return WORK_DONE
        if self.held and not self.mid_burst:
            self._wait_while_held()
            return 0
        self.working = True
        try:
            return int(self._guard(self._call_work, *arguments, otherwise=WORK_DONE))
        finally:
            self.working = False

    def _call_work(self, *arguments: Any) -> int:
        return int(super().handle_general_work(*arguments))

    def set_msg_handler(self, which_port: Any, handler_function: Callable[[Any], Any]) -> None:
        def guarded(message: Any) -> None:
            if self.failure is None:
                self._guard(handler_function, message)

        # GNU Radio looks the handler up on the block, by its name.
        guarded.__name__ = f"_handle_{pmt.symbol_to_string(which_port)}_guarded"
        setattr(self, guarded.__name__, guarded)
        super().set_msg_handler(which_port, guarded)


class Block(_Guarded, gr.basic_block):
    """A guarded `gr.basic_block`: define `general_work` and `forecast`, or message handlers."""


class SyncBlock(_Guarded, gr.sync_block):
    """A guarded `gr.sync_block`: define `work`."""
