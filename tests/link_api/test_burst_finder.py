"""Bursts that overlap, on the toy waveform, which has no defences of its own."""

import numpy as np
from gnuradio import rcsm
from gnuradio.rcsm.link.burst_finder import BurstFinder
from gnuradio.rcsm.link.decoding import Decoder, Job
from gnuradio.rcsm.link.modem import Modems
from gnuradio.rcsm.packet.header import Mode
from gnuradio.rcsm.packet.payload import encode_payload
from support.ofdm_air import gaussian
from support.toy_waveform import PREAMBLE, Toy

SCHEME = rcsm.Scheme(1, 1)
TOY = Toy(SCHEME, hold=1, pause=0)


def burst(length, sequence=0):
    layout = TOY.layout(Mode(SCHEME, "ldpc-1/2"), length)
    header = TOY.pack_header(layout, sequence)
    bits = encode_payload(header, bytes(length), layout.code, 2 * layout.slots)
    return TOY.modulate(layout, header, bits.reshape(-1, 2), 1.0)[0]


def found_in(*parts):
    samples = np.concatenate([np.zeros(100), *parts, np.zeros(300)])
    samples = (samples + 0.01 * gaussian(np.random.default_rng(0), len(samples))).astype("c8")
    finder = BurstFinder(TOY, 1, 65535)
    finder.push([samples], len(samples))
    return [*finder.bursts(), *finder.finish()]


def decoded(items):
    return Decoder(TOY, Modems(SCHEME, 1, "list", {}), retry_budget=0, rounds=1).decode(items)


def test_headers_that_each_announce_a_long_burst_do_not_pile_up():
    openings = [burst(1000, number)[: 2 * PREAMBLE] for number in range(30)]
    found = found_in(*openings, np.zeros(10_000))
    assert len(found) == 30
    assert sum(isinstance(one, Job) for one in found) == 2


def test_a_preamble_without_a_header_counts_only_outside_a_burst():
    damaged, long = burst(10), burst(1000)
    damaged[PREAMBLE - 5] *= -1
    assert [one.metadata["cause"] for one in found_in(damaged)] == ["bad_header"]
    long[2000 : 2000 + PREAMBLE] = damaged[:PREAMBLE]
    assert [type(one) for one in found_in(long)] == [Job]


def test_a_packet_that_outlives_a_burst_inside_it_claims_no_lost_samples():
    long = burst(1000)
    long[2000 : 2000 + PREAMBLE] = burst(10, 1)[:PREAMBLE]
    inner, outer = decoded(found_in(long))
    assert inner.payload is None
    assert (outer.payload, outer.metadata["findings"]) == (bytes(1000), {})
