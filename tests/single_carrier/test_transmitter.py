"""RCSM Transmitter and the antenna switch, in flowgraphs."""

import gc
import itertools
import time
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, rcsm
from gnuradio.rcsm.blocks import _pdu_queue, run_flowgraph
from numpy.testing import assert_array_equal
from support.bursts import connect_ports, random_packets, transmit

SCHEME = rcsm.Scheme(4, 2, 4)


def attach_sinks(top, block):
    signature = block.output_signature()
    kinds = {8: blocks.vector_sink_c, 4: blocks.vector_sink_i}
    sinks = [kinds[signature.sizeof_stream_item(n)]() for n in range(signature.max_streams())]
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    return sinks


def run_to_sinks(block):
    top = gr.top_block()
    sinks = attach_sinks(top, block)
    run_flowgraph(top)
    return sinks


def tags_of(sink, energy=False):
    tags = ((tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags())
    return sorted(tag for tag in tags if (tag[1] == "symbol_energy") == energy)


def as_pdu(payload, metadata=pmt.PMT_NIL):
    return pmt.cons(metadata, pmt.init_u8vector(len(payload), list(payload)))


def send_messages(messages, **options):
    """Feeds the messages in by hand, as a block that then finishes would."""
    top, transmitter, sent = (
        gr.top_block(),
        rcsm.transmitter(SCHEME, **options),
        blocks.message_debug(),
    )
    sinks = attach_sinks(top, transmitter)
    top.msg_connect(transmitter, "sent", sent, "store")
    for message in messages:
        transmitter._post(pmt.intern("pdus"), message)
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    run_flowgraph(top)
    replies = [pmt.to_python(sent.get_message(n)) for n in range(sent.num_messages())]
    return transmitter, sinks[0], replies


@pytest.mark.parametrize("switched", [False, True])
def test_length_tags_tile_every_output(switched):
    packets = [b"", bytes(700), b"x"]
    options = {"samples_per_symbol": 3, "gap": 7, "length_tag": "burst", "start_time": 12.25}
    transmitter = rcsm.transmitter(SCHEME, packets=packets, switched=switched, **options)
    lengths = [transmitter.burst_samples(len(packet)) for packet in packets]
    starts = [0, *itertools.accumulate(lengths)]
    expected = [(start, "burst", length) for start, length in zip(starts, lengths, strict=False)]
    for sink in run_to_sinks(transmitter):
        assert tags_of(sink) == sorted([*expected, (0, "tx_time", (12, 0.25))])
        assert len(sink.data()) == starts[-1]
    assert transmitter.counts() == {"packets": 3, "dropped": 0}


@pytest.mark.parametrize("constellation", ["bpsk", "qpsk", "256qam", [1, 30j]])
@pytest.mark.parametrize("samples_per_symbol", [2, 5])
def test_the_peak_is_at_most_0_9_and_not_far_below(constellation, samples_per_symbol):
    scheme = rcsm.Scheme(2, 2, 4, constellation)
    samples = transmit(scheme, random_packets(1, 2000), samples_per_symbol=samples_per_symbol)
    assert 0.7 < np.abs(samples).max() <= 0.9


def test_set_peak_scales_the_output():
    transmitter = rcsm.transmitter(SCHEME, packets=[b"abc"])
    transmitter.set_peak(0.09)
    samples = np.array([sink.data() for sink in run_to_sinks(transmitter)])
    assert np.abs(samples - transmit(SCHEME, [b"abc"]) / 10).max() < 1e-6


def test_the_spectrum_stays_within_its_band():
    samples = transmit(SCHEME, random_packets(4, 1000), samples_per_symbol=4)
    power = (np.abs(np.fft.fft(samples)) ** 2).sum(axis=0)
    outside = np.abs(np.fft.fftfreq(len(power))) * 4 > 0.75
    assert power[outside].sum() < 1e-4 * power.sum()


def test_no_switch_cuts_a_pulse_and_at_most_k_antennas_radiate():
    packets = random_packets(2, 60)
    sinks = run_to_sinks(rcsm.transmitter(SCHEME, packets=packets, switched=True, gap=0))
    chains, numbers = (np.array([sink.data() for sink in part]) for part in (sinks[:2], sinks[2:]))
    switches = np.diff(numbers, axis=1) != 0
    assert switches.sum() > 100
    assert not chains[:, :-1][switches].any()
    assert np.abs(chains[:, 1:][switches]).max() < 0.005  # the first tap of the next pulse
    at_antennas = transmit(SCHEME, packets, switched=True, gap=0)
    assert np.count_nonzero(at_antennas, axis=0).max() == 2
    assert_array_equal(np.take_along_axis(at_antennas, numbers, axis=0), chains)


def test_the_switch_passes_tags_on():
    top, switch = gr.top_block(), rcsm.antenna_switch(SCHEME)
    transmitter = rcsm.transmitter(SCHEME, packets=[b"a", b"b"], switched=True)
    connect_ports(top, transmitter, switch, 4)
    sinks, length = attach_sinks(top, switch), transmitter.burst_samples(1)
    run_flowgraph(top)
    for sink in sinks:
        assert tags_of(sink) == [(0, "packet_len", length), (length, "packet_len", length)]


@pytest.mark.parametrize("number", [-1, 2])
def test_the_switch_names_an_antenna_that_is_not_there(number):
    top, switch = gr.top_block(), rcsm.antenna_switch(rcsm.Scheme(2, 1))
    top.connect(blocks.vector_source_c([1] * 3), (switch, 0))
    top.connect(blocks.vector_source_i([0, 1, number]), (switch, 1))
    attach_sinks(top, switch)
    with pytest.raises(ValueError, match=f"antenna {number} at sample 2; the antennas are 0 to 1"):
        run_flowgraph(top)


def test_pdus_from_a_finite_stream_are_all_sent_and_the_flowgraph_ends():
    packets, top = random_packets(40, 500), gr.top_block()
    to_pdus, transmitter = pdu.tagged_stream_to_pdu(gr.types.byte_t, "n"), rcsm.transmitter(SCHEME)
    source = blocks.vector_source_b(list(b"".join(packets)))
    top.connect(source, blocks.stream_to_tagged_stream(1, 1, 500, "n"), to_pdus)
    top.msg_connect(to_pdus, "pdus", transmitter, "pdus")
    sinks = attach_sinks(top, transmitter)
    del transmitter
    gc.collect()
    top.run()
    assert_array_equal(sinks[3].data(), transmit(SCHEME, packets)[3])


def test_a_pdu_may_give_its_time_and_a_bad_message_is_dropped():
    def timed(value):
        return pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), value)

    time_tuple = pmt.make_tuple(pmt.from_uint64(3), pmt.from_double(0.5))
    bad = [
        pmt.intern("text"),
        pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0])),
        as_pdu(bytes(65536)),
        as_pdu(b"a", timed(pmt.intern("soon"))),
    ]
    transmitter, sink, replies = send_messages(
        [as_pdu(b"a"), *bad, as_pdu(b"b", timed(time_tuple))]
    )
    assert transmitter.counts() == {"packets": 2, "dropped": 4}
    assert sorted(map(str, replies)) == ["0", "1", *["False"] * 4]
    assert (transmitter.burst_samples(1), "tx_time", (3, 0.5)) in tags_of(sink)


