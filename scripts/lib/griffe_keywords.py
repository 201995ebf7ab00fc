"""Gives the manual's reference the keywords that `with_keywords` adds when the package runs."""

import importlib
import inspect
from typing import Any

import griffe


class Keywords(griffe.Extension):
    """Adds to the docstring of each decorated function and class what `help()` shows."""

    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        decorators = getattr(obj, "decorators", ())
        if not obj.docstring or not any("with_keywords" in str(one.value) for one in decorators):
            return
        found: Any = importlib.import_module(f"gnuradio.{obj.module.path}")
        for name in obj.path.removeprefix(f"{obj.module.path}.").split("."):
            found = getattr(found, name)
        added = (inspect.getdoc(found) or "").removeprefix(obj.docstring.value)
        # Below the heading, each keyword has a line, and any more are indented further.
        entries = added.strip().replace("\n        ", " ").splitlines()[1:]
        lines = ["- `{}`: {}".format(*entry.strip().split(": ", 1)) for entry in entries]
        if lines:
            obj.docstring.value += "\n".join(["\n\n**Keywords:**\n", *lines])
