"""The burst format: against its description, its stored test vector, and generated headers."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.fec.registry import CODES
from gnuradio.rcsm.link import Transmitter
from gnuradio.rcsm.packet.header import MAX_PAYLOAD, HeaderError, Mode, crc_holds
from gnuradio.rcsm.packet.payload import encode_payload
from gnuradio.rcsm.waveforms.registry import make_waveform
from gnuradio.rcsm.waveforms.single_carrier.header import PILOT_LENGTHS
from gnuradio.rcsm.waveforms.single_carrier.layout import MAX_BURST_SYMBOLS
from gnuradio.rcsm.waveforms.single_carrier.modulate import burst_symbols
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import burst_reference as reference
from support.bursts import random_packets, transmit

SCHEME = rcsm.Scheme(4, 2, 4)
generated = settings(derandomize=True, deadline=None, database=None, max_examples=150)


@settings(generated, max_examples=40)
@given(
    sizes=st.sampled_from([(1, 1), (2, 1), (2, 2), (4, 2), (5, 3), (7, 5), (8, 2)]),
    slot_length=st.sampled_from([1, 3, 4, 70, 128, 200]),
    constellation=st.sampled_from(["bpsk", "qpsk", "8psk", "16qam"]),
    length=st.integers(0, 120),
    sequence=st.integers(0, 2**32 - 1),
    code=st.sampled_from(list(CODES)),
    codebook=st.sampled_from([None, "balanced"]),
    switched=st.booleans(),
    pilot_length=st.sampled_from(PILOT_LENGTHS),
)
def test_symbols_are_those_of_the_description(
    sizes, slot_length, constellation, length, sequence, code, codebook, switched, pilot_length
):
    scheme = rcsm.Scheme(*sizes, slot_length, constellation, codebook)
    (payload,) = random_packets(1, length)
    options = {"switched": switched, "pilot_length": pilot_length, "gap": 0}
    waveform = make_waveform("single_carrier", scheme, options)
    layout = waveform.layout(Mode(scheme, code), length)
    header = waveform.pack_header(layout, sequence)
    bits = encode_payload(header, payload, layout.code, layout.slots * scheme.bits_per_slot)
    antennas, symbols = burst_symbols(layout, header, bits.reshape(layout.slots, -1), 0)
    ours = np.zeros((scheme.num_tx, len(symbols)), complex)
    np.put_along_axis(ours, antennas.T, symbols.T, axis=0)
    expected = reference.burst_symbols(scheme, payload, sequence, code, switched, pilot_length)
    assert_allclose(ours, expected, atol=1e-6)
    assert np.count_nonzero(ours, axis=0).max() == scheme.num_active
    assert (np.diff(antennas, axis=1) > 0).all()
    assert waveform.burst_samples(Mode(scheme, code), length) == 2 * expected.shape[1]


@pytest.mark.parametrize("samples_per_symbol", [2, 3, 8])
def test_samples_are_those_of_the_description(samples_per_symbol):
    scheme, options = rcsm.Scheme(3, 2, 2, "16qam"), {"samples_per_symbol": samples_per_symbol}
    expected = [reference.burst_samples(scheme, b"abc", sequence=n, **options) for n in (0, 1)]
    assert_allclose(transmit(scheme, [b"abc"] * 2, **options), np.hstack(expected), atol=1e-5)


@pytest.mark.parametrize("code", ["convolutional", "ldpc-3/4"])
def test_the_figures_in_the_description(code):
    page = (Path(__file__).parents[2] / "docs" / "burst-format.md").read_text()
    header = reference.header_bytes(SCHEME, 4, 0, code, False, 64)
    coded_header = reference.encoded(reference.whitened(header))
    slot_bits = reference.slot_bits(SCHEME, header, b"RCSM", code)
    for bits in reference.noise(64), coded_header, slot_bits:
        assert np.packbits(bits).tobytes().hex() in page
    assert header.hex() in page


def test_a_sequence_number_wraps_round():
    late, early = Transmitter(SCHEME), Transmitter(SCHEME)
    late.packets, early.packets = 2**32 + 5, 5
    assert_array_equal(late.burst(b""), early.burst(b""))


def test_the_largest_payload_keeps_a_burst_within_its_limit():
    assert Transmitter(SCHEME, switched=True).max_payload() == MAX_PAYLOAD
    slow = Transmitter(rcsm.Scheme(1, 1, 1, "bpsk"), switched=True, gap=0)
    most = slow.max_payload()
    assert 0 <= MAX_BURST_SYMBOLS - slow.burst_samples(most) // 2 < 16 * 13 + 2 * 20
    with pytest.raises(ValueError, match=f"from 0 to {most}"):
        slow.burst(bytes(most + 1))


def parse_header(data):
    layout, sequence = make_waveform("single_carrier", SCHEME, {}).parse_header(data)
    return layout.length, sequence, layout.mode.code, layout.switched, layout.pilot_length


headers = st.tuples(
    st.integers(0, MAX_PAYLOAD),
    st.integers(0, 2**32 - 1),
    st.sampled_from(list(CODES)),
    st.booleans(),
    st.sampled_from(PILOT_LENGTHS),
)


@generated
@given(headers, st.sets(st.integers(0, 79), min_size=1, max_size=3))
def test_a_header_is_read_back_unless_bits_are_flipped(header, flips):
    length, sequence, code, switched, pilot_length = header
    options = {"switched": switched, "pilot_length": pilot_length}
    waveform = make_waveform("single_carrier", SCHEME, options)
    packed = waveform.pack_header(waveform.layout(Mode(SCHEME, code), length), sequence)
    assert packed == reference.header_bytes(SCHEME, *header)
    assert crc_holds(packed)
    assert parse_header(packed) == header
    damaged = int.from_bytes(packed, "big") ^ sum(1 << bit for bit in flips)
    assert not crc_holds(damaged.to_bytes(10, "big"))


_FIRST_BYTES = reference.header_bytes(SCHEME, 0, 0, "none", False, 32)[:2]


@generated
@given(
    st.binary(min_size=8, max_size=8).map(reference.with_crc16)
    | st.binary(min_size=6, max_size=6).map(lambda rest: reference.with_crc16(_FIRST_BYTES + rest))
)
def test_any_bytes_with_a_crc_are_refused_or_are_exactly_a_header(data):
    try:
        header = parse_header(data)
    except HeaderError as error:
        assert error.cause in ("wrong_version", "wrong_scheme")
    else:
        assert reference.header_bytes(SCHEME, *header) == data
