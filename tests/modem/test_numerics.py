"""Accuracy and finiteness from −10 dB to no noise, on singular channels, and at any scale."""

import itertools

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.modem.constellations import CONSTELLATIONS
from gnuradio.rcsm.modem.detectors import cavi
from gnuradio.rcsm.modem.registry import DETECTORS, EQUALIZERS
from support.slots import complex_normal, draw_slots

WITH_AN_ERROR_FLOOR = ("lmmse_sic", "correlator", "cavi")


@pytest.mark.parametrize(
    ("sizes", "count"),
    [((10, 20, 2, 4), 500), ((40, 20, 4, 2), 64), ((18, 20, 4, 2), 200), ((4, 4, 2, 4), 2000)],
)
def test_cavi_is_within_a_thousandth_from_0_to_30_db(sizes, count):
    misses = 0
    for snr_db in (0, 10, 20, 25, 30):
        slots = draw_slots(sizes, snr_db, count, seed=snr_db)
        expected = cavi.probabilities(*slots.in_double[1:], 0.5, 12)[-1]
        q = rcsm.detect_indices(*slots.arguments, "cavi").activity
        misses += (np.abs(q - expected).max(axis=1) > 1e-3).sum()
    assert misses <= 5 * count / 1000


def assert_finite(out):
    assert out.valid.all()
    assert (np.diff(out.active, axis=1) > 0).all()
    for values in (out.activity, out.llrs, out.symbols):
        assert np.isfinite(values).all()


@pytest.mark.parametrize("method", DETECTORS)
@pytest.mark.parametrize("sizes", [(5, 10, 2, 2), (12, 8, 3, 2), (4, 4, 2, 4)])
def test_errors_never_rise_with_the_snr(method, sizes):
    wrong = []
    for snr_db in (-10, 0, 10, 20, 30, 40, 50, 60, 80, 100, 140, np.inf):
        slots = draw_slots(sizes, snr_db, 600)
        out = rcsm.demodulate(*slots.arguments, method, soft=snr_db > 15)
        assert np.isfinite(out.activity).all() and np.isfinite(out.symbols).all()
        wrong.append((out.active != slots.active).any(axis=1))
    assert_finite(out)
    for lower, higher in itertools.pairwise(wrong):
        # The same draws at both SNRs, so only the slots that changed carry any sampling error.
        assert higher.sum() - lower.sum() <= 3 * np.sqrt((lower != higher).sum())
    if method not in WITH_AN_ERROR_FLOOR:
        assert not wrong[-1].any()


def singular_channels():
    rng = np.random.default_rng(0)
    full = complex_normal(rng, (5, 10), 0.2)
    return {
        "zero": np.zeros((5, 10)),
        "ones": np.ones((5, 10)),
        "rank one": np.outer(full[:, 0], full[0]),
        "equal columns": full[:, [0, 0, 1, 1, 2, 3, 4, 5, 6, 7]],
        "dead columns": full * (np.arange(10) % 3 > 0),
        "weak columns": full * 10.0 ** (-3 * np.arange(10)),
    }


@pytest.mark.kernels
@pytest.mark.parametrize("kind", singular_channels())
@pytest.mark.parametrize("snr_db", [-10, 20, 32, 60, np.inf])
def test_singular_channels_give_finite_outputs(kind, snr_db):
    slots = draw_slots((5, 10, 3, 2), snr_db, 9, h=singular_channels()[kind])
    for method, equalizer in zip(DETECTORS, itertools.cycle(EQUALIZERS)):
        assert_finite(rcsm.demodulate(*slots.arguments, method, equalizer=equalizer))
    assert_finite(rcsm.demodulate(*slots.arguments, "cavi", step=1, iterations=40))


@pytest.mark.kernels
@pytest.mark.parametrize("method", DETECTORS)
def test_sizes_that_do_not_fit_each_other_give_finite_outputs(method):
    scheme, y, h, _ = draw_slots((5, 10, 2, 2), 10, 3).arguments
    for y_gain, h_gain, noise_var in itertools.product(
        [0, 1e-30, 1, 1e30], [1e-30, 1, 1e30], [0, 1, 1e300]
    ):
        assert_finite(
            rcsm.demodulate(scheme, y * y_gain, h * h_gain, noise_var, method, equalizer="zf")
        )


@pytest.mark.parametrize("method", DETECTORS)
@pytest.mark.parametrize("snr_db", [5, 25, 60, np.inf])
def test_scale_changes_no_decision(method, snr_db):
    scheme, y, h, noise_var = draw_slots((6, 10, 2, 3), snr_db, 300).in_double
    expected = rcsm.demodulate(scheme, y, h, noise_var, method, soft=False).bits
    for gain in (1e-20, 1e-6, 1e6, 1e20):
        scaled = rcsm.demodulate(
            scheme, y * gain, h * gain, noise_var * gain**2, method, soft=False
        )
        np.testing.assert_array_equal(scaled.bits, expected)


@pytest.mark.parametrize("constellation", [*CONSTELLATIONS, [1, 2j, -3, 0.5 - 4j]])
@pytest.mark.parametrize(
    "sizes", [(6, 12, 2, 2), (3, 8, 1, 1), (3, 3, 3, 2), (1, 1, 1, 1), (8, 8, 4, 1)]
)
def test_bits_come_back_without_noise(sizes, constellation):
    slots = draw_slots(sizes, np.inf, 40, constellation)
    y = rcsm.modulate(slots.scheme, slots.bits) @ slots.h.swapaxes(1, 2)
    for equalizer in EQUALIZERS:
        out = rcsm.demodulate(slots.scheme, y, slots.h, 0, equalizer=equalizer)
        np.testing.assert_array_equal(out.bits, slots.bits)
        np.testing.assert_array_equal(out.llrs > 0, slots.bits)
