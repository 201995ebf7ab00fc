"""Simulates a run of slots and counts each detector's errors. This is what workers execute.

Slots are cut into chunks at places that depend only on the link, and a chunk's bits, channels and
noise depend only on the seed and where it starts. So it does not matter who simulates it, or when.
"""

import functools
import itertools
import threading
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..channel import ChannelModel, noise_var_from_snr, propagate
from ..intervals import RunningTally, Tally
from ..modem.codebook import unrank_sets
from ..modem.detector import Detector
from ..modem.modulation import modulate, modulate_sets
from ..modem.scheme import Scheme

# Changing any of these changes the counts that a seed gives.
_BATCH_BYTES = 4 << 20
_MAX_BATCH = 16384
_FIRST_CHUNK = 256
_DOPPLER_RUN = 1024

# glibc keeps about as much freed memory as the largest block it has seen freed. Without this block,
# it returns each batch to the system, and the page faults take a fifth of a small link's time.
np.empty(4 * _BATCH_BYTES, np.uint8)


class Counts(NamedTuple):
    """One detector's errors. With search="all" there are only index errors."""

    index_errors: Tally = Tally()
    slot_errors: Tally = Tally()
    bit_errors: Tally = Tally()

    @property
    def slots(self) -> int:
        return self.index_errors.trials

    def plus(self, other: "Counts") -> "Counts":
        return Counts(*(ours + theirs for ours, theirs in zip(self, other, strict=True)))


class Receiver(NamedTuple):
    """A detector with its options."""

    method: str
    options: tuple[tuple[str, float], ...]
    equalizer: str


