"""A scheme from a name or a file, as settings files, the commands and Companion give it."""

import inspect
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..channel.readers.formats.signatures import stored_arrays
from ..channel.readers.messages import about, tell
from ..channel.readers.variables import find, with_parts_joined
from ..modem.matrix_scheme import MatrixScheme, check_shape
from ..modem.scheme import AnyScheme, Scheme
from .space_time import alamouti, stbc_sm
from .spatial import gsm, gssk, qsm, sm, ssk, vblast

KINDS: dict[str, Callable[..., AnyScheme]] = {
    "rcsm": Scheme,
    **{each.__name__: each for each in (sm, gsm, vblast, ssk, gssk, qsm, alamouti, stbc_sm)},
}
_SETTINGS = ("num_tx", "num_active", "slot_length", "constellation", "codebook")


def _builder(kind: Any) -> Callable[..., AnyScheme] | None:
    """The function of a name, however it is hyphenated: STBC-SM, stbc_sm."""
    letters = re.sub("[-_]", "", kind).lower() if isinstance(kind, str) else None
    return next((KINDS[name] for name in KINDS if name.replace("_", "") == letters), None)


def settings_of(kind: Any) -> tuple[str, ...]:
    """The settings that `make` needs or takes for `kind`. A file or an array takes none."""
    builder = _builder(kind)
    taken = inspect.signature(builder).parameters if builder else {}
    return tuple(name for name in _SETTINGS if name in taken)


def _from_file(text: str) -> MatrixScheme:
    file, colon, variable = text.rpartition(":")
    if not colon or Path(text).expanduser().exists():
        file, variable = text, ""
    path = Path(file).expanduser()
    if not path.exists():
        raise ValueError(
            f"scheme must be one of {', '.join(KINDS)}, or a .npy or .mat file of matrices, "
            f"not {text!r}" + (f": there is no file {path}" if path.suffix else "")
        )
    try:
        with about(file), stored_arrays(path, None) as (_, stored):
            arrays = with_parts_joined(stored)
            tables = [each for each in arrays if each.read and len(each.shape) == 3] or arrays
            found = find(arrays, variable) if variable else tables[0] if len(tables) == 1 else None
            if found is None:
                held = ", ".join(map(str, arrays[:20])) or "nothing"
                raise ValueError(f"it holds {held}; name the matrices as {file}:VARIABLE")
            found.require_numbers()
            shape = found.shape
            in_pages = found.matlab and len(shape) == 3 and shape[2] > shape[0]
            check_shape((shape[2], *shape[:2]) if in_pages else shape)
            if in_pages:
                tell(
                    f"{found} is taken as {shape[2]} pages, each with {shape[0]} rows for the "
                    f"times and {shape[1]} columns for the antennas"
                )
            matrices = found.values().transpose((2, 0, 1) if in_pages else (0, 1, 2))
            return MatrixScheme(matrices, variable or path.stem)
    except OSError as error:
        raise ValueError(f"{file}: cannot read it: {error.strerror or error}") from None


def make(kind: Any = "rcsm", **settings: Any) -> AnyScheme:
    """The scheme that a name, a file or an array stands for.

    Args:
        kind: One of rcsm, sm, gsm, vblast, ssk, gssk, qsm, alamouti and stbc_sm; "FILE.npy",
            "FILE.mat" or "FILE.mat:VARIABLE", which holds matrices (2^B, M, L); such an array; or
            a scheme. A MATLAB array whose last axis is longer than its first is (M, L, 2^B).
        **settings: `num_tx`, `num_active`, `slot_length`, `constellation` and `codebook`, where
            None stands for not given. A size that the kind fixes may be given if it agrees.

    Examples:
        >>> make("qsm", num_tx=4, constellation="16qam").bits_per_slot
        8
    """
    given = {name: value for name, value in settings.items() if value is not None}
    if unknown := sorted(given.keys() - _SETTINGS):
        raise TypeError(f"a scheme has no setting {unknown[0]!r}; use {', '.join(_SETTINGS)}")
    title = f"scheme {kind}" if isinstance(kind, (str, os.PathLike)) else "this scheme"
    taken = {name: given.pop(name) for name in settings_of(kind) if name in given}
    if builder := _builder(kind):
        for name, parameter in inspect.signature(builder).parameters.items():
            if parameter.default is parameter.empty and name not in taken:
                raise ValueError(f"{title} needs {name}")
        scheme = builder(**taken)
    elif isinstance(kind, (str, os.PathLike)):
        scheme = _from_file(os.fspath(kind))
    else:
        scheme = kind if isinstance(kind, (Scheme, MatrixScheme)) else MatrixScheme(kind)
    for name, value in given.items():
        if name not in _SETTINGS[:3]:
            raise ValueError(f"{title} takes no {name}")
        if getattr(scheme, name) != value:
            raise ValueError(f"{title} has {name} = {getattr(scheme, name)}, not {value}")
    return scheme
