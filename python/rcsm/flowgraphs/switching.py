"""The blocks that put K chains and their control words in a recording or a radio, and read them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import gr

from ..blocks import WORK_DONE, SyncBlock
from ..recordings.control_words import SwitchedWriter
from ..recordings.m2sdr import CHANNELS, M2sdrPacker

_SAMPLES_A_CALL = 1 << 14


class SwitchedSink(SyncBlock):
    """Input: K complex streams, then K int32 streams of antenna numbers."""

    def __init__(self, writer: SwitchedWriter, chains: int) -> None:
        super().__init__("rcsm_switched_sink", [np.complex64] * chains + [np.int32] * chains, None)
        self._writer, self._chains = writer, chains
        self.size_buffers(input_items=_SAMPLES_A_CALL)

    def work(self, inputs: list[Any], _: Any) -> int:
        self._writer.write_switched(inputs[: self._chains], np.array(inputs[self._chains :]))
        return len(inputs[0])

    def on_stop(self) -> None:
        self._writer.close()


class M2sdrWords(SyncBlock):
    """Input: as for `SwitchedSink`. Output: the radio's channels, which are exact as ci16."""

    def __init__(self, packer: M2sdrPacker, chains: int) -> None:
        inputs = [np.complex64] * chains + [np.int32] * chains
        super().__init__("rcsm_m2sdr_words", inputs, [np.complex64] * CHANNELS)
        self._packer, self._chains = packer, chains
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.size_buffers(input_items=_SAMPLES_A_CALL, output_items=_SAMPLES_A_CALL)

    def work(self, inputs: list[Any], outputs: list[Any]) -> int:
        count, chains = len(outputs[0]), self._chains
        streams = [stream[:count] for stream in inputs]
        words = self._packer.pack(np.transpose(streams[:chains]), np.transpose(streams[chains:]))
        tags = self.get_tags_in_window(0, 0, count)
        for port, output in enumerate(outputs):
            output.view(np.float32)[:] = words[:, port].ravel() / np.float32(2**15)
            for tag in tags:
                self.add_item_tag(port, tag)
        return count


class AntennaNumberSource(SyncBlock):
    """Output: K int32 streams, from `pieces` of shape (K, samples)."""

    def __init__(self, pieces: Iterator[np.ndarray], chains: int) -> None:
        super().__init__("rcsm_antenna_number_source", None, [np.int32] * chains)
        self._pieces = pieces
        self._pending: np.ndarray = np.empty((chains, 0), np.int32)

    def work(self, _: Any, outputs: list[Any]) -> int:
        if not self._pending.size:
            self._pending = next(self._pieces, self._pending)
        count = min(len(outputs[0]), self._pending.shape[1])
        for output, row in zip(outputs, self._pending, strict=True):
            output[:count] = row[:count]
        self._pending = self._pending[:, count:]
        return count or WORK_DONE
