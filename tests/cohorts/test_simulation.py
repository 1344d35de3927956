import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coexistence import cohorts
from tests.cohorts import reference
from tests.cohorts.examples import OAK, contrasting

VARYING = replace(OAK, variance=(1, 1))


def against_reference(species, start, years, **options):
    history = cohorts.simulate(species, start, years, **options)
    responses = history.reproduction.to_numpy(), history.growth.to_numpy()
    return history, *reference.run(species, start, *responses)


def test_three_residents_and_an_invader_follow_the_reference_on_the_same_years():
    species = (VARYING, *contrasting(variance=(0.5, 1)), replace(VARYING, correlation=-0.5))
    history, change, competition = against_reference(
        species, (0.2, 0.5, 0.3, 0), 200, resolution=0.001, correlation=0.3
    )
    np.testing.assert_allclose(history.competition, competition, atol=2e-5)
    np.testing.assert_allclose(history.log_change, change, atol=5e-5)
    np.testing.assert_allclose(history.area, np.exp(change) * (0.2, 0.5, 0.3, 0), atol=2e-5)


@pytest.mark.parametrize("mortality", [OAK.mortality, 0.005])
def test_merging_moves_an_invasion_rate_by_less_than_is_stated(mortality):
    oak = replace(VARYING, mortality=mortality)
    history, change, _ = against_reference((oak, oak), (0, 1), 1000)
    error = (history.log_change.loc[1000, 1] - change[-1, 0]) / 1000
    assert abs(error) / cohorts.steady_state(oak).beta < 5e-4


@pytest.mark.parametrize("invader", [0, 1])
def test_merging_is_as_harmless_with_a_delay_in_reproduction_and_long_lives(invader):
    pair = contrasting(0.175, variance=(1, 1), mortality=(0.02, 0, 0.01))
    history, change, _ = against_reference(pair, tuple(1 - np.eye(2)[invader]), 1000)
    error = (history.log_change.iloc[-1, invader] - change[-1, invader]) / 1000
    assert abs(error) / cohorts.steady_state(pair[invader]).beta < 5e-4


def test_at_a_kink_the_merging_error_is_as_stated_and_falls_with_the_square_of_the_width():
    seeder, grower = contrasting(seedling_size=1)
    pair = cohorts.equalise(seeder, grower), grower  # so the true invasion rate is 0
    coarse, fine = (
        cohorts.mechanisms(pair, years=8000, replicates=2, resolution=width)["rate"].abs().max()
        for width in (0.1, 0.05)
    )
    assert 3 * fine < coarse < 0.002


@settings(max_examples=15)
@given(st.integers(1, 5), st.floats(0, 4), st.floats(0.005, 0.9), st.integers(0, 99))
def test_area_is_conserved(size, variance, mortality, seed):
    species = [
        replace(OAK, mortality=mortality, variance=(variance, variance), seedling_size=0.1 * j + 1)
        for j in range(size)
    ]
    area = cohorts.simulate(species, years=20_000, every=500, seed=seed).area
    np.testing.assert_allclose(area.sum(axis=1), 1, rtol=0, atol=1e-12)


@pytest.mark.parametrize("change", [{}, {"mortality": 0.005}, {"growth": 0.5}])
def test_the_number_of_cohorts_stays_bounded(change):
    history = cohorts.simulate([replace(VARYING, **change)], years=300_000, every=10_000)
    assert len(history.cohorts) < 100
    assert history.cohorts["size"] @ history.cohorts["density"] == pytest.approx(1)


def test_memory_does_not_grow_with_the_length_of_an_invasion():
    def peak(years):
        tracemalloc.start()
        cohorts.mechanisms((VARYING, VARYING), years=years, replicates=2, threads=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(400_000) < 1.1 * peak(40_000)


def test_without_growth_it_is_the_recruitment_lottery_year_by_year():
    deaths = np.array([0.2, 0.5, 1.0])
    species = [cohorts.Species(3, 0, d, 1, (0.1 * j, 0), (1, 0)) for j, d in enumerate(deaths)]
    history = cohorts.simulate(species, (0.2, 0.3, 0.5), 100)
    shares = np.array([0.2, 0.3, 0.5])
    for year, births in enumerate(np.exp(history.reproduction.to_numpy())):
        np.testing.assert_allclose(history.area.loc[year], shares, rtol=1e-9)
        shares = (1 - deaths) * shares + deaths @ shares * births * shares / (births @ shares)


def test_a_loser_dwindles_past_floating_point_range_without_harm():
    weak = replace(VARYING, mean_response=(-2, -2), variance=(0, 0))
    history = cohorts.simulate((VARYING, weak), years=100_000, every=50_000)
    assert history.area.loc[100_000].tolist() == pytest.approx([1, 0])
    assert -1e5 < history.log_change.loc[100_000, 2] < -1000


def test_responses_have_the_stated_covariance():
    first, second = (
        replace(OAK, variance=(1, 4), correlation=0.6),
        replace(VARYING, correlation=0.2),
    )
    history = cohorts.simulate((first, second), years=100_000, correlation=-0.5)
    responses = np.hstack([history.reproduction, history.growth])
    expected = [
        [1, -0.5, 0.6, -0.2],
        [-0.5, 1, -0.2, 0.2],
        [0.6, -0.2, 1, -0.5],
        [-0.2, 0.2, -0.5, 1],
    ]
    np.testing.assert_allclose(np.corrcoef(responses.T), expected, atol=0.015)
    np.testing.assert_allclose(responses.var(axis=0), [1, 1, 4, 1], rtol=0.02)
    np.testing.assert_allclose(responses.mean(axis=0), 1, atol=0.03)


def test_thinning_and_length_do_not_change_the_run():
    full = cohorts.simulate((VARYING, VARYING), years=10_000)
    thin = cohorts.simulate((VARYING, VARYING), years=9_000, every=7)
    pd.testing.assert_frame_equal(thin.area, full.area.loc[:9000:7])


def test_years_of_slack_demand_are_counted():
    history = cohorts.simulate([cohorts.Species(0.2, 0, 0.1, 1, variance=(1, 0))], years=20_000)
    assert history.slack_years == (history.competition < 0).mean()
    assert history.slack_years == pytest.approx(0.2441, abs=0.01)  # P(E < -ln 2)


def test_a_size_that_only_a_good_year_reaches_is_still_checked():
    odd = replace(OAK, variance=(0, 9), mortality=lambda a: np.where(a < 50, 0.05, -1))
    with pytest.raises(ValueError, match="mortality at size .* from 0 to 1"):
        cohorts.simulate([odd], years=5000)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": (0.5, 0.6, 0)}, "sum to 1"),
        ({"start": (1,)}, "length 3"),
        ({"years": -1}, "years"),
        ({"years": 10**10}, "every must be large enough"),
        ({"resolution": 0}, "resolution"),
        ({"correlation": -0.9}, "positive semi-definite"),
        ({"correlation": np.eye(2)}, "3 x 3"),
        ({"seed": -1}, "seed"),
        ({"species": OAK}, "sequence"),
        ({"species": [OAK, 1]}, r"species\[1\] must be a Species"),
        ({"species": [OAK] * 201}, "number of species"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        cohorts.simulate(**{"species": [VARYING] * 3, **arguments})
