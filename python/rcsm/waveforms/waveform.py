"""What a waveform offers to the one transmitter and the one receiver in `link`.

A waveform finds bursts, reads their headers, and turns samples into slots and back. It holds no
detector, decoder, thread or counter. docs/architecture.md follows a burst through it.
"""

import bisect
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, TypeVar

import numpy as np

from .._arrays import Bits, Doubles, Samples
from ..fec.registry import CODES
from ..modem.scheme import Scheme
from ..options import Option
from ..packet.header import MAX_PAYLOAD, HeaderError, Mode, seal, unseal
from ..packet.payload import payload_bits
from .findings import Findings

Metadata = dict[str, Any]


class Traits(NamedTuple):
    """What commands, sweeps and advice may know of a waveform in place of its name.

    Attributes:
        adaptive: The header carries the scheme, so that it can change from burst to burst.
        bears_echoes: It is meant for a channel that is not flat.
        loss_db: What its receiver loses against one that is given the timing, channel and noise.
    """

    adaptive: bool = False
    bears_echoes: bool = False
    loss_db: float = 0.5


class Layout:
    """The plan of a burst of `length` bytes. Making one must cost the same for any length.

    A subclass sets the three counts of samples.
    """

    samples: int  # that are sent, before the gap
    least_samples: int  # that must have arrived, if the transmitter's clock is fast
    awaited_samples: int  # that `estimate` reads, if it is slow

    def __init__(self, mode: Mode, length: int, subcarriers: int = 1) -> None:
        self.mode, self.length = mode, length
        self.scheme, self.code = mode.scheme, CODES[mode.code]
        # A row is one slot on each subcarrier. Slots are in order of subcarrier, then of row.
        self.rows = -(-payload_bits(length, self.code) // (subcarriers * self.scheme.bits_per_slot))
        self.slots = self.rows * subcarriers

    def metadata(self) -> Metadata:
        """What the header says, as a packet's metadata has it."""
        mode = self.mode.metadata()
        return {"length": self.length, "coded": self.mode.code != "none", "mode": mode}


class Preamble(NamedTuple):
    """What a search found. Positions count samples from the start of the stream."""

    start: int  # of the burst, on the earliest antenna
    latest_start: int  # and on the latest
    origin: int  # the first sample that `estimate` reads
    due: int  # the search needed the stream up to here, however that was cut up
    carrier_offset: float  # cycles a sample
    header: bytes  # empty if its CRC failed
    sync: Any  # the waveform's own timing and frequency
    swapped: bool = False  # I and Q: `estimate` then gets the conjugate samples


class Search(Protocol):
    """Looks through one stream, with the same result however that is cut up."""

    oldest_needed: int  # the first sample that the next `scan` reads; zeros lie before sample 0
    lookahead: int  # so many samples after its start, any preamble has been found

    def scan(self, samples: Samples, signal_end: int) -> Iterator[Preamble]:
        """The new preambles in `samples` (N, n), which begin at `oldest_needed`.

        From `signal_end` on the samples are zeros that follow a stream which has ended.
        """


class Burst(NamedTuple):
    """The `samples` (N, n) of a burst, from `preamble.origin` on. Do not write to them."""

    layout: Layout
    preamble: Preamble
    samples: Samples
    silence: Samples  # a few from just before it, if the stream had begun


class Channels(Protocol):
    """Matrices (count, N, L): an array, or something that makes only those that are asked for."""

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice, /) -> Samples: ...


@dataclass(slots=True)
class Estimate:
    """A burst as y = H x + n, with white noise of power 1. A waveform may add fields of its own.

    `metadata` has snr_db, carrier_offset, clock_offset_ppm, antenna_power_db, antenna_noise_db,
    antenna_skew and channel, as docs/packets.md defines them.
    """

    burst: Burst
    y: Samples  # (slots, M, N)
    h: Channels  # each serves slots / len(h) slots in a row
    channel: Samples  # (subcarriers, N, L), in the middle of the burst and on the scale of `h`
    metadata: Metadata
    findings: Findings  # the faults that were corrected on the way
    ordinary: bool  # so far from any fault that a packet which arrives needs no diagnosis


# The likeliest slots (slots, M, L) for y (slots, M, N) and h (slots or fewer, N, L).
Decide = Callable[[Samples, Channels], Samples]


class Evidence(NamedTuple):
    """Known symbols on each subcarrier, in the order of time and on the scale of `Estimate.y`."""

    sent: Samples  # (subcarriers, times, L)
    errors: Samples  # (subcarriers, times, N): what the estimate's channel leaves unexplained


class Retry(NamedTuple):
    """A costlier estimate for a burst that failed. It gives None unless the evidence asks for it.

    `cost` is the time that it takes, with the decoding that follows, in first attempts.
    """

    cost: float
    estimate: Callable[[Any, Decide], Estimate | None]


