"""Two stations exchange packets and advice, and fall back when they hear nothing."""

import itertools
import time

import pmt
import pytest
from gnuradio import blocks, gr, rcsm
from gnuradio.rcsm.station.adaptive import SAFEST_MODE, AdaptiveStation

FAST = {"num_active": 2, "slot_length": 1, "constellation": "64qam", "code": "ldpc-5/6"}


def station(mode=None):
    """One that has sent its first beacon, and has been advised `mode`."""
    made = AdaptiveStation(timeout=1, interval=0.1, frame_bytes=10, queue_packets=4)
    made.next_frame(0)
    if mode:
        made.hear(b"\1\0\x12" + mode, FAST, now=0)
    return made


def test_a_frame_has_the_documented_bytes():
    a = station(b"2 1 16qam ldpc-1/2")
    for packet in b"ab", b"":
        a.queue(packet)
    payload, mode = a.next_frame(0)
    assert payload == b"\1\0\x122 1 64qam ldpc-5/6\0\2ab\0\0"
    assert mode == FAST | {"constellation": "16qam", "code": "ldpc-1/2"}


def test_packets_share_frames_in_order_and_a_full_queue_drops():
    a, b = station(b"2 1 64qam ldpc-5/6"), station()
    for packet in b"12345", b"67890", b"x" * 20, b"y", b"dropped":
        a.queue(packet)
    frames = []
    for now in 0, 0, 0.1:  # only a frame that is not full waits for the interval
        assert max(a.due(), 0) == now
        frames.append(b.hear(a.next_frame(now).payload, None, now))
    assert frames == [[b"12345", b"67890"], [b"x" * 20], [b"y"]] and a.due() == 0.25
    assert (a.counts["sent"], a.counts["dropped"], b.counts["received"]) == (4, 1, 4)


def test_advice_is_followed_until_either_station_hears_nothing():
    a, b = station(), station()
    b.hear(a.next_frame(0.3).payload, FAST, 0.3)
    a.hear(b.next_frame(0.5).payload, None, 0.5)
    assert (a.mode(1.4), a.mode(1.6)) == (FAST, SAFEST_MODE)
    assert a.next_frame(1.4).mode == SAFEST_MODE  # a beacon
    a.hear(b.next_frame(1.4).payload, None, 1.4)  # a still hears b, but b no longer hears a
    assert a.mode(1.4) == SAFEST_MODE


def test_a_lost_payload_changes_the_advice():
    a = station(b"2 1 64qam ldpc-5/6")
    a.miss(SAFEST_MODE)
    assert a.next_frame(0.5).payload.endswith(b"1 16 bpsk ldpc-1/2")


def test_a_damaged_frame_is_read_whole_or_counts_as_foreign():
    whole = b"\1\0\x122 1 64qam ldpc-5/6\0\2ab"
    damaged = [whole[:at] for at in range(len(whole))]
    for at, byte in itertools.product(range(len(whole)), b"\0\1 x\xff"):
        damaged.append(whole[:at] + bytes([byte]) + whole[at + 1 :])
    foreign = 0
    for payload in damaged:
        a = station()
        packets = a.hear(payload, FAST, 0)
        foreign += a.counts["foreign_frames"]
        if a.counts["foreign_frames"]:
            assert (packets, a.next_frame(0.5).payload) == ([], b"\1\0\0")
        else:
            assert payload[21:] == b"".join(len(p).to_bytes(2, "big") + p for p in packets)
    assert len(whole) < foreign < len(damaged)


def test_a_bad_setting_or_message_is_refused():
    with pytest.raises(ValueError, match="timeout"):
        rcsm.adaptive_station(timeout=0)
    with pytest.raises(ValueError, match="PDUs of bytes"):
        rcsm.adaptive_station()._queue(pmt.PMT_T)


def test_the_mode_follows_the_air_and_one_packet_alone_comes_out():
    top, scheme, store = gr.top_block(), rcsm.Scheme(4, 2, 4), blocks.message_debug()
    a, b = stations = [rcsm.adaptive_station() for _ in range(2)]
    airs = [rcsm.multipath_channel(4, 4, 20e6, profile="tgn-d", snr_db=30) for _ in range(2)]
    for near, far, air in zip(stations, stations[::-1], airs, strict=True):
        transmitter = rcsm.transmitter(scheme, waveform="ofdm")
        receiver = rcsm.receiver(scheme, 4, waveform="ofdm")
        top.msg_connect(near, "to_transmitter", transmitter, "pdus")
        top.msg_connect(transmitter, "sent", near, "sent")
        for port in "pdus", "failures":
            top.msg_connect(receiver, port, far, "from_receiver")
        for port in range(4):
            top.connect((transmitter, port), (air, port), (receiver, port))
    top.msg_connect(b, "to_network", store, "store")

    def wait_until(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    top.start()
    try:
        packet = pmt.init_u8vector(1500, [7] * 1500)
        a._post(pmt.intern("from_network"), pmt.cons(pmt.PMT_NIL, packet))
        wait_until(store.num_messages)
        for snr_db, constellations in (30, "64qam 256qam"), (8, "qpsk 16qam"), (-20, "bpsk"):
            airs[0].set_snr_db(snr_db)
            wait_until(lambda wanted=constellations: a.mode()["constellation"] in wanted.split())
        airs[0].set_snr_db(30)
        wait_until(lambda: a.mode() != SAFEST_MODE)
    finally:
        top.stop()
        top.wait()
    assert pmt.equal(pmt.cdr(store.get_message(0)), packet)
