"""What has arrived of one file or one stream, and the repair of what has not."""

import bisect
import hashlib
import warnings
from collections.abc import Callable, Mapping

from .packets import (
    BEGINS,
    ENDS,
    Chunk,
    Mark,
    Packet,
    Piece,
    Repair,
    Stream,
    Transfer,
    unpack_body,
)
from .repair import recover
from .stores import Store

_MOST_GAPS_OF_A_STREAM = 10_000
_LONGEST_DATAGRAM = 1 << 16


class _Arrivals:
    """`received` counts packets, with the `repaired` and `resumed` ones. `whole` is by checksum."""

    received = repaired = resumed = 0
    whole = False
    _can_repair = True

    def _recover(self, symbols: Mapping[int, bytes], last: Repair) -> list[bytes]:
        try:
            if self._can_repair:
                return recover(symbols, last.packets, len(last.symbol)) or []
        except ImportError as error:
            self._can_repair = False
            warnings.warn(str(error), stacklevel=2)
        return []


class FileProgress(_Arrivals):
    """Fills `store`, or only counts if that is None. Memory grows only with the number of gaps.

    `edges` are the start and the end of each run of packets that the store has already.
    """

    def __init__(self, transfer: Transfer, store: Store | None, edges: list[int]) -> None:
        self.transfer, self.store = transfer, store
        self._edges = list(edges)
        self.received = self.resumed = sum(edges[1::2]) - sum(edges[::2])
        self._unchecked, self._mended = True, False
        # The latest block that has repair symbols, and how many of its packets are missing.
        self._block, self._lacking = range(0), 0
        self._repairs: dict[int, Repair] = {}

    @property
    def leading(self) -> int:
        """How many packets have arrived before the first gap."""
        return self._edges[1] if self._edges and self._edges[0] == 0 else 0

    @property
    def extent(self) -> int:
        """One more than the highest number that has arrived."""
        return self._edges[-1] if self._edges else 0

    def missing(self) -> list[range]:
        bounds = [0, *self._edges, self.transfer.num_packets]
        return [gap for gap in map(range, bounds[::2], bounds[1::2]) if gap]

    def add(self, packet: Packet) -> bool:
        """Take a packet. False if it brought nothing new."""
        if isinstance(packet, Repair):
            news = self._add_repair(packet)
        else:
            assert isinstance(packet, Chunk)
            news = self._add_chunk(packet.number, packet.data)
        if news and 0 < self._lacking <= len(self._repairs):
            self._repair()
        # After a wrong checksum, once a pass: each packet that comes again may have mended it.
        self.check(isinstance(packet, Chunk) and packet.number == self.transfer.num_packets - 1)
        return news

    def check(self, again: bool = True) -> None:
        """Compare the checksum, if every packet is there and that has not been done."""
        transfer, due = self.transfer, self._unchecked or (again and self._mended)
        if due and self.store and self.received == transfer.num_packets:
            self._unchecked = self._mended = False
            self.whole = self.store.digest() == (transfer.digest, transfer.size)

    def chunk(self, index: int) -> bytes:
        assert self.store is not None
        return self.store.read(index * self.transfer.chunk_bytes, self.transfer.chunk_size(index))

    def _has(self, index: int) -> bool:
        return bisect.bisect_right(self._edges, index) % 2 == 1

    def _add_chunk(self, index: int, data: bytes) -> bool:
        known = self._has(index)
        if self.store and not (known and self.chunk(index) == data):
            self.store.write(index * self.transfer.chunk_bytes, data)
            self.store.note(index)
            self._mended |= known
        if known:
            return False
        edges, place = self._edges, bisect.bisect_right(self._edges, index)
        joins_previous = place > 0 and edges[place - 1] == index
        joins_next = place < len(edges) and edges[place] == index + 1
        start, end = [] if joins_previous else [index], [] if joins_next else [index + 1]
        edges[place - joins_previous : place + joins_next] = start + end
        self.received += 1
        self._lacking -= index in self._block
        return True

    def _add_repair(self, repair: Repair) -> bool:
        block = range(repair.first, repair.first + repair.packets)
        if block != self._block:
            self._block, self._repairs = block, {}
            self._lacking = sum(not self._has(index) for index in block)
        # RaptorQ all but never needs more than two symbols over.
        wanted = self.store is not None and 0 < self._lacking > len(self._repairs) - 8
        if not wanted or repair.number in self._repairs:
            return False
        self._repairs[repair.number] = repair
        return True

    def _repair(self) -> None:
        block = self._block
        symbols = {i - block.start: self.chunk(i) for i in block if self._has(i)}
        symbols |= {number: repair.symbol for number, repair in self._repairs.items()}
        sources = self._recover(symbols, next(iter(self._repairs.values())))
        for index, source in zip(block, sources, strict=False):
            if not self._has(index):
                self.repaired += self._add_chunk(index, source[: self.transfer.chunk_size(index)])
        if sources:
            self._repairs = {}


