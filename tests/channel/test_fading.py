"""Fading statistics against their formulas."""

import itertools
import pickle
import tracemalloc

import numpy as np
import pytest
from gnuradio.rcsm.channel import ChannelModel
from scipy import linalg, special, stats

MODELS = {
    "rayleigh": ChannelModel(3, 5, estimation_error=0.1),
    "rician": ChannelModel(3, 5, k_factor=4),
    "correlated": ChannelModel(3, 2, rx_correlation=0.8j, tx_correlation=[[1, 0.5], [0.5, 1]]),
    "doppler": ChannelModel(3, 7, doppler=0.04),
    "all": ChannelModel(3, 5, k_factor=1, rx_correlation=0.5, doppler=0.1, slots_per_channel=9),
    "nakagami": ChannelModel(3, 5, nakagami_m=2.5, doppler=0.1),
    "diagonal": ChannelModel(3, 3, model="diagonal"),
    "replay": ChannelModel.replay(np.arange(42).reshape(7, 3, 2), estimation_error=0.3),
}


def power(values):
    return np.mean(np.abs(values.astype(complex)) ** 2)


def exponential_profile(rho, size):
    return linalg.toeplitz(rho ** np.arange(size))


@pytest.mark.parametrize("name", MODELS)
def test_entries_have_power_one_over_num_rx(name):
    assert power(MODELS[name].matrices(0, 0, 70_000)) == pytest.approx(1 / 3, rel=0.015)


@pytest.mark.parametrize("seed", [0, 2**64 - 1])
@pytest.mark.parametrize("name", MODELS)
def test_chunks_threads_and_pickling_change_nothing(name, seed):
    model = MODELS[name]
    whole = model.matrices(seed, 5, 9000)
    estimates = model.estimates(whole, seed, 5)
    copy = pickle.loads(pickle.dumps(model))
    for begin, end in itertools.pairwise([0, 1, 2, 2, 19, 147, 4300, 9000]):
        part = copy.matrices(seed, 5 + begin, end - begin, threads=3)
        assert np.array_equal(part, whole[begin:end])
        assert np.array_equal(copy.estimates(part, seed, 5 + begin, 3), estimates[begin:end])


@pytest.mark.parametrize("k_factor", [0, 0.5, 10])
def test_envelope_follows_the_rice_distribution(k_factor):
    h = ChannelModel(4, 2, k_factor=k_factor).matrices(1, 0, 4000)
    sigma = (1 / (2 * 4 * (k_factor + 1))) ** 0.5
    law = stats.ncx2(2, 2 * k_factor, scale=sigma**2) if k_factor else stats.expon(scale=1 / 4)
    assert stats.kstest(np.abs(h.ravel()) ** 2, law.cdf).pvalue > 1e-3
    assert abs(h.mean()) ** 2 / h.var() == pytest.approx(k_factor, rel=0.04, abs=1e-3)


def test_line_of_sight_is_the_mean():
    direct = np.exp(1j * np.outer([0, 1, 2], [0.3, 1.1]))
    h = ChannelModel(3, 2, k_factor=3, line_of_sight=50 * direct).matrices(2, 0, 20_000)
    np.testing.assert_allclose(h.mean(axis=0), direct * (0.75 / 3) ** 0.5, atol=0.008)


@pytest.mark.parametrize("as_matrices", [False, True])
@pytest.mark.parametrize(("rx", "tx"), [(0, 0), (0.9, 0.3), (0.4 + 0.5j, -0.7j), (1, 0)])
def test_covariance_is_the_kronecker_product(rx, tx, as_matrices):
    r_rx, r_tx = exponential_profile(rx, 4), exponential_profile(tx, 3)
    model = ChannelModel(
        4, 3, rx_correlation=r_rx if as_matrices else rx, tx_correlation=r_tx if as_matrices else tx
    )
    count = 40_000
    h = model.matrices(3, 0, count).reshape(count, -1)
    np.testing.assert_allclose(4 * h.T @ h.conj() / count, np.kron(r_rx, r_tx), atol=4 / count**0.5)


@pytest.mark.parametrize(("doppler", "period"), [(0.02, 1), (0.013, 10), (0.5, 1)])
def test_doppler_autocorrelation_is_the_bessel_function(doppler, period):
    step = doppler * period
    count = round(2000 / step)
    h = ChannelModel(4, 5, doppler=doppler, slots_per_channel=period).matrices(4, 0, count)
    lags = np.unique(np.round(np.linspace(0, 3, 25) / step).astype(int))
    measured = [4 * np.vdot(h[: count - lag], h[lag:]) / h[lag:].size for lag in lags]
    np.testing.assert_allclose(measured, special.j0(2 * np.pi * step * lags), atol=0.025)


def test_doppler_spectrum_is_the_bathtub():
    doppler, count = 0.1, 2**15
    h = ChannelModel(4, 8, doppler=doppler).matrices(5, 0, count).reshape(count, -1)
    spectrum = np.mean(np.abs(np.fft.fft(h.T * np.hanning(count))) ** 2, axis=0)
    edges = np.array([-1.1, -0.8, -0.5, -0.2, 0.2, 0.5, 0.8, 1.1])
    shares, _ = np.histogram(
        np.fft.fftfreq(count) / doppler, edges, weights=spectrum / spectrum.sum()
    )
    np.testing.assert_allclose(shares, np.diff(np.arcsin(edges.clip(-1, 1))) / np.pi, rtol=0.04)
    assert shares.sum() > 1 - 1e-5


