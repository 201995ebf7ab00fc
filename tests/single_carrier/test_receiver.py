"""RCSM Receiver: its metadata, its ports, how its streams end, and damaged bursts."""

import gc
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rcsm
from gnuradio.rcsm.blocks import run_flowgraph
from gnuradio.rcsm.link import Receiver
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal
from support import burst_reference as reference
from support.bursts import ArraySource, Received, connect_ports, random_packets, receive, transmit
from support.impairments import ALL_AT_ONCE, impair, rayleigh, symbol_power
from support.memory import within_memory

SCHEME = rcsm.Scheme(4, 2, 4)
PACKETS = random_packets(3, 100)
H = rayleigh(np.random.default_rng(1), 3, 4)


@pytest.fixture(scope="module")
def tx():
    return transmit(SCHEME, PACKETS)


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value))


def rx_time(offset, whole, fraction):
    return tag(offset, "rx_time", pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction)))


@pytest.mark.parametrize("snr_db", [10, 20, 30])
def test_metadata_measures_the_link(snr_db):
    tx = transmit(SCHEME, random_packets(12, 1000))
    changes = {"snr_db": snr_db, "random_phases": False}
    found = receive(SCHEME, impair(tx, H, **{**ALL_AT_ONCE, **changes}), sample_rate=1e6).metadata
    assert len(found) == 12

    def mean(name):
        return np.mean([metadata[name] for metadata in found], axis=0)

    power, gains = symbol_power(tx), np.mean(np.abs(H) ** 2, axis=1)
    assert mean("snr_db") == pytest.approx(snr_db + 10 * np.log10(gains.sum()), abs=0.3)
    assert_allclose(mean("antenna_power_db"), 10 * np.log10(2 * power * gains), atol=0.3)
    assert_allclose(mean("antenna_noise_db"), 10 * np.log10(2 * power) - snr_db, atol=0.4)
    assert mean("carrier_offset_hz") == pytest.approx(20_000, abs=2)
    assert mean("clock_offset_ppm") == pytest.approx(40, abs=5)
    for number, metadata in enumerate(found):
        start = 1237.37 + number * tx.shape[1] / 12 * (1 + 40e-6)
        assert metadata["sample"] == pytest.approx(start, abs=0.7)
        assert "rx_time" not in metadata
        turn = np.vdot(H, metadata["channel"])
        error = metadata["channel"] / (np.sqrt(power) * turn / abs(turn)) - H
        assert np.mean(np.abs(error) ** 2) < 3 * 10 ** (-snr_db / 10) / 64


@pytest.mark.parametrize("rate_from", ["argument", "tag"])
def test_time_follows_the_latest_tag(tx, rate_from):
    length = tx.shape[1] // 3
    tags = [rx_time(0, 1_700_000_000, 0.9995), rx_time(2 * length + 500, 1_700_000_009, 0.25)]
    tags.append(tag(9, "rx_time", pmt.intern("not a time")))
    options = {"sample_rate": 1e6} if rate_from == "argument" else {}
    tags.append(tag(0, "rx_rate", pmt.from_double(5.0 if options else 1e6)))
    found = receive(SCHEME, impair(tx, H, start=1000), tags=tags, **options).metadata
    assert [m["rx_time"][0] - 1_700_000_000 for m in found] == [1, 1, 9]
    fractions = [m["rx_time"][1] for m in found]
    assert_allclose(fractions, [0.0005, 0.0005 + length / 1e6, 0.2505], atol=1e-9)


def test_every_chunk_size_gives_the_same(tx):
    rx = np.delete(impair(tx, H, **{**ALL_AT_ONCE, "snr_db": 12}), np.s_[3850:4950], 1)[:, :-150]
    whole = receive(SCHEME, rx)
    assert whole.counts == {"packets": 2, "truncated": 1}
    for chunk in 1, 7, 255, 1000:
        assert_equal(vars(receive(SCHEME, rx, chunk=chunk)), vars(whole))


