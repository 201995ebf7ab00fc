"""Functions that take **options list their keywords, and name a misspelt one."""

import inspect

import pytest
from gnuradio.rcsm.keywords import with_keywords
from gnuradio.rcsm.options import Option, options_of_all, options_of_kind

GAIN, OWN = Option("gain", float, 1.0, "a factor"), Option("own", int, 3, "a user's")


def inner(*, stop=None):
    pass


@with_keywords(lambda: [GAIN], passed_to=inner, also=lambda given: [OWN] * (given["kind"] == "x"))
def outer(kind, *, level=0, **options):
    """Does a thing."""
    return options


def test_the_signature_and_the_docstring_list_the_keywords():
    assert list(inspect.signature(outer).parameters) == ["kind", "level", "stop", "gain", "options"]
    assert outer.__doc__.endswith("Keyword Args:\n    gain: a factor (default 1.0)")


def test_a_misspelt_keyword_is_named_with_the_nearest():
    assert outer("x", own=1, gain=2) == {"own": 1, "gain": 2}
    with pytest.raises(TypeError, match="outer has no option 'levle'; did you mean 'level'"):
        outer("x", levle=1)
    with pytest.raises(TypeError, match=r"no option 'own'; it takes kind, level, stop, gain$"):
        outer("y", own=1)


def test_where_kinds_differ_in_a_default_none_stands_for_each_ones_own():
    kinds = {"a": [GAIN], "b": [Option("gain", float, 2.0, "another")], "c": []}
    (shown,) = options_of_all(kinds)
    assert shown.default is None
    values = [options_of_kind("kind", name, kinds, {"gain": None}) for name in kinds]
    assert values == [{"gain": 1.0}, {"gain": 2.0}, {}]
