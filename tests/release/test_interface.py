"""Programs, commands and flowgraphs written against each release keep working."""

import collections
import importlib
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import release, release_calls

STORED = Path(__file__).with_name("version_1")


def pinned(kind):
    """(name, what was stored of it) for every release that has this kind of pin."""
    paths = sorted(STORED.parent.glob(f"version_*/{kind}.json"))
    return [
        pytest.param(name, then, id=f"{path.parent.name}-{name}")
        for path in paths
        for name, then in json.loads(path.read_text()).items()
    ]


CALLED = collections.defaultdict(set)
for _name, _calls in (one.values for one in pinned("keywords")):
    CALLED[_name].update(*_calls)


@pytest.mark.parametrize(("name", "then"), pinned("names"))
def test_a_public_name_takes_the_calls_that_it_took(name, then):
    found = release.find(name)
    if then is None:
        return
    now = release.arguments(found)
    by_position = [argument for argument in then if argument[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(by_position)] == by_position
    keywords = {argument: default for argument, _, default in now}
    takes_any = any(kind == "VAR_KEYWORD" for _, kind, _ in now)
    for argument, kind, default in then:
        if kind == "VAR_KEYWORD":
            assert takes_any
        elif argument in keywords:
            # None leaves the choice to the product, and the stored samples hold that choice.
            assert keywords[argument] in (default, "None"), argument
        else:
            assert argument in CALLED[name], f"only a real call can show that {argument} works"
    added = [one for one in now if one[0] not in {argument for argument, _, _ in then}]
    assert [one for one in added if one[2] is None and "VAR" not in one[1]] == []


@pytest.mark.parametrize(("name", "calls"), pinned("keywords"))
def test_each_keyword_still_works_in_a_real_call(name, calls):
    for keywords in calls:
        release_calls.call(name, keywords)
    with pytest.raises((TypeError, ValueError), match="no_such_keyword"):
        release_calls.call(name, {"no_such_keyword": 1})


@pytest.mark.parametrize("module", ["channel", "files", "study", "theory"])
def test_a_public_module_can_be_imported(module):
    imported = importlib.import_module(f"gnuradio.rcsm.{module}")
    for name, _ in (one.values for one in pinned("names")):
        if name.startswith(f"{module}.") and name.count(".") == 1:
            assert getattr(imported, name.split(".")[1]) is release.find(name)


def test_the_manuals_import_of_describe_works():
    from gnuradio.rcsm.waveforms.findings import describe

    assert "1,000 Hz" in describe("carrier_offset", 1e-3, sample_rate=1e6)


@pytest.mark.parametrize(("command", "then"), pinned("flags"))
def test_a_command_keeps_its_flags(command, then):
    assert set(then) - set(release.flags(command)) == set()


@pytest.mark.parametrize(("name", "then"), pinned("blocks"))
def test_a_companion_block_keeps_its_fields_defaults_choices_and_message_ports(name, then):
    block = release.grc_blocks()[name]
    for field, (default, choices) in then["parameters"].items():
        default_now, choices_now = block["parameters"][field]
        # A file that leaves a field out depends on its default. None follows the scheme, and
        # tests/grc/test_companion.py holds that such files then get what they got.
        follows_scheme = (field, default, default_now) == ("num_tx", "4", "None")
        assert default_now == default or follows_scheme, field
        assert set(choices) <= set(choices_now), field
    assert set(then["messages"]) <= set(block["messages"])


def test_seeds_give_the_same_streams():
    streams = release.seeded_streams()
    with np.load(STORED / "streams.npz") as stored:
        assert set(stored) == set(streams)
        for name, stream in streams.items():
            assert_array_equal(stream, stored[name], name)
