import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from coexistence import cohorts
from tests.cohorts.examples import OAK


def test_power_growth_is_a_year_of_the_gompertz_equation():
    sizes = np.array([0.1, 1, 5, 12])
    later = solve_ivp(lambda t, a: a * (0.5 - 0.2 * np.log(a)), (0, 1), sizes, rtol=1e-11).y[:, -1]
    schedule = cohorts.PowerGrowth.from_gompertz(0.5, 0.2)
    assert schedule(sizes) == pytest.approx(later - sizes, abs=1e-6)
    assert schedule(13) == 0


def test_gompertz_growth_stops_at_its_limit():
    assert cohorts.GompertzGrowth(0.3, 0.05)([0, math.e, math.exp(6.1)]) == pytest.approx(
        [0, 0.25 * math.e, 0]
    )


def test_mortality_weighs_its_three_levels():
    y, z = math.exp(-0.05 * 9), math.exp(-0.05 * 4)
    expected = (0.1 * y + 0.01 * z + 0.02 * (1 - y)) / (1 + z)
    assert cohorts.UShapedMortality(0.1, 0.01, 0.02, 5, 0.05)(3) == pytest.approx(expected)


def test_a_blend_takes_numbers_and_scalar_functions():
    blend = cohorts.Blend(2, lambda a: max(a - 1, 0), 0.25)
    assert blend([[0.5, 5]]).tolist() == [[1.5, 2.5]]


@pytest.mark.parametrize(
    "growth",
    [
        lambda a: np.maximum(OAK.growth.scale * a**OAK.growth.exponent - a, 0),
        lambda a: max(OAK.growth.scale * math.pow(a, OAK.growth.exponent) - a, 0),
    ],
)
def test_a_users_function_gives_the_same_run_as_the_built_in_form(growth):
    oak = replace(OAK, variance=(1, 1))
    ours, theirs = (
        cohorts.simulate([one]).competition for one in (oak, replace(oak, growth=growth))
    )
    np.testing.assert_allclose(theirs, ours, atol=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fecundity": lambda a: a - 1}, "fecundity at size 0.1 must be finite and >= 0; got -0.9"),
        ({"growth": lambda a: math.log(a - 1)}, "growth at size 0.1 .* got nan"),
        ({"mortality": 1.5}, "mortality at size 0.1 must be from 0 to 1"),
        ({"growth": "fast"}, "growth must be a function of size"),
        ({"growth": cohorts.PowerGrowth}, "with its parameters"),
        ({"growth": lambda a: None}, "return one real number"),
        ({"growth": lambda a, b: a}, "take one size"),
        ({"seedling_size": 0}, "seedling_size"),
        ({"variance": (1, -1)}, r"variance\[1\]"),
        ({"variance": 1}, "variance must be a sequence"),
        ({"mean_response": (1, math.nan)}, r"mean_response\[1\]"),
        ({"correlation": 1.1}, "correlation"),
    ],
)
def test_a_bad_species_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        replace(OAK, **change)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cohorts.Flat(-1), "value"),
        (lambda: cohorts.LinearFecundity(math.inf), "slope"),
        (lambda: cohorts.PowerGrowth(1, 0), "exponent"),
        (lambda: cohorts.GompertzGrowth(1, -1), "decline"),
        (lambda: cohorts.UShapedMortality(2, 0, 0, 1, 1), "small"),
        (lambda: cohorts.Blend(1, 2, 1.5), "weight"),
        (lambda: cohorts.Scaled(1, -2), "factor"),
        (lambda: cohorts.Flat(1)(-1), "size"),
    ],
)
def test_a_bad_form_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
