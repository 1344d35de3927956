import numpy as np

from coexistence.recruitment import _elementary

RANDOM = np.random.default_rng(0)
ARGUMENTS = np.array([RANDOM.uniform(-reach, reach, 100_000) for reach in (1e-9, 1, 700)])


def test_exp_matches_numpy():
    np.testing.assert_array_max_ulp(_elementary.exp(ARGUMENTS), np.exp(ARGUMENTS), 3)


def test_log_matches_numpy():
    values = np.exp(ARGUMENTS)
    np.testing.assert_array_max_ulp(_elementary.log(values), np.log(values), 3)


def test_a_constant_world_stays_exactly_constant():
    assert _elementary.exp(np.zeros(3)).tolist() == [1, 1, 1]
    assert _elementary.log(np.ones(3)).tolist() == [0, 0, 0]
