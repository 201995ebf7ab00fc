"""When a station may send: in turns on one frequency, or at will on two.

A host hears and sends milliseconds late, so it cannot sense the carrier or keep short slots.
Instead each frame says how much of its turn is left, and the other station answers after that.
All times are the host's, in seconds.
"""

import abc
import math
import random
from collections import deque
from typing import NamedTuple

from .frames import FIRST_NUMBER, Frame, distance

# A frame is made when the radio has this much left to send: late, so that it takes the newest
# packets, but early enough that a busy host leaves no gap.
_LEAD = 0.012
# Until it is measured: two radios that are each 35 ms late in both directions.
_FIRST_ROUND_TRIP, _LONGEST_ROUND_TRIP = 0.15, 1.0
_ROUND_TRIPS_KEPT = 15
_JITTER = 0.005
_MOST_BACKOFF = 0.2
_BEACON_SECONDS = 0.4
# A turn of T wastes the share (round trip) / T of the air, and delays a packet by about T. If this
# many seconds of delay are as bad as wasting it all, the best T is the geometric mean of the two.
_WORST_DELAY, _SHORTEST_TURN, _LONGEST_TURN = 0.8, 0.04, 0.25
# For the network to answer what was just delivered, so that the answer shares the turn.
_REPLY_SECONDS = 0.002
# Turns go on for so long after the last packet, since two that start unasked may collide.
_LINGER_SECONDS = 0.1


class Demand(NamedTuple):
    """What a station has to send, as airtime, and what it waits for."""

    first: float  # a frame with only the next packet, or 0 if there is none
    total: float
    frame: float  # a full frame
    unacknowledged_since: float | None
    linked: bool


class Grant(NamedTuple):
    """The most airtime for a frame with packets, or 0; and whether to use the safest mode."""

    seconds: float
    safest: bool = False


class Signals(NamedTuple):
    """The fields by which a frame passes the turn."""

    turn: int
    remaining: float
    wants_answer: bool
    retry: bool


