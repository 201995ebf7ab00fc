"""What every reader of channel files gives: arrays that are described first and read later."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import IO, Any, NamedTuple

import numpy as np

MAX_VALUES = 2**27  # 2 GiB in double precision
MAX_DEFLATE_RATIO = 1032  # no zlib stream grows more than this
PIECE = 2**16  # values handled at a time, so that a large channel is never held twice


class Reading(NamedTuple):
    """A text for `axes`, and when it is the right one."""

    axes: str
    meaning: str = ""


@dataclass(frozen=True)
class StoredArray:
    """One variable of a file. `read` is None if it holds no numbers; `kind` then says what."""

    name: str
    shape: tuple[int, ...]
    kind: str
    read: Callable[[], np.ndarray] | None = None
    matlab: bool = False  # its snapshots usually come last, and trailing axes of 1 are dropped
    # What the file says of the axes. Several readings leave the choice to the user.
    readings: tuple[Reading, ...] = ()
    pieces: Callable[[], Iterator[np.ndarray]] | None = None  # the values, flat, as stored
    columns_first: bool = False  # the order of `pieces`
    cell_axes: int = 0  # leading axes that count MATLAB's cells or structures
    parts: tuple[str, ...] = ()  # the variables that it was joined from
    text: str = ""  # what a variable of text says
    unit: str = ""
    faulty: bool = False  # it may be the channel, but cannot be read

    def __str__(self) -> str:
        return f"{self.name} {self.shape if self.read else f'({self.kind})'}"

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def values(self) -> np.ndarray:
        """All the numbers, or a ValueError that says why not."""
        self.require_numbers()
        assert self.read
        return self.read()

    def require_numbers(self) -> None:
        if self.read is None:
            raise ValueError(f"{self.name} is not an array of numbers: it is {self.kind}")
        if min(self.shape, default=1) < 1:
            raise ValueError(f"{self.name} is empty: it has the shape {self.shape}")
        if self.size > MAX_VALUES:
            raise ValueError(
                f"{self.name} has the shape {self.shape}, which is {self.size:,} values; "
                f"the limit is {MAX_VALUES:,}, so save a part of it"
            )


def in_memory(name: str, values: np.ndarray, readings: Sequence[Reading] = ()) -> StoredArray:
    """An array that has been read already."""
    kind = number_kind(values.dtype)
    if kind is None:
        text = ",".join(values.astype(str).ravel()) if values.dtype.kind in "US" else ""
        return StoredArray(name, values.shape, "text" if text else "not numeric", text=text)
    return StoredArray(name, values.shape, kind, lambda: values, readings=tuple(readings))


def number_kind(dtype: np.dtype) -> str | None:
    """ "real" or "complex", or None if the type holds anything else."""
    if dtype.kind == "c" or _part_names(dtype):
        return "complex"
    return "real" if dtype.kind in "iuf" else None


def _part_names(dtype: np.dtype) -> tuple[str, str] | None:
    fields = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    for real, imag in (("real", "imag"), ("r", "i"), ("re", "im"), ("i", "q")):
        if len(dtype.names or ()) == 2 and set(fields) == {real, imag}:
            return fields[real], fields[imag]
    return None


def join_parts(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    """Unlike real + 1j * imag, this leaves infinities and signed zeros as they are."""
    values = real.astype(np.result_type(real, imag, np.complex64))
    values.imag = imag
    return values


def plain_numbers(array: np.ndarray) -> np.ndarray:
    """`array`, with records of a real and an imaginary part made complex."""
    names = _part_names(array.dtype)
    return join_parts(array[names[0]], array[names[1]]) if names else array


def unpacked(values: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """`values` with NetCDF's scale and offset applied, and its missing values as NaN."""
    missing = [attributes[key] for key in ("_FillValue", "missing_value") if key in attributes]
    if missing and values.dtype.kind != "c":
        values = np.where(np.isin(values, np.hstack(missing)), np.nan, values)
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        return values * np.asarray(scale, float) + np.asarray(offset, float)
    return values


def stream_pieces(stream: IO[bytes], dtype: np.dtype, count: int) -> Iterator[np.ndarray]:
    """The next `count` values of `stream`."""
    for start in range(0, count, PIECE):
        length = min(PIECE, count - start) * dtype.itemsize
        data = stream.read(length)
        if len(data) < length:
            raise ValueError(f"the data is cut off before its {count:,} values end")
        yield plain_numbers(np.frombuffer(data, dtype))


def fill(target: np.ndarray, pieces: Iterable[np.ndarray]) -> None:
    """Writes flat pieces into `target`, row by row, however it lies in memory."""
    flat = target.reshape(-1) if target.flags.c_contiguous else target.flat
    start = 0
    for piece in pieces:
        flat[start : start + piece.size] = piece
        start += piece.size
