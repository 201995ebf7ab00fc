"""What a radio and the air say to each other. docs/air.md has the format."""

import json
import re
import socket
from typing import Any

import numpy as np

from .._arrays import Samples

VERSION = 1
DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 5600
# A receiver repeats its request this often, so an air that has restarted soon serves it again.
RENEW_SECONDS = 0.1
SAMPLE = np.dtype("<c8")

_ADDRESS = re.compile(r"(?:\[([^]]+)\]|([^:]+)):([0-9]+)")


def split_address(device: str) -> tuple[str, int]:
    """The host and the port of air:HOST:PORT."""
    match = _ADDRESS.fullmatch(device.partition(":")[2])
    if not match or not 0 < int(match[3]) < 2**16:
        raise ValueError(
            f"{device!r} does not say where the air is; write air:HOST:PORT, such as "
            f"air:{DEFAULT_HOST}:{DEFAULT_PORT}"
        )
    return match[1] or match[2], int(match[3])


def endpoint(host: str, port: int) -> str:
    """ZeroMQ's name for a TCP port. It would try an unknown host for ever, so that is refused."""
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise ValueError(f"the host {host!r} was not found ({error})") from None
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    name = address[0] if family == socket.AF_INET else f"[{address[0]}]"
    return f"tcp://{name}:{port}"


def encode(fields: dict[str, Any], samples: Samples | None = None) -> list[Any]:
    """The parts of a message. `samples` are (samples, antennas)."""
    data = b"" if samples is None else np.ascontiguousarray(samples, SAMPLE).data.cast("B")
    return [json.dumps({"version": VERSION, **fields}).encode(), data]


def decode(parts: list[bytes], antennas: int) -> tuple[dict[str, Any], Samples]:
    """The inverse of `encode`. Raises ValueError for anything else."""
    try:
        text, data = parts
        fields = json.loads(text)
        version = fields["version"]
    except (ValueError, TypeError, LookupError, RecursionError):
        raise ValueError("the message is not one of rcsm air's") from None
    if version != VERSION:
        raise ValueError(f"the message is of version {version!r:.20}, and only {VERSION} is known")
    whole = len(data) // (SAMPLE.itemsize * antennas) * antennas
    return fields, np.frombuffer(data, SAMPLE, whole).reshape(-1, antennas)
