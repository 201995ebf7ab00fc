"""The Station block carries PDUs, and its example can be made."""

import time

import pmt
import pytest
from gnuradio import blocks, gr, pdu, rcsm
from gnuradio.rcsm.flowgraphs.radios import RadioSettings, check_radio
from support.grc import EXAMPLES, generate


def test_pdus_cross_two_wired_stations_once_and_in_order_and_through_a_lock():
    top, store, scheme, heard = gr.top_block(), blocks.message_debug(), rcsm.Scheme(2, 2), []
    options = {"full_duplex": True, "queue_seconds": 60, "fft_size": 128, "backoff_db": 9}
    a = rcsm.link_station(scheme, 2, 1e6, 1, 2, on_packet=heard.append, padding=100, **options)
    b = rcsm.link_station(scheme, 2, 1e6, 2, 1, **options)
    for near, far in (a, b), (b, a):
        air = rcsm.multipath_channel(2, 2, 1e6, snr_db=25)
        for port in range(2):
            top.connect((near, port), (air, port), (far, port))
    packets = [bytes([number]) * 700 for number in range(20)]
    network = pdu.pdu_set(pmt.intern("key"), pmt.PMT_T)  # passes on what it is given
    top.msg_connect(network, "pdus", a, "from_network")
    top.msg_connect(b, "to_network", store, "store")

    def send(some, total):
        for packet in some:
            message = pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(packet), list(packet)))
            network.to_basic_block()._post(pmt.intern("pdus"), message)
        b.send(b"back")
        deadline = time.monotonic() + 60
        while (store.num_messages(), len(heard)) != (total, total // 10):
            assert time.monotonic() < deadline
            time.sleep(0.02)

    top.start()
    try:
        send(packets[:10], 10)
        top.lock()
        top.unlock()
        send(packets[10:], 20)
    finally:
        top.stop()
        top.wait()
    assert [bytes(pmt.to_python(pmt.cdr(store.get_message(n)))) for n in range(20)] == packets
    assert heard == [b"back"] * 2 and b.status()["received_bytes"] == 14_000


def test_a_misspelt_keyword_is_named():
    with pytest.raises(TypeError, match="did you mean 'retries'"):
        rcsm.link_station(rcsm.Scheme(2, 1), 2, 1e6, 1, 2, retires=3)


def test_the_example_compiles_and_the_air_takes_companions_empty_fields(tmp_path):
    assert "rcsm.link_station" in generate(EXAMPLES / "ip_link.grc", tmp_path).read_text()
    check_radio(RadioSettings("air:127.0.0.1:5600", 2, 1e6, 1e9, antenna="", subdev=""))
