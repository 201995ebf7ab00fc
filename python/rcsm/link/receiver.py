"""Sample streams in, packets out."""

import functools
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from .._arrays import Samples
from .._checks import whole_number
from ..advice.mode_choice import adviser_for
from ..fec.iterative import ROUNDS
from ..limits import MAX_ANTENNAS, MAX_THREADS
from ..modem.registry import DEFAULT_METHOD, EQUALIZERS, OPTIONS, find_method
from ..modem.scheme import Scheme
from ..options import Option
from ..packet.header import MAX_PAYLOAD
from ..waveforms.registry import (
    DEFAULT_WAVEFORM,
    find_waveform,
    make_waveform,
    split_receive_options,
    waveform_options,
)
from .burst_finder import BurstFinder
from .clock import Clock, Time, check_sample_rate
from .decoding import RETRY_BUDGET, Decoded, Decoder, Job
from .modem import Modems
from .ordered_pool import OrderedPool

FAILURE_CAUSES = (
    "bad_header",
    "wrong_version",
    "wrong_scheme",
    "too_long",
    "truncated",
    "bad_payload",
)
LONGEST_PAYLOAD = Option(
    "max_payload", int, MAX_PAYLOAD, "a longer packet is counted and not decoded", 0, MAX_PAYLOAD
)
WORKERS = Option(
    "workers", int, None, "bursts to decode side by side; None is one a core, to 8", 1, MAX_THREADS
)
ADVISE = Option("advise", bool, True, "add advised_mode to the metadata, if the mode can change")
_DETECTION = (
    Option("equalizer", str, "auto", "detects the symbols", choices=EQUALIZERS),
    Option("threads", int, 1, "share the slots of each burst", 1, MAX_THREADS),
    Option("stop", threading.Event, None, "once this is set, detection raises CancelledError"),
)

# Beyond this the search, which runs on one thread, is what limits the rate.
_MOST_DEFAULT_WORKERS = 8
# Passing work to another thread costs about as much as a short burst, so a task is a batch.
_MOST_BURSTS_A_TASK = 32
# Over all antennas. Bursts up to this size share their calls, since a call into a kernel costs
# about as much as a short one's work; more would not stay in the cache.
_BATCH_SAMPLES = 2**17


def detector_options() -> list[Option]:
    """What a receiver passes to any built-in detector."""
    return [*_DETECTION, *OPTIONS.values()]


def own_detector_options(arguments: Mapping[str, Any]) -> tuple[Option, ...]:
    """The options of the detector that a call's `method` names, which may be a user's."""
    return find_method(arguments.get("method", DEFAULT_METHOD)).options


def receiver_options() -> list[Option]:
    """The keywords that a receiver takes as `**options`."""
    own = LONGEST_PAYLOAD, WORKERS, ADVISE, ROUNDS, RETRY_BUDGET
    return [*waveform_options(transmitting=False), *own, *detector_options()]


def _tasks(bursts: Iterator[Job | Decoded]) -> Iterator[list[Job | Decoded]]:
    task: list[Job | Decoded] = []
    for burst in bursts:
        size = burst.burst.samples.size if isinstance(burst, Job) else 0
        if task and (len(task) == _MOST_BURSTS_A_TASK or (len(task) + 1) * size > _BATCH_SAMPLES):
            yield task
            task = []
        task.append(burst)
    if task:
        yield task


