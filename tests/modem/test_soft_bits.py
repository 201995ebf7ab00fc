import numpy as np
import pytest
from gnuradio import rcsm
from support.slots import draw_slots


@pytest.mark.parametrize(
    ("sizes", "snr_db", "constellation", "correlation", "count"),
    [
        ((4, 4, 2, 4), 5, "qpsk", 0, 80_000),
        ((10, 20, 2, 4), 6, "qpsk", 0, 25_000),
        ((40, 20, 4, 2), 8, "qpsk", 0, 15_000),
        ((6, 10, 2, 2), 14, "16qam", 0.6, 30_000),
    ],
)
def test_llrs_are_calibrated(sizes, snr_db, constellation, correlation, count):
    slots = draw_slots(sizes, snr_db, count, constellation, correlation=correlation)
    llrs = rcsm.demodulate(*slots.arguments).llrs
    wrong = (llrs > 0) != slots.bits
    is_index = np.arange(slots.scheme.bits_per_slot) < slots.scheme.index_bits
    for kind in (is_index, ~is_index):
        for x in range(7):
            near = kind & (np.abs(np.abs(llrs) - x) <= 0.5)
            assert 0.5 < wrong[near].mean() * (1 + np.exp(x)) < 2, (x, near.sum())


def test_doubt_about_the_index_shows_in_the_symbol_bits():
    """Antenna 1 is antenna 0 turned by 180°: both explain y, and they disagree on the symbol."""
    scheme, y = rcsm.Scheme(2, 1, 1, "bpsk"), [[[1, 0]]]
    assert rcsm.demodulate(scheme, y, [[1, 0], [0, 1]], 0.05).llrs.max() < -15
    np.testing.assert_allclose(
        rcsm.demodulate(scheme, y, [[1, -1], [0, 0]], 0.05).llrs, 0, atol=1e-3
    )


def test_bpsk_on_one_antenna_has_the_textbook_llr():
    y = np.linspace(-2, 2, 9)
    llrs = rcsm.demodulate(rcsm.Scheme(1, 1, 1, "bpsk"), y[:, None, None], [[1]], 0.5).llrs
    np.testing.assert_allclose(llrs[:, 0], -4 * y / 0.5, atol=1e-3)


@pytest.mark.parametrize("method", ["list", "cavi"])
def test_asking_for_soft_bits_changes_no_hard_bit(method):
    slots = draw_slots((10, 20, 2, 4), 5, 300)
    hard = rcsm.demodulate(*slots.arguments, method, soft=False)
    np.testing.assert_array_equal(rcsm.demodulate(*slots.arguments, method).bits, hard.bits)
