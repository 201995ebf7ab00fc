"""Finds a user's detector, in a form that can travel to a worker that lacks its file."""

import functools
import hashlib
import inspect
import math
import sys
import threading
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..options import Option
from .fingerprint import fingerprint
from .method import Method
from .user_detector import DetectorError, describe_exception

_SUMMARY = "a detector of your own"
_MAX_SOURCE_BYTES = 1 << 24
# Detectors' options are passed beside these, so a parameter of such a name keeps its default.
_OUR_KEYWORDS = (
    *("scheme", "y", "h", "noise_var", "num_rx", "method", "search", "equalizer", "soft", "priors"),
    *("slots_per_channel", "history", "threads", "stop", "channel"),
)
_loading = threading.RLock()


def _source_hash(source: bytes) -> str:
    return hashlib.sha256(source).hexdigest()[:16]


@functools.lru_cache(maxsize=32)
def _run_source(path: str, source: bytes) -> types.ModuleType:
    """The module that `source` makes. As in a script, the files beside it can be imported."""
    module = types.ModuleType(f"_rcsm_detector_{_source_hash(source)}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses and pickle look for it there
    folder = str(Path(path).parent)
    if folder not in sys.path:
        sys.path.append(folder)
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


class _FunctionInFile:
    """A function at the top level of a file. It pickles as that file's text."""

    def __init__(self, path: str, source: bytes, name: str, function: Any = None) -> None:
        self._origin = path, source, name
        self._function = function

    def __reduce__(self) -> tuple[Any, ...]:
        # It runs on first use: a worker that failed while unpickling could not say why.
        return _FunctionInFile, self._origin

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if self._function is None:
            path, source, name = self._origin
            with _loading:
                self._function = getattr(_run_source(path, source), name)
        return self._function(*arguments, **options)


def _option(parameter: inspect.Parameter) -> Option | None:
    """The option for a keyword parameter whose default is a bool, a finite number or text."""
    default = parameter.default
    kind = next((each for each in (bool, int, float, str) if isinstance(default, each)), None)
    if kind is int and parameter.annotation in (float, "float"):
        kind = float
    by_name = parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    if not kind or not by_name or parameter.name in _OUR_KEYWORDS:
        return None
    if kind is float and not math.isfinite(default):
        return None
    return Option(parameter.name, kind, kind(default), "a parameter of your own detector")


def _method(name: str, function: Callable[..., Any], portable: Any, source_hash: str) -> Method:
    """Checks the signature of `function`, and takes the options from it."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # compiled functions may have none
        return Method(name, _SUMMARY, function=portable, fingerprint=source_hash)
    try:
        positional = signature.bind(*range(4)).arguments
    except TypeError:
        raise DetectorError(
            f"detector {name} must take (scheme, y, h, noise_var), not {signature}"
        ) from None
    others = {key: each for key, each in signature.parameters.items() if key not in positional}
    return Method(
        name,
        _SUMMARY,
        function=portable,
        options=tuple(filter(None, map(_option, others.values()))),
        context=("priors",) if "priors" in others else (),
        fingerprint=source_hash,
    )


def _read_source(whose: str, path: Path) -> bytes:
    if not path.is_file():
        raise ValueError(f"{whose}: there is no file {path}")
    try:
        with path.open("rb") as file:
            source = file.read(_MAX_SOURCE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"{whose}: cannot read {path}: {error.strerror}") from None
    if len(source) > _MAX_SOURCE_BYTES:
        raise ValueError(f"{whose}: {path} is over 16 MiB, too large for Python source")
    return source


class Loaded(NamedTuple):
    """What "FILE.py:NAME" names, and the file that it came from."""

    value: Any
    name: str
    path: str
    source: bytes

    @property
    def fingerprint(self) -> str:
        """A hash of the file."""
        return _source_hash(self.source)


def load_from_file(
    role: str, text: str, kind: str = "function", fits: Callable[[Any], bool] = callable
) -> Loaded:
    """The `kind` of object "FILE.py:NAME", which `fits`. Messages call it a `role`.

    The file runs once, and again whenever it has changed.
    """
    whose, (file, _, name) = f"{role} {text}", text.rpartition(":")
    if not file or not name.isidentifier():
        raise ValueError(f"{whose} must name a file and a {kind}, as FILE.py:NAME")
    path = Path(file).expanduser().absolute()
    source = _read_source(whose, path)
    try:
        with _loading:
            module = _run_source(str(path), source)
    except (Exception, SystemExit) as error:
        raise ValueError(f"{whose} failed to load: {describe_exception(error)}") from error
    if not fits(value := getattr(module, name, None)):
        defined = [
            key
            for key, each in vars(module).items()
            if fits(each) and getattr(each, "__module__", None) == module.__name__
        ]
        raise ValueError(
            f"{whose}: {file} has no {kind} {name}; it has {', '.join(defined) or 'none'}"
        )
    return Loaded(value, name, str(path), source)


def method_from_file(text: str) -> Method:
    """The detector "FILE.py:NAME"."""
    try:
        found = load_from_file("detector", text)
    except ValueError as error:
        raise DetectorError(str(error)) from error.__cause__
    portable = _FunctionInFile(found.path, found.source, found.name, found.value)
    return _method(text, found.value, portable, found.fingerprint)


def _portable(function: Any) -> Callable[..., Any]:
    """Pickle would send only the name of a function in a lone module, so its text goes instead.

    Packages are for the worker to install, and Dask sends a script's functions whole.
    """
    module = sys.modules.get(getattr(function, "__module__", ""))
    name, path = getattr(function, "__name__", ""), getattr(module, "__file__", None) or ""
    if module is None or module.__name__ == "__main__" or module.__package__:
        return function
    is_top_level = getattr(module, name, None) is function
    if not path.endswith(".py") or not is_top_level:
        return function
    try:
        return _FunctionInFile(path, Path(path).read_bytes(), name, function)
    except OSError:
        return function


def method_from_function(function: Callable[..., Any]) -> Method:
    """The detector that calls `function`."""
    named: Any = function
    while isinstance(named, functools.partial):
        named = named.func
    if not hasattr(named, "__name__"):
        named = type(named)
    name = f"{getattr(named, '__module__', None) or '__main__'}.{named.__name__}"
    return _method(name, function, _portable(function), fingerprint(function))
