"""The settings that make a scheme, and whole schemes to compare, as plain data and back."""

import base64
import json
import numbers
import os
import re
import zlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .. import schemes as kinds
from .._checks import whole_number
from ..modem.constellations import constellation_points
from ..modem.matrix_scheme import MatrixScheme
from ..modem.scheme import AnyScheme, Scheme
from .options import CODEBOOK, SCHEME_OPTIONS, setting_name
from .points import named_entries, unused_name
from .values import distinct, listed, split

SCHEME_NAMES = tuple(option.name for option in SCHEME_OPTIONS)
_TITLES = {"vblast": "V-BLAST", "stbc_sm": "STBC-SM", "alamouti": "Alamouti"}


def constellations_of(given: object) -> list[Any]:
    """Each constellation as its name, or as {"points": [[real, imaginary], …]}."""
    entries = listed("constellation", given)
    if all(isinstance(entry, numbers.Number) for entry in entries):
        entries = [entries]
    found: list[Any] = []
    for entry in split("constellation", entries):
        points = constellation_points(_constellation_argument(entry))
        pairs = np.column_stack([points.real, points.imag]).tolist()
        found.append(entry.lower() if isinstance(entry, str) else {"points": pairs})
    return distinct(found)


def _constellation_argument(entry: Any) -> Any:
    if not isinstance(entry, Mapping):
        return entry
    try:
        return [complex(real, imaginary) for real, imaginary in entry["points"]]
    except (KeyError, TypeError, ValueError):
        raise ValueError(
            f"constellation must be a name or {{points = [[real, imaginary], …]}}, not {entry!r}"
        ) from None


def codebooks_of(given: object) -> list[Any]:
    """Each codebook as its name, or as {"sets": [[antenna, …], …]}. Scheme checks the sets."""
    if isinstance(given, str):
        return distinct(map(_codebook, _codebooks_in_text(given)))
    entries = listed("codebook", given)
    first = entries[0]
    is_set = isinstance(first, Collection) and all(isinstance(a, numbers.Real) for a in first)
    return distinct(map(_codebook, [entries] if is_set else entries))


def _codebooks_in_text(text: str) -> list[Any]:
    """Names and lists of sets, with commas between them."""
    quoted = re.sub(r"[A-Za-z]\w*", r'"\g<0>"', text).replace("(", "[").replace(")", "]")
    try:
        return json.loads(f"[{quoted}]") or [text]
    except (ValueError, RecursionError):
        return [text]


def _codebook(entry: Any) -> Any:
    if entry is None:
        return CODEBOOK.default
    if isinstance(entry, str) and entry.lower() in (CODEBOOK.default, "balanced"):
        return entry.lower()
    sets: Any = entry.get("sets") if isinstance(entry, Mapping) else entry
    try:
        return {"sets": [sorted(whole_number("", one, 0) for one in each) for each in sets]}
    except (TypeError, ValueError):
        raise ValueError(
            "codebook must be default, balanced, or a list of sets of antennas such as "
            f"[[0, 3], [1, 2]], not {entry!r}"
        ) from None


def kind_of(given: object, own: dict[str, dict[str, Any]]) -> Any:
    """A whole scheme's `scheme` as its name in `rcsm.schemes`, or as a table of its matrices.

    Results hold the matrices, so that they need no file. `own` gains each new table, by its name.
    """
    for name in kinds.KINDS if isinstance(given, str) else ():
        if str(given).strip().lower() in (name, title_of(name).lower()):
            return name
    scheme = kinds.make(os.fspath(given) if isinstance(given, os.PathLike) else given)
    assert isinstance(scheme, MatrixScheme)
    for table in own.values():
        if (table["digest"], table["index_bits"]) == (scheme.digest, scheme.index_bits):
            return table
    name = unused_name(scheme.name or "matrices", {*own, *kinds.KINDS})
    own[name] = {
        "name": name,
        "digest": scheme.digest,
        "index_bits": scheme.index_bits,
        "shape": list(scheme.matrices.shape),
        "matrices": base64.b64encode(zlib.compress(scheme.matrices.astype("<c8").data)).decode(),
    }
    return own[name]


def title_of(kind: Any) -> str:
    """What a label calls the result of `kind_of`."""
    return kind["name"] if isinstance(kind, Mapping) else _TITLES.get(kind, kind.upper())


def settings_of(kind: Any) -> Collection[str]:
    """The settings that make a scheme of this kind; None is RCSM."""
    return () if isinstance(kind, Mapping) else kinds.settings_of(kind or "rcsm")


