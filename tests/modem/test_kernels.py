"""Every instruction set against the reference implementations, with lanes left unfilled."""

import dataclasses
import functools

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.modem import symbol_reference
from gnuradio.rcsm.modem.constellations import label_bits
from gnuradio.rcsm.modem.detectors import cavi
from gnuradio.rcsm.modem.registry import DETECTORS
from support.slots import draw_slots, listed_sets

pytestmark = [pytest.mark.kernels, pytest.mark.usefixtures("every_instruction_set")]

# Between them: N < L, N < K, M = 1, K = 1, K = L, both precisions, the beam, both forms of CAVI
# and of joint ML, and codebooks that are lists.
CASES = [
    ((4, 4, 2, 4), 8, "qpsk"),
    ((3, 10, 2, 1), 15, "16qam"),
    ((12, 11, 3, 3), 5, "qpsk"),
    ((1, 3, 1, 1), 5, "8psk"),
    ((4, 3, 3, 2), 5, "qpsk"),
    ((3, 9, 4, 5), 45, "bpsk"),
    ((9, 7, 5, 2), 50, "bpsk"),
    ((3, 6, 2, 3), 12, "8psk"),
    ((2, 5, 2, 2), 45, "bpsk"),
    ((4, 6, 2, 2), 8, "qpsk", ((4, 5), (0, 3), (1, 2), (2, 5))),
    ((6, 9, 3, 2), 12, "qpsk", "balanced"),
    ((3, 5, 1, 2), 45, "16qam", (4, 1)),
    ((3, 5, 2, 1), 5, "qpsk", ((1, 4),)),
]


@functools.cache
def reference_costs(method, case, search):
    sizes, snr_db, constellation, *listed = case
    slots = draw_slots(sizes, snr_db, 37, constellation, search=search, codebook=(*listed, None)[0])
    sets = listed_sets(slots.scheme, search)
    defaults = {option.name: option.default for option in DETECTORS[method].options}
    return slots, sets, DETECTORS[method].reference(*slots.in_double, sets, **defaults)


@pytest.mark.parametrize("search", ["codebook", "all"])
@pytest.mark.parametrize("method", [name for name in DETECTORS if DETECTORS[name].reference])
def test_the_chosen_set_has_the_reference_s_least_cost(method, search):
    for case in CASES:
        slots, sets, costs = reference_costs(
            method if method != "list" else "mixture_ml", case, search
        )
        found = rcsm.detect_indices(*slots.arguments, method, search=search)
        ranks = [sets.tolist().index(one) for one in found.active.tolist()]
        # The list prunes branches worth 3 % of a sum, so it may miss a winner that is that close.
        tolerance = 0.2 if method == "list" else 1e-4
        assert (costs[np.arange(len(ranks)), ranks] - costs.min(axis=1)).max() <= tolerance, case


@pytest.mark.parametrize("method", ["ml", "joint_ml", "mixture_ml"])
def test_activity_is_the_likelihood_of_the_best_set_with_the_antenna(method):
    for case in CASES:
        slots, sets, costs = reference_costs(method, case, "all")
        relative = np.exp(costs.min(axis=1, keepdims=True) - costs)
        holds = (sets[:, :, None] == np.arange(slots.scheme.num_tx)).any(axis=1)
        found = rcsm.detect_indices(*slots.arguments, method, search="all")
        np.testing.assert_allclose(
            found.activity, (relative[:, :, None] * holds).max(axis=1), atol=1e-3
        )


@pytest.mark.parametrize("num_tx", [1, 2, 3, 4, 5, 6, 7, 13, 22])
def test_cavi_history(num_tx):
    for num_rx, slot_length, snr_db in [
        (num_tx + 1, 3, 10),
        (3, 7, 10),
        (9, 14, 0),
        (num_tx, 1, 40),
        (2, 2, 40),
    ]:
        slots = draw_slots((num_rx, num_tx, 1, slot_length), snr_db, 19)
        found = rcsm.detect_indices(*slots.arguments, "cavi", step=0.7, iterations=3, history=True)
        expected = cavi.probabilities(*slots.in_double[1:], 0.7, 3)
        np.testing.assert_allclose(found.history, expected, atol=1e-3)
        np.testing.assert_array_equal(found.activity, found.history[-1])


