"""Makes a function that takes `**options` show its keywords, and name a misspelt one."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar, cast

from .options import Option, refuse_unknown

Function = TypeVar("Function", bound=Callable[..., Any])
KEYWORDS_HEADING = "Keyword Args:"


def _keyword_only(function: Callable[..., Any]) -> list[inspect.Parameter]:
    parameters = inspect.signature(function).parameters.values()
    return [one for one in parameters if one.kind is one.KEYWORD_ONLY]


def _parameter(option: Option) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(option.name, kind, default=option.default, annotation=option.kind)


def _described(text: str | None, options: Iterable[Option]) -> str:
    """The docstring `text`, followed by a line for each option unless it has its own."""
    lines = []
    for option in options:
        choices = f": {', '.join(map(str, option.choices))}" if option.choices else ""
        default = "" if option.default is None else f" (default {option.default})"
        line = f"{option.name}: {option.help}{choices}{default}"
        lines.append(textwrap.fill(line, 96, initial_indent=" " * 4, subsequent_indent=" " * 8))
    section = (
        ["", KEYWORDS_HEADING, *lines] if lines and KEYWORDS_HEADING not in (text or "") else []
    )
    return "\n".join([inspect.cleandoc(text or ""), *section])


def with_keywords(
    options: Callable[[], Iterable[Option]] = tuple,
    *,
    passed_to: Callable[..., Any] | None = None,
    also: Callable[[Mapping[str, Any]], Iterable[Option]] | None = None,
) -> Callable[[Function], Function]:
    """Decorate a function or a class whose `**options` are these.

    `inspect.signature`, `help()` and the manual's reference then list each. Any other keyword
    raises a TypeError with the nearest that exists.

    Args:
        options: Gives the options. It is asked again before a keyword is refused, since a registry
            may have grown.
        passed_to: A function whose own keywords are taken too.
        also: Gives the options that only some calls have, such as those of a user's detector, from
            the arguments by name.
    """

    def decorate(target: Function) -> Function:
        function = target.__init__ if inspect.isclass(target) else target
        signature = inspect.signature(function)
        parameters = dict(signature.parameters)
        rest = parameters.popitem()[1]
        for one in _keyword_only(passed_to) if passed_to else ():
            parameters.setdefault(one.name, one)
        added = [option for option in options() if option.name not in parameters]
        parameters |= {option.name: _parameter(option) for option in added}

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            if unlisted := keywords.keys() - parameters.keys():
                by_name = dict(zip(parameters, arguments, strict=False)) | keywords
                later = [*options(), *(also(by_name) if also else ())]
                known = [
                    *(name for name in parameters if name != "self"),
                    *(option.name for option in later),
                ]
                refuse_unknown(unlisted, known, target.__name__)
            return function(*arguments, **keywords)

        listed = signature.replace(parameters=[*parameters.values(), rest])
        checked.__signature__ = listed  # type: ignore[attr-defined]
        if inspect.isclass(target):
            target.__init__ = checked  # type: ignore[method-assign]
        result = target if inspect.isclass(target) else checked
        result.__doc__ = _described(target.__doc__, added)
        return cast(Function, result)

    return decorate
