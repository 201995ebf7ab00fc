"""The kernel that finds clicks, against its definition."""

import numpy as np
import pytest
from gnuradio.rcsm.link.impulses import GROUP, find_impulses
from support.ofdm_air import gaussian

pytestmark = [pytest.mark.kernels, pytest.mark.usefixtures("every_instruction_set")]


def by_definition(samples):
    powers = np.abs(samples[:, : samples.shape[1] // GROUP * GROUP].astype(complex)) ** 2
    groups = powers.reshape(len(samples), -1, GROUP)
    loudest, places = groups.mean(axis=2).max(axis=0), []
    for row, group in np.ndindex(len(samples), groups.shape[1] - 4):
        level, own = max(loudest[group], loudest[group + 4]), groups[row, group + 2]
        usual_peak = np.sort(groups[row, group + 1 : group + 4].ravel())[-13]
        if own.mean() > 2.5 * level:
            hit = np.flatnonzero(own > max(20 * level, 8 * usual_peak))
            places += [(row, (group + 2) * GROUP + at) for at in hit]
    return places


def with_clicks(seed):
    rng = np.random.default_rng(seed)
    samples = gaussian(rng, 3, 3000).astype(np.complex64)
    for at in rng.integers(0, 2950, 14):
        samples[rng.integers(3), at : at + rng.integers(1, 25)] *= 10 ** rng.uniform(0.5, 2)
    return samples


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_what_its_definition_does(seed):
    samples = with_clicks(seed)
    assert find_impulses(samples)[0] == by_definition(samples) != []


def test_later_samples_change_nothing_that_was_settled():
    samples = with_clicks(9)
    whole, held_back = find_impulses(samples)[0], 0
    for end in range(0, 3000, 7):
        places, settled = find_impulses(samples[:, :end])
        assert [one for one in places if one[1] < settled] == [p for p in whole if p[1] < settled]
        held_back += settled < end
    assert 0 < held_back < 200