def test_the_queue_of_pdus_is_bounded(monkeypatch):
    monkeypatch.setattr(_pdu_queue, "_QUEUE_BYTES", 5000)
    transmitter, _, _ = send_messages([as_pdu(bytes(800))] * 20)
    assert transmitter.counts() == {"packets": 6, "dropped": 14}


def test_a_pdu_that_has_waited_too_long_is_dropped(monkeypatch):
    now, dropped = [0.0], []
    monkeypatch.setattr(_pdu_queue, "time", SimpleNamespace(monotonic=lambda: now[0]))
    queue = rcsm.transmitter(SCHEME, queue_seconds=0.25)._queue
    queue._drop = lambda reason, _: dropped.append(reason)
    for number in range(10):
        now[0] = number / 10
        queue.add(as_pdu(bytes([number])))
    assert len(dropped) == 7 and queue.take().payload == b"\7"
    now[0] = 1.1
    assert queue.take().payload == b"\11" and len(dropped) == 8 and "queue_seconds" in dropped[0]


def test_packets_are_read_only_as_the_output_has_room():
    taken = itertools.count(1)
    transmitter = rcsm.transmitter(SCHEME, packets=(bytes(1000) for _ in taken))
    top = gr.top_block()
    for port in range(4):
        top.connect((transmitter, port), blocks.head(8, 100_000), blocks.null_sink(8))
    run_flowgraph(top)
    assert 100_000 / transmitter.burst_samples(1000) < next(taken) < 30


def test_an_idle_transmitter_uses_no_processor_and_stops():
    top = gr.top_block()
    attach_sinks(top, rcsm.transmitter(SCHEME))
    top.start()
    before = time.process_time()
    time.sleep(0.3)
    used = time.process_time() - before
    top.stop()
    top.wait()
    assert used < 0.1


@pytest.mark.parametrize(
    ("packets", "error", "message"),
    [(["text"], TypeError, "must be bytes, not str"), ([bytes(65536)], ValueError, "0 to 65535")],
)
def test_a_bad_packet_ends_the_flowgraph_with_its_cause(packets, error, message):
    with pytest.raises(error, match=message):
        transmit(SCHEME, packets)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("samples_per_symbol", 1),
        ("samples_per_symbol", 2.5),
        ("code", "ldpc"),
        ("switched", "no"),
        ("pilot_length", 50),
        ("peak", 0),
        ("peak", float("nan")),
        ("gap", -1),
        ("length_tag", ""),
        ("start_time", -1),
        ("packets", b"one packet"),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        rcsm.transmitter(SCHEME, **{name: value})
