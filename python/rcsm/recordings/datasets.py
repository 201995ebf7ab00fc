"""One file of samples, read piece by piece."""

import hashlib
import warnings
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .containers import StoredFile
from .sample_formats import SampleFormat

RAW, PIPE = "raw samples", "raw samples through a pipe"

EXCERPT_BYTES = 1 << 22

_SAMPLES, _OTHER, _SILENCE = range(3)


@dataclass(frozen=True)
class Dataset:
    """`num_channels` interleaved channels, and what is known about them.

    Each list is by the file's own samples. `headers` are (sample, bytes): that many bytes before
    that sample are not samples. `gaps` are (sample, count): the radio made that many before it,
    which were not recorded. `times` are (sample, whole seconds, fraction). `retunes` are (sample,
    "frequency" or "sample_rate", hertz). `link` is the transmitter's settings, and `switch`
    describes its control words, if they were stored.
    """

    file: StoredFile
    format: SampleFormat
    num_channels: int
    layout: str = RAW
    headers: Sequence[tuple[int, int]] = ()
    trailing_bytes: int = 0
    gaps: Sequence[tuple[int, int]] = ()
    sha512: str | None = None
    sample_rate: float | None = None
    frequency: float | None = None
    times: Sequence[tuple[int, int, float]] = ()
    retunes: Sequence[tuple[int, str, float]] = ()
    link: dict[str, Any] = field(default_factory=dict)
    switch: dict[str, Any] | None = None
    metadata_path: Path | None = None
    head: bytearray = field(default_factory=bytearray)  # the first bytes that a pipe gave

    @property
    def frame_bytes(self) -> int:
        """The size of one sample of every channel."""
        return self.num_channels * self.format.sample_bytes

    @property
    def sample_bytes(self) -> int:
        """How many of the file's bytes are samples."""
        return sum(length for kind, length in self._spans(()) if kind == _SAMPLES)

    @property
    def num_samples(self) -> int:
        """The whole samples of each channel that the file holds."""
        return self.sample_bytes // self.frame_bytes

    def read(
        self, count: int, zeros: Sequence[tuple[int, int]] = ()
    ) -> Generator[NDArray[np.complex64], None, None]:
        """Arrays (num_channels, count), and a shorter one where the file ends.

        `zeros` are (sample, how many to put before it). A wrong checksum gives a warning.
        """
        wanted, data = count * self.frame_bytes, b""
        for piece in self._pieces(wanted, zeros):
            data += piece
            if len(data) >= wanted:
                yield self.decode(data[:wanted])
                data = data[wanted:]
        if len(data) >= self.frame_bytes:
            yield self.decode(data[: len(data) - len(data) % self.frame_bytes])

    def decode(self, data: bytes) -> NDArray[np.complex64]:
        """Whole frames as (num_channels, samples)."""
        return self.format.decode(data).reshape(-1, self.num_channels).T

    def _spans(self, zeros: Sequence[tuple[int, int]]) -> Iterator[tuple[int, int]]:
        """(kind, bytes) of each run of the file, as far as it really goes, and of the zeros."""
        breaks = [(sample, _OTHER, size) for sample, size in self.headers]
        breaks += [(sample, _SILENCE, count * self.frame_bytes) for sample, count in zeros]
        end = max(self.file.size - self.trailing_bytes, 0)
        position = previous = 0
        for sample, kind, size in sorted(breaks):
            length = min((sample - previous) * self.frame_bytes, end - position)
            yield _SAMPLES, length
            position, previous = position + length, sample
            if kind == _OTHER:
                size = min(size, end - position)
                position += size
            yield kind, size
        yield _SAMPLES, end - position
        yield _OTHER, self.file.size - end

    def _pieces(self, most: int, zeros: Sequence[tuple[int, int]]) -> Iterator[bytes]:
        digest = hashlib.sha512()
        zero = self.format.encode(np.zeros(1, np.complex64))[0].tobytes()
        with self.file.open() as stream:
            stream.seek(self.file.start)
            for kind, length in self._spans(zeros):
                while length:
                    size = min(length, most)
                    piece = zero * (size // len(zero)) if kind == _SILENCE else stream.read(size)
                    if not piece:
                        return
                    length -= len(piece)
                    if self.sha512 and kind != _SILENCE:
                        digest.update(piece)
                    if kind != _OTHER:
                        yield piece
        if self.sha512 and digest.hexdigest() != self.sha512:
            warnings.warn(
                f"{self.file.label} does not have the checksum in its core:sha512: it was damaged "
                "or edited after it was recorded",
                stacklevel=2,
            )
