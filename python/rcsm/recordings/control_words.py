"""A switched transmission: K chains in a recording, and beside it a control word for each sample.

A word holds each chain's antenna number in ⌈log2 L⌉ bits, chain 0 in the lowest. It is unsigned,
little-endian, and the fewest of 1, 2, 4, 8 … bytes that will do.
"""

import os
import warnings
from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._outputs import check_output
from ..modem.scheme import Scheme
from .containers import plain_file
from .recording import Recording
from .sigmf_fields import SWITCH_KEY
from .writer import RecordingWriter

SUFFIX = ".switch"


def word_layout(scheme: Scheme) -> dict[str, int]:
    """The bits of one chain's antenna number, and the bytes of a word."""
    bits = max((scheme.num_tx - 1).bit_length(), 1)
    least_bytes = -(-bits * scheme.num_active // 8)
    return {"bits_per_chain": bits, "word_bytes": 1 << (least_bytes - 1).bit_length()}


def pack_words(scheme: Scheme, antennas: NDArray[np.int32]) -> bytes:
    """The words for the antenna numbers (K, samples)."""
    width, size = word_layout(scheme).values()
    numbers = np.ascontiguousarray(antennas.T, np.uint8)[..., None]
    bits = np.unpackbits(numbers, axis=2, count=width, bitorder="little").reshape(len(numbers), -1)
    words = np.packbits(bits, axis=1, bitorder="little")
    return np.pad(words, ((0, 0), (0, size - words.shape[1]))).tobytes()


def unpack_words(scheme: Scheme, data: bytes) -> NDArray[np.int32]:
    """The antenna numbers (K, samples) in whole words."""
    width, size = word_layout(scheme).values()
    words = np.frombuffer(data, np.uint8, len(data) // size * size).reshape(-1, size)
    bits = np.unpackbits(words, axis=1, count=width * scheme.num_active, bitorder="little")
    numbers = bits.reshape(len(words), scheme.num_active, width) @ (1 << np.arange(width))
    return numbers.T.astype(np.int32)


def read_words(
    recording: Recording, scheme: Scheme, samples: int = 1 << 16
) -> Generator[NDArray[np.int32], None, None]:
    """The antenna numbers of a switched recording, in pieces (K, samples). Checks them at once."""
    stored, layout = recording.switch or {}, word_layout(scheme)
    if recording.num_channels != scheme.num_active or layout.items() - stored.items():
        raise ValueError(
            f"{recording.paths[0]} holds {recording.num_channels} switched chains whose control "
            f"words are not those of --tx {scheme.num_tx} --active {scheme.num_active}"
        )
    file = plain_file(recording.paths[0].with_name(stored["file"]))
    if (words := file.size // layout["word_bytes"]) < recording.num_samples:
        warnings.warn(
            f"{file.label} has {words} control words for {recording.num_samples} samples; "
            "using that many",
            stacklevel=2,
        )

    def pieces() -> Generator[NDArray[np.int32], None, None]:
        with file.open() as stream:
            while data := stream.read(layout["word_bytes"] * samples):
                yield unpack_words(scheme, data)

    return pieces()


class SwitchedWriter(RecordingWriter):
    """Writes the K chains of `scheme` as a recording, and their control words in NAME.switch."""

    def __init__(self, name: str | os.PathLike[str], scheme: Scheme, **settings: Any) -> None:
        super().__init__(name, scheme.num_active, **settings)
        self._scheme = scheme
        words = Path(self.paths[0]).with_suffix(SUFFIX)
        check_output(words, self._overwrite)
        self.paths += (words,)
        self._fields[SWITCH_KEY] = {"file": words.name, **word_layout(scheme)}

    def write_switched(self, chains: ArrayLike, antennas: NDArray[np.int32]) -> None:
        """Append the chains' samples and their antenna numbers, both (K, count)."""
        with self.paths[2].open("ab" if self.num_samples else "wb") as file:
            file.write(pack_words(self._scheme, antennas))
        self.write(chains)
