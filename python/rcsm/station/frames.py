"""The frames that stations exchange. docs/station-format.md has their bytes."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..link.transmitter import MODE_KEYS

VERSION = 2  # 1 is the Adaptive Station's
MAX_PACKET = 9000  # a jumbo frame
MAX_FRAME_BYTES = 30_000
MAX_ADDRESS = 2**16 - 1
NUMBERS = 2**16  # of turns, frames and packets, which all wrap
FIRST_NUMBER = NUMBERS - 50  # so that every run wraps early, and no fault there can hide
WINDOW = 4096  # packets that may be on their way
TIME_UNIT = 1e-4
MAX_TIME = (2**16 - 1) * TIME_UNIT

_LENGTH = _NUMBER = struct.Struct(">H")
_HEADER = struct.Struct(">BBHHIIHHHHHHHB")
_WANTS_ANSWER, _RETRY = 1, 2
PACKET_OVERHEAD = _LENGTH.size + _NUMBER.size

ModeFields = Mapping[str, Any]


class Frame(NamedTuple):
    """A frame of version 2. Times are in seconds, and numbers are sent modulo NUMBERS."""

    source: int
    destination: int
    session: int
    peer_session: int = 0
    turn: int = 0
    number: int = 0
    remaining: float = 0.0  # of the sender's turn, after this frame
    oldest: int = 0  # no packet before this one will be sent again
    heard: int = 0  # the number of the peer's latest frame
    held: float = 0.0  # from hearing that frame to sending this one
    expected: int = 0  # every packet before this one has arrived, or was given up
    damaged: int = 0  # bursts whose header arrived and whose payload did not, modulo 256
    wants_answer: bool = False
    retry: bool = False
    advice: ModeFields | None = None
    bitmap: int = 0  # bit i is set if packet `expected` + i has arrived
    packets: Sequence[tuple[int, bytes]] = ()


def distance(number: int, start: int) -> int:
    """How far `number` is after `start`, the short way round the circle of NUMBERS."""
    return (number - start + NUMBERS // 2) % NUMBERS - NUMBERS // 2


def pack_fields(advice: ModeFields | None, others: Iterable[bytes]) -> bytes:
    """The body of a frame of either version: the advice as text, then `others`."""
    text = " ".join(str(advice[key]) for key in MODE_KEYS) if advice else ""
    return b"".join(_LENGTH.pack(len(field)) + field for field in (text.encode("ascii"), *others))


def parse_fields(body: bytes) -> tuple[dict[str, Any] | None, list[bytes]]:
    """The inverse of `pack_fields`. Raises ValueError for anything else."""
    fields, start = [], 0
    while start + _LENGTH.size <= len(body):
        end = start + _LENGTH.size + _LENGTH.unpack_from(body, start)[0]
        fields.append(body[start + _LENGTH.size : end])
        start = end
    if not fields or start != len(body):
        raise ValueError("the fields do not fill the frame")
    if not fields[0]:
        return None, fields[1:]
    num_active, slot_length, *names = fields[0].decode("ascii").split()
    values = int(num_active), int(slot_length), *names
    return dict(zip(MODE_KEYS, values, strict=True)), fields[1:]


def _ticks(seconds: float) -> int:
    # Only a true zero may be sent as zero, which ends a turn.
    return max(round(min(seconds, MAX_TIME) / TIME_UNIT), 1) if seconds > 0 else 0


def pack(frame: Frame) -> bytes:
    """The payload of the burst that carries `frame`."""
    header = _HEADER.pack(
        VERSION,
        _WANTS_ANSWER * frame.wants_answer | _RETRY * frame.retry,
        frame.source,
        frame.destination,
        frame.session,
        frame.peer_session,
        frame.turn % NUMBERS,
        frame.number % NUMBERS,
        _ticks(frame.remaining),
        frame.oldest % NUMBERS,
        frame.heard % NUMBERS,
        _ticks(frame.held),
        frame.expected % NUMBERS,
        frame.damaged % 256,
    )
    bitmap = frame.bitmap.to_bytes((frame.bitmap.bit_length() + 7) // 8, "little")
    packets = (_NUMBER.pack(number % NUMBERS) + packet for number, packet in frame.packets)
    return header + pack_fields(frame.advice, (bitmap, *packets))


def parse(payload: bytes) -> Frame:
    """The frame in a burst's payload. Raises ValueError if there is none."""
    if len(payload) < _HEADER.size or payload[0] != VERSION:
        raise ValueError(f"not a frame of version {VERSION}")
    _, flags, *values = _HEADER.unpack_from(payload)
    advice, fields = parse_fields(payload[_HEADER.size :])
    if not fields or len(fields[0]) > WINDOW // 8:
        raise ValueError("the frame has no acknowledgement that fits the window")
    if any(not 0 <= len(field) - _NUMBER.size <= MAX_PACKET for field in fields[1:]):
        raise ValueError("a packet has no number, or is too long")
    frame = Frame(*values)
    return frame._replace(
        remaining=frame.remaining * TIME_UNIT,
        held=frame.held * TIME_UNIT,
        wants_answer=bool(flags & _WANTS_ANSWER),
        retry=bool(flags & _RETRY),
        advice=advice,
        bitmap=int.from_bytes(fields[0], "little"),
        packets=[(_NUMBER.unpack_from(field)[0], field[_NUMBER.size :]) for field in fields[1:]],
    )