def test_pushing_one_sample_at_a_time_gives_the_same_bursts(tx):
    rx = impair(tx, H, **ALL_AT_ONCE)

    def bursts(chunk):
        found = []
        receiver = Receiver(SCHEME, 3, found.append, workers=1)
        receiver.shows_slots = True
        for begin in range(0, rx.shape[1], chunk):
            part = rx[:, begin : begin + chunk]
            receiver.push(list(part), part.shape[1])
        receiver.finish()
        return [(one.payload, one.metadata, one.found.llrs) for one in found]

    whole = list(bursts(rx.shape[1]))
    assert len(whole) == 3
    assert_equal(list(bursts(1)), whole)


@pytest.mark.parametrize("ports", [(), ("pdus",), ("pdus", "failures", "symbols")])
def test_the_flowgraph_ends_after_the_last_message(ports):
    rx = H @ transmit(SCHEME, PACKETS, gap=0)
    rx[:, 900:1500] = 0
    top, receiver = gr.top_block(), rcsm.receiver(SCHEME, 3)
    connect_ports(top, ArraySource(rx), receiver, 3)
    stores = {port: blocks.message_debug() for port in ports}
    for port, store in stores.items():
        top.msg_connect(receiver, port, store, "store")
    del receiver
    gc.collect()
    top.run()
    got = {port: [s.get_message(n) for n in range(s.num_messages())] for port, s in stores.items()}
    if "pdus" in got:
        assert [bytes(pmt.u8vector_elements(pmt.cdr(m))) for m in got["pdus"]] == PACKETS[1:]
        metadata = pmt.to_python(pmt.car(got["pdus"][1]))
        assert (metadata["sequence"], metadata["length"], metadata["coded"]) == (2, 100, True)
        ratio = metadata["channel"].reshape(3, 4) / H
        assert_allclose(ratio, ratio.mean(), rtol=0.02)
    if "failures" in got:
        (failure,) = map(pmt.to_python, got["failures"])
        assert (failure["cause"], failure["sequence"]) == ("bad_payload", 0)
        symbols = np.array(pmt.c32vector_elements(pmt.cdr(got["symbols"][2])))
        assert np.abs(symbols[:, None] - SCHEME.points).min(axis=1).max() < 0.1


def test_a_burst_is_delivered_without_waiting_for_the_next():
    def one_packet_then_a_wait():
        yield b"now"
        deadline = time.monotonic() + 20
        while not received.payloads and time.monotonic() < deadline:
            time.sleep(0.01)
        yield b"in time" if received.payloads else b"too late"

    top, received = gr.top_block(), Received()
    transmitter = rcsm.transmitter(SCHEME, packets=one_packet_then_a_wait())
    connect_ports(top, transmitter, rcsm.receiver(SCHEME, 4, on_packet=received.add), 4)
    run_flowgraph(top)
    assert received.payloads == [b"now", b"in time"]


def test_the_receiver_goes_on_after_a_lock_and_with_another_detector(tx):
    top, received = gr.top_block(), Received()
    receiver = rcsm.receiver(SCHEME, 3, on_packet=received.add)
    store = blocks.message_debug()
    connect_ports(top, ArraySource(H @ tx, repeats=100, chunk=500), receiver, 3)
    top.msg_connect(receiver, "pdus", store, "store")
    top.start()
    while not received.payloads:
        time.sleep(0.001)
    top.lock()
    receiver.set_detector("cavi", iterations=20)
    top.unlock()
    top.wait()
    assert received.payloads[-150:] == PACKETS * 50  # GNU Radio empties its buffers at an unlock
    assert store.num_messages() == len(received.payloads)


def test_a_stream_cut_anywhere_gives_only_right_packets(tx):
    rx, length = impair(tx, H, snr_db=30, carrier_offset=0.01, dc=1), tx.shape[1] // 3
    for end in 0, 1, *range(length + 50, 2 * length, 97):
        received = receive(SCHEME, rx[:, :end]) if end else receive(SCHEME, rx, repeats=0)
        whole = (end + 172) // length  # the gap and the last pulse's tail are not needed
        assert received.payloads == PACKETS[:whole], end
        if end > length + 500 and whole == 1:
            assert received.counts == {"packets": 1, "truncated": 1}, end


