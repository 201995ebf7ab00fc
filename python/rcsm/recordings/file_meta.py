"""Reads what GNU Radio's File Meta Sink writes, with its headers inline or in NAME.hdr.

Each segment's header is a serialised PMT dictionary with fixed keys, and then one of other tags.
A few fields are picked out by their keys, so that reading needs no GNU Radio.
"""

import itertools
import math
import struct
from pathlib import Path
from typing import IO, Any

from ..limits import MAX_ANTENNAS
from .containers import plain_file
from .datasets import Dataset
from .sample_formats import sample_format

HEADER_BYTES = 149  # METADATA_HEADER_SIZE in file_meta_sink.h
_MOST_TAG_BYTES = 1 << 16
# By gr_file_types. The sink stores samples in the host's order, which is taken as little-endian.
_DATATYPES = {0: "ci8", 1: "ci16", 2: "ci32", 5: "cf32", 6: "cf64"}
# Each key, then the bytes that announce its value's type (pmt_serial_tags.h), and the value.
_FIELDS = {
    "strt": (b"\x0b", ">Q"),
    "bytes": (b"\x0b", ">Q"),
    "size": (b"\x03", ">i"),
    "type": (b"\x03", ">i"),
    "rx_rate": (b"\x04", ">d"),
    "rx_freq": (b"\x04", ">d"),
    "rx_time": (b"\x0c\0\0\0\x02\x0b", ">Qxd"),
}


def is_header(data: bytes) -> bool:
    """Whether `data` begins with a File Meta Sink's header."""
    return data[:1] in (b"\x07", b"\x09") and all(
        _field(data[:HEADER_BYTES], key) for key in ("strt", "bytes", "size", "type")
    )


def header_file(path: Path) -> Path | None:
    """The file that holds the headers of `path`, which may be itself; None if there is none."""
    for candidate in (path, Path(f"{path}.hdr")):
        if candidate.is_file():
            with candidate.open("rb") as file:
                if is_header(file.read(HEADER_BYTES)):
                    return candidate
    return None


def read_file_meta(path: Path, headers_in: Path, datatype: str | None) -> Dataset:
    """The dataset in `path`. `datatype` is needed only if its items are single real numbers."""
    inline = headers_in == path
    headers: list[tuple[int, int]] = []
    times: dict[int, tuple[int, float]] = {}
    with headers_in.open("rb") as file:
        first = _read_header(file, 0)
        if first is None:
            raise ValueError(f"{headers_in}: its File Meta Sink header is damaged")
        datatype, num_channels = _items(first, path, datatype)
        stored = sample_format(datatype)
        tunings: dict[str, dict[int, float]] = {"sample_rate": {}, "frequency": {}}
        position, data_bytes, header, last_time = 0, 0, first, (0, 0.0)
        # A sink that was killed leaves "bytes" of its last header at 0; the samples run to the end.
        while True:
            sample = data_bytes // (num_channels * stored.sample_bytes)
            if inline:
                headers.append((sample, header["strt"]))
            # A header that another tag began repeats the time of the one before.
            if (time := header["rx_time"]) and 0 <= time[1] < 1 and time != last_time:
                times[sample] = last_time = time
            for name, key in ("sample_rate", "rx_rate"), ("frequency", "rx_freq"):
                if header[key] and math.isfinite(header[key]) and header[key] > 0:
                    tunings[name][sample] = header[key]
            data_bytes += header["bytes"]
            position += header["strt"] + header["bytes"] * inline
            if position > headers_in.stat().st_size or not (more := _read_header(file, position)):
                break
            header = more
    rate, frequency = (next(iter(values.values()), None) for values in tunings.values())
    retunes = [
        (sample, name, hertz)
        for name, values in tunings.items()
        for (_, before), (sample, hertz) in itertools.pairwise(values.items())
        if hertz != before
    ]
    return Dataset(
        plain_file(path),
        stored,
        num_channels,
        layout=f"File Meta Sink, {'inline' if inline else 'detached'} headers",
        headers=headers,
        sample_rate=rate,
        frequency=frequency,
        retunes=sorted(retunes),
        times=[(sample, *time) for sample, time in times.items()],
        metadata_path=None if inline else headers_in,
    )


def _read_header(file: IO[bytes], position: int) -> dict[str, Any] | None:
    file.seek(position)
    data = file.read(HEADER_BYTES)
    if not is_header(data) or (length := _field(data, "strt")[0]) < HEADER_BYTES:
        return None
    data += file.read(min(length - HEADER_BYTES, _MOST_TAG_BYTES))
    found = {key: _field(data, key) for key in _FIELDS}
    return {key: value[0] if len(value) == 1 else value or None for key, value in found.items()}


def _field(data: bytes, key: str) -> tuple[Any, ...]:
    announcement, layout = _FIELDS[key]
    value = data.partition(struct.pack(">BH", 2, len(key)) + key.encode() + announcement)[2]
    return struct.unpack_from(layout, value) if len(value) >= struct.calcsize(layout) else ()


def _items(header: dict[str, Any], path: Path, given: str | None) -> tuple[str, int]:
    """The datatype, and the number of channels in a vector item."""
    if (datatype := _DATATYPES.get(header["type"])) is not None:
        size = sample_format(datatype).sample_bytes
        num_channels, spare = divmod(header["size"], size)
        if 1 <= num_channels <= MAX_ANTENNAS and not spare:
            return datatype, num_channels
        if given and 2 * header["size"] == size:
            return datatype, 1
    raise ValueError(
        f"{path} is from a File Meta Sink whose items, of {header['size']} bytes, are not complex "
        "samples. If they are I and Q in turn, give their datatype (--datatype)"
    )
