"""Matrix schemes in Companion and in `rcsm link`."""

import json

import numpy as np
import pytest
from gnuradio.rcsm import schemes
from gnuradio.rcsm.cli.main import main
from gnuradio.rcsm.theory import union_bound
from support import grc
from support.matrix_schemes import random_scheme


def link(folder, scheme, **demodulator):
    source = {"type": "byte", "vector": "[0, 1, 1, 0, 1] * 1008", "repeat": False}
    blocks = {
        "rcsm_scheme_0": ("rcsm_scheme", {"num_tx": 4, **scheme}),
        "bits": ("blocks_vector_source_x", source),
        "mapper": ("rcsm_mapper", {}),
        "air": ("rcsm_mimo_channel", {"snr_db": 40}),
        "demodulator": ("rcsm_demodulator", demodulator),
        "counter": ("rcsm_error_counter", {"label": ""}),
    }
    connections = [
        *(("bits", 0, name, 0) for name in ("mapper", "counter")),
        ("mapper", 0, "air", 0),
        *(("air", port, "demodulator", port) for port in (0, 1)),
        ("demodulator", 0, "counter", 1),
    ]
    return grc.write_flowgraph(folder / "link.grc", blocks, connections)


@pytest.mark.parametrize("kind", [*schemes.KINDS, "file", "array"])
def test_every_scheme_runs_from_companion(tmp_path, kind):
    np.save(file := tmp_path / "it's mine.npy", random_scheme(5, 3, 2).matrices)
    fields = {"kind": kind, "file": file, "matrices": "[[[1, 0]], [[0, 1j]]]"}
    top = grc.load_top_block(grc.generate(link(tmp_path, fields), tmp_path))()
    given = {"num_tx": 4, "num_active": 2, "slot_length": 4}
    taken = {name: given.get(name) for name in schemes.settings_of(kind)}
    own = {"file": file, "array": [[[1, 0]], [[0, 1j]]]}
    assert top.rcsm_scheme_0 == schemes.make(own.get(kind, kind), **taken)
    top.demodulator.set_option("step", 0.3)
    top.run()
    assert (top.counter.counts()["bits"], top.counter.counts()["bit_errors"]) == (5040, 0)


def test_companion_shows_a_mistake_as_one_error(tmp_path):
    (error,) = grc.grc_errors(link(tmp_path, {"kind": "file", "file": "none.npy"}))
    assert "there is no file none.npy" in error
    (error,) = grc.grc_errors(link(tmp_path, {"kind": "qsm"}, method="'cavi'"))
    assert "demodulator" in error


@pytest.mark.parametrize(
    ("flags", "scheme", "fading"),
    [
        ("--scheme qsm --tx 4 --snr-db 17", schemes.qsm(4), {}),
        ("--scheme ssk --tx 4 --snr-db 17 --channel diagonal", schemes.ssk(4), {"diagonal": True}),
    ],
)
def test_the_link_command_comes_close_to_the_bound(flags, scheme, fading, capsys):
    assert main(["link", "--rx", "4", "--slots", "3e5", "--json", *flags.split()]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["scheme"], report["detector"]) == (scheme.name, "joint_ml")
    assert 0.5 < report["bit_error_rate"] / union_bound(scheme, 4, 17, **fading) < 1.15