@pytest.mark.parametrize("equalizer", ["auto", "ml", "lmmse", "zf"])
@pytest.mark.parametrize("snr_db", [12, 45])
@pytest.mark.parametrize(
    ("num_active", "constellation"), [(1, "256qam"), (2, "16qam"), (3, "8psk")]
)
def test_symbol_detection(equalizer, snr_db, num_active, constellation):
    slots = draw_slots((4, 5, num_active, 2), snr_db, 21, constellation)
    scheme, y, h, noise_var = slots.in_double
    out = rcsm.demodulate(*slots.arguments, "ml", equalizer=equalizer, soft=False)
    columns = np.take_along_axis(h, out.active[:, None, :], axis=2)
    symbols = symbol_reference.equalise(y, columns, 0 if equalizer == "zf" else noise_var)
    np.testing.assert_allclose(out.symbols, symbols, atol=1e-3)
    labels = np.abs(symbols[..., None] - scheme.points).argmin(axis=-1)
    if equalizer in ("auto", "ml"):
        labels = symbol_reference.nearest_labels(scheme, y, columns)
    bits = label_bits(len(scheme.points))[labels].reshape(len(y), -1)
    np.testing.assert_array_equal(out.bits[:, scheme.index_bits :], bits)
    sent = rcsm.modulate(scheme, out.bits)
    np.testing.assert_array_equal(np.nonzero(sent[:, 0])[1].reshape(out.active.shape), out.active)
    assert out.llrs is None


def test_llrs_give_the_reference_s_probabilities():
    for case in CASES:
        slots, sets, _ = reference_costs("ml", case, "codebook")
        exact = symbol_reference.exact_llrs(*slots.in_double, sets)
        llrs = rcsm.demodulate(*slots.arguments).llrs
        # tanh(LLR / 2) is the bit's mean on a scale of ±1. Pruned sums move it a little.
        assert np.abs(np.tanh(llrs / 2) - np.tanh(exact / 2)).max() < 0.15, case
        assert np.abs(np.tanh(llrs / 2) - np.tanh(exact / 2)).mean() < 0.01, case


QAM = rcsm.Scheme(1, 1, 1, "16qam").points
# Each way of summing: exact pairs, windows, singly, the sorted tree; a few sets or a list of them.
SUMS = [
    ((4, 4, 2, 2), "qpsk"),
    ((3, 4, 2, 2), "16qam"),
    ((4, 7, 2, 3), "16qam"),
    ((3, 3, 2, 1), "64qam"),
    ((2, 2, 1, 2), "256qam"),
    ((4, 4, 3, 1), "8psk"),
    ((3, 3, 2, 1), tuple(QAM[np.arange(16) ^ np.arange(16) >> 2])),  # a grid, labelled otherwise
    ((3, 3, 2, 1), tuple(np.roll(QAM, 1))),  # its bits do not keep to an axis
]


@functools.cache
def exact_llrs(sizes, constellation, snr_db):
    slots = draw_slots(sizes, snr_db, 21, constellation)
    return slots, symbol_reference.exact_llrs(*slots.in_double, listed_sets(slots.scheme))


@pytest.mark.parametrize("snr_db", [0, 8, 15, 22, 40])
def test_llrs_of_larger_constellations_give_the_reference_s_probabilities(snr_db):
    for case in SUMS:
        slots, exact = exact_llrs(*case, snr_db)
        errors = np.abs(np.tanh(rcsm.demodulate(*slots.arguments).llrs / 2) - np.tanh(exact / 2))
        assert errors.max() < 0.15 and errors.mean() < 0.01, case


@pytest.mark.parametrize("snr_db", [3, 12, 25])
@pytest.mark.parametrize("constellation", ["qpsk", "16qam", "64qam"])
def test_two_qam_symbols_are_the_nearest(constellation, snr_db):
    slots = draw_slots((2, 2, 2, 2), snr_db, 21, constellation)
    scheme, y, h, _ = slots.in_double
    bits = label_bits(len(scheme.points))[symbol_reference.nearest_labels(scheme, y, h)]
    found = rcsm.demodulate(*slots.arguments, equalizer="ml", soft=False)
    np.testing.assert_array_equal(found.bits, bits.reshape(21, -1))


