import itertools

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.modem.symbol_reference import exact_llrs
from scipy.special import logsumexp
from support.calibration import information
from support.slots import draw_slots, listed_sets


def priors_of(bits, deviation, seed=0):
    """Consistent Gaussian LLRs, as in an EXIT chart."""
    noise = np.random.default_rng(seed).normal(size=bits.shape)
    return ((2.0 * bits - 1) * deviation**2 / 2 + deviation * noise).astype(np.float32)


def brute_force(slots, priors):
    """Extrinsic LLRs from every slot that could be sent, with no prior ever subtracted."""
    labels = np.array(list(itertools.product((0, 1), repeat=slots.scheme.bits_per_slot)))
    clean = np.einsum("cml,snl->scmn", rcsm.modulate(slots.scheme, labels), slots.h.astype(complex))
    fits = -(abs(clean - slots.y[:, None]) ** 2).sum(axis=(2, 3)) / slots.noise_var
    chances = -np.logaddexp(0, (1 - 2 * labels) * priors[:, None].astype(float))
    llrs = []
    for bit, ones in enumerate(labels.T == 1):
        weights = fits + np.delete(chances, bit, axis=2).sum(axis=2)
        llrs.append(logsumexp(weights[:, ones], axis=1) - logsumexp(weights[:, ~ones], axis=1))
    return np.clip(np.transpose(llrs), -50, 50)


@pytest.mark.kernels
@pytest.mark.parametrize("snr_db", [5, 18, 42])
@pytest.mark.parametrize(
    ("sizes", "constellation", "codebook"),
    [
        ((4, 8, 2, 1), "qpsk", None),
        ((2, 4, 1, 2), "16qam", None),
        ((2, 4, 3, 1), "8psk", None),
        ((1, 5, 4, 2), "bpsk", None),
        ((2, 1, 1, 1), "256qam", None),
        ((3, 4, 2, 2), "qpsk", [(2, 3), (0, 1)]),
    ],
)
def test_extrinsic_llrs_equal_brute_force(sizes, constellation, codebook, snr_db):
    slots = draw_slots(sizes, snr_db, 21, constellation, codebook=codebook)
    priors = priors_of(slots.bits, 2.5)
    known = np.random.default_rng(1).random(priors.shape) < np.linspace(0, 1, 21)[:, None]
    priors[known] *= np.inf  # a tenth of these are wrong
    found = rcsm.demodulate(*slots.arguments, priors=priors)
    np.testing.assert_allclose(found.llrs, brute_force(slots, priors), atol=0.02)
    np.testing.assert_array_equal(found.bits[known], priors[known] > 0)
    sent = rcsm.modulate(slots.scheme, found.bits)[:, 0]
    np.testing.assert_array_equal(found.active.ravel(), sent.nonzero()[1])


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("sizes", "constellation", "snr_db"),
    [((4, 4, 2, 2), "64qam", 18), ((6, 16, 2, 3), "qpsk", 6), ((4, 6, 3, 2), "8psk", 12)],
)
def test_a_bounded_search_tells_nearly_as_much_as_the_exact_sum(sizes, constellation, snr_db):
    slots = draw_slots(sizes, snr_db, 100, constellation)
    priors = priors_of(slots.bits, 1.5)
    exact = exact_llrs(*slots.in_double, listed_sets(slots.scheme), priors)
    found = rcsm.demodulate(*slots.arguments, priors=priors).llrs
    assert information(found, slots.bits) > 0.98 * information(exact, slots.bits)
    slow = rcsm.demodulate(*slots.arguments, "mixture_ml", priors=priors).llrs
    np.testing.assert_allclose(slow, exact.clip(-50, 50), atol=0.02)


