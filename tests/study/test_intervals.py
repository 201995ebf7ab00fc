import numpy as np
import pytest
from gnuradio.rcsm.intervals import RunningTally, Tally
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest

RUNS = 1500


def coverage(tallies, truth):
    return np.mean([low <= truth <= high for low, high in map(Tally.interval, tallies)])


def beta_binomial_runs(size, a, b, groups):
    rng = np.random.default_rng(1)
    return rng.binomial(size, rng.beta(a, b, (RUNS, groups)))


@pytest.mark.parametrize(("errors", "trials"), [(0, 50), (1, 1000), (37, 400), (50, 50), (1, 1)])
@pytest.mark.parametrize("confidence", [0.95, 0.99])
def test_independent_trials_give_clopper_pearson(errors, trials, confidence):
    tally = Tally.of_groups(np.arange(trials) < errors, 1)
    exact = binomtest(errors, trials).proportion_ci(confidence, "exact")
    assert tally.interval(confidence) == pytest.approx(tuple(exact), rel=1e-6)


@pytest.mark.parametrize(
    ("size", "a", "b", "groups"),
    [(1, 1, 19, 2000), (23, 0.003, 0.03, 1000), (100, 0.05, 5, 1000), (1000, 30, 70, 100)],
)
def test_95_percent_intervals_cover_about_95_percent(size, a, b, groups):
    runs = beta_binomial_runs(size, a, b, groups)
    # The share has a standard deviation of 0.006 over this many runs.
    assert 0.935 < coverage((Tally.of_groups(run, size) for run in runs), a / (a + b)) < 0.985


@pytest.mark.parametrize(
    ("size", "a", "b", "groups"),
    [(100, 0.05, 5, 30), (1000, 0.01, 10, 100), (100, 1, 1, 3), (100, 5, 0.05, 30)],
)
def test_few_failed_groups_are_still_covered(size, a, b, groups):
    runs = beta_binomial_runs(size, a, b, groups)
    assert coverage((Tally.of_groups(run, size) for run in runs), a / (a + b)) > 0.93


def test_no_errors_bound_the_share_of_groups():
    assert Tally.of_groups(np.zeros(200, int), 23).interval() == pytest.approx(
        (0, 1 - 0.025 ** (1 / 200))
    )


def test_nothing_counted_says_nothing():
    assert (Tally().rate, Tally().interval()) == (0, (0, 1))


@pytest.mark.parametrize("confidence", [0, 1, 95])
def test_impossible_confidence_is_refused(confidence):
    with pytest.raises(ValueError, match="confidence"):
        Tally().interval(confidence)


def test_sums_of_huge_groups_do_not_overflow():
    assert Tally.of_groups([2**40, 1], 2**41).errors_squared == 2**80 + 1


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    errors=st.lists(st.integers(0, 7), min_size=1, max_size=60),
    length=st.integers(1, 9),
    cuts=st.lists(st.integers(0, 60), max_size=8),
)
def test_running_sums_match_the_groups_however_the_stream_is_cut(errors, length, cuts):
    running = RunningTally(7, length)
    for piece in np.split(np.array(errors, np.uint8), sorted(cuts)):
        running.add(piece)
    groups = [errors[start : start + length] for start in range(0, len(errors), length)]
    e, n = np.array([sum(g) for g in groups]), np.array([7 * len(g) for g in groups])
    expected = Tally(len(e), (e > 0).sum(), n.sum(), e.sum(), n @ n, e @ e, e @ n, e.max())
    assert running.tally == expected
    low, high = running.tally.interval()
    assert 0 <= low <= running.tally.rate <= high <= 1
