"""Lets a graph keep its Python blocks alive, and a block find the graph that it is in.

GNU Radio holds no reference to a Python block, so one that is connected but not kept in a variable
is collected, and `run()` crashes (gnuradio#8137). Nor is a block told what it is connected in, so
it cannot stop its flowgraph. There is no hook for either, so graphs are made to note their blocks.

That is done in what `connect` and `msg_connect` call, not in them: Python has already looked them
up when the first block among their arguments imports this module.
"""

import functools
import weakref
from collections.abc import Callable, Iterator
from typing import Any

from gnuradio import gr

# A graph connects C++ objects. These are the Python objects of those that need keeping, by id.
_wrappers: "weakref.WeakValueDictionary[int, Any]" = weakref.WeakValueDictionary()


class Member:
    """A block of ours. It lives as long as the graph that it is connected in."""

    def on_connect(self, graph: Any) -> None:
        """Called when `graph` connects this block."""

    def describe_port(self, port: int, output: bool) -> str:
        """What a port's items are, in words, if their size alone would not tell a user."""
        return ""


def register(wrapper: Any, basic_block: Any) -> Any:
    """Note whose `basic_block` is about to be connected, and return it."""
    _wrappers[basic_block.unique_id()] = wrapper
    return basic_block


def members(graph: Any) -> set[Any]:
    """Our blocks, and the hierarchical blocks, that are connected directly in `graph`."""
    found: set[Any] = vars(graph).setdefault("_rcsm_members", set())
    return found


def descendants(graph: Any) -> Iterator[Any]:
    """The members of `graph`, and theirs, to any depth."""
    for block in list(members(graph)):
        yield block
        yield from descendants(block)


def parent(block: Any) -> Any:
    """The graph that `block` is connected in, or None."""
    graph = vars(block).get("_rcsm_parent")
    return graph and graph()


def native(graph: Any, method: str) -> Callable[..., Any]:
    """The C++ method to which a graph passes on a call that its Python class does not define."""
    found: Callable[..., Any] = getattr(graph._impl, method)
    return found


def _describe_mismatch(source: Any, output: int, sink: Any, input_: int) -> str:
    if isinstance(source, Member) and isinstance(sink, Member):
        given, taken = source.describe_port(output, True), sink.describe_port(input_, False)
        if given and taken and given != taken:
            return f"{type(source).__name__} gives {given}, but {type(sink).__name__} takes {taken}"
    return ""


def _connect(graph: Any, method: str, *arguments: Any) -> None:
    """`arguments` are one block, or a source, its port, a sink and its port."""
    ends = list(arguments)
    ends[::2] = [_wrappers.get(block.unique_id()) for block in arguments[::2]]
    try:
        native(graph, method)(*arguments)
    except ValueError as error:
        mismatch = "itemsize mismatch" in str(error) and _describe_mismatch(*ends)
        if not mismatch:
            raise
        raise ValueError(f"{mismatch} ({error})") from None
    for block in ends[::2]:
        if block is not None and block is not graph:
            members(graph).add(block)
            vars(block)["_rcsm_parent"] = weakref.ref(graph)
            if isinstance(block, Member):
                block.on_connect(graph)


def _to_basic_block(graph: Any, method: str) -> Any:
    return register(graph, native(graph, method)())


def _intercept(method: str, function: Callable[..., Any]) -> None:
    # A property, since in later releases a graph that exists already holds a copy of the method.
    setattr(gr.hier_block2, method, property(lambda it: functools.partial(function, it, method)))


if not issubclass(gr.top_block, gr.hier_block2):
    raise ImportError(f"gr-rcsm cannot keep its blocks alive in GNU Radio {gr.version()}")
_intercept("primitive_connect", _connect)
_intercept("primitive_msg_connect", _connect)
_intercept("to_basic_block", _to_basic_block)
