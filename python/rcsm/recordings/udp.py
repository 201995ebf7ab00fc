"""The names udp:PORT and udp:HOST:PORT, and their sockets."""

import ipaddress
import re
import socket
import struct
import warnings
from typing import Any

LONGEST_DATAGRAM = 0xFFFF
# Slashes are allowed since ffmpeg and VLC write them.
_NAME = re.compile(r"udp:(?://)?(?:(?:\[(?P<ipv6>[^]]+)\]|(?P<host>[^:]*)):)?(?P<port>[0-9]+)")
_BUFFER_BYTES = 1 << 24  # Linux lowers it to net.core.rmem_max
# Linux's SO_MEMINFO gives nine counts, of which the last is the datagrams that it dropped.
_SO_MEMINFO, _MEMINFO = 55, struct.Struct("9I")


def is_udp(name: object) -> bool:
    """Whether `name` is a UDP port's, and not a file's."""
    return isinstance(name, str) and name.startswith("udp:")


class UdpPort:
    """The port that `name` stands for: on loopback, unless it has a host."""

    def __init__(self, name: str) -> None:
        match = _NAME.fullmatch(name)
        if not match or not 0 < int(match["port"]) <= 0xFFFF:
            raise ValueError(
                f"{name} is not a UDP port; write udp:PORT or udp:HOST:PORT, with a PORT from 1 "
                "to 65535"
            )
        host = match["ipv6"] or match["host"] or "127.0.0.1"
        try:
            found = socket.getaddrinfo(host, int(match["port"]), type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            raise ValueError(f"{name}: the host {host} was not found ({error})") from None
        # IPv4 first, so that udp:localhost:PORT meets udp:PORT.
        family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        self._family, self.name = family, name
        self.address: Any = address
        self._ip = ipaddress.ip_address(str(address[0]).partition("%")[0])
        self.is_loopback = self._ip.is_loopback

    def sender(self) -> socket.socket:
        """A socket to send to `address` from."""
        return socket.socket(self._family, socket.SOCK_DGRAM)

    def listener(self) -> socket.socket:
        """A socket that is bound to the port."""
        if self._ip.is_multicast:
            raise ValueError(f"{self.name} is a multicast group; give an address of this host")
        bound = self.sender()
        try:
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
            bound.bind(self.address)
        except OSError as error:
            bound.close()
            raise OSError(error.errno, error.strerror, self.name) from None
        return bound


def warn_of_drops(listener: socket.socket, name: str) -> None:
    """Warn if the system dropped datagrams because they were not read in time."""
    try:
        dropped = _MEMINFO.unpack(listener.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 36))[-1]
    except (OSError, struct.error):
        return
    if dropped:
        warnings.warn(
            f"{name}: {dropped} datagrams were dropped on this host, since they came faster than "
            "they could be taken; lower their rate, or raise net.core.rmem_max",
            stacklevel=2,
        )