class StreamProgress(_Arrivals):
    """Hands a stream's data to `write` in order, each datagram whole, and leaves out what is lost.

    Packets behind a gap wait for its repair, or until a later block or a mark shows that none is
    coming. `size` counts the bytes handed on, and `lost` the packets given up.
    """

    def __init__(self, transfer: Stream, write: Callable[[bytes], object] | None) -> None:
        self.transfer, self.write = transfer, write
        self.size = self.lost = 0
        self.ended = False
        self._gaps: list[range] = []
        self._first = self._next = 0
        self._bodies: dict[int, bytes] = {}  # by their place in the block
        self._repairs: dict[int, bytes] = {}
        self._datagram: bytes | None = None
        self._sha = hashlib.sha256()

    def missing(self) -> list[range]:
        """The runs of lost packets, up to 10,000 of them."""
        return self._gaps

    def add(self, packet: Packet) -> bool:
        """Take a packet. False if it brought nothing new."""
        assert not isinstance(packet, Chunk)
        if packet.first < self._first or self.ended:
            return False
        if packet.first > self._first:
            self.give_up(packet.first)
        if isinstance(packet, Mark):
            if packet.ending:
                self.ended = True
                self.whole = packet.ending == (self._sha.digest()[:8], self.size)
            return False
        if isinstance(packet, Piece):
            if packet.place in self._bodies:
                return False
            self._bodies[packet.place] = packet.body
            self.received += 1
        elif self._next < packet.first + packet.packets:
            self._repair(packet)
        while (body := self._bodies.get(self._next - self._first)) is not None:
            self._hand_on(body)
        return True

    def give_up(self, first: int | None = None) -> None:
        """Hand on all that waits, and begin a block at packet `first`."""
        for place, body in sorted(self._bodies.items()):
            if self._first + place >= self._next:
                self._skip_to(self._first + place)
                self._hand_on(body)
        self._skip_to(first or 0)
        self._first, self._bodies, self._repairs = self._next, {}, {}

    def _repair(self, repair: Repair) -> None:
        if len(self._repairs) < repair.packets + 8:
            self._repairs[repair.number] = repair.symbol
        symbols, size = self._bodies | self._repairs, len(repair.symbol)
        if len(symbols) >= repair.packets and max(map(len, symbols.values())) <= size:
            for place, body in enumerate(self._recover(symbols, repair)):
                if place not in self._bodies:
                    self._bodies[place] = body
                    self.received, self.repaired = self.received + 1, self.repaired + 1

    def _skip_to(self, number: int) -> None:
        if number <= self._next:
            return
        if self._gaps and self._gaps[-1].stop == self._next:
            self._gaps[-1] = range(self._gaps[-1].start, number)
        elif len(self._gaps) < _MOST_GAPS_OF_A_STREAM:
            self._gaps.append(range(self._next, number))
        self.lost += number - self._next
        self._next, self._datagram = number, None

    def _hand_on(self, body: bytes) -> None:
        flags, data = unpack_body(body)
        self._next += 1
        begun = b"" if flags & BEGINS else self._datagram
        self._datagram = None
        if begun is None or len(begun) > _LONGEST_DATAGRAM:
            return
        if not flags & ENDS:
            self._datagram = begun + data
        elif self.write:
            self.write(begun + data)
            self._sha.update(begun + data)
            self.size += len(begun + data)


Progress = FileProgress | StreamProgress