def _stored_scheme(table: Mapping[str, Any]) -> MatrixScheme:
    try:
        size = 8 * int(np.prod(table["shape"]))
        data = zlib.decompressobj().decompress(base64.b64decode(table["matrices"]), size)
        matrices = np.frombuffer(data, "<c8").reshape(table["shape"])
    except (ValueError, zlib.error) as error:
        raise ValueError(f"the stored matrices of {table['name']} are damaged: {error}") from None
    return MatrixScheme(matrices, name=table["name"], index_bits=table["index_bits"])


class SchemeMaker:
    """Makes the scheme of any point of a sweep with these settings, each only once."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._constellations = named_entries(settings, "constellation")
        self._codebooks = named_entries(settings, "codebook")
        self._kinds = named_entries(settings, "scheme")
        self._made: dict[tuple[Any, ...], AnyScheme] = {}

    def __call__(self, point: Mapping[str, Any]) -> AnyScheme:
        key = tuple(point.get(name) for name in ("scheme", *SCHEME_NAMES))
        if key not in self._made:
            self._made[key] = self._make(key[0], dict(zip(SCHEME_NAMES, key[1:], strict=True)))
        return self._made[key]

    def _make(self, name: str | None, settings: dict[str, Any]) -> AnyScheme:
        codebook = self._codebooks.get(settings["codebook"])
        settings["codebook"] = codebook["sets"] if isinstance(codebook, Mapping) else codebook
        settings["constellation"] = _constellation_argument(
            self._constellations.get(settings["constellation"])
        )
        if name is None:
            return Scheme(**settings)
        kind = self._kinds[name]
        return kinds.make(_stored_scheme(kind) if isinstance(kind, Mapping) else kind, **settings)


def scheme_tables(given: object, names: Collection[str]) -> list[dict[str, Any]]:
    """Each whole scheme as a table of its label, its `scheme` and its settings, none checked.

    One is given as a scheme, as a table that may hold one, or as text: "qsm tx=4 label=A". Only one
    of `names` ends a label there.
    """
    tables = []
    for entry in _entries(given):
        table: dict[str, Any] = {}
        whole = {}
        for key, value in _pairs(entry, names):
            name = key if key == "scheme" else setting_name(str(key))
            if name == "scheme" and isinstance(value, Scheme):
                whole = _settings_of(value)
            elif name in table:
                raise ValueError(f"a whole scheme sets {name} twice: {entry!r}")
            else:
                table[name] = value
        tables.append({key: value for key, value in (whole | table).items() if value is not None})
    return tables


def _entries(given: object) -> list[Any]:
    entries = [given] if isinstance(given, np.ndarray) else listed("schemes", given)
    names = r"[A-Za-z_-]+(\s*,\s*[A-Za-z_-]+)*"
    return [
        each
        for entry in entries
        for each in (
            split("schemes", entry)
            if isinstance(entry, str) and re.fullmatch(names, entry)
            else [entry]
        )
    ]


def _pairs(entry: object, names: Collection[str]) -> list[Any]:
    if isinstance(entry, str):
        return _pairs_in_text(entry, {"label", *names})
    if isinstance(entry, (Scheme, MatrixScheme, np.ndarray, os.PathLike)):
        return [("scheme", entry)]
    if isinstance(entry, Mapping) and entry:
        return list(entry.items())
    raise TypeError(
        "each of schemes must be an rcsm.Scheme, a MatrixScheme, or a table such as "
        f'{{"scheme": "qsm", "num_tx": 4, "label": "A"}}, not {entry!r}'
    )


def _pairs_in_text(text: str, known: Collection[str]) -> list[list[str]]:
    before, *rest = re.split(r"((?:^|[\s,]+)[\w-]+=)", text.strip())
    if not (re.search(r"[A-Za-z]", before) if before else rest):
        raise ValueError(
            "a whole scheme is written as tx=8,active=2,label=A, and may begin with a name such as "
            f"qsm or a file of matrices; not {text!r}"
        )
    pairs = [["scheme", before]] if before else []
    for opening, value in zip(rest[::2], rest[1::2], strict=True):
        key = opening.strip(", \t=")
        # Only a known key ends a label, which may therefore hold commas and equals signs.
        if pairs and pairs[-1][0] == "label" and setting_name(key) not in known:
            pairs[-1][1] += opening + value
        else:
            pairs.append([key, value])
    return pairs


def _settings_of(scheme: Scheme) -> dict[str, Any]:
    named = scheme.constellation != "custom"
    return {
        "num_tx": scheme.num_tx,
        "num_active": scheme.num_active,
        "slot_length": scheme.slot_length,
        "constellation": scheme.constellation if named else scheme.points,
        "codebook": scheme.codebook,
    }
