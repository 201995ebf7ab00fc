"""The recording and transfer blocks in flowgraphs."""

import time

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr, rcsm
from gnuradio.rcsm.blocks import run_flowgraph
from gnuradio.rcsm.transfer.senders import FileSender
from support.radio_commands import write_payload
from support.recordings import exact_samples, read_interleaved, write_pair

SCHEME = rcsm.Scheme(2, 1, 4)


def connect_all(flowgraph, source, sink, ports):
    for port in range(ports):
        flowgraph.connect((source, port), (sink, port))


def post(block, packet):
    pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), list(packet)))
    block._post(pmt.intern("pdus"), pdu)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(("count", "items_a_call"), [(0, 9), (300, 1), (100_001, 1 << 20)])
def test_every_sample_goes_from_source_to_sink(tmp_path, count, items_a_call):
    samples = exact_samples(3, count)
    source = rcsm.recording_source(write_pair(tmp_path / "in", samples, "ci16_le"))
    sink = rcsm.recording_sink(tmp_path / "out", 3)
    source.set_max_noutput_items(items_a_call)
    flowgraph = gr.top_block()
    connect_all(flowgraph, source, sink, 3)
    run_flowgraph(flowgraph)
    np.testing.assert_array_equal(read_interleaved(tmp_path / "out.sigmf-data", 3), samples)
    assert source.samples_played() == sink.samples_written() == count


def test_the_source_tags_as_a_radio_does(tmp_path):
    captures = [
        {"core:sample_start": 0, "core:frequency": 915e6},
        {"core:sample_start": 70, "core:datetime": "2001-09-09T01:46:40.25Z"},
    ]
    meta = write_pair(tmp_path / "in", exact_samples(1, 100), captures=captures)
    flowgraph, source, sink = gr.top_block(), rcsm.recording_source(meta), blocks.vector_sink_c()
    source.set_max_noutput_items(16)
    flowgraph.connect(source, sink)
    run_flowgraph(flowgraph)
    assert {(tag.offset, tag.key, tag.value) for tag in map(gr.tag_to_python, sink.tags())} == {
        (0, "rx_rate", 1e6),
        (0, "rx_freq", 915e6),
        (70, "rx_time", (10**9, 0.25)),
    }


def test_the_sink_keeps_a_radios_tags_and_counts_what_an_overflow_lost(tmp_path):
    values = [(0, "rx_rate", 1e6), (0, "rx_freq", 915e6), (0, "rx_time", 0.5)]
    values += [(300, "rx_time", 0.5 + 370e-6), (400, "rx_time", -1e-9)]
    tags = []
    for offset, key, number in values:
        value = pmt.from_double(number)
        value = pmt.make_tuple(pmt.from_uint64(10**9), value) if key == "rx_time" else value
        tags.append(gr.python_to_tag([offset, pmt.intern(key), value, pmt.PMT_F]))
    samples, flowgraph = exact_samples(1, 500), gr.top_block()
    source = blocks.vector_source_c(samples[0], tags=tags)
    flowgraph.connect(source, rcsm.recording_sink(tmp_path / "a", 1))
    run_flowgraph(flowgraph)
    theirs = sigmf.fromfile(str(tmp_path / "a.sigmf-meta"))
    theirs.validate()
    assert theirs.get_global_field("core:sample_rate") == 1e6
    assert theirs.get_captures()[1:] == [
        {
            "core:sample_start": 300,
            "core:global_index": 370,
            "core:frequency": 915e6,
            "core:datetime": "2001-09-09T01:46:40.500370000Z",
        }
    ]
    np.testing.assert_array_equal(theirs.read_samples(), samples[0])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.sigmf-data", "a.sigmf-meta"]


@pytest.mark.parametrize("size", [0, 4321])
def test_a_file_crosses_a_flowgraph_that_ends_by_itself(tmp_path, size):
    sent = write_payload(tmp_path / "sent", size)
    source = rcsm.transfer_source(sent, packet_bytes=100)
    transmitter, receiver = rcsm.transmitter(SCHEME), rcsm.receiver(SCHEME, 2)
    sink = rcsm.transfer_sink(tmp_path / "received", stop_when_complete=False)
    flowgraph = gr.top_block()
    flowgraph.msg_connect(source, "pdus", transmitter, "pdus")
    flowgraph.msg_connect(transmitter, "sent", source, "sent")
    connect_all(flowgraph, transmitter, receiver, 2)
    flowgraph.msg_connect(receiver, "pdus", sink, "pdus")
    run_flowgraph(flowgraph)
    assert (tmp_path / "received").read_bytes() == sent.read_bytes()
    assert sink.complete() and sink.missing() == []


