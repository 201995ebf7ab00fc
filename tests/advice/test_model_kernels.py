"""The information model's kernels against their reference implementations."""

import itertools

import numpy as np
import pytest
from gnuradio.rcsm._kernels.theory import SetSamples, cheapest, network
from gnuradio.rcsm.advice import reference

pytestmark = [pytest.mark.kernels, pytest.mark.usefixtures("every_instruction_set")]


def test_network():
    rng = np.random.default_rng(1)
    layers = [rng.normal(size=shape).astype("f") for shape in [(7, 32), (32, 16), 16]]
    statistics, terms = rng.random((2, 3, 4), "f"), rng.random((5, 7, 3), "f")
    terms[..., 0] = rng.integers(12, size=(5, 7))
    found = network(statistics, terms, np.float32([*np.concatenate(layers, axis=None), 2]))
    expected = reference.network(reference.network_inputs(statistics, terms), layers, 2)
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("level", [-40, -1, 0, 1])
def test_cheapest(level):
    rng = np.random.default_rng(2)
    modes, odds = 0.5 + rng.random((4, 9, 3), "f"), level + rng.random(9, "f")
    assert cheapest(modes, odds) == reference.cheapest(modes.astype(float), odds)


@pytest.mark.parametrize(("channels", "num_rx"), [(1, 1), (8, 2), (21, 6)])
def test_statistics(channels, num_rx):
    h = np.random.default_rng(0).normal(size=(channels, num_rx, 10)).astype("f").view("F")
    samples, gains, expected = SetSamples(), np.array([0.1, 30], np.float32), []
    for num_tx, num_active in [(5, 1), (4, 2), (5, 3), (5, 5)]:
        sets = np.array(list(itertools.combinations(range(num_tx), num_active)), np.int32)
        samples.add(sets, num_tx, 1 / num_active)
        scaled = (h[..., :num_tx] * np.sqrt(float(gain) / num_active) for gain in gains)
        expected.append([reference.channel_statistics(one.astype(complex), sets) for one in scaled])
    found = samples.statistics(h, gains)
    np.testing.assert_allclose(found.swapaxes(0, 1), expected, atol=3e-3)
