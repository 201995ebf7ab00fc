"""A station as one state machine. It is told the time, and has no thread, socket or radio."""

import math
import random
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._checks import real_number, whole_number
from ..link import Transmitter
from . import frames
from .access import Access, Demand, FullDuplex, Turns
from .frames import Frame
from .modes import RateControl, Timing, describe
from .options import QUEUE_SECONDS, RETRIES, TURN_SECONDS
from .queue import SendQueue
from .retransmission import ReceiveWindow, SendWindow, SentFrame

# A peer that has heard nothing new for this long, and four cycles, counts as gone.
_SILENCE_SECONDS = 2.0
# A full frame lasts as long as so many empty bursts. A longer one would gain little, and lose more
# when it fails. A host cannot make frames much faster than the second figure.
_OVERHEADS_A_FRAME, _SHORTEST_FRAME = 20, 0.005
# The header, and advice of the usual length.
_HEADER_BYTES = 60
# CoDel must give TCP a few of its round trips, of two cycles each, to answer a drop.
_CYCLES_TO_DRAIN, _LEAST_TO_DRAIN = 3, 0.1
# For so long after a loss, a last frame that is under this share of a full one is sent twice.
_LOSSY_SECONDS, _SHORT_SHARE = 2.0, 0.15


class Outgoing(NamedTuple):
    """The payload of a burst, the transmitter's mode for it, and whether more follows at once."""

    payload: bytes
    mode: Any
    more: bool


