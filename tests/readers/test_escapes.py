"""Control characters in names and fields of files are shown, and never act on the terminal."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio.rcsm.channel.readers.load import load_channels
from support.channel_files import gaussian
from support.radio_commands import link_flags, run_rcsm
from support.recordings import write_pair

NAME = "a\x1b]0;b\x07\x9b2J\u202e\rc"
SHOWN = r"a\x1b]0;b\x07\x9b2J\u202e\rc"
CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202e]")
SMALL = ["--active", 1, "--snr-db", 10]


@pytest.fixture
def rcsm(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savez("one.npz", **{NAME: gaussian(9, 2, 2).real[..., :1]})
    np.savez("two.npz", **{NAME: gaussian(2, 2), "h": gaussian(2, 2)})
    np.save(f"{NAME}.npy", gaussian(9, 2, 2))
    write_pair("link", gaussian(2, 99), fields={"rcsm:link": {NAME: NAME}})
    write_pair("dataset", gaussian(2, 99), fields={"core:dataset": NAME})
    return lambda *arguments: run_rcsm(capsys, *arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        ["inspect", "one.npz"],
        ["inspect", "two.npz"],
        ["inspect", "link"],
        ["receive", "dataset", "out"],
        ["link", "--channel", f"{NAME}.npy", *SMALL, "--slots", 10],
        ["advise", "--channel", "two.npz"],
        ["transmit", f"{NAME}.npy", NAME, *link_flags(2)],
    ],
    ids=lambda arguments: arguments[0],
)
def test_no_command_prints_them(rcsm, arguments):
    result = rcsm(*arguments)
    assert SHOWN in result.out + result.err and not CONTROLS.search(result.out + result.err)


def test_json_keeps_the_name_itself(rcsm):
    assert json.loads(rcsm("inspect", "one.npz", "--json").out)["variable"] == NAME


def test_a_name_cannot_add_a_line_to_a_message(tmp_path):
    np.savez(tmp_path / "h.npz", **{"a\nb": gaussian(2, 2), "h": gaussian(2, 2)})
    with pytest.raises(ValueError, match=r"holds a\\nb \(2, 2\)"):
        load_channels(tmp_path / "h.npz")


def test_a_drawing_of_a_reception_stays_valid(rcsm):
    assert rcsm("transmit", "one.npz", NAME, *link_flags(2)).status == 0
    assert rcsm("receive", NAME, f"{NAME}.out", "--report", "page.svg").status == 0
    assert not CONTROLS.search(Path("page.svg").read_text())
