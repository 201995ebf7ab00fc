"""Samples and tags cross between processes whole, and bursts are resampled one by one."""

import socket
import threading
from fractions import Fraction

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.rcsm.blocks import run_flowgraph
from gnuradio.rcsm.blocks.radios.resampling import BurstResampler
from gnuradio.rcsm.blocks.radios.stream import StreamReader, StreamWriter, link_ends

pytestmark = pytest.mark.timeout(60)


def tag(offset, key, value):
    return gr.python_to_tag([offset, pmt.intern(key), pmt.from_long(value), pmt.PMT_F])


def tags_of(sink):
    return sorted(
        (each.offset, each.key, each.value) for each in map(gr.tag_to_python, sink.tags())
    )


@pytest.mark.parametrize(("rate", "chunk"), [(1e4, 77), (1e6, 100_000)])
def test_a_stream_crosses_whole_with_its_tags(rate, chunk):
    sent = np.random.default_rng(0).normal(size=(2, 30_000, 2)).astype(np.float32) @ [1, 1j]
    marks = [*range(1500), 29_999]  # more than one message holds
    tags = [tag(at, key, at) for at in marks for key in ("kept", "other")]
    writer, reader = StreamWriter("writer", 2, rate, ["kept"]), StreamReader("reader", 2, rate)
    for block, link in zip((writer, reader), link_ends(), strict=True):
        block.attach(link)
    reader.set_max_noutput_items(chunk)
    sending, receiving = gr.top_block(), gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in sent]
    for port, row in enumerate(sent):
        sending.connect(blocks.vector_source_c(row, tags=tags), (writer, port))
        receiving.connect((reader, port), sinks[port])

    def send():
        run_flowgraph(sending)
        writer.messages.shutdown(socket.SHUT_WR)

    threading.Thread(target=send, daemon=True).start()
    run_flowgraph(receiving)
    np.testing.assert_array_equal([sink.data() for sink in sinks], sent.astype(np.complex64))
    assert tags_of(sinks[1]) == [(at, "kept", at) for at in marks]


@pytest.mark.parametrize("ratio", [Fraction(125, 128), Fraction(1025, 1024), Fraction(5, 2)])
def test_each_burst_is_resampled_in_its_place_and_keeps_its_time(ratio):
    def burst(times, length):
        return np.sin(np.pi * times / length) ** 2 * np.exp(0.05j * times)

    lengths = [1000, 777, 20_001]
    starts = np.cumsum([0, *lengths[:-1]]).tolist()
    tags = [tag(at, "packet_len", length) for at, length in zip(starts, lengths, strict=True)]
    samples = np.concatenate([burst(np.arange(length), length) for length in lengths])
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_c(samples, tags=[*tags, tag(1000, "tx_time", 7)])
    top.connect(source, BurstResampler(1, ratio), sink)
    run_flowgraph(top)
    expected = [burst(np.arange(int(n * ratio)) / float(ratio), n) for n in lengths]
    # Each begins within a sample and a half of its time, which turns it by 0.075.
    np.testing.assert_allclose(sink.data(), np.concatenate(expected), atol=0.075)
    first, second = len(expected[0]), len(expected[0]) + len(expected[1])
    assert tags_of(sink) == [
        (0, "packet_len", first),
        (first, "packet_len", second - first),
        (first, "tx_time", 7),
        (second, "packet_len", len(expected[2])),
    ]
