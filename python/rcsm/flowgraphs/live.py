"""The blocks that join a flowgraph to pipes and UDP ports."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..blocks import SyncBlock
from ..recordings.raw_writer import RawWriter

_SAMPLES_A_CALL = 1 << 16  # over all channels


class RawSink(SyncBlock):
    """Input: `num_channels` complex streams, for `writer`."""

    def __init__(self, writer: RawWriter, num_channels: int) -> None:
        super().__init__("rcsm_raw_sink", [np.complex64] * num_channels, None)
        self._writer = writer
        self.size_buffers(input_items=_SAMPLES_A_CALL // num_channels)

    def work(self, inputs: list[Any], _: Any) -> int:
        self._writer.write(np.stack(inputs, axis=1).T)
        return len(inputs[0])


class OnStop(SyncBlock):
    """Input: any complex stream. Calls `actions` when it ends or the flowgraph stops.

    A block that waits for a pipe cannot see the flowgraph stop, so this one's thread wakes it.
    """

    def __init__(self, actions: Sequence[Callable[[], object]]) -> None:
        super().__init__("rcsm_on_stop", [np.complex64], None)
        self._actions = actions

    def work(self, inputs: list[Any], _: Any) -> int:
        return len(inputs[0])

    def on_stop(self) -> None:
        for action in self._actions:
            action()
