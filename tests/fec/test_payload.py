"""Payloads to slot bits and back, against the manual's steps."""

import math
import zlib
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.fec.registry import CODES
from gnuradio.rcsm.packet.payload import decode_payload, encode_payload, payload_bits
from gnuradio.rcsm.packet.sequences import interleaver, scramble, unpack
from support.coding import received_llrs

HEADER = bytes.fromhex("19ea0004000000003728")


def by_the_manual(payload, rate, capacity):
    """docs/codes.md, "LDPC in packets", step by step."""
    bits = list(scramble(unpack(payload + zlib.crc32(HEADER + payload).to_bytes(4, "big"))))
    total = len(bits)
    units = math.ceil(total / (648 * Fraction(rate)))
    code = rcsm.LdpcCode({1: 648, 2: 1296, 4: 1296}.get(units, 1944), rate)
    n, k, z = code.n, code.k, code.n // 24
    words = math.ceil(total / k)
    punctured = (n - k) * (words * k - total) // (2 * words * k)
    left_out = [i for i in range(n - k) if i // z % 2][:punctured]
    coded = []
    for word in range(words):
        data = [bits.pop(0) for _ in range((total + word) // words)]
        coded += [*data, *np.delete(code.encode(data + [0] * (k - len(data)))[k:], left_out)]
    sent = np.empty(capacity, np.uint8)
    sent[interleaver(capacity)] = np.resize(coded, capacity)
    return sent


@pytest.mark.parametrize("rate", ["1/2", "2/3", "3/4", "5/6"])
@pytest.mark.parametrize("length", [0, 36, 37, 77, 78, 131, 158, 250, 267, 1000])
def test_ldpc_packets_are_as_the_manual_says(rate, length):
    code, payload = CODES[f"ldpc-{rate}"], np.random.default_rng(length).bytes(length)
    capacity = payload_bits(length, code) + 300
    sent = encode_payload(HEADER, payload, code, capacity)
    np.testing.assert_array_equal(sent, by_the_manual(payload, rate, capacity))


@pytest.mark.parametrize(
    ("name", "capacity", "expected"),
    [
        ("convolutional", 144, "f30942a6b488abcc1d66f1f0fc8a29a4307d"),
        ("ldpc-3/4", 162, "f99ed071c6525767d8edda6c2b0b71f2aec00e2600"),
    ],
)
def test_the_manuals_vectors(name, capacity, expected):
    sent = encode_payload(HEADER, b"RCSM", CODES[name], capacity)
    assert np.packbits(sent).tobytes().hex() == expected


@pytest.mark.parametrize("code", CODES.values(), ids=list(CODES))
def test_only_the_right_payload_under_the_right_header_passes(code):
    rng = np.random.default_rng(0)
    payload = rng.bytes(700)
    sent = encode_payload(HEADER, payload, code, payload_bits(700, code) + 17)
    llrs = received_llrs(rng, sent, 15)
    assert decode_payload(HEADER, 700, llrs, code) == payload
    assert decode_payload(HEADER[::-1], 700, llrs, code) is None
    for hopeless in (received_llrs(rng, sent, -6), 0 * llrs, np.nan * llrs):
        assert decode_payload(HEADER, 700, hopeless, code) is None


def test_repeats_add_up():
    rng, code = np.random.default_rng(1), CODES["ldpc-3/4"]
    sent = encode_payload(HEADER, bytes(100), code, 4 * payload_bits(100, code))
    # One copy is below capacity at this SNR; four are 2 dB above the code's threshold.
    assert decode_payload(HEADER, 100, received_llrs(rng, sent, -2.5), code) == bytes(100)


def test_giving_up_skips_the_words_after_a_hopeless_one():
    rng, code = np.random.default_rng(2), CODES["ldpc-1/2"]
    bits = rng.integers(0, 2, 3 * 972, np.uint8)
    llrs = received_llrs(rng, code.encode(bits), 3)
    llrs[1944:3888] = rng.normal(size=1944)
    np.testing.assert_array_equal(code.decode(llrs, len(bits))[1944:], bits[1944:])
    assert not code.decode(llrs, len(bits), give_up=True)[1944:].any()
