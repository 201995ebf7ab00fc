"""The signal model and the SNR convention."""

import itertools

import numpy as np
import pytest
from gnuradio.rcsm.channel import ChannelModel, noise_var_from_snr, propagate


def sparse_symbols(slots, slot_length, num_tx, num_active):
    rng = np.random.default_rng(0)
    active = rng.permuted(np.tile(np.arange(num_tx) < num_active, (slots, 1)), axis=1)
    return (active[:, None] * 1j ** rng.integers(4, size=(slots, slot_length, num_tx))).astype("F")


@pytest.mark.parametrize("num_rx", [1, 2, 4, 10, 40, 256])
@pytest.mark.parametrize("num_active", [1, 2, 4, 8])
def test_measured_snr_is_within_a_tenth_of_a_decibel(num_rx, num_active):
    slots = 60_000 // num_rx
    x = sparse_symbols(slots, 2, 8, num_active)
    h = ChannelModel(num_rx, 8).matrices(0, 0, slots)
    clean = propagate(x, h, 0, seed=0)
    noise = propagate(x, h, noise_var_from_snr(7), seed=0) - clean
    per_antenna = np.mean(np.abs(clean) ** 2) / np.mean(np.abs(noise) ** 2)
    assert 10 * np.log10(per_antenna * num_rx / num_active) == pytest.approx(7, abs=0.1)


def test_one_matrix_serves_all_slots_in_any_layout_and_type():
    x = sparse_symbols(40, 3, 4, 2).astype(complex)[::2]
    h = np.arange(8).reshape(4, 2).T
    np.testing.assert_allclose(propagate(x, h, 0, seed=0, first_slot=99), x @ h.T)


@pytest.mark.parametrize("period", [1, 7])
def test_chunks_and_threads_change_nothing(period):
    x = sparse_symbols(3000, 3, 4, 2)
    h = ChannelModel(5, 4).matrices(0, 0, -(-3000 // period))
    options = {"seed": 0, "slots_per_channel": period}
    whole = propagate(x, h, 0.1, **options)
    for begin, end in itertools.pairwise([0, 1, 2, 2, 15, 400, 3000]):
        needed = h[begin // period : -(-end // period)]
        part = propagate(x[begin:end], needed, 0.1, first_slot=begin, threads=3, **options)
        assert np.array_equal(part, whole[begin:end])
    assert not np.any(whole == propagate(x, h, 0.1, seed=1, slots_per_channel=period))


def test_noise_is_independent_of_the_channel_of_the_same_seed():
    h = ChannelModel(4, 1).matrices(0, 0, 20_000)
    noise = propagate(np.zeros((20_000, 1, 1)), h, 1, seed=0)
    assert abs(np.corrcoef(h.ravel(), noise.ravel())[0, 1]) < 4 / h.size**0.5


@pytest.mark.parametrize("fault", [np.nan, np.inf])
def test_a_damaged_slot_leaves_its_neighbours_alone(fault):
    x, h = sparse_symbols(9, 1, 4, 2), ChannelModel(3, 4).matrices(0, 0, 1)[0]
    healthy = propagate(x, h, 0.1, seed=0)
    x[4, 0, 1] = fault
    y = propagate(x, h, 0.1, seed=0)
    assert not np.isfinite(y[4]).any()
    assert np.array_equal(np.delete(y, 4, axis=0), np.delete(healthy, 4, axis=0))


def test_snr_converts_to_noise_power():
    assert [noise_var_from_snr(snr) for snr in (-10, 0, 20, np.inf, 1e9)] == [10, 1, 0.01, 0, 0]
    for snr in (np.nan, -np.inf, -1e9):
        with pytest.raises(ValueError, match="snr_db"):
            noise_var_from_snr(snr)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x": np.ones((6, 2))}, r"x must have shape .* not \(6, 2\)"),
        ({"h": np.ones((2, 3))}, r"h must have shape \(num_rx, 2\)"),
        ({"h": np.ones((5, 3, 2))}, "h must hold 6 matrices .* not 5"),
        ({"noise_var": -1}, "noise_var must be from 0"),
        ({"seed": -1}, "seed must be from 0"),
        ({"first_slot": 2**46}, "first_slot must be from 0"),
        ({"threads": 0}, "threads must be from 1"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    arguments = {"x": np.ones((6, 1, 2)), "h": np.ones((3, 2)), "noise_var": 1, "seed": 0}
    with pytest.raises(ValueError, match=message):
        propagate(**{**arguments, **changes})
