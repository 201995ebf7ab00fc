"""A sample of each format, as release 0.2 stored it, opens whole."""

import json
import shutil
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rcsm
from numpy.testing import assert_allclose
from support import grc
from support.release import assert_holds, assert_opens_whole, run_command

STORED = Path(__file__).with_name("version_2")
SCHEME = rcsm.Scheme(2, 1, 2)
NOTE = b"Recorded by gr-rcsm 0.2.0.\n"


def stored_json(name):
    return json.loads((STORED / name).read_text())


@pytest.mark.parametrize(("waveform", "code"), [("single_carrier", "ldpc-3/4"), ("ofdm", None)])
def test_a_burst_is_sent_and_received(waveform, code):
    with np.load(STORED / "bursts.npz") as stored:
        samples = stored[waveform]
    sent = rcsm.transmit(SCHEME, [b"RCSM"], waveform=waveform, code=code, gap=0)
    assert_allclose(sent, samples, atol=1e-5)
    (packet,) = rcsm.receive(SCHEME, samples, waveform=waveform).packets
    assert packet.payload == b"RCSM"


@pytest.mark.parametrize("name", ["ofdm", "switched"])
def test_a_recording_gives_back_the_file_that_it_carries(name, tmp_path):
    assert run_command("receive", STORED / f"{name}.sigmf-meta", tmp_path / "got")[0] == 0
    assert (tmp_path / "got").read_bytes() == NOTE


def test_the_same_command_writes_the_same_control_words(tmp_path):
    (tmp_path / "note.txt").write_bytes(NOTE)
    flags = "--tx 2 --active 1 --slot-length 16 --constellation 16qam --switched --sample-rate 1e6"
    assert run_command("transmit", tmp_path / "note.txt", tmp_path / "air", *flags.split())[0] == 0
    assert (tmp_path / "air.switch").read_bytes() == (STORED / "switched.switch").read_bytes()


def test_saved_channels_open_and_are_inspected_alike():
    status, printed = run_command("inspect", STORED / "channels.npz", "--json")
    assert status == 0
    # The cross paths of a clean loopback are rounding errors.
    assert_holds(json.loads(printed), stored_json("inspect.json"), ["power_db", "rms_delay_spread"])
    assert json.loads(printed)["power_db"][0][0] == stored_json("inspect.json")["power_db"][0][0]


def test_sweep_results_open_and_carry_on(tmp_path):
    points = stored_json("results.json")["points"]
    settings = rcsm.study.load_settings(STORED / "settings.toml")
    shutil.copy(STORED / "results.json", tmp_path)
    assert_holds(list(rcsm.study.load_results(STORED).points), points)
    assert_holds(list(rcsm.sweep(**settings, out=tmp_path).points), points)


def assert_same_fields(now, then):
    if isinstance(then, dict):
        for key, value in then.items():
            assert_same_fields(now[key], value)
    elif isinstance(then, list):
        assert_same_fields(now[0], then[0])
    else:
        assert isinstance(now, str) == isinstance(then, str)


def test_advice_keeps_its_fields():
    """Its figures may become more exact."""
    line = "advise --rx 2 --tx 2 --active 1 --snr-db 10 --waveform ofdm --json"
    now, then = json.loads(run_command(*line.split())[1]), stored_json("advise.json")
    assert_same_fields(now, then)
    assert_holds([now["settings"], now["unit"]], [then["settings"], then["unit"]])


def test_a_stations_frame_gives_its_packets_and_its_advice():
    frame = (STORED / "frame.bin").read_bytes()
    top, network = gr.top_block(), blocks.message_debug()
    station = rcsm.adaptive_station(timeout=600)
    top.msg_connect(station, "to_network", network, "store")
    top.start()
    pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(frame), list(frame)))
    station.to_basic_block()._post(pmt.intern("from_receiver"), pdu)
    deadline = time.monotonic() + 60
    while network.num_messages() < 2 and time.monotonic() < deadline:
        time.sleep(0.01)
    top.stop()
    top.wait()
    packets = [bytes(pmt.u8vector_elements(pmt.cdr(network.get_message(n)))) for n in range(2)]
    assert packets == [b"first", b"second"]
    assert list(station.mode().values()) == [2, 4, "16qam", "ldpc-3/4"]


@pytest.mark.parametrize("name", ["ofdm_live", "ip_link"])
def test_a_flowgraph_opens_with_all_its_fields_and_compiles(name, tmp_path):
    assert_opens_whole(STORED / f"{name}.grc")
    script = grc.generate(STORED / f"{name}.grc", tmp_path)
    assert "rcsm.receiver(" in script.read_text()
    compile(script.read_text(), script.name, "exec")
