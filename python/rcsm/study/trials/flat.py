"""What the trials on slots share: a flat channel, and the cutting of slots into chunks."""

import threading
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from ...channel import ChannelModel, noise_var_from_snr, propagate
from ...channel.options import FADING_OPTIONS, FLAT_OPTIONS, MODEL, NAKAGAMI_M
from ...options import Option
from ..channels import FADING, FLAT_MODELS
from ..draws import derived_seed, stream
from ..own_channels import OwnChannel
from ..trial import Link, Row, Trial

# A channel's slots are simulated in one go, so this bounds the time between saves.
MAX_SLOTS_PER_CHANNEL = 1_000_000

# Changing any of these changes the counts that a seed gives.
_BATCH_BYTES = 4 << 20
_MAX_BATCH = 16384
_FIRST_CHUNK = 256
_DOPPLER_RUN = 1024
_DATA, _DOPPLER = range(2)

# Each thread's received slots live until its next ones exist. If all of a batch were freed at once,
# the memory would go back to the system, and fetching it again can take a third of the time.
_latest = threading.local()


class FlatTrial(Trial):
    """Sends numbered slots through y = H x + n.

    period: the slots that share a matrix.
    group: the slots whose errors may depend on each other. Doppler fading restarts after each.
    batch: the most slots that are in memory at once.
    """

    link_options: ClassVar[tuple[Option, ...]] = FLAT_OPTIONS
    rare_options: ClassVar[tuple[Option, ...]] = (NAKAGAMI_M,)

    def __init__(
        self, link: Link, channel: OwnChannel | None, stop: threading.Event | None = None
    ) -> None:
        super().__init__(link, channel, stop)
        self.noise_var = noise_var_from_snr(self.symbol_snr_db)
        self.period, self.whole = self._cuts(self.options["slots_per_channel"])
        if self.period > MAX_SLOTS_PER_CHANNEL:
            raise ValueError(
                f"slots_per_channel must be from 1 to {MAX_SLOTS_PER_CHANNEL}, not {self.period}"
            )
        given = {one.name: self.options.get(one.name, one.default) for one in FLAT_OPTIONS}
        given["slots_per_channel"] = self.period
        given[MODEL.name] = link.channel if link.channel in FLAT_MODELS else MODEL.default
        # For the user's own channel it only adds the estimation error.
        self._model = ChannelModel(link.num_rx, self.scheme.num_tx, **given)
        self._has_doppler = bool(given["doppler"]) or (channel is not None and channel.doppler)
        self.group = self.whole * (-(-_DOPPLER_RUN // self.whole) if self._has_doppler else 1)
        rx, tx, length = link.num_rx, self.scheme.num_tx, self.scheme.slot_length
        slot_bytes = 8 * (rx * tx // self.period + length * (rx + tx))
        self.batch = max(16, min(_BATCH_BYTES // slot_bytes // 16 * 16, _MAX_BATCH))

    def _cuts(self, slots_per_channel: int) -> tuple[int, int]:
        """The slots that share a matrix, and a multiple of that which no chunk divides."""
        return slots_per_channel, slots_per_channel

    @classmethod
    def why_moot(cls, name: str, row: Row, own_channel: bool) -> str | None:
        fades = not own_channel and row["channel"] != "awgn"
        if not fades and any(name == option.name for option in FADING_OPTIONS):
            return f"applies to the {FADING} channel, not to {row['channel']}"
        return None

    def chunk_ends(self, first: int, last: int) -> Iterator[int]:
        """Chunks are whole groups, and small at first."""
        while first < last:
            size = min(max(first // _FIRST_CHUNK // 4, 1) * _FIRST_CHUNK, self.batch)
            first = min(first + max(size // self.group, 1) * self.group, last)
            yield first

    def batches(self, first: int, end: int) -> Iterator[tuple[int, int]]:
        """(first slot, slots) of a chunk's batches; several only if a group exceeds a batch."""
        stride = max(self.batch // self.period, 1) * self.period
        for start in range(first, end, stride):
            stop = min(start + stride, end)
            yield from ((at, min(self.batch, stop - at)) for at in range(start, stop, self.batch))

    def data_stream(self, first: int) -> np.random.PCG64:
        """The source of what is sent in the batch that starts at slot `first`."""
        return stream(self.link.seed, _DATA, first)

    def send(self, x: np.ndarray, first: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """y, H and the receiver's estimate of H, for slots `x` numbered from `first`.

        `first` either starts a matrix, or all of `x` stays within one.
        """
        seed, number = self.link.seed, first // self.period
        h = self._matrices(number, -(-len(x) // self.period))
        y = _latest.y = propagate(
            x, h, self.noise_var, seed=seed, first_slot=first, slots_per_channel=self.period
        )
        return y, h, self._model.estimates(h, seed, number)

    def _matrices(self, first: int, count: int) -> np.ndarray:
        seed = self.link.seed
        if not self._has_doppler:
            return self._drawn(seed, first, count)
        run, pieces = self.group // self.period, []
        for start in range(first - first % run, first + count, run):
            begin, end = max(start, first), min(start + run, first + count)
            own_seed = derived_seed(seed, _DOPPLER, start)
            pieces.append(self._drawn(own_seed, begin - start, end - begin))
        return np.concatenate(pieces)

    def _drawn(self, seed: int, first: int, count: int) -> np.ndarray:
        if self.channel is None:
            return self._model.matrices(seed, first, count)
        h = self.channel.matrices(seed, first, count, self.shape)
        return np.ascontiguousarray(h[..., : self.scheme.num_tx])
