"""Raw samples to a pipe or a UDP port, with the channels interleaved."""

import warnings

import numpy as np
from numpy.typing import NDArray

from .live import Outlet
from .sample_formats import sample_format

# What fits an Ethernet frame; on loopback, longer ones cost less and fill the buffer less.
_DATAGRAM_BYTES, _LOOPBACK_DATAGRAM_BYTES = 1472, 1 << 15


class RawWriter:
    """Writes to `outlet`. UDP is paced at `sample_rate`, and ends with an empty datagram."""

    def __init__(
        self, outlet: Outlet, num_channels: int, datatype: str, sample_rate: float | None
    ) -> None:
        self._outlet, self._format = outlet, sample_format(datatype)
        self.frame_bytes = num_channels * self._format.sample_bytes
        self._piece_bytes, self._clipped = 1 << 20, 0
        if outlet.port:
            if sample_rate is None:
                raise ValueError(
                    f"{outlet.name} cannot hold samples back, so it needs their pace; give "
                    "--sample-rate"
                )
            outlet.byte_rate = sample_rate * self.frame_bytes
            most = _LOOPBACK_DATAGRAM_BYTES if outlet.port.is_loopback else _DATAGRAM_BYTES
            # Whole frames, so that a lost datagram leaves the antennas in their places.
            self._piece_bytes = max(most // self.frame_bytes, 1) * self.frame_bytes

    def write(self, samples: NDArray[np.complex64]) -> None:
        """Append `samples`, (num_channels, count)."""
        stored, clipped = self._format.encode(samples.T)
        self._clipped += clipped
        data = memoryview(stored.tobytes())
        for start in range(0, len(data), self._piece_bytes):
            self._outlet.write(data[start : start + self._piece_bytes])

    def close(self) -> None:
        """Mark the end of the samples."""
        if self._outlet.port:
            self._outlet.write(b"")
        if self._clipped:
            warnings.warn(
                f"{self._outlet.name}: {self._clipped} samples did not fit "
                f"{self._format.datatype} and were clipped; lower --peak",
                stacklevel=2,
            )
