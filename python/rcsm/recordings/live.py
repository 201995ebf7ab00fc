"""Bytes that are read and written as they come: standard streams, FIFOs, devices and UDP."""

import errno
import os
import select
import stat
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from .udp import LONGEST_DATAGRAM, UdpPort, is_udp, warn_of_drops

LIVE_NAMES = "-, a FIFO or udp:[HOST:]PORT"

_STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1")
_MOST_WAITING_BYTES = 1 << 20


def is_live(name: str) -> bool:
    """Whether `name` is something to stream through, and not a file on disk."""
    if name in _STANDARD_OUTPUT or is_udp(name):
        return True
    try:
        mode = Path(name).stat().st_mode
    except OSError:
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode) or stat.S_ISSOCK(mode)


def is_standard_output(name: str) -> bool:
    """Whether writing to `name` would mix with what a command prints."""
    return name in _STANDARD_OUTPUT


class Inlet:
    """Reads `name`, which is opened at once. If `datagrams`, each piece is a whole one."""

    def __init__(self, name: str) -> None:
        standard = name in ("-", "/dev/stdin")
        self.name = "standard input" if standard else name
        self.datagrams = is_udp(name)
        self._socket = UdpPort(name).listener() if self.datagrams else None
        if self._socket:
            self._descriptor = os.dup(self._socket.fileno())
        else:
            # Without O_NONBLOCK, opening a FIFO waits for its writer.
            self._descriptor = os.dup(0) if standard else os.open(name, os.O_RDONLY | os.O_NONBLOCK)

    def fileno(self) -> int:
        return self._descriptor

    def read(self, patience: float) -> bytes | None:
        """What has come, or None after `patience` seconds. Raises EOFError at the end."""
        if not select.select([self], [], [], patience)[0]:
            return None
        try:
            piece = os.read(self._descriptor, LONGEST_DATAGRAM + 1)
        except BlockingIOError:
            return None
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.name) from None
        if not piece and not self.datagrams:
            raise EOFError
        return piece

    def close(self) -> None:
        os.close(self._descriptor)
        if self._socket:
            warn_of_drops(self._socket, self.name)
            self._socket.close()


class Outlet:
    """Writes to `name` on a thread of its own, so that a stalled reader cannot hold up a signal.

    To a UDP `port`, each piece is one datagram, and they leave at no more than `byte_rate` a
    second, if that is set. `written` counts the bytes that have left. With `patience`, a reader
    that takes nothing for that many seconds is given up.
    """

    def __init__(self, name: str) -> None:
        self._path = None if is_standard_output(name) else name
        self.name = self._path or "standard output"
        self.port = UdpPort(name) if is_udp(name) else None
        self.byte_rate: float | None = None
        self.written = 0
        self._waiting: deque[bytes | memoryview] = deque()
        self._waiting_bytes = 0
        self._changed = threading.Condition()
        self.patience: float | None = None
        self.released = self._closed = self._done = False
        self._failure: OSError | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)

    def open(self) -> None:
        """Begin. A FIFO's reader then sees an end, even if nothing is written."""
        self._thread.start()

    def write(self, piece: bytes | memoryview) -> None:
        """Queue `piece`, once there is room. Raises the OSError of an earlier one."""
        with self._changed:
            self._wait_until(lambda: self._waiting_bytes < _MOST_WAITING_BYTES or self.released)
            self._waiting.append(piece)
            self._waiting_bytes += len(piece)
            self._changed.notify_all()

    def release(self) -> None:
        """Let `write` wait no more, until `released` is cleared: its caller is ending."""
        with self._changed:
            self.released = True
            self._changed.notify_all()

    def close(self) -> None:
        """Wait until all has been written. Raises what went wrong."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
            self._wait_until(lambda: self._done)

    def _wait_until(self, condition: Callable[[], object]) -> None:
        while not (condition() or self._failure):
            written = self.written
            if not self._changed.wait(self.patience) and self.written == written:
                self._failure = TimeoutError(errno.ETIMEDOUT, "Its reader stalled", self.name)
        if self._failure:
            raise self._failure

    def _run(self) -> None:
        try:
            if self.port:
                self._send_datagrams(self.port)
            else:
                self._write_bytes()
        except OSError as error:
            self._failure = OSError(error.errno, error.strerror, self.name)
        with self._changed:
            self._done = True
            self._changed.notify_all()

    def _next(self) -> bytes | memoryview | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed)
            if not self._waiting:
                return None
            self._waiting_bytes -= len(self._waiting[0])
            self._changed.notify_all()
            return self._waiting.popleft()

    def _write_bytes(self) -> None:
        descriptor = os.open(self._path, os.O_WRONLY) if self._path else os.dup(1)
        try:
            while (piece := self._next()) is not None:
                rest = memoryview(piece)
                while rest:
                    select.select([], [descriptor], [])  # another program may have set O_NONBLOCK
                    count = os.write(descriptor, rest[: 1 << 16])
                    rest, self.written = rest[count:], self.written + count
        finally:
            os.close(descriptor)

    def _send_datagrams(self, port: UdpPort) -> None:
        due = 0.0
        with port.sender() as sender:
            while (piece := self._next()) is not None:
                if self.byte_rate:
                    now = time.monotonic()
                    if due > now:
                        time.sleep(due - now)
                    # A late wake-up is made good, but a pause earns no burst of datagrams.
                    due = max(due, now - 0.005) + len(piece) / self.byte_rate
                self.written += sender.sendto(piece, port.address)
