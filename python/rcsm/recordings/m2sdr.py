"""The LiteX M2SDR's 16-bit samples, whose spare bits drive a switch through its GPIO pins.

Bits 11 to 0 of a word are the sample. Bits 15 to 12 of I are four outputs, and those of Q their
enables. Channel A's leave on one edge of the clock and B's on the other, so both get the same.
"""

import warnings

import numpy as np
from numpy.typing import NDArray

from .._arrays import Antennas, Samples
from ..modem.scheme import Scheme
from ..options import Option
from .control_words import word_layout

DATATYPE = "m2sdr"
CHANNELS = 2  # always: with one, the pins would take turns between two samples' bits
CONTROL_OFFSET = Option(
    "control_offset",
    int,
    0,
    f"with --datatype {DATATYPE}: samples by which to delay the control word",
    -4096,
    4096,
)

_SAMPLE_BITS, _PINS, _WIRED_PINS = 12, 4, 2
_FULL_SCALE = 2 ** (_SAMPLE_BITS - 1) - 1


class M2sdrPacker:
    """Packs K chains and their control word, which lags them by `control_offset` samples."""

    def __init__(self, scheme: Scheme, control_offset: int = 0) -> None:
        self._width = word_layout(scheme)["bits_per_chain"]
        pins, offset = self._width * scheme.num_active, CONTROL_OFFSET.check(control_offset)
        needs = f"--tx {scheme.num_tx} --active {scheme.num_active} needs {pins} pins"
        if scheme.num_active > CHANNELS or pins > _PINS:
            raise ValueError(
                f"an M2SDR has {CHANNELS} chains and {_PINS} pins, and {needs}; it serves up to 16 "
                "antennas on one chain, or 4 on two"
            )
        if pins > _WIRED_PINS:
            warnings.warn(
                f"{needs}, and the M2SDR's own gateware wires only {_WIRED_PINS}", stacklevel=2
            )
        self._enables = (1 << pins) - 1
        self._late_words = np.zeros(max(offset, 0), np.uint16)
        self._late_samples = np.zeros((max(-offset, 0), CHANNELS), np.complex64)

    def pack(self, chains: Samples, antennas: Antennas) -> NDArray[np.int16]:
        """(count, 2 channels, I and Q), from the samples and the antennas, both (count, K).

        Calls continue each other. Samples are clipped at ±1.
        """
        count, active = chains.shape
        words = (antennas << self._width * np.arange(active)).sum(axis=1).astype(np.uint16)
        words = np.concatenate([self._late_words, words])
        samples = np.vstack([self._late_samples, np.pad(chains, ((0, 0), (0, CHANNELS - active)))])
        self._late_words, self._late_samples = words[count:], samples[count:]
        parts = np.stack([samples[:count].real, samples[:count].imag], axis=2).clip(-1, 1)
        packed = np.rint(parts * _FULL_SCALE).astype(np.int16).view(np.uint16)
        packed &= (1 << _SAMPLE_BITS) - 1
        packed[..., 0] |= words[:count, None] << _SAMPLE_BITS
        packed[..., 1] |= self._enables << _SAMPLE_BITS
        return packed.view(np.int16)
