"""What a kind of trial offers to a sweep. trials/ has a file for each kind."""

import functools
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from ..error_counts import rate_columns
from ..intervals import Mean, Tally
from ..modem.method import Method
from ..modem.scheme import AnyScheme
from ..options import Option
from .effort import Meter, MeteredDetector
from .options import MAX_TRIALS
from .own_channels import OwnChannel

CONFIDENCE = 0.95
MIN_ERRORS = Option(
    "min_errors", int, None, "end a point sooner, once it has this many errors", 1, MAX_TRIALS
)

# One point's settings, and later its results too.
Row = Mapping[str, Any]
# What one receiver has counted, in the order of `Trial.sums`. The first counts the trials.
Counts = tuple[Any, ...]


class Link(NamedTuple):
    """All that decides what the receivers are given. `options` are the trial's `link_options`."""

    trial: str
    scheme: AnyScheme
    num_rx: int
    snr_db: float
    snr_of: str
    channel: str
    options: tuple[tuple[str, Any], ...]
    seed: int


class Receiver(NamedTuple):
    """A detector, with the values of its own options and of the trial's `receiver_options`."""

    method: Method
    options: tuple[tuple[str, Any], ...]
    meter: Meter = Meter()


class Ceiling(NamedTuple):
    """A column to draw beside a quantity, and the settings that move it."""

    column: str
    label: str
    depends_on: tuple[str, ...]  # beside the total power


class Quantity(NamedTuple):
    """A result to show. Its `column` has limits in the columns that end in _low and _high.

    errors: the column of an error rate's count. Any other quantity gets a linear axis.
    applies: whether it means anything for a point.
    """

    name: str
    column: str
    label: str
    errors: str | None = None
    applies: Callable[[Row], bool] = lambda point: True
    ceilings: tuple[Ceiling, ...] = ()
    unit: str = ""


def error_rate(kind: str, applies: Callable[[Row], bool] = lambda point: True) -> Quantity:
    """The quantity that the tally `kind` measures."""
    return Quantity(kind, f"{kind}_error_rate", f"{kind} error rate", f"{kind}_errors", applies)


def length_option(unit: str, default: int) -> Option:
    """The setting that ends a point, such as max_slots."""
    return Option(f"max_{unit}", int, default, f"end a point after this many {unit}", 1, MAX_TRIALS)


def stop_on_option(*kinds: str) -> Option:
    """The setting that chooses among the trial's kinds of error. The first is the default."""
    return Option("stop_on", str, kinds[0], "the errors that min_errors counts", choices=kinds)


class Trial(ABC):
    """The class describes a kind of trial, and an instance simulates it on one link.

    Trials are numbered, and cut into chunks at places that depend only on the link. What a chunk
    draws depends only on the seed and where it starts, so it does not matter who simulates it.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    unit: ClassVar[str]  # what one trial sends, in the plural
    length: ClassVar[Option]
    stop_options: ClassVar[tuple[Option, ...]] = (MIN_ERRORS,)
    link_options: ClassVar[tuple[Option, ...]]
    receiver_options: ClassVar[tuple[Option, ...]]
    rare_options: ClassVar[tuple[Option, ...]] = ()  # of all those; in results only where given
    # For each option that an earlier release lacked, the value that its results were counted with.
    former_values: ClassVar[Mapping[str, Any]] = {}
    sums: ClassVar[Mapping[str, Tally | Mean]]  # each empty, under the name that stores it
    quantities: ClassVar[tuple[Quantity, ...]]
    loss: ClassVar[str | None] = None  # the error rate that throughput is charged for
    rate_unit: ClassVar[str] = "bits a symbol vector"
    wideband: ClassVar[bool] = False  # whether its channels have delays

    def __init__(
        self, link: Link, channel: OwnChannel | None, stop: threading.Event | None = None
    ) -> None:
        """Raises ValueError if the link is impossible.

        `channel` is None for a model of ours. Detectors give up once `stop` is set.
        """
        self.link, self.channel, self.stop = link, channel, stop
        self.shape = link.num_rx, link.scheme.num_tx
        self.scheme, self.options = link.scheme, dict(link.options)

    @classmethod
    def why_moot(cls, name: str, row: Row, own_channel: bool) -> str | None:
        """Why an option has no effect, given the settings before it; None if it has one.

        The reason is an error if that holds for every point, unless it is empty.
        """
        return None

    @classmethod
    def columns(cls, counts: Counts) -> dict[str, Any]:
        """A point's results."""
        tallies = dict(zip(cls.sums, counts, strict=True))
        row: dict[str, Any] = {cls.unit: counts[0].trials}
        if "bit" in tallies:
            row["bits"] = tallies["bit"].trials
        for kind, tally in tallies.items():
            row |= rate_columns(kind, tally.errors, tally.trials, tally.interval(CONFIDENCE))
        return row

    def stopping_errors(self, counts: Counts, settings: Row) -> int:
        """What is compared with min_errors.

        A group's errors count once, as they are one event. Only bits count one by one.
        """
        if settings.get("stop_on") == "bit":
            return dict(zip(self.sums, counts, strict=True))["bit"].errors
        return counts[0].failed_groups

    def excess_db(self, snr_of: str) -> float:
        """How far the SNR of this meaning lies above 1/N0."""
        power = self.scheme.energy
        shares = {"symbol": power, "total": 1, "antenna": self.link.num_rx}
        return 10 * math.log10(power / (shares.get(snr_of) or self.bits_per_vector))

    @functools.cached_property
    def symbol_snr_db(self) -> float:
        """1/N0, the SNR of a symbol of energy 1."""
        return self.link.snr_db - self.excess_db(self.link.snr_of)

    def detector(self, receiver: Receiver, **options: Any) -> MeteredDetector:
        """The receiver's detector, with these options, for this link."""
        sizes = self.scheme, self.link.num_rx
        return MeteredDetector(receiver.meter, *sizes, receiver.method, stop=self.stop, **options)

    @property
    def slots_per_trial(self) -> int:
        """The slots of data in one trial."""
        return 1

    @property
    def bits_per_vector(self) -> float:
        """The data bits that a symbol vector carries."""
        return self.scheme.bits_per_slot / self.scheme.slot_length

    @property
    def rate(self) -> float:
        """The data bits that are sent, in `rate_unit`."""
        return self.bits_per_vector

    @abstractmethod
    def chunk_ends(self, first: int, last: int) -> Iterator[int]:
        """Where a point may stop or be saved, on its way from trial `first` to `last`."""

    @abstractmethod
    def prepare(self, receiver: Receiver) -> Any:
        """The receiver as `count` takes it. Raises ValueError if it does not suit the link."""

    @abstractmethod
    def count(self, receivers: Sequence[Any], first: int, end: int) -> list[Counts]:
        """Simulate one chunk, and give the same trials to each receiver."""
