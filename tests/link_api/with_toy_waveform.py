"""Run by test_toy_waveform.py, in a process whose registry has the toy from its start."""

import importlib
import inspect
import json
import runpy
import sys
from pathlib import Path

import numpy as np
import yaml
from gnuradio import gr, rcsm
from gnuradio.rcsm.waveforms.registry import WAVEFORMS
from support.toy_waveform import Toy

WAVEFORMS[Toy.name] = Toy
run_command = importlib.import_module("support.release").run_command

ROOT = Path(__file__).resolve().parents[2]
SCHEME, PACKETS = rcsm.Scheme(4, 2, 2), [b"one", bytes(range(200))]
TOY = {"waveform": "toy", "hold": 3}


def api():
    x = rcsm.transmit(SCHEME, PACKETS, pause=77, **TOY)
    assert len(x) - len(rcsm.transmit(SCHEME, PACKETS, pause=0, **TOY)) == 2 * 77
    rng = np.random.default_rng(0)
    y = x @ (rng.normal(size=(4, 3, 2)) @ [1, 1j]) + 0.05 * rng.normal(size=(len(x), 3, 2)) @ [
        1,
        1j,
    ]
    assert [packet.payload for packet in rcsm.receive(SCHEME, y, **TOY).packets] == PACKETS
    assert {"hold", "pause"} <= set(inspect.signature(rcsm.transmit).parameters)
    assert "hold: for toy, samples of each symbol" in rcsm.receive.__doc__


def blocks():
    top, heard = gr.top_block(), []
    sender = rcsm.transmitter(SCHEME, packets=PACKETS, **TOY)
    receiver = rcsm.receiver(SCHEME, 4, on_packet=lambda payload, _: heard.append(payload), **TOY)
    for port in range(4):
        top.connect((sender, port), (receiver, port))
    top.run()
    assert heard == PACKETS


def commands():
    Path("file").write_bytes(bytes(range(256)) * 9)
    flags = ["--tx", "4", "--active", "2", "--waveform", "toy", "--hold", "3", "--pause", "50"]
    assert run_command("transmit", "file", "air", *flags)[0] == 0
    assert run_command("receive", "air", "copy")[0] == 0  # the recording says how
    assert Path("copy").read_bytes() == Path("file").read_bytes()


def sweep():
    sizes = {"num_rx": 4, "num_tx": 4, "num_active": 2, "packet_length": 50, "max_packets": 8}
    weak, strong = rcsm.sweep(snr_db=[-10, 30], workers=1, **sizes, **TOY).points
    assert (weak["packet_errors"], strong["packet_errors"]) == (8, 0)


def advise():
    line = "advise --rx 2 --tx 2 --active 1 --snr-db 25 --waveform toy --packet-length 100 --json"
    status, printed = run_command(*line.split())
    assert status == 0
    assert json.loads(printed)["points"][0]["ranking"][0]["throughput"] > 0.3


def companion():
    fields = runpy.run_path(str(ROOT / "scripts/lib/grc_waveform_fields.py"))
    text = (ROOT / "grc/rcsm_transmitter.block.yml").read_text()
    block = yaml.safe_load(fields["with_waveform_fields"](text, transmitting=True))
    assert {"hold", "pause", "toy_code"} <= {field["id"] for field in block["parameters"]}
    assert "hold=${hold}" in block["templates"]["make"]


globals()[sys.argv[1]]()
