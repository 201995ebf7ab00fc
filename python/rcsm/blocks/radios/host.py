"""The program of a radio's own process: it carries out requests, and watches the samples move."""

import contextlib
import gc
import os
import resource
import signal
import socket
import threading
import warnings
from multiprocessing.connection import Connection
from typing import Any

from . import LIBRARIES
from .directions import Direction, Receiving, Transmitting
from .settings import TICK_SECONDS, RadioSettings
from .stream import Link

# If the driver hangs and nobody is left to kill this process, an alarm does.
_OPEN_ALARM_SECONDS, _EXIT_ALARM_SECONDS = 600, 5


def _words(error: BaseException) -> str:
    return " ".join(str(error).split()) or type(error).__name__


class _Host:
    def __init__(self, control: Connection, links: dict[bool, Link]) -> None:
        self._control, self._links = control, links
        self._sending = threading.Lock()
        self._directions: dict[bool, Direction] = {}

    def say(self, kind: str, content: Any = None) -> None:
        with self._sending, contextlib.suppress(OSError):
            self._control.send((kind, content))

    def serve(self) -> None:
        """Until the other end hangs up, or the radio fails."""
        while True:
            if self._control.poll(TICK_SECONDS):
                try:
                    request, *arguments = self._control.recv()
                except (EOFError, OSError):
                    return
                try:
                    self.say("result", getattr(self, f"_{request}")(*arguments))
                except Exception as error:
                    self.say("error", _words(error))
                continue
            try:
                for direction in self._directions.values():
                    direction.check()
            except Exception as error:
                self.say("failed", _words(error))
                return
            self.say("alive")

    def leave(self) -> None:
        """Pass on what was received, stop, and let the driver's destructors switch it off."""
        for direction in self._directions.values():
            direction.flush()
        stopped = [direction.stop(seconds=1) for direction in self._directions.values()]
        if all(stopped):
            direction = None  # type: ignore[assignment]
            self._directions.clear()
            gc.collect()

    def _open(self, transmit: bool, settings: RadioSettings) -> dict[str, Any]:
        signal.alarm(_OPEN_ALARM_SECONDS)
        try:
            radio = LIBRARIES[settings.library].open_device(settings, transmit)
        finally:
            signal.alarm(0)
        link = self._links[transmit]
        if transmit:
            self._directions[True] = Transmitting(radio, settings, link, lambda: self.say("sent"))
        else:
            self._directions[False] = Receiving(radio, settings, link)
        timed = radio.clock is not None
        return {"rate": radio.sample_rate, "timed": timed, "buffer": radio.buffer_samples}

    def _start(self, transmit: bool) -> None:
        self._directions[transmit].start()

    def _tune(self, transmit: bool, settings: RadioSettings) -> None:
        self._directions[transmit].tune(settings)

    def _close(self, transmit: bool) -> None:
        if not self._directions[transmit].stop(seconds=8):
            raise RuntimeError("the radio did not stop")


def main(control: int, *ends: int) -> None:
    """Serve the descriptors of the control socket, and of each direction's link. Never returns."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    links = {
        transmit: Link(socket.socket(fileno=messages), os.fdopen(memory, "r+b", buffering=0))
        for transmit, messages, memory in zip((False, True), ends[::2], ends[1::2], strict=True)
    }
    host = _Host(Connection(control), links)
    warnings.showwarning = lambda message, *_, **__: host.say("warning", str(message))
    host.serve()
    signal.alarm(_EXIT_ALARM_SECONDS)
    host.leave()
    os._exit(0)  # a driver's threads may never end
