from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coexistence.recruitment import Community, covariance_matrix, growth_rate, pairwise_rates
from tests.recruitment.reference import PAIR, pair_rate

OAKS = Path(__file__).parents[3] / "shared/data/mastree/hastings_oaks.csv"


def both(community):
    rates = pairwise_rates(community).to_numpy()
    return rates[0, 1], rates[1, 0]


def test_the_checked_pair():
    assert both(PAIR) == pytest.approx((0.2734094335, 0.0683523584), abs=1e-10)


@given(
    delta=st.floats(1e-6, 0.999),
    mu=st.floats(-5, 5),
    variances=st.tuples(st.floats(0.01, 6), st.floats(0.01, 6)),
    rho=st.floats(-1, 0.99),
)
def test_quadrature_matches_an_adaptive_rule(delta, mu, variances, rho):
    covariance = covariance_matrix(variances, rho)
    expected = pair_rate(delta, mu, sum(variances) - 2 * covariance[0, 1])
    found, _ = both(Community((delta, 0.5), (mu, 0), covariance))
    assert found == pytest.approx(expected, rel=1e-10, abs=1e-10)


@pytest.mark.parametrize("covariance", [np.zeros((2, 2)), covariance_matrix((0.7, 0.7), 1)])
def test_without_independent_variation_the_fitter_species_wins(covariance):
    expected = np.log(0.8 + 0.2 * np.exp(0.3)) / 0.2, np.log(0.5 + 0.5 * np.exp(-0.3)) / 0.5
    assert both(Community((0.2, 0.5), (0.3, 0), covariance)) == pytest.approx(expected)
    assert both(Community((0.2, 0.5), 0, covariance)) == (0, 0)


def test_without_surviving_adults_variation_does_nothing():
    assert both(Community(1, (0.3, 0), 100 * np.eye(2))) == pytest.approx((0.3, -0.3))


@pytest.mark.skipif(not OAKS.exists(), reason="needs the MASTREE+ series for the Hastings oaks")
def test_the_hastings_oaks():
    table = pd.read_csv(OAKS).pivot(index="Year", columns="Species", values="Value")
    oaks = Community.from_years(table[["Quercus douglasii", "Quercus lobata"]], 0.01, 0)
    assert both(oaks) == pytest.approx((0.25925075, 0.51078195), abs=1e-8)


def test_growth_rate_broadcasts_and_does_not_overflow():
    assert growth_rate([[0.5], [1]], [-1000, 0, 1000], 0) == pytest.approx(
        np.array([[np.log(0.5), np.log(1.5), 1000], [-1000, 0, 1000]])
    )
    with pytest.raises(ValueError, match="mortality"):
        growth_rate([0.5, 0], 0, 0)
