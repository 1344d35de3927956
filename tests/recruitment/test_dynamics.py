from dataclasses import replace

import numpy as np
import pytest

from coexistence.recruitment import Community, covariance_matrix, growth_rate, simulate
from tests.recruitment.reference import PAIR, TRIO, step


def test_each_year_follows_the_rule():
    history = simulate(TRIO, 40_000, start=(7, 2, 1), seed=3)
    shares, juveniles = history.shares.to_numpy(), np.exp(history.environment.to_numpy())
    assert shares[0] == pytest.approx([0.7, 0.2, 0.1])
    np.testing.assert_allclose(shares[1:], step(shares[:-1], np.array(TRIO.mortality), juveniles))
    np.testing.assert_allclose(shares.sum(axis=1), 1, atol=1e-11)
    rates = growth_rate(TRIO.mortality, history.environment, history.competition.to_frame())
    np.testing.assert_allclose(np.diff(history.log_shares, axis=0), rates, atol=1e-12)


@pytest.mark.parametrize("rho", [-0.5, 0.3, 1])
def test_years_have_the_stated_distribution(rho):
    community = replace(TRIO, covariance=covariance_matrix((0.2, 0.5, 1), rho), log_fecundity=2)
    logs = simulate(community, 100_000).environment
    assert logs.mean().to_numpy() == pytest.approx(2 + np.log(TRIO.mortality), abs=0.013)
    assert logs.cov().to_numpy() == pytest.approx(community.covariance, abs=0.018)


def test_resampled_years_are_whole_rows():
    table = [[1, 5], [2, 6], [3, 9]]
    drawn = np.exp(simulate(Community.from_years(table, 0.1), 200).environment).round(9)
    assert np.unique(drawn, axis=0).tolist() == table


def test_a_share_below_floating_point_range_keeps_its_log():
    logs = simulate(Community(1, (0, -2), np.zeros((2, 2))), 5000).log_shares.iloc[-1]
    assert logs.tolist() == pytest.approx([0, -10_000])


def test_an_absent_species_stays_absent():
    assert (simulate(TRIO, 50, start=(1, 0, 1)).shares[2] == 0).all()


def test_the_seed_fixes_the_history():
    first, again, other = (simulate(PAIR, 20, seed=seed).shares for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize(
    "bad", [{"years": 10**12}, {"years": -1}, {"start": (0, 0)}, {"start": (1,)}, {"seed": -1}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        simulate(PAIR, **{"years": 10} | bad)
