"""Recordings in every layout, made with NumPy and the standard library alone."""

import hashlib
import json
import tarfile
import zipfile
from pathlib import Path

import numpy as np

# datatype: (stored type, full scale, zero)
STORAGE = {
    "cf32_le": ("<f4", 1, 0),
    "cf32_be": (">f4", 1, 0),
    "cf64_le": ("<f8", 1, 0),
    "ci32_le": ("<i4", 2**31, 0),
    "ci16_le": ("<i2", 32768, 0),
    "ci16_be": (">i2", 32768, 0),
    "cu16_le": ("<u2", 32768, 32768),
    "ci8": ("i1", 128, 0),
    "cu8": ("u1", 128, 128),
}


def exact_samples(channels, count, seed=0):
    """Random samples (channels, count) that every datatype holds without rounding."""
    levels = np.random.default_rng(seed).integers(-128, 128, (2, channels, count)) / 128
    return (levels[0] + 1j * levels[1]).astype(np.complex64)


def stored_bytes(samples, datatype="cf32_le"):
    """`samples` (channels, count), interleaved."""
    kind, scale, zero = STORAGE[datatype]
    parts = np.stack([samples.T.real, samples.T.imag], axis=-1).astype(float) * scale + zero
    return (parts if "f" in kind else np.rint(parts)).astype(kind).tobytes()


def write_pair(base, samples, datatype="cf32_le", fields=None, captures=None):
    """Returns the metadata file."""
    metadata = {
        "global": {
            "core:datatype": datatype,
            "core:version": "1.2.0",
            "core:num_channels": len(samples),
            "core:sample_rate": 1e6,
            **(fields or {}),
        },
        "captures": captures or [{"core:sample_start": 0}],
        "annotations": [],
    }
    Path(f"{base}.sigmf-data").write_bytes(stored_bytes(samples, datatype))
    meta = Path(f"{base}.sigmf-meta")
    meta.write_text(json.dumps(metadata, indent=2, ensure_ascii=False), encoding="utf-8")
    return meta


def write_collection(base, samples, datatype="cf32_le"):
    """One pair an antenna, named against their order. Returns the collection, then the rest."""
    streams, files = [], []
    for number, row in enumerate(samples):
        meta = write_pair(f"{base}_{len(samples) - number}", row[None], datatype)
        streams.append({"name": meta.stem, "hash": hashlib.sha512(meta.read_bytes()).hexdigest()})
        files += [meta, meta.with_suffix(".sigmf-data")]
    collection = Path(f"{base}.sigmf-collection")
    collection.write_text(
        json.dumps({"collection": {"core:version": "1.2.0", "core:streams": streams}})
    )
    return [collection, *files]


def write_raw(base, samples, datatype, suffix):
    """One file an antenna."""
    paths = [Path(f"{base}{number}{suffix}") for number in range(len(samples))]
    for path, row in zip(paths, samples, strict=True):
        path.write_bytes(stored_bytes(row[None], datatype))
    return paths


def pack(archive, files):
    """Move `files` into an archive: each recording in its own folder, a collection at the top."""
    names = [f.name if f.suffix == ".sigmf-collection" else f"{f.stem}/{f.name}" for f in files]
    if archive.suffix == ".zip":
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
            for file, name in zip(files, names, strict=True):
                packed.write(file, name)
    else:
        options = {".gz": {"mode": "w:gz"}, ".xz": {"mode": "w:xz", "preset": 0}}
        with tarfile.open(archive, **options.get(archive.suffix, {"mode": "w"})) as packed:
            for file, name in zip(files, names, strict=True):
                packed.add(file, name)
    for file in files:
        file.unlink()
    return archive


def write_archive(archive, samples, datatype="cf32_le"):
    meta = write_pair(archive.with_name("packed"), samples, datatype)
    return pack(archive, [meta, meta.with_suffix(".sigmf-data")])


def read_interleaved(path, channels):
    """A cf32 file as (channels, count)."""
    return np.fromfile(path, np.complex64).reshape(-1, channels).T