class Link(NamedTuple):
    """Everything that decides what the detectors are given."""

    scheme: Scheme
    num_rx: int
    snr_db: float
    search: str
    channel: str
    fading: tuple[tuple[str, float], ...]
    slots_per_channel: int
    estimation_error: float
    seed: int

    def model(self) -> ChannelModel:
        """The fading model. For measured matrices it only adds the estimation error."""
        return ChannelModel(
            self.num_rx,
            self.scheme.num_tx,
            slots_per_channel=self.slots_per_channel,
            estimation_error=self.estimation_error,
            **dict(self.fading),  # type: ignore[arg-type]
        )

    @property
    def has_doppler(self) -> bool:
        return bool(dict(self.fading).get("doppler"))

    @property
    def group(self) -> int:
        """The slots whose errors may depend on each other. Doppler fading restarts after each."""
        channels = -(-_DOPPLER_RUN // self.slots_per_channel) if self.has_doppler else 1
        return channels * self.slots_per_channel

    @property
    def batch(self) -> int:
        """The most slots that are in memory at once."""
        rx, tx, length = self.num_rx, self.scheme.num_tx, self.scheme.slot_length
        slot_bytes = 8 * (rx * tx // self.slots_per_channel + length * (rx + tx))
        return max(16, min(_BATCH_BYTES // slot_bytes // 16 * 16, _MAX_BATCH))

    def chunk_ends(self, first: int, last: int) -> Iterator[int]:
        """Where a point may stop or be saved. Chunks are whole groups, and small at first."""
        group, batch = self.group, self.batch
        while first < last:
            size = min(max(first // _FIRST_CHUNK // 4, 1) * _FIRST_CHUNK, batch)
            first = min(first + max(size // group, 1) * group, last)
            yield first


@functools.lru_cache(maxsize=64)
def detector_for(scheme: Scheme, num_rx: int, search: str, receiver: Receiver) -> Detector:
    """The detector that `receiver` describes. Threads may share it."""
    options: dict[str, Any] = dict(receiver.options)
    return Detector(
        scheme, num_rx, receiver.method, search=search, equalizer=receiver.equalizer, **options
    )


class Batch(NamedTuple):
    """Received slots, the receiver's channels, and what was sent: bits, or for "all" the sets."""

    y: np.ndarray
    h: np.ndarray
    sent: np.ndarray


def random_bits(source: np.random.PCG64, slots: int, width: int) -> np.ndarray:
    """(slots, width) random bits."""
    # NumPy keeps a raw stream the same in every release, which it does not promise of Generator.
    words = source.random_raw(-(-slots * width // 64)).astype("<u8", copy=False)
    return np.unpackbits(words.view(np.uint8), count=slots * width).reshape(slots, width)


def _random_ranks(source: np.random.PCG64, slots: int, num_sets: int) -> np.ndarray:
    mask = np.uint64((1 << (num_sets - 1).bit_length()) - 1)
    ranks = np.empty(0, np.uint64)
    while len(ranks) < slots:
        drawn = source.random_raw(slots) & mask
        ranks = np.concatenate([ranks, drawn[drawn < np.uint64(num_sets)]])
    return ranks[:slots]


def _matrices(link: Link, source: ChannelModel, first: int, count: int) -> np.ndarray:
    if not link.has_doppler:
        return source.matrices(link.seed, first, count)
    run = link.group // link.slots_per_channel
    pieces = []
    for start in range(first - first % run, first + count, run):
        seed = int(
            np.random.SeedSequence(link.seed, spawn_key=(1, start)).generate_state(1, "u8")[0]
        )
        begin, end = max(start, first), min(start + run, first + count)
        pieces.append(source.matrices(seed, begin - start, end - begin))
    return np.concatenate(pieces)


def draw_batch(
    link: Link, model: ChannelModel, replay: ChannelModel | None, first: int, slots: int
) -> Batch:
    """`slots` slots from number `first` on, which either starts a channel or stays within one."""
    scheme, period = link.scheme, link.slots_per_channel
    source = np.random.PCG64(np.random.SeedSequence(link.seed, spawn_key=(0, first)))
    if link.search == "all":
        sent = unrank_sets(scheme, _random_ranks(source, slots, scheme.num_sets))
        x = modulate_sets(scheme, sent, random_bits(source, slots, scheme.symbol_bits))
    else:
        sent = random_bits(source, slots, scheme.bits_per_slot)
        x = modulate(scheme, sent)
    h = _matrices(link, replay or model, first // period, -(-slots // period))
    noise_var = noise_var_from_snr(link.snr_db)
    y = propagate(x, h, noise_var, seed=link.seed, first_slot=first, slots_per_channel=period)
    return Batch(y, model.estimates(h, link.seed, first // period), sent)


def _errors(link: Link, detector: Detector, batch: Batch) -> tuple[np.ndarray, ...]:
    """The index, slot and bit errors of each slot; for search="all", only the first."""
    given = batch.y, batch.h, noise_var_from_snr(link.snr_db), link.slots_per_channel
    decided: np.ndarray
    if link.search == "all":
        decided = detector.detect(*given).active
    else:
        decided = detector.demodulate(*given, soft=False).bits
    slots, width = batch.sent.shape
    # Going by the few wrong places is several times faster than summing short rows.
    places = np.flatnonzero(decided != batch.sent)
    failed = places // width
    index_errors = np.zeros(slots, bool)
    if link.search == "all":
        index_errors[failed] = True
        return (index_errors,)
    index_errors[failed[places - failed * width < link.scheme.index_bits]] = True
    bit_errors = np.bincount(failed, minlength=slots)
    return index_errors, bit_errors != 0, bit_errors


def _batches(link: Link, first: int, end: int) -> Iterator[tuple[int, int]]:
    """(first slot, slots) of a chunk's batches; more than one only if a group exceeds a batch."""
    period = link.slots_per_channel
    stride = max(link.batch // period, 1) * period
    for start in range(first, end, stride):
        stop = min(start + stride, end)
        yield from ((at, min(link.batch, stop - at)) for at in range(start, stop, link.batch))


def simulate(
    link: Link,
    receivers: Sequence[Receiver],
    edges: Sequence[int],
    replay: ChannelModel | None,
    abandon: threading.Event | None = None,
) -> list[list[Counts]]:
    """For each chunk between neighbouring `edges`, each receiver's counts on the same slots."""
    model = link.model()
    detectors = [detector_for(link.scheme, link.num_rx, link.search, each) for each in receivers]
    widths = (1, 1, link.scheme.bits_per_slot)
    chunks: list[list[Counts]] = []
    for first, end in itertools.pairwise(edges):
        running = [[RunningTally(width, link.group) for width in widths] for _ in detectors]
        for start, slots in _batches(link, first, end):
            if abandon and abandon.is_set():
                return chunks
            batch = draw_batch(link, model, replay, start, slots)
            for detector, tallies in zip(detectors, running, strict=True):
                for tally, errors in zip(tallies, _errors(link, detector, batch), strict=False):
                    tally.add(errors)
        chunks.append([Counts(*(each.tally for each in tallies)) for tallies in running])
    return chunks
