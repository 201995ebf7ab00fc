"""Cuts a file or a stream into packets, and adds repair packets, in bounded memory."""

import functools
import hashlib
import itertools
import math
import os
import secrets
import threading
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from pathlib import Path

from .._checks import whole_number
from ..recordings.containers import plain_file
from ..recordings.live import Inlet
from .packets import (
    BEGINS,
    DEFAULT_CHUNK_BYTES,
    ENDS,
    HEADER_BYTES,
    MAX_CHUNK_BYTES,
    MAX_PACKETS,
    Stream,
    Transfer,
    digest_of,
    pack_body,
)
from .repair import check_loss, most_packets, repair_count, repair_symbols, symbol_bytes

Packets = Generator[bytes, None, None]

# A stream's bytes wait this long to fill a packet, and its packets this long to fill a block.
_PACKET_SECONDS, _BLOCK_SECONDS = 0.02, 0.1
_IDLE_SECONDS = 0.005
_MOST_STREAM_BLOCK = 1024
# Marks are short. Those at a pause also push the last packet through the receiver's search.
_PAUSE_MARKS, _LEAST_END_MARKS = 3, 6


class FileSender:
    """The file at `path`, with repair packets for a share `loss` of lost ones.

    `repairs` counts those of the first pass. `sufficient` is set with the last packet that a
    receiver needs if it lost none.
    """

    def __init__(
        self, path: str | os.PathLike[str], packet_bytes: int = DEFAULT_CHUNK_BYTES, loss: float = 0
    ) -> None:
        self.packet_bytes = whole_number("packet_bytes", packet_bytes, 1, MAX_CHUNK_BYTES)
        self._loss = check_loss(loss)
        if not os.fspath(path):
            raise ValueError("the file to send needs a name")
        self.path, self.name = Path(path), os.fspath(path)
        self.repairs = 0
        self.sufficient = False
        self._file = plain_file(self.path)
        if self._file.size > self.packet_bytes * MAX_PACKETS:
            raise ValueError(
                f"{path} needs over {MAX_PACKETS} packets of {packet_bytes} bytes; use larger ones"
            )

    @functools.cached_property
    def transfer(self) -> Transfer:
        """The file's description. The first use reads the whole file."""
        with self._file.open() as file:
            return Transfer(*digest_of(file), self.packet_bytes)

    def lengths(self) -> Counter[int]:
        """How many packets of each length one pass has, by the file's size alone."""
        planned = Transfer(bytes(8), self._file.size, self.packet_bytes)
        lengths = Counter({HEADER_BYTES + planned.chunk_size(0): planned.num_packets - 1})
        lengths[HEADER_BYTES + planned.chunk_size(planned.num_packets - 1)] += 1
        for block in _blocks(planned) if self._loss else ():
            symbol = bytes(symbol_bytes(planned.chunk_size(block.start)))
            length = len(planned.repair_packet(block, 0, symbol))
            lengths[length] += repair_count(len(block), self._loss)
        return lengths

    def most_bytes(self, longest: int) -> int:
        """The largest `packet_bytes` with which no packet is longer than `longest`."""
        if self._loss:
            return (
                (longest - len(Transfer(bytes(8), 1, 1).repair_packet(range(1), 1, b""))) // 8 * 8
            )
        return longest - HEADER_BYTES

    def packets(self, repeat: int = 1) -> Packets:
        """Every packet in order, `repeat` times over; for ever if that is 0."""
        transfer = self.transfer  # now, so that no radio waits for it
        passes = range(repeat) if repeat else itertools.count()
        return (packet for each in passes for packet in self._one_pass(transfer, not each))

    def _one_pass(self, transfer: Transfer, first: bool) -> Packets:
        sha, changed = hashlib.sha256(), f"{self._file.label} changed while it was being sent"
        with self._file.open() as file:
            for block in _blocks(transfer):
                chunks = []
                for index in block:
                    chunk = file.read(transfer.chunk_size(index))
                    if len(chunk) < transfer.chunk_size(index):
                        raise RuntimeError(changed)
                    sha.update(chunk)
                    chunks += [chunk] if self._loss else []
                    self.sufficient |= index == transfer.num_packets - 1
                    yield transfer.packet(index, chunk)
                for repair in repair_symbols(chunks, self._loss).items() if chunks else ():
                    self.repairs += first
                    yield transfer.repair_packet(block, *repair)
        if not sha.digest().startswith(transfer.digest):
            raise RuntimeError(changed)


