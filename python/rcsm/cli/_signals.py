"""Makes every signal that asks a command to end act as one Ctrl-C, at any moment."""

import contextlib
import math
import os
import signal
import sys
import threading
import time
from typing import Any

INTERRUPTED = 130

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# `timeout` and a closing terminal each signal twice, and the second must not cut the saving short.
_SAVING_SECONDS = 3.0


def say_interrupted() -> None:
    """Print the last line of an interrupted command, unless the terminal has gone."""
    with contextlib.suppress(OSError):
        print("rcsm: interrupted", file=sys.stderr, flush=True)


class Interruptions:
    """Within `with`, INT, TERM and HUP end the process; once `working`, by KeyboardInterrupt.

    Until then there is nothing to save, and an exception would only be mangled by the import that
    it lands in. A signal that was ignored, as under `nohup`, stays so. If the process `ends`
    after this, a second signal cannot change its status.
    """

    def __init__(self, ends: bool) -> None:
        self.working, self._ends = False, ends
        self._last = -math.inf
        self._previous: dict[int, Any] = {}

    @property
    def happened(self) -> bool:
        """Whether a signal came. A library may have turned its exception into another."""
        return self._last > -math.inf

    def __enter__(self) -> "Interruptions":
        self._unraisable_hook, sys.unraisablehook = sys.unraisablehook, self._raise_again
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self._previous[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        sys.unraisablehook = self._unraisable_hook
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_IGN if self._ends and self.happened else handler)

    def _handle(self, *_: object) -> None:
        if time.monotonic() - self._last < _SAVING_SECONDS:
            return
        self._last = time.monotonic()
        if self.working:
            raise KeyboardInterrupt
        say_interrupted()
        os._exit(INTERRUPTED)

    def _raise_again(self, lost: Any) -> None:
        """Python prints and drops an exception that lands in a destructor or a callback."""
        if lost.exc_type is not KeyboardInterrupt or not self._previous:
            self._unraisable_hook(lost)
            return
        self._last = -math.inf
        again = threading.Timer(0.01, os.kill, (os.getpid(), next(iter(self._previous))))
        again.daemon = True
        again.start()
