"""Errors and warnings that name the file, without every reader having to know it."""

import contextlib
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

import numpy as np

from ..._text import printable

_notices: ContextVar[list[str]] = ContextVar("notices")


def tell(notice: str) -> None:
    """Warns of a guess, or of something unlikely, once the file has loaded."""
    _notices.get().append(notice)


@contextlib.contextmanager
def about(name: str) -> Iterator[None]:
    """Puts `name` before each ValueError and each notice of the block."""
    notices: list[str] = []
    token = _notices.set(notices)
    try:
        with np.errstate(all="ignore"):  # NaN and overflow are reported with their place
            yield
    except ValueError as error:
        raise ValueError(printable(f"{name}: {error}")) from None
    finally:
        _notices.reset(token)
    for notice in dict.fromkeys(notices):
        warnings.warn(printable(f"{name}: {notice}"), stacklevel=7)  # the loader's caller