class Waveform(ABC):
    """One way to put slots on the air. Threads may share one.

    It is made from a scheme and, as keywords, the checked value of each of its options. If it is
    adaptive, the scheme fixes only L and any codebook.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    default_code: ClassVar[str]
    traits: ClassVar[Traits]
    shared_options: ClassVar[tuple[Option, ...]] = ()  # both ends must agree on these
    transmit_options: ClassVar[tuple[Option, ...]] = ()
    retries: ClassVar[tuple[Retry, ...]] = ()  # each starts from the last that gave an estimate

    preamble_samples: int  # from a burst's start to the end of its header
    max_samples: int  # in a burst
    gap_samples = 0
    switched = False  # whether `modulate` gives K chains and their antennas, in place of L antennas
    subcarriers: Doubles = np.zeros(1)  # the frequency of each that has slots, in cycles a sample

    def __init__(self, scheme: Scheme) -> None:
        self.scheme = scheme
        self.max_payload = functools.lru_cache(maxsize=64)(self._max_payload)
        # Most headers differ from the one before in their sequence number alone.
        self._recent_layout = functools.lru_cache(maxsize=2)(self.parse_fields)

    @abstractmethod
    def layout(self, mode: Mode, length: int) -> Layout:
        """The plan for `length` bytes, from `recent`. Raises ValueError for a bad `mode`."""

    @abstractmethod
    def pack_fields(self, layout: Any) -> bytes:
        """The header, less its sequence number and its CRC."""

    @abstractmethod
    def parse_fields(self, fields: bytes) -> Layout:
        """The layout that `fields` announce. Raises HeaderError if it cannot be received."""

    @abstractmethod
    def modulate(self, layout: Any, header: bytes, bits: Bits, peak: float) -> Sequence[np.ndarray]:
        """The burst whose slots carry `bits` (slots, bits_per_slot), and its gap.

        That is a row of samples within `peak` for each antenna; or K such rows, then K of int32.
        """

    @abstractmethod
    def symbol_energy(self, mode: Mode, peak: float) -> float:
        """Σ|sample|² of one active symbol, less any prefix: the noise power that gives 0 dB."""

    @abstractmethod
    def bandwidth(self, mode: Mode) -> float:
        """The band that holds 99 % of the power, in cycles a sample."""

    @abstractmethod
    def search(self, num_rx: int) -> Search:
        """A search for a new stream. Raises ValueError if there are too many antennas."""

    @abstractmethod
    def estimate(self, layout: Any, bursts: Sequence[Burst]) -> Sequence[Estimate]:
        """The slots and the channel of each of `bursts`, which all have this `layout`."""

    def refine(self, estimate: Any, slots: Samples, /) -> Estimate | None:
        """`estimate` with the `slots` (slots, M, L) as more training; None if it cannot be done.

        A slot that is all zeros is in doubt, and must be left out.
        """
        return None

    def evidence(self, estimate: Any, /) -> Evidence | None:
        """The training, if it has enough symbols from each antenna to show its faults."""
        return None

    def join(self, first: Burst, again: Preamble, /) -> tuple[Preamble, Findings] | None:
        """The preamble to go on with, where `again` has the header of the burst that it lies in.

        None says that another burst begins there. `first` has its samples up to `again.due`.
        """
        return first.preamble, {"receive_skew": float(again.start - first.preamble.start)}

    def diagnose(self, estimate: Any, known: Findings, delivered: bool) -> Findings:
        """`known`, and a fault that only this waveform's known symbols show.

        link/diagnosis has the tests that serve every waveform. Figures in `estimate.metadata` that
        the fault makes wrong are to be mended here.
        """
        return known

    def explain(self, samples: Samples, kind: Findings) -> Findings:
        """Why `samples` (N, n) give no header. `kind` is what `classify` takes them for."""
        return kind

    def rf_chains(self, mode: Mode) -> int:
        """The transmitter's chains. Those of a plain scheme are its L antennas."""
        return mode.scheme.num_active if self.switched else mode.scheme.num_tx

    def burst_samples(self, mode: Mode, length: int) -> int:
        """The samples in the burst of `length` bytes, its gap included."""
        return self.layout(mode, length).samples + self.gap_samples

    def pack_header(self, layout: Layout, sequence: int) -> bytes:
        """The whole header."""
        return seal(self.pack_fields(layout), sequence)

    def parse_header(self, header: bytes) -> tuple[Layout, int]:
        """The layout and the sequence number in a header whose CRC holds. Raises HeaderError."""
        fields, sequence = unseal(header)
        return self._recent_layout(fields), sequence

    def occupied_samples(self, header: bytes) -> int:
        """For how long the burst with this valid header surely lasts; 0 if that is not known."""
        try:
            layout, _ = self.parse_header(header)
        except HeaderError:
            return 0
        return layout.least_samples if layout.samples <= self.max_samples else 0

    def _max_payload(self, mode: Mode) -> int:
        lengths = range(MAX_PAYLOAD + 1)
        fitting = bisect.bisect(
            lengths, self.max_samples, key=lambda n: self.layout(mode, n).samples
        )
        return fitting - 1


Plan = TypeVar("Plan", bound=Layout)


def _make(kind: Callable[..., Plan], *arguments: Any) -> Plan:
    return kind(*arguments)


# Traffic has packets of many sizes, and a short burst's arrays take longer to make than to use.
_SHORT_PAYLOAD = 2048
_short, _long = (functools.lru_cache(maxsize=count)(_make) for count in (128, 2))


def recent(kind: Callable[..., Plan], mode: Mode, length: int, *sizes: Any) -> Plan:
    """`kind(mode, length, *sizes)`, or the one that was made for the same of late."""
    return (_short if length <= _SHORT_PAYLOAD else _long)(kind, mode, length, *sizes)
