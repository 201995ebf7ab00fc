"""Keeps a radio in a process of its own, and notices when that fails.

A driver may abort, throw where GNU Radio only logs it, or never return. None of that can be
survived in the process where it happens. `host.py` is the other end.
"""

import contextlib
import os
import queue
import select
import signal
import socket
import subprocess
import sys
import threading
import warnings
import weakref
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from .driver_output import DriverOutput
from .settings import STALL_SECONDS, TICK_SECONDS, RadioError, RadioSettings
from .stream import link_ends

# Opening may load an FPGA image. Closing waits for the last timed burst.
_PATIENCE_SECONDS = {"open": 120.0, "tune": 10.0, "close": 10.0}
_EXIT_SECONDS = 3.0
_PROGRAM = (
    f"import sys; sys.path[:] = sys.argv[6:]; from {__package__}.host import main; "
    "main(*map(int, sys.argv[1:6]))"
)
# Whatever the user's settings, a driver's warnings must reach us.
_ENVIRONMENT = {
    "GR_CONF_LOG_LOG_LEVEL": "info",
    "GR_CONF_LOG_LOG_FILE": "stderr",
    "OPENBLAS_NUM_THREADS": "1",
}

_processes: "weakref.WeakValueDictionary[str, RadioProcess]" = weakref.WeakValueDictionary()
_opening = threading.Lock()