class Receiver:
    """Give it samples with `push`, and call `finish` when the stream ends.

    Each burst goes to `deliver`, in order, on any of the `workers` threads, and with what the
    detector found if `shows_slots` is set. `deliver_batch` gets them first, a few at a time.
    `on_error` hears at once of an exception there.
    `rcsm.receive` describes the other arguments.
    """

    def __init__(
        self,
        scheme: Scheme,
        num_rx: int,
        deliver: Callable[[Decoded], object],
        *,
        on_error: Callable[[Exception], object] | None = None,
        deliver_batch: Callable[[list[Decoded]], object] | None = None,
        waveform: str = DEFAULT_WAVEFORM,
        sample_rate: float | None = None,
        method: Any = DEFAULT_METHOD,
        max_payload: int = MAX_PAYLOAD,
        workers: int | None = None,
        advise: bool = ADVISE.default,
        rounds: int = ROUNDS.default,
        retry_budget: float = RETRY_BUDGET.default,
        **options: Any,
    ) -> None:
        shared, for_detector = split_receive_options(find_waveform(waveform), options)
        self.scheme, self.waveform = scheme, make_waveform(waveform, scheme, shared)
        self.num_rx = whole_number("num_rx", num_rx, 1, MAX_ANTENNAS)
        self._max_payload = LONGEST_PAYLOAD.check(max_payload)
        self._rounds = ROUNDS.check(rounds)
        self._retry_budget = RETRY_BUDGET.check(retry_budget)
        self.set_detector(method, **for_detector)
        self.set_sample_rate(sample_rate)
        advises = ADVISE.check(advise) and self.waveform.traits.adaptive
        self._adviser = adviser_for(self.waveform, self.num_rx, self._rounds) if advises else None
        workers = WORKERS.check(workers) or min(len(os.sched_getaffinity(0)), _MOST_DEFAULT_WORKERS)
        self._deliver, self._deliver_batch = deliver, deliver_batch
        self.shows_slots = False
        self._pool: OrderedPool[list[Decoded]] = OrderedPool(workers, self._count, on_error)
        names = "packets", *FAILURE_CAUSES, "invalid_samples", "shed_retries"
        self.counts = dict.fromkeys(names, 0)
        self._earlier_findings: dict[str, float] = {}
        self._begin_stream()

    def _begin_stream(self) -> None:
        self._finder = BurstFinder(self.waveform, self.num_rx, self._max_payload)
        self._clock, self._samples = Clock(), 0

    def set_detector(self, method: Any, **options: Any) -> None:
        """Use another detector from the next burst on."""
        self._modems = Modems(self.scheme, self.num_rx, method, options)

    def set_sample_rate(self, sample_rate: float | None) -> None:
        """Set the rate, in hertz, that overrides any that the stream gives."""
        self._given_rate = check_sample_rate(sample_rate)

    def mark_rate(self, sample_rate: float | None) -> None:
        """Note the rate that the stream gives for itself."""
        self._clock = self._clock._replace(rate=sample_rate)

    def mark_time(self, offset: int, time: Time) -> None:
        """Note the time of sample `offset` of the next `push`. Offsets must rise."""
        marks = (*self._clock.marks, (self._samples + offset, time))
        self._clock = self._clock._replace(marks=marks)

    def push(self, sources: Sequence[Samples], count: int) -> None:
        """Take the first `count` samples of each antenna's contiguous row."""
        self._clock = self._clock.from_sample(self._finder.oldest_needed)
        self.counts["invalid_samples"] += self._finder.push(sources, count)
        self._samples += count
        self._submit(self._finder.bursts())

    def wait(self) -> None:
        """Wait until every burst that the samples so far complete has been delivered."""
        self._pool.wait()

    def finish(self) -> None:
        """Deliver all that is left of a stream that has ended. The next `push` begins another."""
        self._submit(self._finder.finish())
        self.wait()
        self._earlier_findings = self.findings()
        self._begin_stream()

    def findings(self) -> dict[str, float]:
        """The faults that the latest stream shows apart from any burst, each with its figure."""
        return dict(self._finder.findings() if self._samples else self._earlier_findings)

    def _submit(self, bursts: Iterator[Job | Decoded]) -> None:
        clock = Clock(self._given_rate or self._clock.rate, self._clock.marks)
        decoder = Decoder(
            self.waveform, self._modems, self._retry_budget, self._rounds, self.shows_slots
        )
        for task in _tasks(bursts):
            self._pool.submit(functools.partial(self._decode, task, decoder, clock))

    def _decode(self, bursts: list[Job | Decoded], decoder: Decoder, clock: Clock) -> list[Decoded]:
        results = decoder.decode(bursts)
        for one in results:
            clock.stamp(one.metadata)
        heard = [
            (one.channel, one.metadata, one.payload is not None)
            for one in results
            if one.channel is not None
        ]
        if self._adviser and heard:
            advice = self._adviser.advise(heard, decoder.modems.get)
            for (_, metadata, _), mode in zip(heard, advice, strict=True):
                metadata["advised_mode"] = mode
        return results

    def _count(self, results: list[Decoded]) -> None:
        if self._deliver_batch:
            self._deliver_batch(results)
        for decoded in results:
            self.counts[decoded.metadata["cause"] if decoded.payload is None else "packets"] += 1
            self.counts["shed_retries"] += decoded.shed_retries
            self._deliver(decoded)