@pytest.mark.parametrize("deviation", [1, 3])
@pytest.mark.parametrize(
    ("sizes", "constellation", "snr_db", "count"),
    [
        ((10, 20, 2, 4), "qpsk", 4, 3000),
        ((4, 4, 4, 1), "64qam", 15, 3000),
        ((8, 8, 8, 1), "16qam", 12, 3000),
        ((12, 32, 4, 2), "qpsk", 8, 1500),
    ],
)
def test_extrinsic_llrs_are_calibrated(sizes, constellation, snr_db, count, deviation):
    slots = draw_slots(sizes, snr_db, count, constellation)
    llrs = rcsm.demodulate(*slots.arguments, priors=priors_of(slots.bits, deviation)).llrs
    wrong, claimed = (llrs > 0) != slots.bits, 1 / (1 + np.exp(abs(llrs)))
    for low, high in (0, 1.5), (1.5, 3), (3, 51):
        band = (low <= abs(llrs)) & (abs(llrs) < high)
        assert 0.5 < wrong[band].sum() / claimed[band].sum() < 2


@pytest.mark.kernels
def test_priors_steer_the_search_among_a_million_sets():
    """Four receive antennas cannot find 5 of 48 by themselves, but can check 64 candidates."""
    slots = draw_slots((4, 48, 5, 2), 15, 40)
    priors = np.where(slots.bits, np.inf, -np.inf)
    priors[:, 3:9] = 0
    alone = rcsm.demodulate(*slots.arguments, max_beam=6)
    found = rcsm.demodulate(*slots.arguments, priors=priors, max_beam=6)
    assert (alone.active == slots.active).all(axis=1).mean() < 0.3
    np.testing.assert_array_equal(found.active, slots.active)
    assert ((found.llrs > 0) == slots.bits)[:, : slots.scheme.index_bits].mean() > 0.99


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("sizes", "constellation"),
    [((4, 4, 4, 1), "64qam"), ((6, 32, 4, 1), "qpsk"), ((4, 8, 2, 2), "16qam")],
)
def test_a_slot_depends_on_no_other(sizes, constellation):
    slots = draw_slots(sizes, 18, 40, constellation)
    scheme, y, h, noise_var = slots.arguments
    priors = priors_of(slots.bits, 2)
    whole = rcsm.demodulate(*slots.arguments, priors=priors).llrs
    y[9] = np.nan
    with pytest.warns(RuntimeWarning, match="1 of 33 slots"):
        part = rcsm.demodulate(scheme, y[7:], h[7:], noise_var, priors=priors[7:], threads=2).llrs
    whole[9] = 0
    np.testing.assert_array_equal(part, whole[7:])


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"priors": np.zeros((3, 5))}, ValueError, r"priors must have shape .* = \(3, 6\)"),
        ({"priors": np.full((3, 6), np.nan)}, ValueError, "NaN at bit 0 of slot 0"),
        ({"priors": np.zeros((3, 6), np.uint8)}, TypeError, "signed LLRs"),
        ({"method": "cavi"}, ValueError, "'cavi' takes no priors"),
        ({"search": "all"}, ValueError, "priors need search='codebook'"),
    ],
)
def test_bad_priors_are_named(change, error, message):
    slots = draw_slots((4, 4, 2, 1), 10, 3)
    with pytest.raises(error, match=message):
        rcsm.demodulate(*slots.arguments, **{"priors": np.zeros((3, 6))} | change)


def test_joint_ml_is_exact_with_the_default_equalizer():
    """With one receive antenna for three symbols, the search passes nearly every vector."""
    slots = draw_slots((1, 3, 3, 1), 60, 1000, "16qam")
    labels = np.array(list(itertools.product((0, 1), repeat=12)))
    clean = rcsm.modulate(slots.scheme, labels)[:, 0] @ slots.h[:, 0].T.astype(complex)
    best = labels[abs(clean - slots.y.ravel()).argmin(axis=0)]
    found = rcsm.demodulate(*slots.arguments, "joint_ml", soft=False)
    np.testing.assert_array_equal(found.bits, best)
