import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coexistence import gaps

FOREST = gaps.Forest((500, 50), (0.06, 0))
chances = st.sampled_from([0.0, 1.0]) | st.floats(0.01, 0.99)


@given(chances, chances, st.sampled_from([0.1, 10.0, math.inf]), st.sampled_from([1.0, 0.4]))
def test_broadcast_rates_match_the_many_species_kernel(i1, i2, interval, active):
    forest = gaps.Forest((500, 50), (0.06, 0), active=active)
    expected = gaps.invasion_rates(forest, gaps.Disturbance((i1, i2), interval))
    assert gaps.boundary_rates(forest, i1, i2, interval) == pytest.approx(list(expected), abs=1e-12)


@pytest.mark.parametrize(
    ("seeds", "lag", "area"),
    [((500, 50), 0, 0.052), ((50, 50), 0.06, 0.033), ((500, 50), 0.06, 0.226)],
)
def test_areas_match_checked_values_and_a_count_of_grid_points(seeds, lag, area):
    forest, grid = gaps.Forest(seeds, (lag, 0)), (np.arange(700) + 0.5) / 700
    ours = gaps.coexistence_area(forest, criterion="log")
    codes = gaps.outcome_map(forest, grid[:, None], grid, 10, criterion="log")
    assert ours == pytest.approx(area, abs=5e-4)
    assert ours == pytest.approx((codes == gaps.Outcome.BOTH).mean(), abs=3e-4)


def test_intervals_and_bands_end_where_a_rate_is_zero():
    intervals = gaps.coexistence_intervals(FOREST, 0.8, criterion="log")
    assert np.log(intervals) == pytest.approx([2.571, 5.715], abs=1e-3)
    ((low, high),) = gaps.coexistence_bands(FOREST, 10, criterion="log")
    assert gaps.invasion_rates(FOREST, gaps.Disturbance(low, 10))[0] == pytest.approx(0, abs=1e-9)
    assert gaps.invasion_rates(FOREST, gaps.Disturbance(high, 10))[1] == pytest.approx(0, abs=1e-9)


def test_identical_species_are_neutral_and_a_doomed_one_cannot_coexist():
    twins = gaps.Forest((50, 50), (0, 0))
    assert gaps.outcome(twins, gaps.Disturbance(0.3, 10), criterion="log") == gaps.Outcome.NEUTRAL
    assert gaps.coexistence_intervals(FOREST, (1.0, 0.5), criterion="log") is None
    assert np.isfinite(gaps.boundary_curves(FOREST, [0, 1], criterion="log")).all()


def test_an_unknown_criterion_is_refused():
    with pytest.raises(ValueError, match="criterion must be one of 'mean', 'log'"):
        gaps.coexistence_area(FOREST, criterion="median")
