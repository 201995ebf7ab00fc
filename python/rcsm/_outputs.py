"""Output files: checked before any work goes into them, and never left half written."""

import contextlib
import errno
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO


def check_output(path: Path, overwrite: bool) -> None:
    """Raise an error unless `path` can be written, and is new or may be replaced."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a folder; give a file name", str(path))
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is a pipe or a device; an ordinary file is needed")
    if os.path.lexists(path) and not overwrite:
        cause = "File exists; choose another name, or allow overwriting (--overwrite)"
        raise FileExistsError(errno.EEXIST, cause, str(path))
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(path.parent))
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(errno.EACCES, "The folder cannot be written", str(path.parent))


@contextlib.contextmanager
def whole_file(path: Path, overwrite: bool) -> Iterator[IO[bytes]]:
    """A file in memory, which then becomes `path` whole or not at all. An OSError names `path`."""
    content = io.BytesIO()
    yield content
    draft = path.resolve().with_name(f"rcsm-{os.getpid()}.writing")
    try:
        check_output(path, overwrite)
        draft.write_bytes(content.getbuffer())
        draft.replace(path.resolve())
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, str(path)) from None
