from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from coexistence import recruitment
from coexistence.recruitment import (
    Community,
    covariance_matrix,
    invasion_analysis,
    invasion_boundaries,
    mechanisms,
    partition,
)
from tests.recruitment import reference
from tests.recruitment.reference import PAIR, TRIO, within

TERMS = ["baseline", "environment", "competition", "variance_interaction", "storage"]
TABLE = Community.from_years(
    np.random.default_rng(0).lognormal(size=(12, 3)), (0.2, 0.3, 0.25), (0, 0.05, 0.1)
)


def test_two_species_terms_have_their_closed_forms():
    found, (s1, s2, s12) = mechanisms(PAIR), (1 / 3, 2 / 3, np.sqrt(2) / 9)
    assert found.rate.tolist() == pytest.approx([0.2734094335, 0.0683523584], abs=1e-10)
    assert found.approximation.tolist() == pytest.approx([0.2742921278, 0.0685730319], abs=1e-10)
    assert found.nonlinearity.tolist() == pytest.approx([-0.3 * s2, 0.3 * s1])
    assert found.storage.tolist() == pytest.approx([0.2 * s2 - 0.8 * s12, 0.8 * s1 - 0.2 * s12])
    assert found.xi[1] == pytest.approx(0.15 * (s1 + s2 - 2 * s12))
    assert (found.filter(like="_se") == 0).all(axis=None)


def test_the_checked_trio():
    found = mechanisms(TRIO, error=3e-4)
    assert found.rate.tolist() == pytest.approx([0.127, 0.071, 0.042], abs=0.003)
    assert found.nonlinearity.tolist() == pytest.approx([-0.119, 0, 0.040], abs=0.003)
    assert found.storage.tolist() == pytest.approx([0.089, 0.015, 0.065], abs=0.003)
    assert found.residents.tolist() == [(2, 3), (1, 3), (1, 2)]
    assert found.residents_coexist.all()


def test_stabilising_and_equalising_parts_rebuild_the_rate():
    found = invasion_analysis(TRIO)
    each, mean = found.mechanisms, found.community
    np.testing.assert_allclose(each.xi + mean.psi + each.gap, each.rate)
    np.testing.assert_allclose(each.storage_equalising + mean.storage, each.storage)
    np.testing.assert_allclose(
        each.fitness + each.storage_equalising - each.nonlinearity_equalising, each.xi
    )
    assert mean.psi == pytest.approx(each.psi.mean())


def test_the_gap_is_of_higher_order_than_the_terms():
    calm = mechanisms(replace(TRIO, covariance=TRIO.covariance / 10), generations=10_000)
    assert within(calm.gap, 0, calm.gap_se, slack=0.02 * calm.rate)


def test_the_checked_partition():
    found = partition(Community(0.25, (0.5, 0.6), covariance_matrix((0.64, 0.64), 0.5)))
    expected = [-0.02407821, 0.00268696, -0.00846965, 0.00135909, 0.06043596]
    assert found.loc[1, TERMS].tolist() == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("scaling", ["unit", "generation"])
@pytest.mark.parametrize("community", [PAIR, TRIO, TABLE])
def test_the_partition_matches_brute_force(community, scaling):
    found, delta = partition(community, scaling=scaling), np.array(community.mortality)
    expected, se = reference.partition_terms(community, 0, 1 if scaling == "unit" else 0.2 / delta)
    errors = found.loc[1, [f"{term}_se" for term in TERMS]].to_numpy(float)
    assert within(found.loc[1, TERMS], expected, np.hypot(se, errors))
    np.testing.assert_allclose(found[TERMS].sum(axis=1), found.rate)
    np.testing.assert_allclose(found.rate / delta, mechanisms(community).rate)


@pytest.mark.parametrize("size", [2, 3])
def test_a_long_table_of_repeats_is_the_short_table(size):
    short = TABLE.subset(TABLE.names[:size])
    long = replace(short, deviations=np.tile(short.deviations, (100, 1)))
    one, other = partition(short), partition(long, seed=1)
    for term in [*TERMS, "rate"]:
        assert within(
            one[term], other[term], np.hypot(one[f"{term}_se"], other[f"{term}_se"]), 1e-8
        )


@pytest.mark.parametrize("community", [PAIR, TRIO, TABLE])
def test_the_rate_is_zero_at_the_boundary(community):
    found = invasion_boundaries(community, generations=4000)
    np.testing.assert_allclose(found.boundary + found.margin, community.log_fecundity, atol=1e-12)
    for i in range(len(community)):
        mu = np.array(community.log_fecundity)
        mu[i] = found.boundary.iloc[i]
        there = mechanisms(replace(community, log_fecundity=mu), seed=1, generations=4000).iloc[i]
        assert within(there.rate, 0, np.hypot(there.rate_se, found.boundary_se.iloc[i]), 1e-10)


def test_a_boundary_is_found_from_far_away():
    near = invasion_boundaries(PAIR).boundary[1]
    for mu in (-100, 100):
        far = invasion_boundaries(replace(PAIR, log_fecundity=(mu, 0)))
        assert far.boundary[1] == pytest.approx(near, abs=1e-9)


def test_one_analysis_equals_the_separate_functions():
    whole = invasion_analysis(TABLE, seed=4, generations=50)
    for found, function in [
        (whole.mechanisms, mechanisms),
        (whole.community, recruitment.community_mechanisms),
        (whole.partition, partition),
        (whole.boundaries, invasion_boundaries),
    ]:
        assert found.equals(function(TABLE, seed=4, generations=50))


@pytest.mark.parametrize(
    "covariance",
    [
        np.zeros((3, 3)),
        covariance_matrix((0.5, 0.5, 0.5), 1),
        covariance_matrix((0.1, 0.5, 1), 1),
        covariance_matrix((0.5, 0.5, 0.5), -0.5),
        covariance_matrix((0.5, 0.5, 0), -1),
        100 * np.eye(3),
    ],
)
@pytest.mark.parametrize("mortality", [0.3, 1, (0.2, 0.5, 1)])
@pytest.mark.parametrize("mu", [0, (100, 0, -100)])
def test_extreme_communities_give_finite_answers(covariance, mortality, mu):
    found = invasion_analysis(Community(mortality, mu, covariance), generations=20)
    for frame in (found.mechanisms, found.partition, found.boundaries):
        assert np.isfinite(frame.select_dtypes("number")).all(axis=None)
    assert (found.mechanisms.rate * found.boundaries.margin >= -1e-12).all()


def test_with_no_surviving_adults_the_rate_is_the_difference_in_mu():
    found = mechanisms(Community(1, (0.2, 0, 0), np.eye(3)))
    assert found.rate.tolist() == pytest.approx([0.2, -0.2, -0.2])
    assert not found.residents_coexist.any()


def test_progress_goes_to_standard_error(capsys):
    named = Community.from_years(pd.DataFrame({"a": [1, 5], "b": [5, 1], "c": [3, 2]}), 0.2, 0)
    assert invasion_analysis(named, progress=True).mechanisms.index.tolist() == ["a", "b", "c"]
    printed = capsys.readouterr()
    assert "Invading" in printed.err and printed.out == ""


@pytest.mark.parametrize(
    "bad",
    [
        {"seed": 0.5},
        {"generations": 0},
        {"generations": 1e12},
        {"error": 0},
        {"error": 1e-9},
        {"threads": 0},
        {"scaling": "yearly"},
    ],
)
def test_bad_options_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        partition(TRIO, **bad)
