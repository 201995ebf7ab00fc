"""The packets of files and streams. Each one says what it belongs to, so any may be lost.

docs/transfer-format.md gives the layouts.
"""

import hashlib
import struct
from dataclasses import dataclass
from typing import IO, NamedTuple

from .repair import most_packets, symbol_bytes

MAGIC = b"RCFT"
VERSION = 2
_CHUNK = struct.Struct(">4sB8sQHI")  # magic, version 1, digest, file size, chunk size, index
HEADER_BYTES = _CHUNK.size

# Version 2. Each begins with the magic, the version and its kind.
_FILE_REPAIR, _PIECE, _STREAM_REPAIR, _MARK = range(4)
_LAYOUTS = {
    _FILE_REPAIR: struct.Struct(">4sBB8sQHIHH"),  # digest, sizes, first, count, symbol's number
    _PIECE: struct.Struct(">4sBB4sQH"),  # stream, first of the block, place in it
    _STREAM_REPAIR: struct.Struct(">4sBB4sQHH"),  # stream, first, count, symbol's number
    _MARK: struct.Struct(">4sBB4sQ"),  # stream, next number
}
_BODY = struct.Struct(">BH")  # flags, length
_ENDING = struct.Struct(">8sQ")  # digest, size
BEGINS, ENDS = 1, 2  # a datagram

DEFAULT_CHUNK_BYTES = 1000
MAX_CHUNK_BYTES = 0xFFFF - HEADER_BYTES  # a burst carries at most 65,535 bytes
MAX_PACKETS = 1 << 32


class NewerTransferError(ValueError):
    """A packet of a later version of the transfer format."""


@dataclass(frozen=True)
class Transfer:
    """A file of `size` bytes in chunks of `chunk_bytes`. `digest` begins its SHA-256."""

    digest: bytes
    size: int
    chunk_bytes: int

    @property
    def id(self) -> str:
        """The digest as `sha256sum` prints it."""
        return self.digest.hex()

    @property
    def num_packets(self) -> int:
        # An empty file still needs a packet to announce it.
        return max(1, -(-self.size // self.chunk_bytes))

    def chunk_size(self, index: int) -> int:
        return min(self.chunk_bytes, self.size - index * self.chunk_bytes)

    def packet(self, index: int, chunk: bytes) -> bytes:
        return _CHUNK.pack(MAGIC, 1, self.digest, self.size, self.chunk_bytes, index) + chunk

    def repair_packet(self, block: range, number: int, symbol: bytes) -> bytes:
        fields = self.digest, self.size, self.chunk_bytes, block.start, len(block), number
        return _header(_FILE_REPAIR, *fields) + symbol


@dataclass(frozen=True)
class Stream:
    """Bytes or datagrams whose end is not known. `token` is drawn at random for each."""

    token: bytes

    @property
    def id(self) -> str:
        return self.token.hex()

    def packet(self, first: int, place: int, body: bytes) -> bytes:
        return _header(_PIECE, self.token, first, place) + body

    def repair_packet(self, block: range, number: int, symbol: bytes) -> bytes:
        return _header(_STREAM_REPAIR, self.token, block.start, len(block), number) + symbol

    def mark(self, first: int, ending: tuple[bytes, int] | None = None) -> bytes:
        return _header(_MARK, self.token, first) + (_ENDING.pack(*ending) if ending else b"")


class Chunk(NamedTuple):
    """Packet `number` of a file."""

    transfer: Transfer
    number: int
    data: bytes


class Piece(NamedTuple):
    """The packet at `place` in the block of a stream that begins with packet `first`."""

    transfer: Stream
    first: int
    place: int
    body: bytes


class Repair(NamedTuple):
    """Symbol `number` of the `count` packets from `first` on."""

    transfer: Transfer | Stream
    first: int
    packets: int
    number: int
    symbol: bytes


class Mark(NamedTuple):
    """All before packet `first` has been sent. At the end, `ending` is the (digest, size)."""

    transfer: Stream
    first: int
    ending: tuple[bytes, int] | None


Packet = Chunk | Piece | Repair | Mark


def pack_body(flags: int, data: bytes) -> bytes:
    """What repair symbols protect of a stream's packet."""
    return _BODY.pack(flags, len(data)) + data


def unpack_body(body: bytes) -> tuple[int, bytes]:
    """The flags and the data of a body, which may be padded."""
    flags, length = _BODY.unpack_from(body)
    return flags, body[_BODY.size :][:length]


def parse_packet(packet: bytes) -> Packet | None:
    """What `packet` says, or None if it is not a well-formed part of a file or a stream."""
    if len(packet) <= len(MAGIC) or not packet.startswith(MAGIC):
        return None
    if (version := packet[len(MAGIC)]) > VERSION:
        raise NewerTransferError(
            f"the file was sent in transfer format {version}, and this release reads up to "
            f"{VERSION}; upgrade gr-rcsm"
        )
    try:
        return _parse_chunk(packet) if version == 1 else _parse_version_2(packet, version)
    except (struct.error, LookupError):
        return None


def digest_of(file: IO[bytes]) -> tuple[bytes, int]:
    """The digest of the rest of `file`, and its length."""
    sha, size = hashlib.sha256(), 0
    while block := file.read(1 << 20):
        sha.update(block)
        size += len(block)
    return sha.digest()[:8], size


def _header(kind: int, *fields: object) -> bytes:
    return _LAYOUTS[kind].pack(MAGIC, 2, kind, *fields)


def _has_packets(transfer: Transfer, stop: int) -> bool:
    return transfer.chunk_bytes > 0 and stop <= transfer.num_packets <= MAX_PACKETS


def _parse_chunk(packet: bytes) -> Chunk | None:
    _, _, digest, size, chunk_bytes, index = _CHUNK.unpack_from(packet)
    transfer, data = Transfer(digest, size, chunk_bytes), packet[HEADER_BYTES:]
    fits = _has_packets(transfer, index + 1) and len(data) == transfer.chunk_size(index)
    return Chunk(transfer, index, data) if fits else None


def _parse_version_2(packet: bytes, version: int) -> Packet | None:
    kind = packet[len(MAGIC) + 1]
    layout = _LAYOUTS[kind]
    fields, rest = layout.unpack_from(packet)[3:], packet[layout.size :]
    if version != 2:
        return None
    if kind == _MARK:
        return Mark(Stream(fields[0]), fields[1], _ENDING.unpack(rest) if rest else None)
    if kind == _PIECE:
        fits = pack_body(*unpack_body(rest)) == rest
        fits = fits and fields[2] < most_packets(symbol_bytes(len(rest)))
        return Piece(Stream(fields[0]), fields[1], fields[2], rest) if fits else None
    first, count, number = fields[-3:]
    size, transfer = (
        len(rest),
        Stream(fields[0]) if kind == _STREAM_REPAIR else Transfer(*fields[:3]),
    )
    if isinstance(transfer, Transfer):
        if not _has_packets(transfer, first + count):
            return None
        size = transfer.chunk_size(first)
    fits = len(rest) == symbol_bytes(size) and 0 < count <= min(number, most_packets(len(rest)))
    return Repair(transfer, first, count, number, rest) if fits else None