class Station:
    """One end of a link, which delivers the peer's packets once and in order.

    Give it packets with `queue`, and bursts with `hear` and `miss`. Call `next_frame` at `due()`,
    which each of those may change, and send what it gives at once. Then `take_delivered` has the
    peer's packets. Times are in seconds, on any steady clock. `transmitter` is only asked about
    modes. `rng` must differ from one start to the next. `rcsm.station` has the other arguments.
    """

    def __init__(
        self,
        transmitter: Transmitter,
        sample_rate: float,
        address: int,
        peer: int,
        *,
        full_duplex: bool = False,
        ip: bool = False,
        adapts: bool = True,
        retries: int = RETRIES.default,
        queue_seconds: float = QUEUE_SECONDS.default,
        turn_seconds: float | None = None,
        padding: int = 0,
        rng: random.Random | None = None,
    ) -> None:
        self.address = whole_number("address", address, 0, frames.MAX_ADDRESS)
        self.peer = whole_number("peer", peer, 0, frames.MAX_ADDRESS)
        if self.address == self.peer:
            raise ValueError(f"address and peer must differ, but both are {self.peer}")
        if full_duplex and turn_seconds is not None:
            raise ValueError("turn_seconds is for one frequency; on two there are no turns")
        self._transmitter = transmitter
        self._sample_rate = real_number("sample_rate", sample_rate, 1)
        self._padding = padding / self._sample_rate
        self._modes = RateControl(transmitter, self._sample_rate, adapts)
        rng, turn = rng or random.Random(), TURN_SECONDS.check(turn_seconds)
        self._access: Access = FullDuplex(rng) if full_duplex else Turns(rng, address < peer, turn)
        self._queue = SendQueue(QUEUE_SECONDS.check(queue_seconds), ip)
        self._outbound = SendWindow(self._queue, RETRIES.check(retries))
        self._inbound = ReceiveWindow()
        room = min(self._modes.safest.most_bytes, self._modes.data.most_bytes)
        self.max_packet = min(frames.MAX_PACKET, room - 2 * _HEADER_BYTES - frames.WINDOW // 8)
        self._session, self._peer_session = rng.randrange(1, 2**32), 0
        self._number, self._heard, self._peer_damaged = frames.FIRST_NUMBER, 0, 0
        self._heard_at = self._answered_at = self._loss_at = -math.inf
        self._takes_turns = not full_duplex
        self._copy: Outgoing | None = None
        self._linked = self._hears_peer = False
        self._advice: frames.ModeFields | None = None
        self._snr_db: float | None = None
        self._last_foreign: tuple[int, int] | None = None
        self._delivered: list[bytes] = []
        own = "received", "received_bytes", "too_long", "peer_restarts"
        bursts = "frames_sent", "frames_heard", "frames_damaged", "frames_unreadable"
        self._counts = dict.fromkeys((*own, *bursts, "own_frames", "foreign_frames"), 0)

    def queue(self, packet: bytes, now: float) -> None:
        """Take a packet to send. One of more than `max_packet` bytes is counted and dropped."""
        if len(packet) > self.max_packet:
            self._counts["too_long"] += 1
        else:
            self._queue.add(packet, now)

    def take_delivered(self) -> list[bytes]:
        """The peer's packets that have become ready since the last call."""
        ready, self._delivered = self._delivered, []
        self._counts["received"] += len(ready)
        self._counts["received_bytes"] += sum(map(len, ready))
        return ready

    def due(self) -> float:
        """The time for `next_frame`, which may have passed."""
        return -math.inf if self._copy else self._access.due(self._demand())

    def next_frame(self, now: float) -> Outgoing | None:
        """The frame to send now, if there is one."""
        if self._copy is not None:
            copy, self._copy = self._copy, None
            return copy
        self._age(now)
        demand = self._demand()
        if now < self._access.due(demand):
            return None
        frame, timing = self._compose(now, demand)
        size, numbers = len(frames.pack(frame)), [number for number, _ in frame.packets]
        airtime = self._transmitter.burst_samples(size, timing.mode) / self._sample_rate
        twice = self._worth_a_copy(now, airtime, demand)
        end = max(self._access.busy_until, now) + airtime * (1 + twice)
        self._outbound.remember(SentFrame(frame.number, end, timing.rate, numbers))
        signals = self._access.sent(now, airtime * (1 + twice), bool(numbers), self._demand())
        frame = frame._replace(**signals._asdict())
        more = self.due() < end and bool(signals.remaining or self._outbound.next_size())
        self._access.busy_until += 0 if more else self._padding
        self._counts["frames_sent"] += 1 + twice
        if twice:
            self._copy = Outgoing(frames.pack(frame), timing.mode, more)
            frame = frame._replace(remaining=frame.remaining + airtime)
        return Outgoing(frames.pack(frame), timing.mode, more or twice)

    def hear(self, payload: bytes, metadata: Mapping[str, Any], now: float) -> None:
        """Take a burst's payload, with the receiver's metadata."""
        frame = self._from_peer(payload)
        if frame is None:
            return
        self._age(now)
        new_peer = frame.session != self._peer_session
        if new_peer:
            self._meet(frame)
        elif frames.distance(frame.number, self._heard) > 1:
            self._loss_at = now
        self._counts["frames_heard"] += 1
        self._heard, self._heard_at, self._hears_peer = frame.number, now, True
        self._advice, self._snr_db = metadata.get("advised_mode"), metadata.get("snr_db")
        # Anything else was meant for this station before it restarted, and may have reached that.
        if frame.peer_session == self._session:
            self._delivered += self._inbound.take(frame)
            self._take_acknowledgement(frame, now)
        self._access.heard(now, frame, new_peer, self._demand())

    def miss(self, metadata: Mapping[str, Any], now: float) -> None:
        """Take the metadata of a burst that failed."""
        if self._takes_turns and now < self._access.busy_until + self._access.round_trip.typical:
            return  # too early for an answer: it is this station's own, which overloads the radio
        damaged = metadata.get("cause") == "bad_payload"
        self._counts["frames_damaged" if damaged else "frames_unreadable"] += 1

    def status(self) -> dict[str, Any]:
        """The state of the link, and the counts since the start. docs/ip-link.md has the keys."""
        return {
            "linked": self._linked,
            "hears_peer": self._hears_peer,
            "mode": describe(self._modes.data.mode),
            "snr_db": self._snr_db,
            "round_trip": self._access.round_trip.typical if self._linked else None,
            "waiting": self._queue.packets,
            **self._outbound.counts,
            "dropped": self._queue.dropped,
            **self._counts,
            "timeouts": self._access.timeouts,
            "last_foreign": self._last_foreign,
        }

    def _demand(self) -> Demand:
        timing, size = self._modes.data, self._outbound.next_size() if self._linked else 0
        longest = timing.airtime(timing.most_bytes)
        frame = min(max(_OVERHEADS_A_FRAME * timing.overhead, _SHORTEST_FRAME), longest)
        first = total = 0.0
        if size:
            first, backlog = timing.airtime(_HEADER_BYTES + size), self._outbound.backlog()
            # Frames hold whole packets, so on average half of one is left over in each.
            count = math.ceil(backlog / max(timing.room(frame) - _HEADER_BYTES - size // 2, size))
            total = max(count * timing.airtime(_HEADER_BYTES) + backlog / timing.rate, first)
        return Demand(first, total, frame, self._outbound.unacknowledged_since, self._linked)

    def _compose(self, now: float, demand: Demand) -> tuple[Frame, Timing]:
        grant, timing = self._access.grant(now, demand), self._modes.data
        self._number += 1
        frame = self._acknowledgement(now)
        if not (grant.seconds and demand.first):
            return frame, self._modes.safest if grant.safest else self._modes.control
        room = timing.room(grant.seconds) - len(frames.pack(frame))
        packets = self._outbound.fill(max(room, self._outbound.next_size()))
        self._queue.control_delay(now, max(_CYCLES_TO_DRAIN * self._access.cycle, _LEAST_TO_DRAIN))
        return frame._replace(packets=packets), timing

    def _worth_a_copy(self, now: float, airtime: float, demand: Demand) -> bool:
        """Losing the short last frame of a turn, such as TCP's acknowledgements, wastes a cycle."""
        lossy = self._takes_turns and self._linked and now - self._loss_at < _LOSSY_SECONDS
        return lossy and airtime < _SHORT_SHARE * demand.frame and not self._outbound.next_size()

    def _acknowledgement(self, now: float) -> Frame:
        return Frame(
            self.address,
            self.peer,
            self._session,
            self._peer_session,
            number=self._number,
            oldest=self._outbound.oldest,
            heard=self._heard,
            held=max(self._access.busy_until, now) - self._heard_at,
            expected=self._inbound.expected,
            damaged=self._counts["frames_damaged"],
            advice=self._advice,
            bitmap=self._inbound.bitmap(),
        )

    def _from_peer(self, payload: bytes) -> Frame | None:
        try:
            frame = frames.parse(payload)
        except ValueError:
            self._counts["foreign_frames"] += 1
            return None
        if (frame.source, frame.destination) == (self.peer, self.address):
            return frame
        if (frame.source, frame.session) == (self.address, self._session):
            self._counts["own_frames"] += 1
        else:
            self._counts["foreign_frames"] += 1
            self._last_foreign = frame.source, frame.destination
        return None

    def _meet(self, frame: Frame) -> None:
        """The peer has started. What its last run may have delivered must not be sent again."""
        self._counts["peer_restarts"] += self._peer_session != 0
        self._unlink()
        self._peer_session, self._peer_damaged = frame.session, frame.damaged
        self._inbound.expected = frame.oldest

    def _take_acknowledgement(self, frame: Frame, now: float) -> None:
        self._modes.advise(frame.advice)
        if settled := self._outbound.acknowledge(frame):
            self._linked, self._answered_at = True, now
            damaged, self._peer_damaged = (frame.damaged - self._peer_damaged) % 256, frame.damaged
            self._modes.learn(((one.rate, good) for one, good in settled if one.packets), damaged)
            if not all(good for _, good in settled):
                self._loss_at = now
            # A frame with packets would add its own length.
            if not frame.packets and frame.held < frames.MAX_TIME:
                self._access.round_trip.measure(now - settled[-1][0].end - frame.held)

    def _age(self, now: float) -> None:
        self._queue.expire(now)
        silence = _SILENCE_SECONDS + 4 * self._access.cycle
        self._hears_peer = now - self._heard_at < silence
        # A frame in a slow mode may itself last for seconds.
        since = max(self._answered_at, self._outbound.unacknowledged_since or -math.inf)
        if self._linked and now - since > silence:
            self._unlink()

    def _unlink(self) -> None:
        self._linked, self._snr_db = False, None
        self._outbound.abandon()
        self._delivered += self._inbound.flush()
        self._modes.forget()
