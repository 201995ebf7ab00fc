"""What each radio in a room hears of the others, sample by sample. It is told when time passes."""

import random
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Samples
from .._checks import real_number
from ..channel import Impairments, MultipathChannel, noise_var_from_snr
from ..options import Option

SNR_DB = Option("snr_db", float, 25.0, "as a receiver reports it, before fading", -50, 100)
LATENCY = Option(
    "latency", float, 0.005, "seconds from a host to its antenna, and as many back", 0, 1
)
ERASE = Option("erase", float, 0.0, "share of the bursts that nobody hears", 0, 1)
HEAR_SELF = Option(
    "hear_self", bool, False, "a radio hears its own bursts, 20 dB louder, in place of being deaf"
)
ROOM_OPTIONS = (SNR_DB, LATENCY, ERASE, HEAR_SELF)

# Received samples are about 0.1, which leaves a converter of full scale 1 its usual headroom.
_SYMBOL_ENERGY = 0.01
_OWN_GAIN = 10.0
_MOST_QUEUED_SECONDS = 5.0


class _Burst(NamedTuple):
    sender: Hashable
    frequency: float
    start: int
    end: int  # of the sending; `samples` run on with the echoes
    samples: Samples | None


@dataclass
class _Listener:
    frequency: float
    front_end: Impairments | None


@dataclass
class Counts:
    """Bursts since the start. One that `collided` began or went on while another was sent."""

    bursts: int = 0
    erased: int = 0
    collided: int = 0
    overflowed: int = 0


@dataclass
class Room:
    """Radios that all reach each other through one `channel`, which must be without noise.

    A radio is any hashable name. It hears what is sent within half the sample rate of its
    frequency, shifted by the difference, and nothing while it sends there itself. `impairments`
    are those of every receiver. `now` counts samples at the hosts; the antennas are `latency`
    seconds away from them in each direction. `block` is the samples that `advance` is usually asked
    for; their wait for the block's end counts as part of that latency.
    """

    channel: MultipathChannel
    snr_db: float = SNR_DB.default
    latency: float = LATENCY.default
    erase: float = ERASE.default
    hear_self: bool = HEAR_SELF.default
    impairments: dict[str, Any] = field(default_factory=dict)
    moving: bool = False  # whether the channel changes, so that it must run through silence too
    seed: int = 0
    block: int = 0

    def __post_init__(self) -> None:
        for option in ROOM_OPTIONS:
            option.check(getattr(self, option.name))
        self.sample_rate, self.now, self.counts = self.channel.sample_rate, 0, Counts()
        self._late = round(self.latency * self.sample_rate)
        self._rng = random.Random(self.seed)
        self._noise = MultipathChannel.replay(
            np.eye(self.channel.num_rx),
            self.sample_rate,
            normalise=False,
            noise_var=_SYMBOL_ENERGY * noise_var_from_snr(self.snr_db),
            seed=self.seed,
        )
        self._front_end()  # refuses bad impairments before anybody listens
        self._listeners: dict[Hashable, _Listener] = {}
        self._bursts: list[_Burst] = []
        self._channel_time = 0

    def listen(self, radio: Hashable, frequency: float) -> None:
        """Let `radio` receive, or retune it."""
        if radio not in self._listeners:
            self._listeners[radio] = _Listener(frequency, self._front_end())
        self._listeners[radio].frequency = frequency

    def leave(self, radio: Hashable) -> None:
        """Stop making samples for `radio`."""
        self._listeners.pop(radio, None)

    def send(
        self, radio: Hashable, frequency: float, x: Samples, symbol_energy: float, after: int = 0
    ) -> float:
        """Send x (samples, L) `after` so many samples, and behind `radio`'s earlier bursts.

        Returns the seconds until it has left. `symbol_energy` is the level that the SNR refers to.
        """
        if not np.isfinite(x.view(np.float32)).all():
            raise ValueError("a burst has samples that are NaN or infinite")
        scale = np.sqrt(_SYMBOL_ENERGY / real_number("symbol_energy", symbol_energy, 1e-30))
        earlier = (burst.end for burst in self._bursts if burst.sender == radio)
        start = max([self.now + after + self._late, *earlier])
        if start - self.now - self._late > _MOST_QUEUED_SECONDS * self.sample_rate:
            self.counts.overflowed += 1
            return (start - self.now) / self.sample_rate
        end, y = start + len(x), None
        self.counts.bursts += 1
        self.counts.collided += any(
            other.start < end and start < other.end and self._overlap(frequency, other.frequency)
            for other in self._bursts
        )
        if self._rng.random() < self.erase:
            self.counts.erased += 1
        else:
            y = np.vstack([self.channel.apply(x * np.float32(scale)), self.channel.flush()])
            self._channel_time += len(y)
        self._bursts.append(_Burst(radio, frequency, start, end, y))
        return (end - self.now) / self.sample_rate

    def advance(self, count: int) -> dict[Hashable, Samples]:
        """Let `count` samples pass. Returns what reaches each listener's host, as (samples, N)."""
        first = self._at_antennas
        heard = {radio: self._heard(radio, first, count) for radio in self._listeners}
        if self.moving and (idle := self.now - self._channel_time) > count:
            self.channel.apply(np.zeros((min(idle, 4 * count), self.channel.num_tx), np.complex64))
            self._channel_time = self.now
        self.skip(count)
        return heard

    def skip(self, count: int) -> None:
        """Let `count` samples pass unheard."""
        self.now += count
        self._bursts = [
            burst
            for burst in self._bursts
            if self._at_antennas
            < (burst.end if burst.samples is None else burst.start + len(burst.samples))
        ]

    @property
    def _at_antennas(self) -> int:
        """The time at which the next samples for the hosts were on the air."""
        return self.now - max(self._late - self.block // 2, 0)

    def _overlap(self, frequency: float, other: float) -> bool:
        return abs(frequency - other) < self.sample_rate / 2

    def _front_end(self) -> Impairments | None:
        if not self.impairments:
            return None
        seed = self._rng.randrange(2**31)
        return Impairments(self.channel.num_rx, self.sample_rate, seed=seed, **self.impairments)

    def _heard(self, radio: Hashable, first: int, count: int) -> Samples:
        listener, y = self._listeners[radio], np.zeros((count, self.channel.num_rx), np.complex64)
        near = [b for b in self._bursts if self._overlap(b.frequency, listener.frequency)]
        for burst in near:
            own = burst.sender == radio
            if burst.samples is None or (own and not self.hear_self):
                continue
            start, end = (
                max(burst.start, first),
                min(burst.start + len(burst.samples), first + count),
            )
            if start < end:
                part = burst.samples[start - burst.start : end - burst.start]
                if shift := (burst.frequency - listener.frequency) / self.sample_rate:
                    part = part * np.exp(2j * np.pi * shift * np.arange(start, end))[:, None]
                y[start - first : end - first] += part * _OWN_GAIN if own else part
        for burst in () if self.hear_self else near:
            if burst.sender == radio:
                y[max(burst.start - first, 0) : max(burst.end - first, 0)] = 0
        y = self._noise.apply(y)
        return listener.front_end.apply(y) if listener.front_end else y
