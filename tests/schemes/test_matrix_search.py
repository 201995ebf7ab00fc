"""Decisions and soft bits of matrix schemes, against brute force."""

import threading
from concurrent.futures import CancelledError

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm import schemes
from gnuradio.rcsm.modem.detector import Detector
from gnuradio.rcsm.modem.matrix_search import reference
from numpy.testing import assert_allclose, assert_array_equal
from support.matrix_schemes import gaussian, random_scheme, sent_over_rayleigh

pytestmark = pytest.mark.kernels

SCHEMES = {
    "ssk": lambda: schemes.ssk(16),
    "gssk": lambda: schemes.gssk(7, 2),
    "qsm": lambda: schemes.qsm(4, "16qam"),
    "alamouti": lambda: schemes.alamouti("16qam"),
    "stbc_sm": lambda: schemes.stbc_sm(4, "8psk"),
    "stbc_sm of 6": lambda: schemes.stbc_sm(6, "bpsk"),
    "two": lambda: random_scheme(1, 1, 1),
    "four": lambda: random_scheme(2, 3, 2),
    "dense": lambda: random_scheme(8, 2, 4),
    "on and off": lambda: rcsm.MatrixScheme([[[0]], [[1]]]),
}


def assert_brute_force(scheme, y, h, noise_var, priors=None):
    found = rcsm.demodulate(scheme, y, h, noise_var, priors=priors)
    known = np.zeros(found.llrs.shape) if priors is None else priors
    labels, llrs = reference(scheme, y, h, noise_var, known)
    assert_array_equal(found.bits, scheme.labels[labels])
    assert_array_equal(found.symbols, scheme.matrices[labels])
    assert_allclose(found.llrs, llrs.clip(-50, 50), atol=3e-3, rtol=1e-4)
    hard = rcsm.demodulate(scheme, y, h, noise_var, soft=False, priors=priors)
    assert_array_equal(hard.bits, found.bits)
    assert hard.llrs is None


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize(("num_rx", "snr_db"), [(1, 0), (3, 8), (1, 35), (2, 90)])
def test_decisions_and_llrs_equal_brute_force(name, num_rx, snr_db, every_instruction_set):
    scheme, noise_var = SCHEMES[name](), 10 ** (-snr_db / 10)
    _, y, h = sent_over_rayleigh(scheme, num_rx, noise_var, 101)
    assert_brute_force(scheme, y, h, noise_var)


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("noise_var", [1, 0.02])
def test_priors_give_extrinsic_llrs_even_if_certain_and_wrong(
    name, noise_var, every_instruction_set
):
    scheme, rng = SCHEMES[name](), np.random.default_rng(1)
    bits, y, h = sent_over_rayleigh(scheme, 2, noise_var, 67)
    priors = rng.normal(0, 4, bits.shape) * rng.choice([0.01, 1, 1e6, np.inf], bits.shape)
    assert_brute_force(scheme, y, h, noise_var, priors)


@pytest.mark.parametrize(
    "scheme", [schemes.sm(4, "8qam"), schemes.gsm(5, 2, "qpsk"), schemes.vblast(2, "32qam")]
)
def test_rcsm_as_a_table_equals_its_own_kernels(scheme):
    labels = np.indices((2,) * scheme.bits_per_slot).reshape(scheme.bits_per_slot, -1).T
    table = rcsm.MatrixScheme(rcsm.modulate(scheme, labels))
    _, y, h = sent_over_rayleigh(scheme, 3, 0.1, 200)
    assert_brute_force(table, y, h, 0.1)
    ours, theirs = (rcsm.demodulate(each, y, h, 0.1, "joint_ml") for each in (table, scheme))
    assert_array_equal(ours.bits, theirs.bits)


def test_the_largest_table():
    scheme = random_scheme(16, 1, 2)
    _, y, h = sent_over_rayleigh(scheme, 2, 0.01, 3)
    assert_brute_force(scheme, y, h, 0.01)
    assert_brute_force(scheme, y, h, 0.01, np.random.default_rng(0).normal(0, 3, (3, 16)))


def test_matrices_that_single_precision_cannot_part(every_instruction_set):
    """Their costs differ by 1e-9 of their size."""
    scheme = rcsm.MatrixScheme(1 + 3e-5 * gaussian(np.random.default_rng(2), 16, 2, 2))
    _, y, h = sent_over_rayleigh(scheme, 2, 1e-9, 100)
    assert_brute_force(scheme, y, h, 1e-9)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_any_scale_of_the_samples(scale):
    scheme = SCHEMES["stbc_sm"]()
    _, y, h = sent_over_rayleigh(scheme, 2, 0.1, 40)
    assert_brute_force(scheme, y * np.float32(scale), h * np.float32(scale), 0.1 * scale**2)


def test_no_noise_no_channel_and_no_slots():
    scheme = SCHEMES["qsm"]()
    bits, y, h = sent_over_rayleigh(scheme, 2, 0, 40)
    assert_array_equal(rcsm.demodulate(scheme, y, h, 0).llrs, bits * 100.0 - 50)
    assert not rcsm.demodulate(scheme, y, h * 0, 0).llrs.any()
    assert rcsm.demodulate(scheme, y[:0], h[0], 1).llrs.shape == (0, 8)


def test_a_slot_with_nan_harms_no_other():
    scheme = SCHEMES["dense"]()
    _, y, h = sent_over_rayleigh(scheme, 2, 0.3, 40)
    clean = rcsm.demodulate(scheme, y, h, 0.3)
    y[3, 1, 0], h[20, 0, 3] = np.nan, np.inf
    with pytest.warns(RuntimeWarning, match="2 of 40 slots"):
        found = rcsm.demodulate(scheme, y, h, 0.3)
    assert np.flatnonzero(~found.valid).tolist() == [3, 20]
    for name in ("bits", "llrs", "symbols", "activity"):
        assert_array_equal(getattr(found, name)[found.valid], getattr(clean, name)[found.valid])
        assert not getattr(found, name)[~found.valid].any()


def test_shared_channels_noise_by_slot_and_threads():
    scheme = SCHEMES["dense"]()
    _, y, h = sent_over_rayleigh(scheme, 2, 0.3, 1000)
    noise_var = np.linspace(0.1, 1, 1000)
    found = rcsm.demodulate(scheme, y, h[:143], noise_var, slots_per_channel=7, threads=3)
    for slot in (0, 499, 999):
        alone = rcsm.demodulate(scheme, y[slot : slot + 1], h[slot // 7], noise_var[slot])
        assert_array_equal(found.llrs[slot], alone.llrs[0])


def test_a_long_search_can_be_stopped():
    scheme, stop = random_scheme(14, 2, 4), threading.Event()
    detector = Detector(scheme, 1, stop=stop)
    threading.Timer(0.05, stop.set).start()
    with pytest.raises(CancelledError):  # ties everywhere, so that this would take minutes
        detector.demodulate(np.zeros((500_000, 2, 1)), np.zeros((1, 4)), 1)
