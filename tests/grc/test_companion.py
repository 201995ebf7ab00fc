"""What a user of Companion is told of a mistake, and a user's own detector in a flowgraph."""

import subprocess
import sys

import pytest
from gnuradio import gr, rcsm
from support import grc

OWN_DETECTOR = """
import numpy as np

def zero_forcing(scheme, y, h, noise_var):
    return (np.abs(np.linalg.pinv(h) @ y.transpose(0, 2, 1)) ** 2).sum(axis=2)

def broken(scheme, y, h, noise_var):
    raise KeyError("no such thing")
"""


def link(folder, scheme=(), other_scheme=(), demodulator=()):
    """A link of 200 slots. The demodulator has a scheme of its own."""
    sizes = {"num_tx": 4, "num_active": 2}
    blocks = {
        "rcsm_scheme_0": ("rcsm_scheme", sizes | dict(scheme)),
        "other": ("rcsm_scheme", sizes | dict(other_scheme)),
        "bits": ("blocks_vector_source_x", {"type": "byte", "vector": "[0, 1, 1] * 1200"}),
        "mapper": ("rcsm_mapper", {}),
        "air": ("rcsm_mimo_channel", {"snr_db": 40}),
        "demodulator": ("rcsm_demodulator", {"scheme": "other", **dict(demodulator)}),
        "counter": ("rcsm_error_counter", {}),
    }
    blocks["bits"][1]["repeat"] = False
    connections = [
        *(("bits", 0, name, 0) for name in ("mapper", "counter")),
        ("mapper", 0, "air", 0),
        *(("air", port, "demodulator", port) for port in (0, 1)),
        ("demodulator", 0, "counter", 1),
    ]
    return grc.write_flowgraph(folder / "link.grc", blocks, connections)


def run(flowgraph):
    folder = flowgraph.parent
    (folder / "mine.py").write_text(OWN_DETECTOR)
    script = grc.generate(flowgraph, folder)
    return subprocess.run(
        [sys.executable, script], cwd=folder, capture_output=True, text=True, timeout=100
    )


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"num_active": 5}, "num_active must be at most num_tx = 4, not 5"),
        ({"constellation": "custom", "points": "[1, 2, 3]"}, "2, 4, 8"),
        ({"codebook": "[(0, 1), (0, 1)]"}, "codebook"),
    ],
)
def test_a_bad_scheme_is_one_error(tmp_path, typed, cause):
    (error,) = grc.grc_errors(link(tmp_path, typed))
    assert cause in error.splitlines()[-1]


def test_companion_names_antenna_counts_that_differ(tmp_path):
    errors = "\n".join(grc.grc_errors(link(tmp_path, demodulator={"num_rx": 8})))
    for count in 10, 8:
        assert f"slots of {count} antennas" in errors
        assert f"{count} receive and 4 transmit antennas" in errors


def test_python_names_antenna_counts_that_differ():
    scheme = rcsm.Scheme(4, 2, 4)
    with pytest.raises(ValueError, match=r"gives slots of 10 antennas.*takes slots of 8 antennas"):
        gr.top_block().connect(rcsm.mimo_channel(scheme, 10), rcsm.demodulator(scheme, 8))


def test_companion_names_the_channel_for_samples(tmp_path):
    blocks = {
        "rcsm_scheme_0": ("rcsm_scheme", {"num_tx": 4, "num_active": 2}),
        "transmitter": ("rcsm_transmitter", {}),
        "air": ("rcsm_mimo_channel", {}),
        "receiver": ("rcsm_receiver", {}),
    }
    for wire in ("transmitter", 0, "air", 0), ("air", 0, "receiver", 0):
        errors = grc.grc_errors(grc.write_flowgraph(tmp_path / "link.grc", blocks, [wire]))
        assert "Multipath Channel" in "\n".join(errors)


