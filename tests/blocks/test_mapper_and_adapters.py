"""The mapper, and the adapters between slots and antenna streams."""

import itertools

import numpy as np
import pytest
from gnuradio import rcsm
from support.streams import Rig, gaussian, make_tag, stream

SCHEME = rcsm.Scheme(num_tx=5, num_active=2, slot_length=3, constellation="bpsk")


def random_bits(count):
    return np.random.default_rng(1).integers(0, 2, count, np.uint8)


@pytest.mark.parametrize("chunk", [1, 7, None])
def test_mapper_follows_the_definition_for_any_chunk_size(chunk):
    bits = random_bits(50 * 9).reshape(50, 9)
    slots, indices = stream(rcsm.mapper(SCHEME), [bits], 2, chunk=chunk)
    sets = list(itertools.combinations(range(5), 2))
    for row, slot, active in zip(bits, slots, indices, strict=True):
        expected = np.zeros((3, 5))
        assert tuple(active) == sets[row[:3] @ [4, 2, 1]]
        expected[:, active] = 1 - 2.0 * row[3:].reshape(3, 2)
        np.testing.assert_array_equal(slot, expected.ravel())


@pytest.mark.parametrize("chunk", [1, 4, None])
def test_a_tag_on_any_bit_moves_to_its_slot(chunk):
    tags = [make_tag(bit, "mark", bit) for bit in (0, 8, 9, 17, 44)]
    rig = Rig(rcsm.mapper(SCHEME), [random_bits(45)], 2, tags={0: tags}, chunk=chunk).run()
    assert rig.tags(0, "mark") == rig.tags(1, "mark") == [(0, 0), (0, 8), (1, 9), (1, 17), (4, 44)]


def test_bits_that_do_not_fill_a_slot_are_reported(caplog):
    assert len(stream(rcsm.mapper(SCHEME), [random_bits(18)], 1)[0]) == 2
    assert not caplog.text
    assert len(stream(rcsm.mapper(SCHEME), [random_bits(22)], 1)[0]) == 2
    assert "the last 4 bits were not sent" in caplog.text


def test_packed_bytes_are_refused_with_their_place():
    with pytest.raises(ValueError, match="byte 11 is 200; unpack"):
        stream(rcsm.mapper(SCHEME), [[0] * 11 + [200] * 7], 1)


@pytest.mark.parametrize("chunk", [1, 5, None])
def test_adapters_put_time_first_and_undo_each_other(chunk):
    slots = gaussian(np.random.default_rng(2), 21, 4, 3)
    streams = stream(rcsm.slots_to_antennas(3, 4), [slots], 3, chunk=chunk)
    np.testing.assert_array_equal(streams, slots.reshape(-1, 3).T)
    (back,) = stream(rcsm.antennas_to_slots(3, 4), streams, 1, chunk=chunk)
    np.testing.assert_array_equal(back, slots.reshape(21, 12))


def test_a_slots_tag_goes_to_its_first_sample_on_every_antenna():
    tags = {0: [make_tag(2, "mark")]}
    rig = Rig(rcsm.slots_to_antennas(2, 4), [np.zeros(40)], 2, tags=tags).run()
    assert rig.tags(0, "mark") == rig.tags(1, "mark") == [(8, True)]


def test_a_samples_tag_goes_to_its_slot_once():
    shared = make_tag(7, "mark", 1)
    tags = {0: [shared], 1: [shared, make_tag(7, "mark", 2), make_tag(8, "mark", 3)]}
    rig = Rig(rcsm.antennas_to_slots(2, 4), np.zeros((2, 12)), 1, tags=tags).run()
    assert rig.tags(0, "mark") == [(1, 1), (1, 2), (2, 3)]
