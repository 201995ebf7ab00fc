"""A sample of each format, as release 0.1 stored it, opens whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, rcsm
from numpy.testing import assert_allclose
from support import grc
from support.release import LINK, assert_holds, assert_opens_whole, run_command

STORED = Path(__file__).with_name("version_1")
SCHEME = rcsm.Scheme(4, 2, 4)
BURSTS = {"coded": {}, "switched": {"code": "none", "switched": True, "pilot_length": 32}}


@pytest.mark.parametrize("name", BURSTS)
def test_a_burst_is_sent_and_received(name):
    with np.load(STORED / "bursts.npz") as stored:
        samples = stored[name]
    top, heard = gr.top_block(), []
    sender = rcsm.transmitter(SCHEME, packets=[b"RCSM"], gap=0, **BURSTS[name])
    if name == "switched":
        chains, sender = sender, rcsm.antenna_switch(SCHEME)
        for port in range(4):
            top.connect((chains, port), (sender, port))
    receiver = rcsm.receiver(SCHEME, 4, on_packet=lambda payload, _: heard.append(payload))
    sinks = [blocks.vector_sink_c() for _ in samples]
    for port, row in enumerate(samples):
        top.connect((sender, port), sinks[port])
        top.connect(blocks.vector_source_c(row.tolist()), (receiver, port))
    top.run()
    assert_allclose([sink.data() for sink in sinks], samples, atol=1e-5)
    assert heard == [b"RCSM"]


def test_a_recording_gives_back_the_file_that_it_carries(tmp_path):
    assert run_command("receive", STORED / "recording.sigmf-meta", tmp_path / "got")[0] == 0
    assert (tmp_path / "got").read_bytes() == b"Recorded by gr-rcsm 0.1.0, in two packets.\n"


def test_sweep_results_open_and_their_settings_give_them_again(tmp_path):
    points = json.loads((STORED / "results.json").read_text())["points"]
    settings = rcsm.study.load_settings(STORED / "settings.toml")
    shutil.copy(STORED / "results.json", tmp_path)
    assert_holds(list(rcsm.study.load_results(STORED).points), points)
    assert_holds(list(rcsm.sweep(**settings, out=tmp_path).points), points)
    assert_holds(list(rcsm.sweep(**settings).points), points)


def test_the_data_of_a_figure_is_drawn_as_it_is(tmp_path):
    (tmp_path / "data/1").mkdir(parents=True)
    data = Path(shutil.copy(STORED / "data.json", tmp_path / "data/1"))
    assert run_command("figures", "--out", tmp_path, "--only", 1)[0] == 0
    assert data.read_bytes() == (STORED / "data.json").read_bytes()
    assert list(tmp_path.glob("*.png"))


def test_link_prints_the_same_json():
    status, printed = run_command(*LINK.split())
    machine = ("seconds", "slots_per_second", "instruction_set")
    assert status == 0
    assert_holds(json.loads(printed), json.loads((STORED / "link.json").read_text()), machine)


def test_a_flowgraph_opens_with_all_its_fields_and_runs(tmp_path, monkeypatch, capsys):
    saved = STORED / "flowgraph.grc"
    assert_opens_whole(saved)
    monkeypatch.chdir(tmp_path)
    np.save('it\'s a "channel" \\n.npy', np.eye(4, dtype=complex))
    grc.load_top_block(grc.generate(saved, tmp_path))().run()
    counts = grc.printed_counts(capsys.readouterr().out, "index")
    assert counts == dict.fromkeys(["bits", "correlator", "cavi", "ml", "list"], (0, 100))
