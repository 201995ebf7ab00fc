import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.modem.detector import Detector
from gnuradio.rcsm.modem.symbol_reference import exact_llrs
from support.calibration import CALIBRATION_CASES, calibration, information
from support.slots import draw_slots


@pytest.mark.parametrize("case", CALIBRATION_CASES, ids=str)
def test_llrs_are_calibrated(case):
    ratios = calibration(*case)
    assert ratios.min() > 0.5 and ratios.max() < 2, ratios


def test_uncertainty_about_the_index_shows_in_the_symbol_bits():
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
@pytest.mark.parametrize(
    ("sizes", "constellation"),
    [((10, 20, 2, 4), "qpsk"), ((4, 4, 2, 4), "16qam"), ((8, 24, 4, 1), "qpsk")],
)
def test_asking_for_soft_bits_changes_no_hard_bit(method, sizes, constellation):
    slots = draw_slots(sizes, 5, 300, constellation)
    hard = rcsm.demodulate(*slots.arguments, method, soft=False)
    for soft in (True, "own"):
        found = rcsm.demodulate(*slots.arguments, method, soft=soft)
        np.testing.assert_array_equal(found.bits, hard.bits)


@pytest.mark.kernels
@pytest.mark.parametrize("method", ["list", "cavi", "ml", "correlator"])
@pytest.mark.parametrize("constellation", ["qpsk", "64qam"])
@pytest.mark.parametrize("sizes", [(4, 4, 2, 4), (10, 20, 2, 4), (6, 8, 4, 1)])
def test_leaving_out_the_hard_bits_changes_no_llr(method, sizes, constellation):
    slots = draw_slots(sizes, 12, 100, constellation)
    whole = rcsm.demodulate(*slots.arguments, method, soft="own")
    detector = Detector(slots.scheme, sizes[0], method)
    alone = detector.demodulate(*slots.arguments[1:], soft="own", hard=False)
    np.testing.assert_array_equal(alone.llrs, whole.llrs)
    np.testing.assert_array_equal(alone.active, whole.active)


def test_16_streams_of_16qam_tell_more_than_expectation_propagation():
    """Sionna 2.2's EP detector gives 52.56 bits. A vector's information has a deviation of 12."""
    slots = draw_slots((16, 16, 16, 1), 16, 1000, "16qam")
    assert (
        information(rcsm.demodulate(*slots.arguments).llrs, slots.bits) > 52.56 + 2 * 12 / 1000**0.5
    )


@pytest.mark.parametrize("constellation", ["qpsk", "16qam", "256qam"])
@pytest.mark.parametrize("sizes", [(4, 4, 2, 4), (10, 20, 2, 4), (40, 20, 4, 2)])
def test_a_noise_var_that_is_too_low_leaves_the_signs_of_the_llrs(sizes, constellation):
    snr_db = {"qpsk": 10, "16qam": 16, "256qam": 28}[constellation]
    slots = draw_slots(sizes, snr_db, 200, constellation)
    right, *others = (
        (
            (rcsm.demodulate(*slots.arguments[:3], slots.noise_var * scale).llrs > 0) != slots.bits
        ).sum()
        for scale in (1, 1e-2, 0)
    )
    assert max(others) <= 1.2 * right + 3 * np.sqrt(right + 10)


@pytest.mark.parametrize(("sizes", "snr_db"), [((4, 4, 2, 4), 8), ((10, 20, 2, 4), 7)])
def test_own_soft_bits_are_as_good_as_their_detector(sizes, snr_db):
    slots = draw_slots(sizes, snr_db, 4000)
    index_bits, told = slots.scheme.index_bits, []
    for method in ("correlator", "cavi", "ml", "list"):
        found = rcsm.demodulate(*slots.arguments, method, soft="own")
        told.append(information(found.llrs, slots.bits))
        if method != "list":
            np.testing.assert_array_equal(
                found.llrs[:, :index_bits] > 0, found.bits[:, :index_bits]
            )
        # The most that the hard bits could tell, with each as likely to be wrong as any other.
        wrong = (found.bits != slots.bits).mean()
        assert told[-1] > information((2.0 * found.bits - 1) * np.log(1 / wrong - 1), slots.bits)
    assert told == sorted(told) and told[0] < 0.75 * told[-1]
    np.testing.assert_array_equal(found.llrs, rcsm.demodulate(*slots.arguments, "correlator").llrs)


@pytest.mark.kernels
@pytest.mark.parametrize("snr_db", [-5, 15, 45, 70])
@pytest.mark.parametrize("constellation", ["qpsk", "16qam", "256qam"])
@pytest.mark.parametrize("sizes", [(1, 1, 1, 1), (2, 1, 1, 5)])
def test_one_antenna_has_exact_llrs(sizes, constellation, snr_db):
    slots = draw_slots(sizes, snr_db, 70, constellation)
    found = rcsm.demodulate(*slots.arguments)
    exact = exact_llrs(*slots.in_double, np.zeros((1, 1), int)).clip(-50, 50)
    np.testing.assert_allclose(found.llrs.clip(-40, 40), exact.clip(-40, 40), atol=0.02)
    assert (found.active == 0).all() and (found.activity == 1).all()


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("sizes", "constellation", "snr_db"),
    [((4, 4, 4, 1), "16qam", 12), ((3, 4, 3, 2), "16qam", 16), ((3, 3, 3, 1), "64qam", 18)],
)
def test_the_layered_sum_tells_nearly_as_much_as_the_exact_one(sizes, constellation, snr_db):
    slots = draw_slots(sizes, snr_db, 400, constellation)
    priors = np.zeros(slots.bits.shape)
    exact = rcsm.demodulate(*slots.arguments, "mixture_ml", priors=priors).llrs
    found = rcsm.demodulate(*slots.arguments).llrs
    assert information(found, slots.bits) > 0.98 * information(exact, slots.bits)
