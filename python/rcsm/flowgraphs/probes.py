"""Blocks that watch a reception, for its report."""

import time
from typing import Any

import numpy as np
import pmt

from ..blocks import Block, SyncBlock
from .burst_log import EvenSample

_POINTS = 256
# After so many segments the average is smooth, and one in eight keeps it up to date.
_EVERY_SEGMENT_UNTIL, _LATER_STEP = 1024, 8
# Shorter than this, the radio's start and the buffers would bend the measured pace.
_LEAST_PACE_SECONDS = 2.0


class SpectrumProbe(SyncBlock):
    """Input: one complex stream an antenna. Averages their spectra, and notes their peaks."""

    def __init__(self, num_rx: int) -> None:
        super().__init__("rcsm_spectrum_probe", [np.complex64] * num_rx, None)
        self.samples = self._segments = 0
        self.peaks = np.zeros(num_rx)
        self._sum = np.zeros((num_rx, _POINTS))
        self._window = np.hanning(_POINTS) / np.sqrt(_POINTS * np.sum(np.hanning(_POINTS) ** 2))

    def spectra(self) -> np.ndarray:
        """(N, bins) from the lowest frequency up. A row's sum is that antenna's mean power."""
        return np.fft.fftshift(self._sum, axes=1) / max(self._segments, 1)

    def work(self, inputs: list[Any], _: Any) -> int:
        rows = np.nan_to_num(np.array(inputs), posinf=0, neginf=0)
        self.peaks = np.maximum(self.peaks, np.abs(rows.view(np.float32)).max(axis=1))
        segments = rows[:, : rows.shape[1] // _POINTS * _POINTS].reshape(len(rows), -1, _POINTS)
        if self._segments > _EVERY_SEGMENT_UNTIL:
            segments = segments[:, ::_LATER_STEP]
        self._sum += (np.abs(np.fft.fft(segments * self._window)) ** 2).sum(axis=1)
        self._segments += segments.shape[1]
        self.samples += rows.shape[1]
        return int(rows.shape[1])


class SymbolProbe(Block):
    """Message input "symbols", from the receiver. Keeps those of some bursts, evenly spread."""

    def __init__(self) -> None:
        super().__init__("rcsm_symbol_probe", None, None)
        self._port = pmt.intern("symbols")
        self._bursts: EvenSample[Any] = EvenSample(16)
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self._bursts.add)

    def symbols(self) -> np.ndarray:
        """The symbols that were kept, in one row. Call it once the flowgraph has stopped."""
        while not self.empty_p(self._port):
            self._bursts.add(self.delete_head_nowait(self._port))
        rows = [pmt.c32vector_elements(pmt.cdr(pdu)) for pdu in self._bursts.items]
        return np.concatenate([np.empty(0, complex), *rows])


class PaceProbe(SyncBlock):
    """Input: one of a radio's streams. Some drivers lose samples without a word; this tells."""

    def __init__(self, sample_rate: float) -> None:
        super().__init__("rcsm_pace_probe", [np.complex64], None)
        self._sample_rate = sample_rate
        self._first: float | None = None
        self._seconds, self.samples = 0.0, 0
        self.size_buffers(input_items=1 << 17)

    def share(self) -> float | None:
        """How much the host took of what the radio made; None if it ran too briefly to tell."""
        if self._seconds < _LEAST_PACE_SECONDS:
            return None
        return min(self.samples / (self._seconds * self._sample_rate), 1.0)

    def work(self, inputs: list[Any], _: Any) -> int:
        self._first = self._first or time.monotonic()
        self._seconds = time.monotonic() - self._first
        self.samples += len(inputs[0])
        # Waking for each of a driver's small packets would cost more than the receiver does.
        time.sleep(0.002)
        return len(inputs[0])
