"""What every header has: a mode, a length, and at its end a sequence number and a CRC-16."""

import binascii
from typing import Any, NamedTuple

from ..modem.scheme import Scheme

MAX_PAYLOAD = 2**16 - 1
SEQUENCE_NUMBERS = 2**32
_SEQUENCE_BYTES, _CRC_BYTES = 4, 2
_CRC_START = 0xFFFF
SEAL_BYTES = _SEQUENCE_BYTES + _CRC_BYTES


class Mode(NamedTuple):
    """How a payload is sent: a scheme, and the name of a code."""

    scheme: Scheme
    code: str

    def metadata(self) -> dict[str, Any]:
        """The mode as a packet's metadata has it, and as `set_mode` takes it."""
        return {
            "num_active": self.scheme.num_active,
            "slot_length": self.scheme.slot_length,
            "constellation": self.scheme.constellation,
            "code": self.code,
        }


class HeaderError(ValueError):
    """A header that cannot be used: the count that it adds to, and any findings that it gives."""

    def __init__(self, cause: str, **findings: float) -> None:
        super().__init__(cause)
        self.cause, self.findings = cause, findings


def crc_holds(header: bytes) -> bool:
    """Whether `header` ends in its CRC."""
    return binascii.crc_hqx(header, _CRC_START) == 0


def seal(fields: bytes, sequence: int) -> bytes:
    """The header of `fields`, the sequence number and the CRC."""
    numbered = fields + (sequence % SEQUENCE_NUMBERS).to_bytes(_SEQUENCE_BYTES, "big")
    return numbered + binascii.crc_hqx(numbered, _CRC_START).to_bytes(_CRC_BYTES, "big")


def unseal(header: bytes) -> tuple[bytes, int]:
    """The fields and the sequence number of `header`."""
    return header[:-SEAL_BYTES], int.from_bytes(header[-SEAL_BYTES:-_CRC_BYTES], "big")
