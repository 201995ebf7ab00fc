"""A sweep's settings from a TOML file."""

import os
import re
import sys
from pathlib import Path
from typing import Any

from .._text import decode_text
from .channels import model_names
from .detectors import detector_entries
from .options import setting_name
from .own_parts import is_in_file
from .settings import PLOT_NAMES, RUNNING_NAMES, SETTING_NAMES, require_known

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

VERSION = 1
MAX_BYTES = 1 << 20

_HINTS = (
    ("[“”‘’„]", "use straight quotes"),
    ("[−–]", "use the hyphen as the minus sign"),
    (r'"[^"]*\\', "write a path with / or in 'single quotes'"),
    (r"=\s*[-+]?\d+,\d", "use a decimal point in a number, and [brackets] round a list"),
    (r"""=[^"'#]*(\d:-?\d|[A-Za-z]{2})""", 'put names and ranges in quotes, as in "0:14:2"'),
)


def load_settings(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a sweep's settings from a TOML file. It opens no channel file and runs no detector.

    Args:
        path: The file, of at most 1 MiB. Its keys are the settings of `sweep`, which may be
            spelt as their flags are. Whole schemes are `[[schemes]]` tables. It may also have
            `x_axis`, `rates` and `theory`.

    Returns:
        Keywords for `sweep`, which checks their values. The names of the files of channels,
        schemes, detectors and codes are made relative to the folder of `path`.

    Raises:
        ValueError: The file is not TOML, has an unknown key, or is of a later version.
    """
    name = os.fspath(path)
    with Path(path).open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"{name} is larger than 1 MiB, so it is not a sweep's settings")
    table = _parse(data, name)
    if not table:
        raise ValueError(f"{name} holds no settings; leave it out to sweep with the defaults")
    version = table.pop("version", VERSION)
    if not isinstance(version, int):
        raise ValueError(f"{name} has version = {version!r}; write a whole number, without quotes")
    if version != VERSION:
        raise ValueError(
            f"{name} has version = {version!r}, and this gr-rcsm reads version {VERSION}; "
            "a later version needs a newer gr-rcsm"
        )
    settings: dict[str, Any] = {}
    has_own_detector = any(":" in str(each) for each in _detector_texts(table))
    for key, value in table.items():
        setting = setting_name(key)
        try:
            # The parameters of a user's detector are not known until its file has run.
            if not has_own_detector or setting in RUNNING_NAMES:
                require_known(setting, [*SETTING_NAMES, *PLOT_NAMES])
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        if setting in settings:
            raise ValueError(f"{name} sets {setting} twice, the second time as {key}")
        settings[setting] = value
    return _with_files_in(Path(path).parent, settings)


def _detector_texts(table: dict[str, Any]) -> list[Any]:
    schemes = table.get("schemes", table.get("scheme"))
    tables = [table, *(schemes if isinstance(schemes, list) else [schemes])]
    return [each.get("detector") if isinstance(each, dict) else each for each in tables]


def _with_files_in(folder: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings of the sweep, or of a whole scheme, with their files' names from `folder`."""

    def placed(entry: Any, is_file: Any) -> Any:
        if isinstance(entry, list):
            return [placed(each, is_file) for each in entry]
        if isinstance(entry, dict):
            return _with_files_in(folder, entry)
        named = isinstance(entry, str) and is_file(entry)
        return os.fspath(folder / Path(entry).expanduser()) if named else entry

    found = dict(settings)
    if "channel" in found:
        found["channel"] = _beside(folder, found["channel"])
    if ":" in str(found.get("detector")):
        found["detector"] = placed(detector_entries(found["detector"]), lambda text: ":" in text)
    for key in found.keys() & {"schemes", "scheme"}:
        found[key] = placed(found[key], re.compile(r"[^=]*\.(npy|mat)\b").match)
    if "code" in found:
        found["code"] = placed(found["code"], is_in_file)
    return found


def _parse(data: bytes, name: str) -> dict[str, Any]:
    # Text pasted from a web page or a word processor has spaces that TOML does not count as such.
    text = re.sub(
        r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\xa0\u2000-\u200b\u202f\u3000\ufeff]""",
        lambda found: found[1] or " ",
        decode_text(data, name, lenient=True),
    )
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        hints = [f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, line)]
        raise ValueError(
            f"{name} is not valid TOML: {error}: {line.strip()[:80]}{''.join(hints[:1])}"
        ) from None
    except RecursionError:
        raise ValueError(f"{name} nests its brackets too deeply") from None
    # A legacy code page is harmless in a comment, but would misspell a file name.
    if "\ufffd" in repr(table):
        decode_text(data, name)
    return table


def _beside(folder: Path, entry: Any) -> Any:
    if isinstance(entry, list):
        return [_beside(folder, each) for each in entry]
    if isinstance(entry, dict) and isinstance(entry.get("file"), str):
        return entry | {"file": folder / Path(entry["file"]).expanduser()}
    if isinstance(entry, str) and not model_names(entry):
        return folder / Path(entry).expanduser()
    return entry
