"""Packets across impaired links."""

import functools
import itertools

import numpy as np
import pytest
from gnuradio import blocks, channels, gr, rcsm
from gnuradio.rcsm.blocks import run_flowgraph
from gnuradio.rcsm.modem.registry import DETECTORS
from support.bursts import Received, connect_ports, random_packets, receive, transmit
from support.impairments import ALL_AT_ONCE, impair, rayleigh
from support.reference import measured_channel

SCHEME = rcsm.Scheme(4, 2, 4)
FILE = random_packets(100, 1000)


@functools.lru_cache(maxsize=1)
def file_on_air(scheme):
    return transmit(scheme, FILE)


def assert_file_crosses(scheme, h):
    received = receive(scheme, impair(file_on_air(scheme), h, **ALL_AT_ONCE))
    assert received.counts == {"packets": 100}
    assert received.payloads == FILE
    assert [metadata["sequence"] for metadata in received.metadata] == list(range(100))


@pytest.mark.parametrize("which", ["spread over the file", "hardest"])
def test_100_kb_cross_the_measured_channel(which):
    h = np.load(measured_channel("ubilocate_4x4.npy"))
    h = h / np.sqrt(4 * np.mean(np.abs(h) ** 2))
    if which == "hardest":
        pairs = h[:, :, [[0, 1], [0, 2], [0, 3], [1, 2]]].transpose(0, 2, 1, 3)
        h = h[np.argsort(np.linalg.svd(pairs, compute_uv=False).min(axis=(1, 2)))[:100]]
    assert_file_crosses(SCHEME, h[:: len(h) // 100][:100])


@pytest.mark.parametrize(("num_rx", "num_tx", "num_active"), [(4, 4, 2), (2, 2, 1), (4, 8, 2)])
def test_100_kb_cross_rayleigh_channels(num_rx, num_tx, num_active):
    rng = np.random.default_rng(num_tx)
    h = [rayleigh(rng, num_rx, num_tx) for _ in FILE]
    assert_file_crosses(rcsm.Scheme(num_tx, num_active, 4), h)


@pytest.mark.parametrize("switched", [False, True])
def test_one_flowgraph_with_the_stock_channel_model(switched):
    packets, top, received = random_packets(10, 400), gr.top_block(), Received()
    last = rcsm.transmitter(SCHEME, packets=packets, switched=switched)
    if switched:
        chains, last = last, rcsm.antenna_switch(SCHEME)
        connect_ports(top, chains, last, 4)
    h = rayleigh(np.random.default_rng(2), 4, 4)
    mixer = blocks.multiply_matrix_cc(h.tolist(), gr.TPP_DONT)
    receiver = rcsm.receiver(SCHEME, 4, on_packet=received.add)
    connect_ports(top, last, mixer, 4)
    for port in range(4):
        air = channels.channel_model(0.03, -0.02, 1 + 40e-6, [1], noise_seed=port + 1)
        top.connect((mixer, port), blocks.delay(8, 77), air, (receiver, port))
    run_flowgraph(top)
    assert received.payloads == packets


@pytest.mark.parametrize(
    ("num_rx", "scheme", "snr_db", "options"),
    [
        (1, rcsm.Scheme(1, 1, 1, "bpsk"), 20, {}),
        (4, rcsm.Scheme(2, 2, 1, "8psk"), 30, {"code": "none"}),
        (4, rcsm.Scheme(2, 1, 8, "256qam"), 42, {"code": "none"}),
        (4, rcsm.Scheme(5, 2, 1024, "16qam"), 25, {"switched": True}),
        (4, rcsm.Scheme(4, 2, 1), 20, {"switched": True, "pilot_length": 32}),
        (3, rcsm.Scheme(4, 1, 2, [1, 2, 1 + 1j, 2j]), 30, {"gap": 0}),
        (2, rcsm.Scheme(2, 1, 4), 20, {"samples_per_symbol": 3}),
        (2, rcsm.Scheme(2, 1, 4), 20, {"samples_per_symbol": 16}),
        (10, rcsm.Scheme(20, 2, 4), 12, {}),
        (40, rcsm.Scheme(20, 4, 2), 10, {"pilot_length": 256}),
        (64, rcsm.Scheme(64, 8, 4), 15, {}),
    ],
    ids=str,
)
def test_other_schemes_and_options(num_rx, scheme, snr_db, options):
    packets = [b"", *random_packets(2, 300)]
    step = {"samples_per_symbol": options.get("samples_per_symbol", 2)}
    h = rayleigh(np.random.default_rng(3), num_rx, scheme.num_tx)
    rx = impair(
        transmit(scheme, packets, **options), h, **{**ALL_AT_ONCE, "snr_db": snr_db}, **step
    )
    received = receive(scheme, rx, **step)
    assert received.payloads == packets
    assert received.counts == {"packets": 3}


@pytest.mark.parametrize("method", DETECTORS)
@pytest.mark.parametrize("code", ["convolutional", "none"])
def test_every_detector(method, code):
    packets, h = random_packets(2, 200), np.fft.fft(np.eye(4)) / 2
    rx = impair(transmit(SCHEME, packets, code=code), h, **ALL_AT_ONCE)
    assert receive(SCHEME, rx, method=method).payloads == packets


@pytest.mark.parametrize("code", ["ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6"])
def test_ldpc_codes_are_announced_and_decoded(code):
    packets = [b"", *random_packets(2, 300)]
    h = rayleigh(np.random.default_rng(3), 4, 4)
    rx = impair(transmit(SCHEME, packets, code=code), h, **{**ALL_AT_ONCE, "snr_db": 14})
    received = receive(SCHEME, rx)
    assert received.payloads == packets
    assert {(m["code"], m["coded"]) for m in received.metadata} == {(code, True)}


@pytest.mark.parametrize("code", ["convolutional", "ldpc-3/4"])
def test_two_ends_with_different_codebooks_are_told_so(code):
    own = rcsm.Scheme(4, 2, 4, codebook=[(0, 3), (1, 2), (1, 3), (2, 3)])
    schemes = SCHEME, own, rcsm.Scheme(4, 2, 4, codebook="balanced")
    for sender, listener in itertools.product(schemes, repeat=2):
        heard = rcsm.receive(listener, rcsm.transmit(sender, [b"one"], code=code))
        assert heard.counts["packets" if sender is listener else "wrong_scheme"] == 1
        if sender is SCHEME and listener is not SCHEME:
            assert heard.failures[0]["findings"] == {"codebook": 4}


def test_10_percent_loss_needs_little_more_than_with_known_timing_and_channel():
    link = {"num_rx": 4, "num_tx": 4, "num_active": 2, "slot_length": 4, "code": "convolutional"}
    radio = {"carrier_offset_hz": 4e5, "clock_offset_ppm": 40, "skew": 18.5e-9, "dc_offset": 0.1}
    packets = {"packet_length": 100, "max_packets": 200, "adc_bits": 12, "full_scale": 4}
    result = rcsm.sweep(csi="estimated,given", snr_db="2:8", **link, **radio, **packets)
    ours, given = (curve["snr_db"] for curve in result.snr_for(0.1))
    # The manual has 0.5 dB for short packets. 200 of them measure it to 0.2 dB.
    assert -0.1 < ours - given < 1
