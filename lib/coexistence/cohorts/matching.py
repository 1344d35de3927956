"""Solvers that make species comparable: equal means, equal fitness, and a trade-off gradient."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, root

from coexistence import _checks as check
from coexistence.cohorts.schedules import Blend, Flat, Scaled
from coexistence.cohorts.species import Species, members
from coexistence.cohorts.steady import Life, steady_state

#: Species whose C* differ by less than this are neutral.
_NEUTRAL = 1e-7
#: The steady-state mean by which each schedule is matched.
_MEANS = {"fecundity": "mean_fecundity", "mortality": "lifespan", "growth": "mean_growth"}


def flatten(species: Species, *schedules: str) -> Species:
    """The species with the named schedules made flat, at their steady-state means.

    Fecundity and growth keep their means over the age distribution. Mortality keeps the lifespan.

    >>> oak = Species(lambda a: a, growth=0.5, mortality=0.1, seedling_size=0.1)
    >>> flat = flatten(oak, "fecundity")
    >>> round(flat.fecundity.value / steady_state(oak).mean_fecundity, 9)
    1.0
    """
    state = steady_state(species)
    flat: dict[str, Any] = {}
    for name in schedules:
        mean = getattr(state, _MEANS[check.choice("each schedule", name, _MEANS)])
        flat[name] = Flat(1 / mean if name == "mortality" else mean)
    return replace(species, **flat)


def match(
    species: Species,
    *,
    mean_fecundity: float | None = None,
    lifespan: float | None = None,
    mean_growth: float | None = None,
) -> Species:
    """The species with its schedules `Scaled` so that its steady state has the given means.

    Each mean that is given is met by scaling its own schedule (mortality, for the lifespan in
    years). The shapes stay as they are. The species must have a steady state to start from.

    >>> oak = Species(lambda a: a, growth=0.5, mortality=0.1, seedling_size=0.1)
    >>> round(match(oak, lifespan=40, mean_fecundity=2).mortality.factor, 6)
    0.25
    """
    given = {"fecundity": mean_fecundity, "mortality": lifespan, "growth": mean_growth}
    targets = {
        name: check.number(_MEANS[name], value, above=1 if name == "mortality" else 0)
        for name, value in given.items()
        if value is not None
    }
    steady_state(species)
    if not targets:
        return species

    def scaled(log_factors: Any) -> Species:
        pairs = zip(targets, np.clip(log_factors, -100, 100), strict=True)
        changes: dict[str, Any] = {n: Scaled(getattr(species, n), math.exp(x)) for n, x in pairs}
        return replace(species, **changes)

    def misses(log_factors: Any) -> list[float]:
        try:
            state = steady_state(scaled(log_factors))
            return [math.log(getattr(state, _MEANS[n]) / value) for n, value in targets.items()]
        except ValueError:  # no steady state here: a large miss turns the solver back
            return [1e3] * len(targets)

    solution = root(misses, np.zeros(len(targets)), options={"factor": 1, "eps": 1e-10})
    if np.abs(solution.fun).max() > 1e-7:
        wanted = ", ".join(f"{_MEANS[name]} = {value:g}" for name, value in targets.items())
        raise ValueError(f"no scaling of the schedules was found with a steady state at {wanted}")
    return scaled(solution.x)


def equalise(species: Species, rival: Species) -> Species:
    r"""The species with :math:`\mu_b` shifted to make it neutral with ``rival``.

    Two species are neutral in a constant environment if their :math:`C^*` are equal. The shift is
    :math:`-\ln R_0`, with :math:`R_0` a tree's lifetime offspring at the rival's :math:`C^*`.

    >>> shrub = Species(fecundity=1, growth=0, mortality=0.1, seedling_size=1)
    >>> round(math.exp(equalise(shrub, replace(shrub, mortality=0.05)).mean_response[0]), 6)
    2.0
    """
    check.instance("rival", rival, Species)
    offspring = Life(species).offspring(Life(rival).competition())
    if offspring < 1e-15:
        raise ValueError(
            "no mean response in reproduction makes these species neutral: under the rival's "
            "competition, next to no tree lives to reproduce"
        )
    reproduction, growth = species.mean_response
    return replace(species, mean_response=(reproduction - math.log(offspring), growth))


def neutral_value(pair: Callable[[float], Sequence[Species]], low: float, high: float) -> float:
    r"""The value of any one setting, from ``low`` to ``high``, that makes two species neutral.

    ``pair`` takes the value and returns the two species. Their :math:`C^*` must change order
    between the ends.

    >>> shrub = Species(fecundity=1, growth=0, mortality=0.1, seedling_size=1)
    >>> rival = replace(shrub, fecundity=3)
    >>> round(neutral_value(lambda m: (shrub, replace(rival, mortality=m)), 0.1, 0.9), 6)
    0.3
    """
    if not callable(pair):
        check.refuse("pair", pair, "a function that returns two species")
    low = check.number("low", low)
    high = check.number("high", high, above=low)

    def gap(value: float) -> float:
        first, second = members(pair(value), 2, 2)
        return Life(first).competition() - Life(second).competition()

    ends = {low: gap(low), high: gap(high)}
    for end, difference in ends.items():
        if abs(difference) < _NEUTRAL:
            return end
    if ends[low] * ends[high] > 0:
        raise ValueError(
            f"no neutral value was found from {low:g} to {high:g}: "
            f"species {1 if ends[low] > 0 else 2} is the fitter at both ends"
        )
    return float(brentq(lambda x: ends[x] if x in ends else gap(x), low, high, xtol=1e-11))


class TradeOff(NamedTuple):
    """A point on a trade-off gradient: two neutral species, and the weight solved for."""

    species: tuple[Species, Species]
    growth_weight: float


def trade_off(species: Sequence[Species], weight: float) -> TradeOff:
    """Two species part of the way towards each other, kept neutral in a constant environment.

    Each takes ``weight`` of the other's fecundity schedule. Each also takes some of the other's
    growth schedule, by a second weight that is solved for. For a neutral pair that differs in
    those schedules alone, both weights run from 0 (the pair as given) to 0.5 (two alike).

    >>> seeder = Species(lambda a: 2 * a, growth=0.1, mortality=0.1, seedling_size=0.1)
    >>> grower = replace(seeder, fecundity=lambda a: a, growth=0.5)
    >>> round(trade_off((seeder, grower), 0.5).growth_weight, 6)
    0.5
    """
    first, second = members(species, 2, 2)
    weight = check.number("weight", weight, at_least=0, at_most=1)

    def towards(own: Species, other: Species, growth_weight: float) -> Species:
        fecundity = Blend(own.fecundity, other.fecundity, weight)
        return replace(
            own, fecundity=fecundity, growth=Blend(own.growth, other.growth, growth_weight)
        )

    def pair(growth_weight: float) -> tuple[Species, Species]:
        return towards(first, second, growth_weight), towards(second, first, growth_weight)

    growth_weight = neutral_value(pair, 0, 1)
    return TradeOff(pair(growth_weight), growth_weight)
