import numpy as np
import pytest
from scipy import stats

from coexistence import estimates


def test_the_mean_and_its_error_match_scipy():
    samples = np.random.default_rng(0).normal(size=(30, 4))
    found = estimates.mean(samples)
    assert found.value == pytest.approx(samples.mean(axis=0))
    assert found.se == pytest.approx(stats.sem(samples))


@pytest.mark.parametrize("successes", [0, 1, 13, 20])
def test_the_interval_for_a_proportion_matches_scipy(successes):
    expected = stats.binomtest(successes, 20).proportion_ci(0.9, method="wilson")
    assert estimates.proportion_interval(successes, 20, 0.9) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("samples", [[1.0], [1.0, np.nan]])
def test_samples_that_give_no_error_are_refused(samples):
    with pytest.raises(ValueError, match="samples"):
        estimates.mean(samples)
