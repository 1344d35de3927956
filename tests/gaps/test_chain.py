"""The exact Markov chain, against enumeration, closed forms and many-digit arithmetic."""

import decimal
import math
from dataclasses import replace

import numpy as np
import pytest

from coexistence import gaps
from coexistence.gaps import _absorbing, fate
from tests.gaps.reference import enumerated_matrix

FOREST = gaps.Forest((500, 50), (0.06, 0))


def sized(capacity, x=0.035, **changes):
    return replace(FOREST, capacity=capacity, lags=(x, 0), **changes)


@pytest.mark.parametrize("capacity", [3, 9])
@pytest.mark.parametrize("active", [1, 0.3])
@pytest.mark.parametrize("intensity", [(0.3, 0.8), (0, 0), (0, 0.5), (1, 0.5), (0, 1), (1, 1)])
def test_matrix_matches_enumeration(capacity, active, intensity):
    forest, storms = sized(capacity, active=active), gaps.Disturbance(intensity, 50)
    expected = enumerated_matrix(forest, *intensity, storms.chance(forest))
    assert gaps.transition_matrix(forest, storms) == pytest.approx(expected, abs=1e-12)


def test_the_order_of_species_only_mirrors_the_chain():
    forest = sized(30, active=0.5)
    swapped = replace(forest, seeds=(50, 500), lags=(0.01, 0.045))
    one = gaps.transition_matrix(forest, gaps.Disturbance((0.2, 0.7), 10))[:-1, :-1]
    other = gaps.transition_matrix(swapped, gaps.Disturbance((0.7, 0.2), 10))[:-1, :-1]
    assert one == pytest.approx(other[::-1, ::-1], rel=1e-9, abs=1e-14)