def test_python_names_the_channel_for_samples():
    scheme = rcsm.Scheme(4, 2, 4)
    air = rcsm.mimo_channel(scheme, 4)
    for wire in (rcsm.transmitter(scheme), air), (air, rcsm.receiver(scheme, 4)):
        with pytest.raises(ValueError, match="Multipath Channel"):
            gr.top_block().connect(*wire)


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"constellation": "16qam"}, "constellation is qpsk at the mapper, but 16qam here"),
        ({"num_active": 1}, "num_active is 2 at the mapper, but 1 here"),
        ({"codebook": "'balanced'"}, "codebook is default at the mapper, but custom"),
    ],
)
def test_a_demodulator_says_how_its_scheme_differs(tmp_path, caplog, typed, said):
    grc.load_top_block(grc.generate(link(tmp_path, other_scheme=typed), tmp_path))().run()
    assert said in caplog.text


def test_a_detector_in_a_file_runs_in_a_flowgraph(tmp_path):
    done = run(link(tmp_path, demodulator={"method": "'mine.py:zero_forcing'"}))
    assert (done.returncode, done.stderr) == (0, "")
    assert grc.printed_counts(done.stdout, "bit") == {"Errors": (0, 3600)}


def test_a_headless_flowgraph_whose_block_failed_exits_with_1(tmp_path):
    done = run(link(tmp_path, demodulator={"method": "'mine.py:broken'"}))
    assert done.returncode == 1
    assert "mine.py:broken" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("waveform", "code"),
    [("'single_carrier'", "none"), ("'ofdm'", "ldpc-5/6"), ("chosen", "ldpc-5/6")],
)
def test_each_waveform_has_its_own_code_field(tmp_path, waveform, code):
    fields = {"waveform": waveform, "code": "none", "ofdm_code": "ldpc-5/6"}
    blocks = {
        "chosen": ("variable", {"value": "'ofdm'"}),
        "rcsm_scheme_0": ("rcsm_scheme", {"num_tx": 1, "num_active": 1}),
        "sender": ("rcsm_transmitter", fields),
        "sink": ("blocks_null_sink", {}),
    }
    path = grc.write_flowgraph(tmp_path / "sending.grc", blocks, [("sender", 0, "sink", 0)])
    top = grc.load_top_block(grc.generate(path, tmp_path))()
    name = "single_carrier" if code == "none" else "ofdm"
    expected = rcsm.transmit(rcsm.Scheme(1, 1, 4), [bytes(500)], waveform=name, code=code)
    assert top.sender.burst_samples(500) == len(expected)


@pytest.mark.parametrize(
    ("name", "sizes", "antennas"),
    [("rcsm_scheme_0", {}, 20), ("rcsm_scheme_0", {"num_tx": 4}, 4), ("mine", {"num_tx": 4}, 4)],
)
def test_a_packet_link_fits_together_as_its_blocks_are_placed(tmp_path, name, sizes, antennas):
    """Without an rcsm_scheme_0 the channel has 4 inputs, as files that omit the field expect."""
    blocks = {
        name: ("rcsm_scheme", sizes),
        "sender": ("rcsm_transmitter", {"scheme": name, "packets": "[b'RCSM']"}),
        "air": ("rcsm_multipath_channel", {}),
        "radio": ("rcsm_impairments", {}),
        "receiver": ("rcsm_receiver", {"scheme": name}),
        "monitor": ("rcsm_link_monitor", {}),
    }
    wires = [("sender", n, "air", n) for n in range(antennas)]
    wires += [(a, n, b, n) for a, b in (("air", "radio"), ("radio", "receiver")) for n in range(4)]
    wires += [("receiver", "pdus", "monitor", "pdus")]
    path = grc.write_flowgraph(tmp_path / "placed.grc", blocks, wires)
    top = grc.load_top_block(grc.generate(path, tmp_path))()
    top.run()
    assert top.monitor.output_signature().max_streams() == antennas
    assert top.receiver.counts()["packets"] == 1