def test_memory_stays_flat_behind_a_slow_consumer(tx):
    rx, repeats = H @ tx, 600
    top = gr.top_block()
    receiver = rcsm.receiver(SCHEME, 3, on_packet=lambda *_: time.sleep(0.001))
    connect_ports(top, ArraySource(rx, repeats), receiver, 3)
    # The peak depends on how full the scheduler lets the buffers get, so a shorter run is no
    # yardstick. Full buffers cost about a seventh of this stream, and its symbols alone a half.
    with within_memory(rx.nbytes * repeats / 4):
        run_flowgraph(top)
    assert receiver.counts()["packets"] == 3 * repeats


def test_a_finished_flowgraph_gives_its_buffers_back():
    def mapped_buffers():
        gc.collect()
        return Path("/proc/self/maps").read_text().count(" rw-s ")

    before = mapped_buffers()
    receive(SCHEME, transmit(SCHEME, [b""]))
    assert mapped_buffers() <= before


def forged(scheme=SCHEME, **fields):
    """A burst whose header, with a right CRC, says something else; and then a good burst."""
    honest = {
        "length": 4,
        "sequence": 0,
        "code": "convolutional",
        "switched": False,
        "pilot_length": 64,
    }
    header = reference.header_bytes(scheme, **{**honest, **fields})
    bursts = [reference.burst_samples(scheme, b"fake", header=header), transmit(scheme, [b"good"])]
    return np.hstack(bursts)


@pytest.mark.parametrize(
    ("fields", "options", "cause"),
    [
        ({"version": 3}, {}, "wrong_version"),
        ({"length": 2000}, {"max_payload": 1999}, "too_long"),
        ({"length": 65535}, {}, "truncated"),
        ({"length": 3}, {}, "bad_payload"),
    ],
)
def test_a_false_header_is_counted_by_cause(fields, options, cause):
    received = receive(SCHEME, forged(**fields), **options)
    assert received.counts == {"packets": 1, cause: 1}
    assert (received.payloads, received.failures[0]["sample"]) == ([b"good"], 0)


def test_another_scheme_and_a_damaged_header_are_counted(tx):
    assert receive(rcsm.Scheme(4, 2, 2), tx).counts == {"wrong_scheme": 3}
    damaged = tx.copy()
    damaged[:, 145:310] = damaged[:, 470:640] = 0
    assert receive(SCHEME, damaged).counts == {"packets": 2, "bad_header": 1}


@settings(derandomize=True, deadline=None, database=None, max_examples=15)
@given(
    scheme=st.sampled_from([SCHEME, rcsm.Scheme(1, 1, 1, "bpsk")]),
    length=st.integers(5, 65535) | st.just(65535),
    code=st.sampled_from(["none", "convolutional", "ldpc-1/2", "ldpc-5/6"]),
    switched=st.booleans(),
    pilot_length=st.sampled_from([32, 256]),
)
def test_no_header_causes_a_wrong_packet_or_a_large_allocation(scheme, **fields):
    samples = forged(scheme, **fields)
    with within_memory(3e6):
        received = receive(scheme, samples)
    assert received.payloads == [b"good"]
    assert len(received.failures) == 1


@pytest.mark.parametrize("gap", [0, 80])
def test_an_exception_in_a_handler_ends_the_flowgraph(gap):
    def refuse(payload, metadata):
        raise OSError("disk full")

    top, receiver = gr.top_block(), rcsm.receiver(SCHEME, 4, on_packet=refuse)
    connect_ports(top, rcsm.transmitter(SCHEME, packets=[b"last"], gap=gap), receiver, 4)
    top.msg_connect(receiver, "pdus", blocks.message_debug(), "store")
    with pytest.raises(OSError, match="disk full"):
        run_flowgraph(top)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("scheme", "4x4"),
        ("num_rx", 0),
        ("num_rx", 257),
        ("samples_per_symbol", 17),
        ("sample_rate", 0),
        ("method", "guess"),
        ("max_payload", 65536),
        ("on_packet", "print"),
        ("search", "all"),
        ("code", "none"),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        rcsm.receiver(**{"scheme": SCHEME, "num_rx": 4, name: value})
