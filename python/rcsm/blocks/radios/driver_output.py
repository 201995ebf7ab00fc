"""Reads what a radio's process prints: the only place where most drivers say what went wrong."""

import contextlib
import re
import sys
import time

_LOGGED = re.compile(r".*? :(debug|info|warning|error|critical): (.*)")
_ABORT = "terminate reached from thread"
# After these the radio would only stall, so they save the wait.
_FATAL = re.compile(r"ERROR thread\[.*?>\]: (.*)|(Unable to (?:push|refill) buffer.*|Tag gap.*)")
# gr-iio only warns of these. A board need not have every tone generator.
_REFUSED = re.compile(
    r"set_params: (?!Parameter not recognized: \S+_scale$)(.*)|(Reading parameter failed.*)"
)
_NOT_WRITTEN = re.compile(r"Unable to write attribute (\S+): -?\d+ (.*)")
_LONGEST_LINE = 4096


class DriverOutput:
    """Passes the text on to standard error, without repeats and backtraces.

    `fatal` is the message of a failure, if one was printed.
    """

    def __init__(self) -> None:
        self.fatal: str | None = None
        self._refusals: list[str] = []
        self._unfinished = self._last_line = self._complaint = ""
        self._complained_at = 0.0
        self._aborting = False

    def add(self, data: bytes) -> None:
        """Take more of the output. Without any, show the marks such as "sO" that end no line."""
        if not data:
            if _ABORT not in self._unfinished and not self._aborting:
                _show(self._unfinished)
                self._unfinished = ""
            return
        *lines, rest = (self._unfinished + data.decode(errors="replace")).split("\n")
        self._unfinished = rest[-_LONGEST_LINE:]
        for line in lines:
            self._take(line)

    def refusal(self) -> str | None:
        """The settings that were refused since the last call."""
        refusals, self._refusals = self._refusals, []
        return "; ".join(refusals) or None

    def complaint(self, seconds: float) -> str:
        """The driver's last warning, if it came within so many seconds."""
        return self._complaint if time.monotonic() - self._complained_at < seconds else ""

    def _take(self, line: str) -> None:
        if self._aborting:
            # GNU Radio prints the exception's words, and then a backtrace.
            if self.fatal is None and not line.startswith("0x"):
                self.fatal = line.strip()
            return
        if _ABORT in line:
            self._aborting = True
            return
        logged = _LOGGED.fullmatch(line)
        if logged and logged[1] not in ("debug", "info"):
            message = " ".join(logged[2].split())
            self._complaint, self._complained_at = message, time.monotonic()
            if match := _FATAL.match(message):
                self.fatal = self.fatal or match[1] or match[2]
                return
            if match := _REFUSED.match(message):
                self._refusals.append(_NOT_WRITTEN.sub(r"it refused \1=\2", match[1] or match[2]))
            if message.startswith(("set_params", "Reading parameter")):
                return
        if not logged or line != self._last_line:
            _show(line + "\n")
        self._last_line = line


def _show(text: str) -> None:
    with contextlib.suppress(OSError, ValueError):
        if text:
            print(text, end="", file=sys.stderr, flush=True)
