"""The detectors by name. The API, the blocks, the command and the sweeps all read this."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..options import Option
from .codebook import SEARCHES
from .detectors import cavi, correlator, joint_ml, lmmse_sic, mixture_ml, ml
from .detectors import list as list_detector
from .method import Method
from .user_source import method_from_file, method_from_function

__all__ = [
    "DEFAULT_METHOD",
    "DETECTORS",
    "EQUALIZERS",
    "OPTIONS",
    "SEARCHES",
    "Method",
    "MethodLike",
    "Option",
    "detector_options",
    "find_method",
    "options_of_method",
]

DETECTORS: dict[str, Method] = {
    module.METHOD.name: module.METHOD
    for module in (correlator, cavi, ml, joint_ml, mixture_ml, list_detector, lmmse_sic)
}
OPTIONS: dict[str, Option] = {
    option.name: option for method in DETECTORS.values() for option in method.options
}
DEFAULT_METHOD = "list"
EQUALIZERS = ("auto", "ml", "lmmse", "zf")

MethodLike = str | Callable[..., Any] | Method


def find_method(method: MethodLike, parameter: str = "method") -> Method:
    """The detector for a built-in name, a function, or "FILE.py:NAME", which runs that file.

    `parameter` is what a message calls the argument.
    """
    if isinstance(method, Method):
        return method
    if callable(method):
        return method_from_function(method)
    if isinstance(method, str) and method in DETECTORS:
        return DETECTORS[method]
    if isinstance(method, str) and (":" in method or method.endswith(".py")):
        return method_from_file(method)
    raise ValueError(
        f"{parameter} must be one of {', '.join(DETECTORS)}, not {method!r}; a detector of your "
        "own is a function, or FILE.py:NAME"
    )


def detector_options() -> Iterable[Option]:
    """The options of the built-in detectors."""
    return OPTIONS.values()


def options_of_method(arguments: Mapping[str, Any]) -> Iterable[Option]:
    """The options of the `method` among a call's arguments, which may be a user's own."""
    return find_method(arguments.get("method", DEFAULT_METHOD)).options
