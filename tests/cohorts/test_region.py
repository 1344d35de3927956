from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from coexistence import cohorts
from tests.cohorts.examples import contrasting


def test_without_growth_the_edges_are_those_found_by_quadrature():
    shrub = cohorts.Species(9, 0, 0.3, 1, variance=(0.5, 0))
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    edge = brentq(lambda x: weights @ np.log(0.7 + 0.3 * np.exp(x + nodes)), -3, 0)
    low, high = cohorts.coexistence_region((shrub, shrub), years=100_000)
    assert abs(low.value - edge) < 4 * low.se < 0.01
    assert abs(high.value + edge) < 4 * high.se < 0.01


def test_an_independent_run_finds_no_growth_at_either_edge():
    seeder, grower = contrasting(variance=(1, 0))
    options = {"years": 60_000, "replicates": 8}
    ends = cohorts.coexistence_region((seeder, grower), **options)
    assert ends[0].value < 0 < ends[1].value
    for invader, end in enumerate(ends, 1):
        pair = replace(seeder, mean_response=(1 + end.value, 1)), grower
        row = cohorts.mechanisms(pair, seed=1, **options).loc[invader]
        assert abs(row["rate"]) < 6 * row["rate_se"]


def test_in_a_constant_environment_the_region_is_the_neutral_point():
    seeder, grower = contrasting(0.1)
    low, high = cohorts.coexistence_region((seeder, grower))
    assert low == high
    state = cohorts.steady_state(replace(seeder, mean_response=(1 + low.value, 1)))
    assert state.competition == pytest.approx(cohorts.steady_state(grower).competition)
