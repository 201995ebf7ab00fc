"""Describes what users can depend on, through public names alone.

Run on a release, `python -m support.release FOLDER` stores what tests/release then holds.
"""

import contextlib
import functools
import inspect
import io
import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr, rcsm
from gnuradio.rcsm.cli.main import main

from . import grc

ROOT = Path(__file__).resolve().parents[2]
COMMANDS = ("link", "sweep", "figures", "transmit", "receive", "doctor", "advise", "inspect")
LINK = "link --rx 4 --tx 6 --active 2 --slot-length 2 --snr-db 9 --slots 3000 --seed 5 --json"
LINK += " --detector correlator,cavi,ml,joint_ml"


def find(name):
    found = rcsm
    for part in name.split("."):
        found = getattr(found, part)
    return found


def arguments(function):
    """[name, kind, default] for each argument. The default is None if there is none."""
    special = {repr(inspect.Parameter.empty): None, repr(rcsm.__version__): "__version__"}
    return [
        [one.name, one.kind.name, special.get(repr(one.default), repr(one.default))]
        for one in inspect.signature(function).parameters.values()
    ]


def _members(kind):
    """The public members that a class has from gr-rcsm, less those that GNU Radio calls."""
    scheduler = {*dir(gr.basic_block), *dir(gr.sync_block), *dir(gr.hier_block2)}
    hooks = {"on_start", "on_stop", "size_buffers", "fail", "expose_input", "expose_output"}
    return [name for name in dir(kind) if name[0] != "_" and name not in scheduler | hooks]


def public_names():
    """The arguments of every public function, class and method; None for any other name."""
    modules = ("channel", "files", "study", "theory")
    names = [*dir(rcsm), *(f"{m}.{name}" for m in modules for name in find(m).__all__)]
    for name in list(names):
        if inspect.isclass(find(name)):
            names += [f"{name}.{member}" for member in _members(find(name))]
    return {name: arguments(find(name)) if callable(find(name)) else None for name in names}


def run_command(*words):
    """The exit status of `rcsm WORDS`, and its standard output."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            status = main([str(word) for word in words])
        except SystemExit as ended:
            status = ended.code
    return status, out.getvalue()


def flags(command):
    options = re.findall(r"^  (-.*?)(?:  |$)", run_command(command, "--help")[1], re.MULTILINE)
    return sorted(re.findall(r"(?:^|, )(--?[a-z][\w-]*)", ", ".join(options)))


@functools.cache
def grc_blocks():
    """Each block's fields with their defaults and choices, and its message ports."""
    described = {}
    for path in sorted((ROOT / "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        ports = [*block.get("inputs", []), *block.get("outputs", [])]
        described[block["id"]] = {
            "parameters": {
                field["id"]: [str(field.get("default")), [*map(str, field.get("options", []))]]
                for field in block["parameters"]
            },
            "messages": [port["id"] for port in ports if port.get("domain") == "message"],
        }
    return described


def _through_channel_block(scheme, x, **options):
    top, block = gr.top_block(), rcsm.mimo_channel(scheme, 3, **options)
    sinks = blocks.vector_sink_c(3 * scheme.slot_length), blocks.vector_sink_c(3 * scheme.num_tx)
    top.connect(blocks.vector_source_c(x.ravel().tolist(), vlen=x[0].size), block, sinks[0])
    top.connect((block, 1), sinks[1])
    top.run()
    return np.concatenate([np.array(sink.data(), np.complex64) for sink in sinks])


def seeded_streams():
    """What the seeds of each kind of channel give."""
    scheme = rcsm.Scheme(4, 2, 2, "16qam")
    bits = np.arange(12 * scheme.bits_per_slot).reshape(12, -1) ** 2 % 7 % 2
    x = rcsm.modulate(scheme, bits)
    models = {
        "rayleigh": {},
        "rician": {"k_factor": 3.0},
        "correlated": {"rx_correlation": 0.6, "tx_correlation": 0.3},
        "doppler": {"doppler": 0.02},
    }
    streams = {"modulate": x}
    for name, options in models.items():
        h = rcsm.ChannelModel(3, 4, **options).matrices(seed=7, first=1000, count=len(x))
        streams[name] = h
        streams[f"{name}_received"] = rcsm.channel.propagate(x, h, 0.1, seed=0)
        streams[f"{name}_block"] = _through_channel_block(scheme, x, seed=3, **options)
    streams["estimated_block"] = _through_channel_block(scheme, x, seed=0, estimation_error=0.1)
    return streams


def assert_holds(now, then, ignored=()):
    """All that was stored is still there. More may have been added."""
    if isinstance(then, dict):
        for key in then.keys() - set(ignored):
            assert_holds(now[key], then[key], ignored)
    elif isinstance(then, list):
        for one, other in zip(now, then, strict=True):
            assert_holds(one, other, ignored)
    elif then == "inf":
        assert float(now) == float(then)
    else:
        assert now == (pytest.approx(then) if isinstance(then, float) else then)


def assert_opens_whole(saved):
    """Companion drops a field or a choice that it no longer knows, without a word."""
    opened = grc.open_flowgraph(saved)
    for block in yaml.safe_load(saved.read_text())["blocks"]:
        fields = opened.get_block(block["name"]).params
        assert {key: fields[key].get_value() for key in block["parameters"]} == block["parameters"]


def _one_line_each(table):
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (folder / "names.json").write_text(_one_line_each(public_names()))
    (folder / "flags.json").write_text(_one_line_each({name: flags(name) for name in COMMANDS}))
    (folder / "blocks.json").write_text(_one_line_each(grc_blocks()))
    (folder / "link.json").write_text(run_command(*LINK.split())[1])
    np.savez_compressed(folder / "streams.npz", **seeded_streams())
