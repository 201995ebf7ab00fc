"""Keeps control characters in names and fields of files from acting on the terminal."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from .._text import printable


class _Escaping:
    """`stream`, through which only new lines, tabs and a progress bar's return act."""

    def __init__(self, stream: TextIO) -> None:
        self.unescaped = stream

    def write(self, text: str) -> int:
        rest = text.lstrip("\r")
        self.unescaped.write(text[: len(text) - len(rest)] + printable(rest, spared="\n\t"))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unescaped, name)


@contextlib.contextmanager
def escaped_output() -> Iterator[None]:
    """Within `with`, whatever is printed shows its control characters as escapes."""
    before = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = (stream and _Escaping(stream) for stream in before)
    try:
        yield
    finally:
        sys.stdout, sys.stderr = before


def print_in_place(line: str, last: bool) -> None:
    """Replace the terminal's present line with `line`, which does not wrap."""
    stream = getattr(sys.stdout, "unescaped", sys.stdout)
    print(f"\r\033[K\033[?7l{printable(line)}\033[?7h", end="\n" * last, file=stream, flush=True)
