"""Every example fits Companion's canvas on a full-HD screen, and takes a newly placed block."""

import itertools
import json
import subprocess
import sys

import pytest
import yaml
from support import grc

EXAMPLES = sorted(grc.EXAMPLES.rglob("*.grc"))
WIDTH, HEIGHT = 1560, 800
# Block ids that later releases of GNU Radio deprecate, or that 3.10.5 lacks.
UNPORTABLE = {"blocks_throttle", "blocks_throttle2"}

each_example = pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def boxes(tmp_path_factory):
    done = subprocess.run(
        ["xvfb-run", "-a", sys.executable, "-m", "support.canvas", *EXAMPLES],
        cwd=grc.ROOT / "tests",
        env=grc.grc_environment(tmp_path_factory.mktemp("home")),
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def overlap(one, other):
    return all(one[axis] < other[axis + 2] and other[axis] < one[axis + 2] for axis in (0, 1))


@each_example
def test_no_block_hides_another_or_leaves_the_canvas(path, boxes):
    own = boxes[str(path)]
    pairs = itertools.combinations(own, 2)
    assert [pair for pair in pairs if overlap(own[pair[0]], own[pair[1]])] == []
    outside = [
        name
        for name, (left, top, right, bottom) in own.items()
        if min(left, top) < 0 or right > WIDTH or bottom > HEIGHT
    ]
    assert outside == []


@each_example
def test_a_new_block_finds_its_scheme_and_a_window_has_a_size(path):
    content = yaml.safe_load(path.read_text())
    kinds = {block["name"]: block["id"] for block in content["blocks"]}
    assert kinds.get("rcsm_scheme_0") == "rcsm_scheme"
    assert UNPORTABLE.isdisjoint(kinds.values())
    if content["options"]["parameters"].get("generate_options") == "qt_gui":
        assert "self.resize(" in path.read_text()
