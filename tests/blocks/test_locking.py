"""A lock loses nothing of our sources, and a block lives however it came to be connected."""

import subprocess
import sys
import time

import pytest
from gnuradio import blocks, gr, rcsm
from gnuradio.filter import fir_filter_ccf
from support.radio_commands import write_payload

pytestmark = pytest.mark.timeout(100)


def file_link(folder, packets):
    scheme, top = rcsm.Scheme(2, 1, 4), gr.top_block()
    source = rcsm.transfer_source(write_payload(folder / "sent", 100 * packets), packet_bytes=100)
    transmitter = rcsm.transmitter(scheme, waveform="ofdm")
    receiver, sink = rcsm.receiver(scheme, 2, waveform="ofdm"), rcsm.transfer_sink(folder / "copy")
    top.msg_connect(source, "pdus", transmitter, "pdus")
    top.msg_connect(transmitter, "sent", source, "sent")
    top.msg_connect(receiver, "pdus", sink, "pdus")
    for port in range(2):
        # An unlock takes the filter's history away, which only the gap between bursts can spare.
        delay = fir_filter_ccf(1, [0] * 30 + [1])
        top.connect((transmitter, port), blocks.throttle(8, 1e6), delay, (receiver, port))
    return top, transmitter, receiver, sink


def wait_until(condition):
    while not condition():
        time.sleep(0.001)


# By 386 the Transfer Source has ended, and by 400 the Transmitter is ending too.
@pytest.mark.parametrize(("locked", "last"), [("top block", 386), ("receiver", 400)])
def test_a_file_crosses_a_flowgraph_that_is_locked(tmp_path, capsys, locked, last):
    top, transmitter, receiver, _ = file_link(tmp_path, 400)
    graph = top if locked == "top block" else receiver
    top.start()
    for sent in 1, 150, last:
        wait_until(lambda sent=sent: transmitter.counts()["packets"] >= sent)
        graph.lock()
        graph.unlock()
    top.wait()
    assert (tmp_path / "copy").read_bytes() == (tmp_path / "sent").read_bytes()
    assert "Incomplete" not in capsys.readouterr().err


def test_a_sink_that_is_taken_out_keeps_what_it_has(tmp_path, capsys):
    top, _, receiver, sink = file_link(tmp_path, 4000)
    top.start()
    wait_until(sink.missing)
    top.lock()
    top.msg_disconnect(receiver, "pdus", sink, "pdus")
    top.unlock()
    assert (tmp_path / "copy.partial").exists() and "Incomplete" in capsys.readouterr().err
    top.stop()
    top.wait()


@pytest.mark.parametrize(
    "connect",
    [
        "top.connect(source, make(), sink)",
        "top.connect(source, Wrapper(), sink)",
    ],
)
def test_the_first_block_may_be_made_inside_the_call_that_connects_it(connect):
    program = f"""
import gc
from gnuradio import blocks, gr
def make():
    from gnuradio import rcsm
    return rcsm.mapper(rcsm.Scheme(4, 2, 4))
class Wrapper(gr.hier_block2):
    def __init__(self):
        super().__init__("wrapper", gr.io_signature(1, 1, 1), gr.io_signature(1, 1, 128))
        self.connect(self, make(), self)
top, source, sink = gr.top_block(), blocks.vector_source_b([0, 1] * 900), blocks.vector_sink_c(16)
{connect}
gc.collect()
top.run()
print(len(sink.data()))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "1600\n"), done.stderr