@pytest.mark.parametrize(
    ("capacity", "time"), [(100, 3.971823), (1000, 16.555967), (10**4, 139.284938)]
)
def test_checked_extinction_times(capacity, time):
    assert gaps.log10_extinction_time(sized(capacity), [capacity // 2] * 2) == pytest.approx(
        time, abs=1e-6
    )


def test_a_million_neutral_trees_follow_the_moran_model():
    size, n = 10**6, 300_000
    forest = gaps.Forest((50, 50), (0, 0), size)
    below, above = np.arange(1, n + 1), np.arange(n + 1, size)
    moran = (size - 1) * (np.sum((size - n) / (size - below)) + np.sum(n / above))
    assert gaps.log10_extinction_time(forest, (n, size - n)) == pytest.approx(
        np.log10(moran), abs=1e-8
    )


@pytest.mark.parametrize("storms", [None, gaps.Disturbance((0.02, 0.01), 1e4)])
def test_huge_times_match_many_digit_arithmetic(storms):
    forest = gaps.Forest((1e6, 50), (0.04, 0), capacity=220)
    with decimal.localcontext(prec=70):
        matrix = np.vectorize(decimal.Decimal)(gaps.transition_matrix(forest, storms))
        np.fill_diagonal(matrix, 0)
        system = (np.diag(matrix.sum(axis=1)) - matrix)[1:-2, 1:-2]
        work = np.column_stack([system, [1] * 219, matrix[1:-2, -2]])
        for n in range(219):  # Gauss-Jordan elimination
            pivot = work[n, n:] / work[n, n]
            work[:, n:] -= np.outer(work[:, n], pivot)
            work[n, n:] = pivot
    times, wins = np.log10(work[:, -2].astype(float)), float(work[19, -1])
    assert times[19] > 16
    assert gaps.log10_extinction_time(forest, None, storms)[1:-1] == pytest.approx(times, abs=1e-8)
    assert gaps.win_chances(forest, (20, 200), storms)["species 1"] == pytest.approx(wins, rel=1e-7)
    # So long a wait is exponential.
    kept = gaps.persistence(forest, (20, 200), int(10 ** times[19]), storms)
    assert kept == pytest.approx(math.exp(-1), abs=1e-6)


def test_vanishing_disturbance_gives_the_undisturbed_time():
    faint = gaps.log10_extinction_time(sized(1000), (500, 500), gaps.Disturbance(1e-9, 1e9))
    assert faint == pytest.approx(16.555967, abs=1e-6)


def test_edge_cases():
    forest, fatal = sized(50), gaps.Disturbance(1, 2)  # f = 1
    assert gaps.log10_extinction_time(forest, (0, 50)) == -math.inf
    assert gaps.persistence(forest, (50, 0), 0) == 0 and gaps.persistence(forest, (9, 41), 0) == 1
    assert gaps.win_chances(forest, (50, 0)).tolist() == [1, 0, 0]
    assert gaps.log10_extinction_time(forest, (25, 25), fatal) == pytest.approx(0)
    assert gaps.win_chances(forest, (25, 25), fatal).tolist() == [0, 0, 1]
    idle_half = gaps.log10_extinction_time(forest, (25, 25), gaps.Disturbance(0, 4))
    assert idle_half == pytest.approx(gaps.log10_extinction_time(forest, (25, 25)) + math.log10(2))
    hopeless = sized(50, x=1000)  # species 1's chances underflow, so its trees just die off
    expected = math.log10(sum(50 / n for n in range(1, 26)))
    assert gaps.log10_extinction_time(hopeless, (25, 25)) == pytest.approx(expected)
    assert gaps.quasi_stationary(hopeless).eigenvalue == pytest.approx(1 - 1 / 50)


def test_a_time_beyond_the_methods_range_is_refused(monkeypatch):
    monkeypatch.setattr(fate, "_LONGEST", 100)  # reaching the real limit takes a minute
    with pytest.raises(OverflowError, match="beyond the range"):
        gaps.log10_extinction_time(sized(50), (25, 25), gaps.Disturbance(0.1, 100))


def test_checked_persistence():
    found = gaps.persistence_map(FOREST, (500, 500), 10**5, [0.8], np.exp([3, 4, 5, 6]))
    assert found.loc[0.8].to_numpy() == pytest.approx([0.02705, 0.99782, 0.22038, 0], abs=6e-6)


@pytest.mark.parametrize("intensity", [0.1, 0.5, 0.8, 1])
@pytest.mark.parametrize("events", [501, 3000, 10**5])
def test_the_quick_method_matches_squaring_from_every_start(intensity, events):
    for interval in (1, 30, 1e4):
        matrix = gaps.transition_matrix(sized(250, 0.06), gaps.Disturbance(intensity, interval))
        plain = np.linalg.matrix_power(matrix, events)[1:-2, 1:-2].sum(axis=1)
        assert _absorbing.survival(matrix, events) == pytest.approx(plain, abs=1e-9)
        assert _absorbing.by_squaring(matrix, events) == pytest.approx(plain, abs=1e-9)


@pytest.mark.parametrize("capacity", [3, 60])
@pytest.mark.parametrize("x", [0, 0.01, 0.035, 0.06, 0.5])
def test_quasi_stationary_state_is_the_leading_eigenvector(capacity, x):
    state = gaps.quasi_stationary(sized(capacity, x))
    inner, chances = (
        gaps.transition_matrix(sized(capacity, x))[1:-2, 1:-2],
        state.distribution[1:-1],
    )
    assert (
        chances.sum() == pytest.approx(1) and chances.min() > 0
    )  # only the leading one is positive
    assert chances @ inner == pytest.approx(state.eigenvalue * chances, rel=1e-9)


@pytest.mark.parametrize(
    ("capacity", "x"), [(10**4, 0.035), (10**5, 0.035), (10**5, 0.06), (10**5, 0.01)]
)
def test_the_decay_rate_is_one_over_the_mean_time_from_that_state(capacity, x):
    state, times = (
        gaps.quasi_stationary(sized(capacity, x)),
        gaps.log10_extinction_time(sized(capacity, x)),
    )
    mean = times.max() + np.log10(state.distribution @ 10 ** (times - times.max()))
    assert state.log10_decay == pytest.approx(-mean, abs=1e-6)
