"""A signal in which a receiver finds no header: keeping a piece of it, and telling why."""

import numpy as np

from ..._arrays import Samples
from ...waveforms.classify import classify
from ...waveforms.findings import Findings
from ...waveforms.switched.search import recognise
from ...waveforms.waveform import Waveform
from ..sample_buffer import SampleBuffer
from .levels import clipping

_STRETCH = 2**14
_LEAST_SAMPLES = 1024
_FADING = 0.999  # for each stretch, so that one loud moment is not kept for ever


class UnknownSignal:
    """Keeps the strongest stretch of samples since the last valid header's burst.

    The buffer must keep its samples from `oldest_needed` on.
    """

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = waveform
        self._samples: Samples | None = None
        self.oldest_needed = 0
        self._energy = 0.0
        self._examined: tuple[Samples | None, Findings] = None, {}

    def explained(self, until: int) -> None:
        """Note a valid header, whose burst ends at sample `until`."""
        self._samples, self._energy = None, 0.0
        self.oldest_needed = max(self.oldest_needed, until)

    def watch(self, buffer: SampleBuffer, settled: int, ended: bool = False) -> None:
        """Look at the samples before `settled`, among which no more headers will be found."""
        while settled - self.oldest_needed >= (_LEAST_SAMPLES if ended else _STRETCH):
            stretch = buffer.view(self.oldest_needed, min(self.oldest_needed + _STRETCH, settled))
            self.oldest_needed += stretch.shape[1]
            energy = sum(float(np.vdot(row, row).real) for row in stretch)
            self._energy *= _FADING
            if energy > self._energy:
                self._samples, self._energy = stretch.copy(), energy

    def findings(self) -> Findings:
        """What is wrong with that stretch, if that can be told."""
        samples = self._samples
        if samples is None:
            return {}
        if samples is not self._examined[0]:
            kind = recognise(samples) or classify(samples)
            findings = self._waveform.explain(samples, kind) or clipping(samples)
            self._examined = samples, findings
        return self._examined[1]
