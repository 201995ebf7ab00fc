"""Complex streams into a sink of 16-bit words, bit for bit."""

from typing import Any

import numpy as np
from gnuradio import gr

from .._runtime.base import HierBlock, SyncBlock


class _Words(SyncBlock):
    """One block for all channels: gr-soapy's sink looks only at how much its first input has."""

    def __init__(self, channels: int) -> None:
        super().__init__("rcsm_words", [np.complex64] * channels, [(np.int16, 2)] * channels)

    def work(self, inputs: list[Any], outputs: list[Any]) -> int:
        for samples, words in zip(inputs, outputs, strict=True):
            words[:] = samples[: len(words)].view(np.float32).reshape(-1, 2) * 2**15
        return len(outputs[0])


class WordSink(HierBlock):
    """Input: `channels` complex streams whose parts are whole multiples of 2⁻¹⁵, for `sink`."""

    def __init__(self, sink: Any, channels: int) -> None:
        inputs = gr.io_signature(channels, channels, gr.sizeof_gr_complex)
        super().__init__("rcsm_word_sink", inputs, gr.io_signature(0, 0, 0))
        words = _Words(channels)
        for port in range(channels):
            self.connect((self, port), (words, port), (sink, port))
