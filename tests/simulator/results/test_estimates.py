from functools import reduce
from operator import add

import numpy as np
import pytest
from scipy import stats

from simulator.montecarlo.histogram import BINS, Histogram
from simulator.results import estimates


@pytest.mark.parametrize(("successes", "runs"), [(0, 1), (1, 1), (0, 50), (7, 50), (49, 50), (10**6, 10**6)])
def test_the_interval_leaves_exactly_its_tail_on_each_side(successes, runs):
    low, high = estimates.exact_interval(successes, runs)
    assert low == 0 if successes == 0 else stats.binom.sf(successes - 1, runs, low) == pytest.approx(0.025)
    assert high == 1 if successes == runs else stats.binom.cdf(successes, runs, high) == pytest.approx(0.025)


@pytest.mark.parametrize("spread", [1, 1000, 10**9, 2**50])
def test_a_histogram_is_the_same_however_it_was_put_together(spread):
    rng = np.random.default_rng(spread)
    values = np.sort(rng.integers(spread, size=20_000) + 12_345).astype(float)
    whole = Histogram.of(values)
    parts = [Histogram.of(part) for part in np.split(values, [1, 10, 5000, 19_999])]
    for merged in (reduce(add, parts), reduce(add, parts[::-1])):
        assert (merged.least, merged.most, merged.total) == (values[0], values[-1], sum(map(int, values)))
        assert (merged.counts == whole.counts).all()
    for chance in (0, 0.05, 0.5, 0.99, 1):
        exact = np.quantile(values, chance, method="inverted_cdf")
        assert exact <= whole.quantile(chance) <= exact + 2 * spread / BINS


def test_quantiles_leave_out_the_runs_that_skipped_the_event():
    values = np.array([[4, np.nan, 1, 3, np.nan, 2], [np.nan] * 6])
    found = estimates.quantiles(values, [0, 0.5, 0.51, 1])
    assert found[0].tolist() == [1, 2, 3, 4]
    assert np.isnan(found[1]).all()


@pytest.mark.parametrize(
    ("fails", "when"),
    [
        (lambda x: x > 0.9, "long"),
        (lambda x: x < 0.3, "short"),
        (lambda x: abs(x - 0.5) > 0.4, "long or short"),
        (lambda x: abs(x - 0.5) < 0.1, "middling"),
    ],
)
def test_a_duration_that_decides_failure_separates_wholly(fails, when):
    culprit, bystander = np.random.default_rng(0).random((2, 4000))
    failed = fails(culprit)
    assert estimates.separation(culprit[failed], culprit[~failed]) == (pytest.approx(1), when)
    assert estimates.separation(bystander[failed], bystander[~failed]) is None


def test_correlations_of_a_sum_with_its_terms():
    rows = np.random.default_rng(1).normal(size=(4, 50_000)) * [[3], [4], [1], [0]]
    assert estimates.correlations(rows, rows[0] - rows[1]) == pytest.approx([0.6, -0.8, 0, 0], abs=0.01)
