"""Where a station's packets come from and go to: a TUN device, or UDP ports.

GNU Radio's TUNTAP PDU block prints to standard output, and aborts when its device is taken away.
"""

import errno
import fcntl
import ipaddress
import os
import re
import select
import shutil
import struct
import subprocess
from collections.abc import Iterator
from typing import Protocol

from ..recordings.udp import LONGEST_DATAGRAM, UdpPort

_TUNSETIFF, _IFF_TUN, _IFF_NO_PI = 0x400454CA, 0x0001, 0x1000
_NAME = re.compile(r"\w[\w.-]{0,14}", re.ASCII)


class Network(Protocol):
    """A source and a sink of packets. `unwritten` counts those that the system refused."""

    unwritten: int

    def read(self, seconds: float) -> Iterator[bytes]:
        """The packets that wait, or the first to come within `seconds`."""

    def write(self, packet: bytes) -> None:
        """Hand a packet to the system, without waiting."""

    def close(self) -> None:
        """Free the device or the ports."""


def _waiting(descriptor: int, seconds: float) -> Iterator[bytes]:
    select.select([descriptor], [], [], seconds)
    while True:
        try:
            yield os.read(descriptor, LONGEST_DATAGRAM)
        except BlockingIOError:
            return


class Tun:
    """The TUN device `name`, which is made if need be, and then goes with the process.

    With `address`, such as 192.0.2.1/30, it is also brought up. With `namespace` it is first moved
    to that network namespace.
    """

    def __init__(self, name: str, address: str | None = None, namespace: str | None = None) -> None:
        if not _NAME.fullmatch(name):
            raise ValueError(f"--tun must be a name of up to 15 letters and digits, not {name!r}")
        if address is not None:
            _check_address(address)
        if namespace is not None and not re.fullmatch(r"\w*[^\W\d][\w.-]*", namespace):
            raise ValueError(f"--netns must be the name of a network namespace, not {namespace!r}")
        self.name, self.unwritten = name, 0
        self._descriptor = _attach(name)
        try:
            inside = ["-netns", namespace] if namespace else []
            if namespace:
                _ip("link", "set", "dev", name, "netns", namespace)
            if address:
                _ip(*inside, "address", "replace", address, "dev", name)
                _ip(*inside, "link", "set", "dev", name, "up")
        except BaseException:
            self.close()
            raise

    def read(self, seconds: float) -> Iterator[bytes]:
        try:
            yield from _waiting(self._descriptor, seconds)
        except OSError as error:
            raise OSError(f"the TUN device {self.name} has gone ({error.strerror})") from None

    def write(self, packet: bytes) -> None:
        try:
            os.write(self._descriptor, packet)
        except OSError:  # the device is down, or this is not IP
            self.unwritten += 1

    def close(self) -> None:
        os.close(self._descriptor)


def _check_address(address: str) -> None:
    try:
        interface = ipaddress.ip_interface(address)
    except ValueError:
        interface = None
    if interface is None or interface.network.num_addresses < 2:
        raise ValueError(
            f"--ip must be an address in a subnet with room for the peer, such as 192.0.2.1/30, "
            f"not {address!r}"
        )


def _attach(name: str) -> int:
    descriptor = -1
    try:
        descriptor = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
        fcntl.ioctl(
            descriptor, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _IFF_TUN | _IFF_NO_PI)
        )
    except OSError as error:
        if descriptor >= 0:
            os.close(descriptor)
        causes: dict[int | None, str] = {
            errno.EBUSY: "another program has it open",
            errno.EINVAL: "a device of another kind has that name",
            errno.ENOENT: "there is no /dev/net/tun; --udp-in and --udp-out need none",
        }
        cause = causes.get(error.errno, error.strerror)
        if isinstance(error, PermissionError):
            cause = (
                f"that needs root, or a device from `sudo ip tuntap add {name} mode tun user $USER`"
                "; --udp-in and --udp-out need neither"
            )
        raise OSError(f"cannot open the TUN device {name}: {cause}") from None
    return descriptor


def _ip(*arguments: str) -> None:
    program = shutil.which("ip", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/sbin"]))
    if program is None:
        raise OSError("--ip and --netns need the program ip; install iproute2")
    done = subprocess.run([program, *arguments], capture_output=True, text=True)
    if done.returncode:
        raise OSError(f"`ip {' '.join(arguments)}` failed: {' '.join(done.stderr.split())}")


class Udp:
    """Takes datagrams at `inward`, and sends the peer's to `outward`. Either may be None.

    Each is PORT, which is on loopback, or HOST:PORT.
    """

    def __init__(self, inward: str | None, outward: str | None) -> None:
        source, self._sink = (
            None if text is None else UdpPort("udp:" + text.removeprefix("udp:"))
            for text in (inward, outward)
        )
        if source and self._sink and source.address == self._sink.address:
            raise ValueError("--udp-in and --udp-out must differ, or every packet would go back")
        self._listener = source.listener() if source else None
        self._sender = self._sink.sender() if self._sink else None
        for one in filter(None, (self._listener, self._sender)):
            one.setblocking(False)
        self.unwritten = 0

    def read(self, seconds: float) -> Iterator[bytes]:
        if self._listener is None:
            select.select([], [], [], seconds)
            return iter(())
        return _waiting(self._listener.fileno(), seconds)

    def write(self, packet: bytes) -> None:
        try:
            if self._sender is None or self._sink is None:
                raise OSError("there is no --udp-out")
            self._sender.sendto(packet, self._sink.address)
        except OSError:
            self.unwritten += 1

    def close(self) -> None:
        for one in filter(None, (self._listener, self._sender)):
            one.close()
