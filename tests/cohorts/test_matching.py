import math
from dataclasses import replace

import pytest

from coexistence import cohorts
from tests.cohorts.examples import OAK, contrasting


@pytest.mark.parametrize(
    ("name", "mean"),
    [("fecundity", "mean_fecundity"), ("mortality", "lifespan"), ("growth", "mean_growth")],
)
def test_a_flat_schedule_keeps_its_mean(name, mean):
    flat = cohorts.flatten(OAK, name)
    assert isinstance(getattr(flat, name), cohorts.Flat)
    before, after = (getattr(cohorts.steady_state(one), mean) for one in (OAK, flat))
    assert after == pytest.approx(before)


@pytest.mark.parametrize(
    "targets",
    [
        {"mean_fecundity": 1.125},
        {"lifespan": 60},
        {"lifespan": 4},
        {"mean_growth": 0.2},
        {"mean_fecundity": 3, "lifespan": 30, "mean_growth": 0.5},
    ],
)
@pytest.mark.parametrize("threshold", [0, 8])
def test_match_meets_its_targets(targets, threshold):
    delayed = replace(OAK, fecundity=cohorts.LinearFecundity(1, threshold))
    state = cohorts.steady_state(cohorts.match(delayed, **targets))
    assert {name: getattr(state, name) for name in targets} == pytest.approx(targets)


def test_match_says_when_there_is_no_answer():
    with pytest.raises(ValueError, match="no scaling"):
        cohorts.match(OAK, mean_fecundity=1e-4)
    with pytest.raises(ValueError, match="lifespan"):
        cohorts.match(OAK, lifespan=0.5)
    with pytest.raises(ValueError, match="each schedule"):
        cohorts.flatten(OAK, "height")


def test_the_contrasting_species_are_neutral_at_the_known_seedling_size():
    size = cohorts.neutral_value(contrasting, 0.1, 1)
    assert size == pytest.approx(0.26652, abs=5e-6)
    assert cohorts.steady_state(contrasting(size)[0]).competition == pytest.approx(
        2.93904, abs=1e-5
    )
    with pytest.raises(ValueError, match="species 1 is the fitter at both ends"):
        cohorts.neutral_value(contrasting, 0.5, 1)


def test_equalised_species_hold_their_shares():
    seeder, grower = contrasting(0.1)
    area = cohorts.simulate((cohorts.equalise(seeder, grower), grower), resolution=0.01).area
    assert area.to_numpy() == pytest.approx(0.5, abs=1e-3)
    with pytest.raises(ValueError, match="no mean response"):
        cohorts.equalise(replace(seeder, fecundity=0), grower)


def test_longer_lives_give_every_number_in_the_sources_table():
    seeder, grower = contrasting(0.1, mortality=(0.02, 0, 0.01))
    mean, _ = cohorts.equalise(
        replace(seeder, fecundity=cohorts.LinearFecundity(1)), grower
    ).mean_response
    assert round(mean, 3) == 2.178
    seeder = replace(seeder, fecundity=cohorts.LinearFecundity(math.exp(mean - 1)))
    flat = [cohorts.flatten(one, "fecundity", "mortality") for one in (seeder, grower)]
    assert [round(one.fecundity.value, 3) for one in flat] == [0.421, 0.401]
    assert [round(one.mortality.value, 3) for one in flat] == [0.020, 0.019]


def test_the_gradient_is_neutral_from_end_to_end():
    ends = contrasting(cohorts.neutral_value(contrasting, 0.1, 1))
    points = [cohorts.trade_off(ends, weight) for weight in (0, 0.1, 0.3, 0.5)]
    weights = [point.growth_weight for point in points]
    assert weights == sorted(weights)
    assert [weights[0], weights[-1]] == pytest.approx([0, 0.5], abs=1e-7)
    for first, second in (point.species for point in points):
        rate = cohorts.growth_rate(first, cohorts.steady_state(second).competition)
        assert rate == pytest.approx(0, abs=1e-8)
    assert points[1].species[0].fecundity(3) == pytest.approx(0.9 * 2.178 * 3 + 0.1 * 0.5 * 2)