def test_the_source_reads_only_a_little_ahead(tmp_path):
    source = rcsm.transfer_source(write_payload(tmp_path / "sent", 1000), packet_bytes=1)
    flowgraph, store = gr.top_block(), blocks.message_debug()
    flowgraph.msg_connect(source, "pdus", store, "store")
    flowgraph.start()
    wait_until(lambda: store.num_messages() >= 16)
    source._post(pmt.intern("sent"), pmt.PMT_T)
    wait_until(lambda: store.num_messages() >= 17)
    flowgraph.stop()
    flowgraph.wait()
    assert store.num_messages() == 17


def test_the_sink_keeps_a_part_when_stopped_and_carries_on_when_started(tmp_path, capsys):
    sent = write_payload(tmp_path / "sent", 300)
    packets = list(FileSender(sent, 100).packets())
    flowgraph, sink = gr.top_block(), rcsm.transfer_sink(tmp_path / "received")
    flowgraph.msg_connect(blocks.message_strobe(pmt.PMT_T, 10), "strobe", sink, "pdus")
    post(sink, packets[1])
    run_flowgraph(flowgraph, lambda: sink.missing() is not None)
    assert sink.missing() == [range(1), range(2, 3)]
    assert "missing packet 2 (bytes 200-299)" in capsys.readouterr().err
    assert (tmp_path / "received.partial").read_bytes()[100:200] == sent.read_bytes()[100:200]

    post(sink, packets[0])
    post(sink, packets[2])
    run_flowgraph(flowgraph)  # the strobe never ends, so the sink must stop it
    assert sorted(path.name for path in tmp_path.iterdir()) == ["received", "sent"]
    assert (tmp_path / "received").read_bytes() == sent.read_bytes()


def tagged(notes):
    tags = []
    for offset, key, value in notes:
        if key == "rx_time":
            value = pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
        else:
            value = pmt.from_double(value)
        tags.append(gr.python_to_tag([offset, pmt.intern(key), value, pmt.PMT_F]))
    return blocks.vector_source_c(exact_samples(1, 500)[0], tags=tags)


def record_and_play(name, notes, **settings):
    """The captures that the tags `notes` become, and the tags that those give back."""
    flowgraph = gr.top_block()
    flowgraph.connect(tagged(notes), rcsm.recording_sink(name, 1, **settings))
    run_flowgraph(flowgraph)
    theirs = sigmf.fromfile(f"{name}.sigmf-meta")
    theirs.validate()
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(rcsm.recording_source(name), sink)
    run_flowgraph(flowgraph)
    played = {(tag.offset, tag.key, tag.value) for tag in map(gr.tag_to_python, sink.tags())}
    return theirs.get_captures(), played


@pytest.mark.filterwarnings("ignore:.*(retuned|rate changes)")
def test_a_recording_follows_a_retune_and_gives_a_radios_clock_no_date(tmp_path):
    notes = [(0, "rx_rate", 1e6), (0, "rx_freq", 915e6), (0, "rx_time", (3, 0.5))]
    notes += [(100, "rx_freq", 2450e6), (200, "rx_rate", 2e6), (300, "rx_freq", 915e6)]
    repeated = [(150, "rx_freq", 2450e6), (400, "rx_rate", 2e6)]
    captures, played = record_and_play(tmp_path / "a", notes + repeated)
    assert captures == [
        {"core:sample_start": 0, "core:frequency": 915e6, "rcsm:radio_time": [3, 0.5]},
        {"core:sample_start": 100, "core:frequency": 2450e6},
        {"core:sample_start": 200, "core:frequency": 2450e6, "rcsm:sample_rate": 2e6},
        {"core:sample_start": 300, "core:frequency": 915e6, "rcsm:sample_rate": 2e6},
    ]
    assert played == set(notes)


@pytest.mark.filterwarnings("ignore:.*retuned")
@pytest.mark.parametrize(("hertz", "retuned"), [(915e6 + 0.3, False), (916e6, True)])
def test_a_late_first_tag_is_a_retune_only_if_it_differs(tmp_path, hertz, retuned):
    notes = [(24, "rx_rate", 4e6), (24, "rx_freq", hertz)]
    _, played = record_and_play(tmp_path / "a", notes, sample_rate=1e6, frequency=915e6)
    assert played == {(0, "rx_rate", 1e6), (0, "rx_freq", 915e6), *notes[1:] * retuned}


def test_the_source_adds_repair_packets_which_the_sink_uses(tmp_path):
    sent = write_payload(tmp_path / "sent", 300)
    source = rcsm.transfer_source(sent, packet_bytes=100, repair=0.1)
    flowgraph, store = gr.top_block(), blocks.message_debug()
    flowgraph.msg_connect(source, "pdus", store, "store")
    run_flowgraph(flowgraph, lambda: store.num_messages() >= 9)
    flowgraph, sink = gr.top_block(), rcsm.transfer_sink(tmp_path / "received")
    flowgraph.msg_connect(blocks.message_strobe(pmt.PMT_T, 10), "strobe", sink, "pdus")
    for number in range(2, 9):
        sink._post(pmt.intern("pdus"), store.get_message(number))
    run_flowgraph(flowgraph)
    assert (tmp_path / "received").read_bytes() == sent.read_bytes()
