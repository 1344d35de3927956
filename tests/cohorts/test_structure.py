from dataclasses import replace

import numpy as np
import pytest

from coexistence import cohorts
from tests.cohorts import reference
from tests.cohorts.examples import OAK

EDGES = [0, 1, 3, 1000]


def test_in_a_constant_environment_both_have_the_steady_structure():
    state = cohorts.steady_state(OAK)
    result = cohorts.size_structure((OAK, OAK), EDGES, years=2000, replicates=2)
    expected = np.histogram(state.sizes, EDGES, weights=state.age_distribution)[0]
    for j in (1, 2):
        np.testing.assert_allclose(result.distribution["value", j], expected, atol=0.004)
        np.testing.assert_allclose(result.size_at_age["value", j], state.sizes[:100], rtol=1e-4)


def test_in_a_varying_environment_it_agrees_with_the_reference():
    oak = replace(OAK, variance=(0.3, 1))
    responses = 1 + np.sqrt(oak.variance)[:, None, None] * np.random.default_rng(0).normal(
        size=(2, 2200, 2)
    )
    rows = [
        [(n[a < 1].sum() / n.sum(), a[-20]) for a, n in zip(sizes, densities, strict=True)]
        for sizes, densities, *_ in reference.years((oak, oak), (1, 0), *responses)
    ]
    batches = np.reshape(rows[200:], (10, -1, 2, 2)).mean(axis=1)
    result = cohorts.size_structure((oak, oak), EDGES, invader=2, oldest=20)
    ours = np.column_stack(
        [result.distribution["value"].iloc[0], result.size_at_age["value"].loc[20]]
    )
    assert (abs(ours - batches.mean(axis=0)) < 4 * batches.std(axis=0, ddof=1) / 10**0.5).all()


@pytest.mark.parametrize("arguments", [{"edges": [2, 1]}, {"invader": 0}, {"oldest": 0}])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        cohorts.size_structure((OAK, OAK), **{"edges": EDGES, **arguments})