def assert_same(whole, part, where):
    for field in dataclasses.fields(whole):
        if isinstance(getattr(whole, field.name), np.ndarray):
            np.testing.assert_array_equal(
                getattr(whole, field.name)[where], getattr(part, field.name)
            )


@pytest.mark.parametrize("method", DETECTORS)
def test_a_slot_s_results_depend_on_that_slot_alone(method):
    """Neighbours here differ in precision, and two are not finite."""
    scheme, y, h, _ = draw_slots((5, 10, 2, 2), 8, 50).arguments
    noise_var = np.where(np.arange(50) % 3, 0.16, 1e-6)
    clean = rcsm.demodulate(scheme, y, h, noise_var, method)
    assert_same(clean, rcsm.demodulate(scheme, y, h, noise_var, method, threads=3), slice(None))
    for where in (slice(0, 1), slice(7, 10), slice(13, 30), slice(49, 50), slice(0, 0)):
        assert_same(
            clean, rcsm.demodulate(scheme, y[where], h[where], noise_var[where], method), where
        )
    y[4, 1, 2], h[20, 0, 9] = np.nan, np.inf
    with pytest.warns(RuntimeWarning, match="2 of 50 slots, first in slot 4"):
        spoilt = rcsm.demodulate(scheme, y, h, noise_var, method)
    assert np.flatnonzero(~spoilt.valid).tolist() == [4, 20]
    assert spoilt.active[[4, 20]].tolist() == [[0, 1], [0, 1]]
    for name in ("activity", "bits", "llrs", "symbols"):
        assert not getattr(spoilt, name)[[4, 20]].any()
        np.testing.assert_array_equal(
            getattr(spoilt, name)[spoilt.valid], getattr(clean, name)[spoilt.valid]
        )


@pytest.mark.parametrize(
    ("sizes", "constellation"),
    [((4, 4, 2, 2), "16qam"), ((4, 9, 2, 1), "64qam"), ((6, 24, 4, 1), "qpsk")],
)
def test_soft_bits_depend_on_their_slot_alone(sizes, constellation):
    """Neighbours here differ in SNR, so in how far they are searched and how they are summed."""
    scheme, y, h, _ = draw_slots(sizes, 15, 19, constellation).arguments
    noise_var = 10.0 ** (-np.arange(19) % 7 / -3)
    for method in ("list", "correlator"):
        whole = rcsm.demodulate(scheme, y, h, noise_var, method, soft="own")
        for slot in range(19):
            where = slice(slot, slot + 1)
            alone = rcsm.demodulate(
                scheme, y[where], h[where], noise_var[where], method, soft="own"
            )
            assert_same(whole, alone, where)


@pytest.mark.parametrize("slots_per_channel", [2, 3, 16, 17, 70])
@pytest.mark.parametrize(
    ("method", "num_rx"), [("cavi", 3), ("cavi", 10), ("list", 5), ("correlator", 5)]
)
def test_shared_channels_equal_repeated_ones(method, num_rx, slots_per_channel):
    sizes = (num_rx, 10, 2, 2)
    matrices = draw_slots(sizes, 10, -(-70 // slots_per_channel), seed=2).h
    repeated = matrices.repeat(slots_per_channel, axis=0)[:70]
    scheme, y, _, _ = draw_slots(sizes, 10, 70, h=repeated).arguments
    noise_var = np.where(np.arange(70) % 5, 0.1, 1e-6)
    shared = matrices[0] if len(matrices) == 1 else matrices
    assert_same(
        rcsm.demodulate(scheme, y, repeated, noise_var, method),
        rcsm.demodulate(scheme, y, shared, noise_var, method, slots_per_channel=slots_per_channel),
        slice(None),
    )


@pytest.mark.parametrize("sizes", [(70, 67, 33, 1), (24, 256, 2, 2), (130, 130, 128, 1)])
def test_sets_wider_than_a_machine_word(sizes):
    slots = draw_slots(
        sizes,
        45,
        3,
        h=np.fft.fft(np.eye(sizes[1]), sizes[0], axis=0) / 10 if sizes[0] >= sizes[1] else None,
    )
    np.testing.assert_array_equal(rcsm.demodulate(*slots.arguments, max_beam=24).bits, slots.bits)