class RadioProcess:
    """One device, in either direction or both. `failure` is what ended it, or None."""

    def __init__(self, device: str) -> None:
        self.device = device
        self.failure: RadioError | None = None
        self.sent, self.ended = threading.Event(), threading.Event()
        self.on_failure: Callable[[], Any] = lambda: None  # a weak reference to a handler
        self.used: set[bool] = set()
        self._open: set[bool] = set()
        self._replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._calling = threading.Lock()
        self._patience, self._leaving = _PATIENCE_SECONDS["open"], False
        self._output = DriverOutput()
        self._socket, control = socket.socketpair()
        for end in self._socket, control:
            end.setblocking(True)  # whatever the program's default timeout
        ours, theirs = zip(link_ends(), link_ends(), strict=True)
        self.links = {False: ours[0], True: ours[1]}
        self._child = _launch([file.fileno() for file in (control, *theirs[0], *theirs[1])])
        for end in control, theirs[0].messages, theirs[1].messages:
            end.close()
        self._control = Connection(os.dup(self._socket.fileno()))
        threading.Thread(target=self._watch, daemon=True).start()

    def call(self, request: str, transmit: bool, *arguments: Any) -> Any:
        """Have the host carry out a request for one direction. Returns its result."""
        with self._calling:
            self._patience = _PATIENCE_SECONDS.get(request, STALL_SECONDS)
            with contextlib.suppress(OSError):
                self._control.send((request, transmit, *arguments))
            kind, result = self._replies.get()
            self._patience = STALL_SECONDS
        if kind == "ended":
            self._replies.put((kind, result))
            raise self.failure or RadioError(f"{self.device}: the radio is closed")
        if kind == "error":
            raise RadioError(f"{self.device}: {result}")
        return result

    def open(self, settings: RadioSettings, transmit: bool) -> Any:
        """Open one direction. If that fails, the driver is trusted no further."""
        self.used.add(transmit)
        self._open.add(transmit)
        try:
            return self.call("open", transmit, settings)
        except BaseException:
            self._leave()
            raise

    def close(self, transmit: bool) -> None:
        """Close one direction, and with the last the process. Raises what goes wrong in that."""
        if transmit not in self._open:
            return
        with contextlib.suppress(OSError):
            self.links[transmit].messages.shutdown(socket.SHUT_RD)
        try:
            self.call("close", transmit)
        finally:
            self._open.discard(transmit)
            if not self._open:
                self._leave()

    def release(self, transmit: bool) -> None:
        """Give up a direction whose block is gone."""
        self._open.discard(transmit)
        if not self._open and not self.ended.is_set():
            self._hang_up()

    @property
    def usable(self) -> bool:
        """Whether it still takes requests."""
        return not self._leaving

    def _hang_up(self) -> None:
        self._leaving = True
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)

    def _leave(self) -> None:
        self._hang_up()
        self.ended.wait()

    def _watch(self) -> None:
        try:
            cause = self._listen()
            self._hang_up()
            self._wait_for_exit()
            if cause is not None:
                self.failure = RadioError(f"{self.device}: {self._explain(cause)}")
        finally:
            self._control.close()
            self._socket.close()
            self._replies.put(("ended", None))
            self.ended.set()
        if self.failure and (handler := self.on_failure()):
            handler(self.failure)

    def _listen(self) -> str | None:
        """Until the radio is given up (None) or fails (what was seen, if anything)."""
        # Ticks are counted, not seconds, so that Ctrl-Z or a frozen machine is no failure.
        silent_ticks = 0.0
        while not self._leaving:
            ready = select.select([self._control, self._child.stdout], [], [], TICK_SECONDS)[0]
            printed = self._read_output()
            if self._output.fatal:
                return ""
            if self._control in ready:
                try:
                    kind, content = self._control.recv()
                except (EOFError, OSError):
                    return None if self._leaving else ""
                self._read_output()  # all that it printed before it wrote this
                silent_ticks = 0
                if kind == "failed":
                    return str(content)
                self._take(kind, content)
            else:
                if printed:  # a driver that prints without end must not stop the count
                    select.select([self._control], [], [], TICK_SECONDS / 10)
                silent_ticks += 1 if not printed else 0.1
                if silent_ticks * TICK_SECONDS > self._patience:
                    return f"its driver has not answered for {self._patience:g} s"
            if not printed:
                self._output.add(b"")
        return None

    def _take(self, kind: str, content: Any) -> None:
        if kind == "warning":
            with contextlib.suppress(Warning):
                warnings.warn(content, stacklevel=1)
        elif kind == "sent":
            self.sent.set()
        elif kind in ("result", "error"):
            refusal = self._output.refusal()
            self._replies.put(("error", refusal) if refusal else (kind, content))

    def _read_output(self) -> bool:
        data = self._child.stdout.read(1 << 16)  # as much as a pipe holds
        if data:
            self._output.add(data)
        return bool(data)

    def _wait_for_exit(self) -> None:
        for _ in range(round(_EXIT_SECONDS / 0.01)):
            self._read_output()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._child.wait(0.01)
                break
        else:
            self._child.kill()
            self._child.wait()
        self._read_output()
        self._output.add(b"")
        self._child.stdout.close()

    def _explain(self, cause: str) -> str:
        if self._output.fatal:
            return self._output.fatal
        if not cause:
            status = self._child.returncode
            how = signal.strsignal(-status) if status < 0 else f"status {status}"
            cause = f"its driver crashed ({how})"
        complaint = self._output.complaint(_EXIT_SECONDS + 2 * STALL_SECONDS)
        return f"{complaint}; {cause}" if complaint else cause


def open_direction(settings: RadioSettings, transmit: bool) -> tuple[RadioProcess, Any]:
    """The process of the device, which its two directions share, and what it says of this one."""
    with _opening:
        process = _processes.get(settings.device)
        if process is None or not process.usable or transmit in process.used:
            process = _processes[settings.device] = RadioProcess(settings.device)
        return process, process.open(settings, transmit)


def _launch(descriptors: list[int]) -> Any:
    # The child inherits the mask: Ctrl-C is for us, and we then close the radio in good order.
    ending = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, ending)
    try:
        child: Any = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, descriptors), *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            bufsize=0,
            pass_fds=descriptors,
            env={**os.environ, **_ENVIRONMENT},
        )
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    os.set_blocking(child.stdout.fileno(), False)
    return child
