"""Text files as editors and spreadsheets save them, and their text made safe to show."""

import codecs
import os
import re
from collections.abc import Sequence
from pathlib import Path

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Control codes, line separators, and the marks that reverse the direction of writing.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str, spared: str = "") -> str:
    """`text` with each control character but the `spared` ones as an escape, such as \\x1b."""
    return _CONTROLS.sub(lambda it: it[0] if it[0] in spared else ascii(it[0])[1:-1], text)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Our formats are mostly ASCII, so UTF-16 without a mark shows as a zero in every other byte.
    even, odd = data[0:4096:2], data[1:4096:2]
    if 2 * odd.count(0) > len(odd) and 10 * even.count(0) < len(even):
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 10 * odd.count(0) < len(odd):
        return "utf-16-be"
    return "utf-8"


def is_text(head: bytes) -> bool:
    """Whether the first bytes of a file are text. One in nine of other bytes is a control code."""
    characters = head.decode(_encoding(head), "replace")
    controls = sum(each < " " and each not in "\t\n\r\f\x1a" for each in characters)
    return 50 * controls < len(characters)


def _plain_lines(text: str) -> str:
    # Some Windows programs double the carriage return, or end the file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def decode_text(data: bytes, name: str, *, lenient: bool = False) -> str:
    """`data` as text with "\\n" line endings. It may be UTF-8 or UTF-16, with or without a mark.

    A legacy code page cannot be told from the bytes, so it is a ValueError that names `name` and
    the line. With `lenient`, for callers that use only the ASCII, such bytes become U+FFFD.
    """
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, "replace" if lenient and encoding == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        line = _plain_lines(data[: error.start].decode(encoding)).count("\n") + 1
        if error.end == len(data) and error.reason.startswith(("truncated", "unexpected end")):
            raise ValueError(f"{name} is cut off inside a character, in line {line}") from None
        raise ValueError(
            f"{name}, line {line}: byte 0x{data[error.start]:02x} is not {encoding.upper()} text; "
            "save the file as UTF-8"
        ) from None
    if "\0" in text:
        raise ValueError(f"{name} is not a text file: it holds zero bytes")
    return _plain_lines(text)


def read_text(path: str | os.PathLike[str], *, lenient: bool = False) -> str:
    """The file at `path`, decoded by `decode_text`."""
    return decode_text(Path(path).read_bytes(), os.fspath(path), lenient=lenient)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The rows as lines, with each column set to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]
