"""Selective repeat with block acknowledgements.

The air keeps frames in order. So once the peer has heard a frame, whatever it lacks of that one
and the earlier ones is lost, and no timer has to guess.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from .frames import FIRST_NUMBER, NUMBERS, PACKET_OVERHEAD, WINDOW, Frame, distance
from .queue import SendQueue

# Frames without packets pile up while nobody answers.
_MOST_FRAMES_REMEMBERED = 256


class SentFrame(NamedTuple):
    """What is remembered of a frame: when it ended, its mode's rate, and its packets' numbers."""

    number: int
    end: float
    rate: float
    packets: Sequence[int]


class SendWindow:
    """Numbers the packets of `queue`, and keeps each until it arrives or has had its `retries`."""

    def __init__(self, queue: SendQueue, retries: int) -> None:
        self._queue, self._retries = queue, retries
        self._packets: dict[int, bytes] = {}  # in the order of their numbers
        self._failures: dict[int, int] = {}
        self._again: deque[int] = deque()
        self._frames: deque[SentFrame] = deque()
        self._next = FIRST_NUMBER
        self.counts = dict.fromkeys(("sent", "sent_bytes", "retries", "lost"), 0)

    @property
    def oldest(self) -> int:
        """The number before which nothing will be sent."""
        return next(iter(self._packets), self._next)

    @property
    def unacknowledged_since(self) -> float | None:
        """The end of the earliest frame whose packets' fate is not known."""
        return next((frame.end for frame in self._frames if frame.packets), None)

    def next_size(self) -> int:
        """The bytes that the next packet takes in a frame, or 0 if there is none to send."""
        if self._again:
            return len(self._packets[self._again[0]]) + PACKET_OVERHEAD
        packet = self._queue.peek()
        if packet is None or self._next - self.oldest >= WINDOW:
            return 0
        return len(packet) + PACKET_OVERHEAD

    def backlog(self) -> int:
        """The bytes that could be sent now, near enough."""
        again = sum(len(self._packets[number]) + PACKET_OVERHEAD for number in self._again)
        room = WINDOW - (self._next - self.oldest)
        return again + self._queue.bytes * min(room, self._queue.packets) // (
            self._queue.packets or 1
        )

    def fill(self, room: int) -> list[tuple[int, bytes]]:
        """The numbered packets that fit in `room` bytes, those that were lost first."""
        chosen = []
        while 0 < (size := self.next_size()) <= room:
            room -= size
            if self._again:
                number = self._again.popleft()
                self.counts["retries"] += 1
            else:
                number, self._next = self._next, self._next + 1
                self._packets[number] = self._queue.take()
            chosen.append((number, self._packets[number]))
        return chosen

    def remember(self, frame: SentFrame) -> None:
        """Note a frame that has been sent."""
        self._frames.append(frame)
        if len(self._frames) > _MOST_FRAMES_REMEMBERED and not self._frames[0].packets:
            self._frames.popleft()

    def acknowledge(self, answer: Frame) -> list[tuple[SentFrame, bool]]:
        """Settle the frames up to `answer.heard`. Returns each with its success."""
        settled: list[tuple[SentFrame, bool]] = []
        ahead = distance(answer.expected + answer.bitmap.bit_length(), self._next)
        if ahead > 0:  # the peer has what was never sent, and would take new packets for old
            self.abandon()
            self._next += ahead
        if not self._frames or distance(answer.heard, self._frames[-1].number) > 0:
            return settled
        while self._frames and distance(answer.heard, self._frames[0].number) >= 0:
            frame = self._frames.popleft()
            settled.append((frame, all([self._settle(one, answer) for one in frame.packets])))  # noqa: C419
        return settled

    def abandon(self) -> None:
        """Give up all that is on its way. Some of it may have arrived."""
        self.counts["lost"] += len(self._packets)
        for part in self._packets, self._failures, self._again:
            part.clear()
        self._frames = deque(frame._replace(packets=()) for frame in self._frames)

    def _settle(self, number: int, answer: Frame) -> bool:
        place = distance(number, answer.expected)
        arrived = place < 0 or bool(answer.bitmap >> place & 1)
        failures = self._failures.pop(number, 0) + 1
        if arrived:
            self.counts["sent"] += 1
            self.counts["sent_bytes"] += len(self._packets.pop(number))
        elif failures > self._retries:
            self.counts["lost"] += 1
            del self._packets[number]
        else:
            self._failures[number] = failures
            self._again.append(number)
        return arrived


class ReceiveWindow:
    """Gives out packets once and in order. `expected` is the number of the next."""

    def __init__(self) -> None:
        self.expected = 0
        self._held: dict[int, bytes] = {}

    def bitmap(self) -> int:
        """Bit i is set if packet `expected` + i is held."""
        return sum(1 << number - self.expected for number in self._held)

    def take(self, frame: Frame) -> list[bytes]:
        """The packets that `frame` lets out."""
        ready = []
        ahead = distance(frame.oldest, self.expected)
        if ahead < -WINDOW:  # no sender is ever so far behind, so the two have lost count
            ahead += NUMBERS
        if ahead > 0:
            ready += self._skip_to(self.expected + ahead)
        for number, packet in frame.packets:
            if 0 <= (place := distance(number, self.expected)) < WINDOW:
                self._held.setdefault(self.expected + place, packet)
        while self.expected in self._held:
            ready.append(self._held.pop(self.expected))
            self.expected += 1
        return ready

    def flush(self) -> list[bytes]:
        """All that is held, without waiting for what is missing."""
        return self._skip_to(max(self._held) + 1) if self._held else []

    def _skip_to(self, number: int) -> list[bytes]:
        self.expected = number
        return [self._held.pop(one) for one in sorted(self._held) if one < number]