def test_doppler_entries_are_rayleigh_and_independent_of_each_other():
    count = 20_000
    h = ChannelModel(1, 40, doppler=0.37).matrices(6, 0, count)[:, 0]
    np.testing.assert_allclose(h.T @ h.conj() / count, np.eye(40), atol=0.06)
    assert stats.kstest(np.abs(h[::200].ravel()) ** 2, stats.expon.cdf).pvalue > 1e-3


@pytest.mark.parametrize("options", [{}, {"doppler": 0.5, "slots_per_channel": 10**6}])
def test_matrices_far_apart_or_without_doppler_are_independent(options):
    h = ChannelModel(1, 10, **options).matrices(7, 0, 10_000)
    assert abs(np.vdot(h[:-1], h[1:])) / h.size < 4 / h.size**0.5


def test_estimation_error_has_its_power_and_is_independent_of_the_channel():
    model = ChannelModel(5, 4, estimation_error=0.02)
    h = model.matrices(8, 0, 10_000)
    error = model.estimates(h, 8, 0) - h
    assert power(error) == pytest.approx(0.02 / 5, rel=0.01)
    assert abs(np.corrcoef(h.ravel(), error.ravel())[0, 1]) < 4 / h.size**0.5
    assert ChannelModel(5, 4).estimates(h, 8, 0) is h


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_replay_is_cyclic_and_scaled_once(unit):
    stack = np.array([[[1, 1j]], [[3, -3]]]).swapaxes(1, 2)
    h = ChannelModel.replay(stack * unit).matrices(0, 3, 3)
    np.testing.assert_allclose(h, stack[[1, 0, 1]] / 10**0.5, rtol=1e-6)


def test_a_fixed_matrix_can_be_kept_as_it_is():
    model = ChannelModel.replay([[1, 2j, 3]], normalise=False)
    assert (model.num_rx, model.num_tx) == (1, 3)
    assert model.matrices(0, 10**12, 2).tolist() == [[[1, 2j, 3]]] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"num_rx": 257}, "num_rx must be from 1 to 256, not 257"),
        ({"k_factor": -1}, "k_factor must be at least 0"),
        ({"doppler": 50}, "doppler must be from 0 to 0.5, not 50"),
        ({"slots_per_channel": 0}, "slots_per_channel"),
        ({"estimation_error": np.nan}, "estimation_error must be finite"),
        ({"rx_correlation": 1.5}, "rx_correlation must have a magnitude from 0 to 1"),
        ({"rx_correlation": np.nan}, "rx_correlation must have a magnitude"),
        ({"rx_correlation": "high"}, "rx_correlation must be .* not 'high'"),
        ({"tx_correlation": np.eye(3)}, "tx_correlation must be a number or a 2x2 matrix"),
        ({"tx_correlation": [[1, 0.5], [0.1, 1]]}, "conjugate transpose"),
        ({"tx_correlation": [[2, 0], [0, 2]]}, "ones on its diagonal"),
        ({"tx_correlation": [[1, 2], [2, 1]]}, "eigenvalue -1"),
        ({"line_of_sight": np.eye(2)}, "set k_factor above 0"),
        ({"line_of_sight": np.eye(3), "k_factor": 1}, r"line_of_sight must have shape \(2, 2\)"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ChannelModel(**{"num_rx": 2, "num_tx": 2, **options})


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ([1, 2], "must have shape"),
        (np.ones((0, 2, 2)), "must have shape"),
        ([[1, 2], [3]], "equal length"),
        ([[0, 0]], "all zero"),
        ([[1, np.nan]], r"entry at \[0, 1\]"),
        ([[1e300]], "normalise=True"),
    ],
)
def test_bad_matrices_are_named(matrices, message):
    with pytest.raises(ValueError, match=message):
        ChannelModel.replay(matrices, normalise=False)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_a_large_stack_is_scaled_without_a_copy_in_double_precision(dtype, monkeypatch):
    monkeypatch.setattr("gnuradio.rcsm.channel.scaling._PIECE", 1000)
    stack = (np.arange(1, 160_001) * (1 + 2j)).astype(dtype).reshape(-1, 4, 4)
    tracemalloc.start()
    model = ChannelModel.replay(stack)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * 8 * stack.size
    expected = stack / np.sqrt(4 * np.mean(np.abs(stack) ** 2, dtype=float))
    np.testing.assert_allclose(model.matrices(0, 0, len(stack)), expected, rtol=1e-6)


@pytest.mark.parametrize("m", [0.5, 1.7, 30])
def test_nakagami_magnitudes_have_their_distribution_and_a_uniform_phase(m):
    h = ChannelModel(2, 5, nakagami_m=m).matrices(3, 0, 10_000).ravel()
    assert stats.kstest(abs(h), stats.nakagami(m, scale=0.5**0.5).cdf).pvalue > 1e-3
    assert stats.kstest(np.angle(h), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3


def test_a_diagonal_channel_fades_with_power_1_and_awgn_does_not():
    h = ChannelModel(3, 3, model="diagonal").matrices(1, 0, 10_000)
    assert not h[:, ~np.eye(3, dtype=bool)].any()
    assert stats.kstest(abs(h.diagonal(0, 1, 2).ravel()) ** 2, "expon").pvalue > 1e-3
    assert (ChannelModel(3, 2, model="awgn").matrices(1, 0, 5) == np.eye(3, 2)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nakagami_m": 0.4}, "nakagami_m must be from 0.5"),
        ({"nakagami_m": 2, "k_factor": 1}, "give only one"),
        ({"model": "diagonal"}, "needs num_rx = num_tx, not 2 and 3"),
        ({"model": "awgn"}, "num_rx of at least num_tx = 3, not 2"),
        ({"model": "awgn", "doppler": 0.1}, "does not fade"),
    ],
)
def test_a_model_that_cannot_be_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ChannelModel(2, 3, **options)