def _blocks(transfer: Transfer) -> Iterator[range]:
    """As few as may be, and equal, since a short block needs a larger share of repair packets."""
    total = transfer.num_packets
    count = -(-total // most_packets(symbol_bytes(transfer.chunk_bytes)))
    return (range(total * each // count, total * (each + 1) // count) for each in range(count))


class StreamSender:
    """What comes from `inlet`, until it ends or gives nothing for `timeout` seconds.

    Each packet leaves at once, and the repair packets of its block follow. `size` and
    `num_packets` count what has been taken, and the rest is as for a file.
    """

    def __init__(
        self,
        inlet: Inlet,
        packet_bytes: int = DEFAULT_CHUNK_BYTES,
        loss: float = 0,
        timeout: float = math.inf,
    ) -> None:
        self.packet_bytes = whole_number("packet_bytes", packet_bytes, 1, MAX_CHUNK_BYTES)
        self._inlet, self._loss, self._timeout = inlet, check_loss(loss), timeout
        self.transfer = Stream(secrets.token_bytes(4))
        self.name = inlet.name
        self.size = self.num_packets = self.repairs = 0
        self.sufficient = False
        self._stopped = threading.Event()
        self._block: list[bytes] = []

    def lengths(self) -> Counter[int]:
        """The longest packets, of which the number is not known."""
        body = pack_body(0, bytes(self.packet_bytes))
        longest = self.transfer.packet(0, 0, body)
        if self._loss:
            longest = self.transfer.repair_packet(range(1), 1, bytes(symbol_bytes(len(body))))
        return Counter({max(len(longest), len(self.transfer.mark(0, (bytes(8), 0)))): 0})

    def most_bytes(self, longest: int) -> int:
        """The largest `packet_bytes` with which no packet is longer than `longest`."""
        if self._loss:
            symbol = (longest - len(self.transfer.repair_packet(range(1), 1, b""))) // 8 * 8
            return symbol - len(pack_body(0, b""))
        return longest - len(self.transfer.packet(0, 0, pack_body(0, b"")))

    def stop(self) -> None:
        """Make `packets` wait for no more input. It may be called from any thread."""
        self._stopped.set()

    def packets(self, link_is_busy: Callable[[], bool] = lambda: False) -> Packets:
        """The packets, each as soon as it can be had. A block grows while `link_is_busy`."""
        sha, closes_at, marks_owed = hashlib.sha256(), math.inf, 0
        symbol_size = symbol_bytes(len(pack_body(0, bytes(self.packet_bytes))))
        most = min(most_packets(symbol_size), _MOST_STREAM_BLOCK) if self._loss else 1
        for piece in self._pieces():
            if piece is not None:
                sha.update(piece[1])
                if not self._block:
                    closes_at = time.monotonic() + _BLOCK_SECONDS
                marks_owed, place = _PAUSE_MARKS, len(self._block)
                self._block.append(pack_body(*piece))
                self.size, self.num_packets = self.size + len(piece[1]), self.num_packets + 1
                yield self.transfer.packet(self.num_packets - 1 - place, place, self._block[-1])
                if len(self._block) == most:
                    yield from self._close_block()
            # While anything waits, a short block would only lengthen the queue with repair packets.
            elif time.monotonic() > closes_at and not link_is_busy():
                if self._block:
                    yield from self._close_block()
                elif marks_owed:
                    marks_owed -= 1
                    yield self.transfer.mark(self.num_packets)
                closes_at = time.monotonic() + _PACKET_SECONDS
        if self._stopped.is_set():
            return
        yield from self._close_block()
        self.sufficient = True
        for _ in range(max(1 + repair_count(1, self._loss), _LEAST_END_MARKS)):
            yield self.transfer.mark(self.num_packets, (sha.digest()[:8], self.size))

    def _close_block(self) -> Packets:
        bodies, self._block = self._block, []
        block = range(self.num_packets - len(bodies), self.num_packets)
        for repair in repair_symbols(bodies, self._loss).items() if bodies and self._loss else ():
            self.repairs += 1
            yield self.transfer.repair_packet(block, *repair)

    def _pieces(self) -> Iterator[tuple[int, bytes] | None]:
        """(flags, data) for each packet, and None whenever no input is waiting."""
        rest, rest_since, patience = b"", 0.0, 0.0
        last_input = math.inf  # the timeout counts from the first
        while not self._stopped.is_set():
            try:
                data = self._inlet.read(patience)
            except EOFError:
                break
            now, patience = time.monotonic(), _IDLE_SECONDS if data is None else 0
            if data is not None and self._inlet.datagrams:
                yield from self._fragments(data)
            elif data is not None:
                if not rest or len(rest) + len(data) >= self.packet_bytes:
                    rest_since = now
                data = rest + data
                whole = len(data) - len(data) % self.packet_bytes
                for start in range(0, whole, self.packet_bytes):
                    yield BEGINS | ENDS, data[start : start + self.packet_bytes]
                rest = data[whole:]
            elif now - last_input > self._timeout:
                break
            else:
                if rest and now - rest_since > _PACKET_SECONDS:
                    yield BEGINS | ENDS, rest
                    rest = b""
                yield None
            last_input = last_input if data is None else now
        if rest:
            yield BEGINS | ENDS, rest

    def _fragments(self, datagram: bytes) -> Iterator[tuple[int, bytes]]:
        # Equal parts, since a repair packet is as long as the longest of its block.
        count = max(-(-len(datagram) // self.packet_bytes), 1)
        for part in range(count):
            data = datagram[len(datagram) * part // count : len(datagram) * (part + 1) // count]
            yield BEGINS * (part == 0) | ENDS * (part == count - 1), data