class RoundTrip:
    """The time from the end of a frame to an answer made at once: both radios' latencies."""

    def __init__(self) -> None:
        self._samples: deque[float] = deque(maxlen=_ROUND_TRIPS_KEPT)
        self.typical = self.high = _FIRST_ROUND_TRIP

    def measure(self, seconds: float) -> None:
        """Take one sample. Quantiles let a stall pass without a trace."""
        self._samples.append(min(max(seconds, 0), _LONGEST_ROUND_TRIP))
        ordered = sorted(self._samples)
        self.typical, self.high = ordered[len(ordered) // 2], ordered[3 * len(ordered) // 4]


class Access(abc.ABC):
    """Call `grant`, then `sent`, for each frame that is `due`."""

    def __init__(self, rng: random.Random) -> None:
        self._rng = rng
        self.round_trip = RoundTrip()
        self.busy_until = -math.inf
        self.timeouts = 0
        self._failures = 0
        self._answer_at = math.inf
        self._beacon_at = -math.inf
        self._peer_retried = False

    @abc.abstractmethod
    def due(self, demand: Demand) -> float:
        """The time of the next frame."""

    @abc.abstractmethod
    def grant(self, now: float, demand: Demand) -> Grant:
        """What the frame that is due may hold."""

    @abc.abstractmethod
    def sent(self, now: float, airtime: float, had_packets: bool, demand: Demand) -> Signals:
        """Note that frame. `demand` is what is left after it."""

    @abc.abstractmethod
    def heard(self, now: float, frame: Frame, new_peer: bool, demand: Demand) -> None:
        """Note a frame of the peer's."""

    @property
    @abc.abstractmethod
    def cycle(self) -> float:
        """The longest that a packet at the head of the queue usually waits."""

    def _patience(self, demand: Demand) -> float:
        """How long an answer may take, even if the first of its frames is lost."""
        backoff = min(self._failures * self.round_trip.typical, _MOST_BACKOFF) * self._rng.random()
        return 1.2 * self.round_trip.high + _JITTER + demand.frame + backoff

    def _time_out(self) -> None:
        self._failures += 1
        self.timeouts += 1


class Turns(Access):
    """One frequency. A turn is a frame without packets, then frames with, for up to `turn` seconds.

    The `leader`'s turns have even numbers and the other's odd ones. Each is numbered above all that
    were heard, so when two cross, both stations agree that the higher is the one to answer.
    """

    def __init__(self, rng: random.Random, leader: bool, turn: float | None) -> None:
        super().__init__(rng)
        self._leader, self._given_turn = leader, turn
        self._latest = FIRST_NUMBER  # the number of the latest turn, of either station
        self._theirs = False
        self._promised = 0.0  # the airtime that the last frame said would follow
        self._allowance = 0.0  # the airtime left of this turn
        self._quiet_until = self._active_at = -math.inf
        self._retry_at = math.inf
        self._retrying = self._probing = False

    @property
    def cycle(self) -> float:
        return self._turn + self.round_trip.typical

    @property
    def _turn(self) -> float:
        fitting = math.sqrt(_WORST_DELAY * self.round_trip.typical)
        return self._given_turn or min(max(fitting, _SHORTEST_TURN), _LONGEST_TURN)

    def due(self, demand: Demand) -> float:
        if self._promised:
            return self.busy_until - _LEAD
        if self._retry_at < math.inf:
            wanted = self._retry_at
        elif self._answer_at < math.inf:
            wanted = self._answer_at if demand.total < self._turn else -math.inf
        else:
            wanted = -math.inf if demand.first else self._beacon_at
        return max(wanted, self._quiet_until, self.busy_until)

    def grant(self, now: float, demand: Demand) -> Grant:
        if self._promised:
            return Grant(max(min(self._promised, demand.frame), demand.first))
        self._latest += 2 - (self._latest + (not self._leader)) % 2
        self._theirs = False
        self._retrying = self._retry_at < math.inf
        self._probing = self._answer_at == math.inf
        if self._retrying:
            self._time_out()
        # A retry is kept short: the peer may be gone, or in a turn that was not heard.
        self._allowance = 0.0 if self._retrying else self._turn
        return Grant(0.0, self._retrying or self._peer_retried)

    def sent(self, now: float, airtime: float, had_packets: bool, demand: Demand) -> Signals:
        self.busy_until = max(self.busy_until, now) + airtime
        if had_packets:
            self._active_at = self.busy_until
        if not self._promised:
            # One packet goes, however long it takes.
            self._allowance = self._allowance and max(self._allowance, demand.first)
        elif self._promised - airtime < demand.first:
            # If the frame that made a turn longer were lost, the peer would talk over the rest.
            self._allowance = 0.0
        else:
            self._allowance -= airtime
        fits = 0 < demand.first <= self._allowance
        # Room is kept for what may come meanwhile. The last frame says 0 in any case.
        expected = demand.total + min(demand.total, demand.frame)
        self._promised = min(expected, self._allowance) if fits else 0.0
        wants_answer = (
            self._probing
            or not demand.linked
            or demand.first > 0
            or demand.unacknowledged_since is not None
            or now - self._active_at < _LINGER_SECONDS
        )
        self._answer_at, self._peer_retried = math.inf, False
        self._retry_at = math.inf
        if wants_answer:
            # When both wait, the leader's retry must arrive before the other's leaves.
            yielding = 0 if self._leader else self.round_trip.typical
            self._retry_at = self.busy_until + self._patience(demand) + yielding
        self._rest(self.busy_until)
        return Signals(self._latest, self._promised, wants_answer, self._retrying)

    def heard(self, now: float, frame: Frame, new_peer: bool, demand: Demand) -> None:
        ahead = distance(frame.turn, self._latest)
        self._quiet_until = now + frame.remaining + _JITTER if frame.remaining else now
        if frame.packets:
            self._active_at = now
        if new_peer or ahead > 0 or (ahead == 0 and self._theirs):
            self._latest, self._theirs = self._latest + ahead, True
            self._promised, self._retry_at, self._failures = 0.0, math.inf, 0
            self._peer_retried = frame.retry
            self._rest(self._quiet_until)
            if frame.wants_answer or demand.unacknowledged_since is not None:
                self._answer_at = now + _REPLY_SECONDS * bool(frame.packets)

    def _rest(self, since: float) -> None:
        self._beacon_at = since + _BEACON_SECONDS * (1 if self._leader else 2)


class FullDuplex(Access):
    """Two frequencies. Packets go as they come, until they have long been unacknowledged."""

    def __init__(self, rng: random.Random) -> None:
        super().__init__(rng)
        self._polled_until = -math.inf
        self._wait = _FIRST_ROUND_TRIP
        self._retrying = self._probing = False

    @property
    def cycle(self) -> float:
        return self.round_trip.typical + _LEAD

    def _retry_at(self, demand: Demand) -> float:
        if demand.unacknowledged_since is None:
            return math.inf
        return max(demand.unacknowledged_since, self._polled_until) + self._wait

    def due(self, demand: Demand) -> float:
        if demand.first and not self._failures:
            return self.busy_until - _LEAD
        wanted = min(self._answer_at, self._beacon_at, self._retry_at(demand))
        return max(wanted, self.busy_until - _LEAD)

    def grant(self, now: float, demand: Demand) -> Grant:
        self._retrying = now >= self._retry_at(demand)
        if self._retrying:
            self._time_out()
        # The safest mode gets the advice through when the chosen one no longer does.
        self._probing = self._retrying or now >= self._beacon_at
        if self._probing or self._peer_retried:
            self._beacon_at, self._peer_retried = now + _BEACON_SECONDS / 2, False
            return Grant(0.0, True)
        return Grant(0.0 if self._failures else max(demand.frame, demand.first))

    def sent(self, now: float, airtime: float, had_packets: bool, demand: Demand) -> Signals:
        self.busy_until = max(self.busy_until, now) + airtime
        self._answer_at = math.inf
        # An answer may wait behind one of the peer's frames, and then be one itself.
        self._wait = self._patience(demand) + demand.frame + _LEAD
        if self._retrying:
            self._polled_until = self.busy_until
        return Signals(0, 0.0, had_packets or self._probing, self._retrying)

    def heard(self, now: float, frame: Frame, new_peer: bool, demand: Demand) -> None:
        since = demand.unacknowledged_since
        if since is None or since > self._polled_until:
            self._failures = 0
        self._peer_retried |= frame.retry
        if frame.wants_answer:
            self._answer_at = min(self._answer_at, now + _REPLY_SECONDS * bool(frame.packets))
