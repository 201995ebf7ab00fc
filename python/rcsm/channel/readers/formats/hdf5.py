"""The arrays in a MATLAB v7.3 or NetCDF-4 file, or in any other HDF5 file."""

import contextlib
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import h5py
import numpy as np

from ..array import (
    MAX_DEFLATE_RATIO,
    MAX_VALUES,
    PIECE,
    Reading,
    StoredArray,
    fill,
    in_memory,
    number_kind,
    plain_numbers,
    unpacked,
)
from ..layouts import named_axes
from ..names import counted_side
from ..stacking import stacked

_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value")
_DESCRIPTIVE = ("axes", "tap_rate", "sample_rate", "tone_spacing", "subcarrier_spacing")
_MOST_CHARACTERS = 1000  # longer text does not name axes


@contextlib.contextmanager
def _faults_named(size: int) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, KeyError, TypeError, OverflowError, UnicodeError) as error:
        raise ValueError(f"the file is damaged, or cut off at byte {size:,}: {error}") from None


def _text(value: Any) -> str:
    texts = [each.decode() if isinstance(each, bytes) else str(each) for each in np.ravel(value)]
    return ",".join(texts)


def _readings(dataset: h5py.Dataset) -> tuple[Reading, ...]:
    """What the labels of the dimensions say, or the names that NetCDF attaches to them."""
    if "DIMENSION_LABELS" in dataset.attrs:
        return named_axes([dimension.label for dimension in dataset.dims])
    if "DIMENSION_LIST" in dataset.attrs:
        scales = dataset.attrs["DIMENSION_LIST"]
        return named_axes(
            [dataset.file[each[0]].name.rpartition("/")[2] if len(each) else "" for each in scales]
        )
    return ()


def _slabs(dataset: h5py.Dataset) -> Iterator[tuple[Any, ...]]:
    """Consecutive parts of the dataset, cut across its first long axis."""
    shape = dataset.shape
    at = next((at for at, length in enumerate(shape) if length >= 16), None)
    if at is None or dataset.size <= PIECE:
        yield ()
        return
    step = math.ceil(PIECE / math.prod(shape[at + 1 :]))
    step += -step % (dataset.chunks[at] if dataset.chunks else 1)  # chunks are inflated whole
    for leading in np.ndindex(shape[:at]):
        for start in range(0, shape[at], step):
            yield (*leading, slice(start, start + step))


@dataclass(frozen=True)
class _File:
    size: int
    matlab: bool

    def _require_stored(self, name: str, dataset: h5py.Dataset) -> None:
        if dataset.external or dataset.is_virtual:
            raise ValueError(f"{name} keeps its data in another file; save it into this one")
        stored = min(dataset.id.get_storage_size(), self.size)
        chunk = math.prod(dataset.chunks or ())
        # HDF5 would fill what was never written with zeros.
        if max(dataset.size, chunk) > stored * MAX_DEFLATE_RATIO or chunk > MAX_VALUES:
            raise ValueError(
                f"{name} claims {max(dataset.size, chunk):,} values, "
                f"but the file holds only {stored:,} bytes for it"
            )

    def _pieces(self, name: str, dataset: h5py.Dataset) -> Iterator[np.ndarray]:
        def pieces() -> Iterator[np.ndarray]:
            with _faults_named(self.size):
                packing = {key: dataset.attrs[key] for key in _PACKING if key in dataset.attrs}
                for place in _slabs(dataset):
                    part = dataset[place]
                    yield unpacked(plain_numbers(np.asarray(part)), packing).ravel()

        with _faults_named(self.size):
            self._require_stored(name, dataset)
            # The HDF5 library can crash in converting from a damaged type, so none is converted.
            if dataset.id.get_type() != h5py.h5t.py_create(dataset.dtype, logical=True):
                raise ValueError(f"{name} is damaged, or its type of number is not a standard one")
        return pieces()

    def _read(self, name: str, dataset: h5py.Dataset, kind: str, matlab: bool) -> np.ndarray:
        pieces = self._pieces(name, dataset)
        values = np.empty(dataset.shape, complex if kind == "complex" else float)
        fill(values, pieces)
        return values.T if matlab else values

    def _dataset(self, name: str, dataset: h5py.Dataset) -> StoredArray:
        category = _text(dataset.attrs.get("MATLAB_class", ""))
        # MATLAB stores columns first, which HDF5 shows as reversed axes.
        matlab = self.matlab or bool(category)
        shape = tuple(dataset.shape or ())[:: -1 if matlab else 1]
        kind = number_kind(dataset.dtype)
        if "MATLAB_empty" in dataset.attrs or dataset.shape is None:
            return StoredArray(name, (), "empty")
        if _text(dataset.attrs.get("NAME", "")).startswith("This is a netCDF dimension but not"):
            return StoredArray(name, shape, "a dimension")
        if category == "char" or h5py.check_string_dtype(dataset.dtype):
            text = ""
            if name.endswith("axes") and 0 < dataset.size < _MOST_CHARACTERS:
                self._require_stored(name, dataset)
                text = "".join(map(chr, dataset[()].ravel())) if category else _text(dataset[()])
            return StoredArray(name, shape, "text", text=text)
        if kind is None or category == "logical" or "MATLAB_object_decode" in dataset.attrs:
            return StoredArray(name, shape, "not numeric")
        return StoredArray(
            name,
            shape,
            kind,
            functools.partial(self._read, name, dataset, kind, matlab),
            matlab,
            () if matlab else _readings(dataset),
            functools.partial(self._pieces, name, dataset),
            columns_first=matlab,
            unit=_text(dataset.attrs.get("units", "")),
        )

    def arrays(self, name: str, item: Any, seen: set[Any]) -> list[StoredArray]:
        """The arrays in a group, a dataset or a cell array. Links are not followed."""
        is_cells = isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype)
        if isinstance(item, h5py.Dataset) and not is_cells:
            found = [self._dataset(name, item)]
        elif item.id in seen or isinstance(item, h5py.Datatype):
            return []
        elif "MATLAB_sparse" in item.attrs:
            return [StoredArray(name, (), "a sparse matrix; convert it with full()")]
        elif is_cells:
            seen.add(item.id)
            self._require_stored(name, item)
            cells = [
                self.arrays(name, item.file[ref], seen) if ref else [] for ref in np.ravel(item[()])
            ]
            return stacked(cells, item.shape[::-1])
        else:
            seen.add(item.id)
            found = []
            for key in item:
                # Names with # are MATLAB's own groups.
                if key[0] != "#" and isinstance(item.get(key, getlink=True), h5py.HardLink):
                    found += self.arrays(f"{name}.{key}" if name else key, item[key], seen)
        parent = name if isinstance(item, h5py.Group) else name.rpartition(".")[0]
        for key in item.attrs:
            if key in _DESCRIPTIVE or counted_side(key):
                value = _text(item.attrs[key]) if key == "axes" else item.attrs[key]
                found.append(in_memory(f"{parent}.{key}" if parent else key, np.asarray(value)))
        return found


@contextlib.contextmanager
def hdf5_arrays(file: IO[bytes], size: int, matlab: bool) -> Iterator[list[StoredArray]]:
    """The datasets of an open file of `size` bytes, named group.dataset."""
    with contextlib.ExitStack() as stack:
        with _faults_named(size):
            root = stack.enter_context(h5py.File(file, "r"))
            arrays = _File(size, matlab).arrays("", root["/"], set())
        yield arrays
