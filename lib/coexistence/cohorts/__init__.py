"""The size-structured lottery of Yuan and Chesson.

Trees hold space. Deaths free some each year, and seedlings and growing trees compete for it in
proportion to what they ask for. Both reproduction and growth answer to a varying environment.

The modules follow the theory: ``schedules`` and ``species`` (parameters), ``steady`` and
``matching`` (a constant environment), ``approximations`` (formulas), then ``simulation``,
``invasion``, ``region`` and ``structure``.
"""

from coexistence.cohorts.approximations import approximate_storage, environment_gain
from coexistence.cohorts.invasion import Invasions, invade, mechanisms
from coexistence.cohorts.matching import (
    TradeOff,
    equalise,
    flatten,
    match,
    neutral_value,
    trade_off,
)
from coexistence.cohorts.region import coexistence_region
from coexistence.cohorts.schedules import (
    Blend,
    Flat,
    GompertzGrowth,
    LinearFecundity,
    PowerGrowth,
    Scaled,
    UShapedMortality,
)
from coexistence.cohorts.simulation import History, simulate
from coexistence.cohorts.species import Species
from coexistence.cohorts.steady import SteadyState, growth_rate, steady_state
from coexistence.cohorts.structure import SizeStructure, size_structure

__all__ = [
    "Species",
    "LinearFecundity",
    "PowerGrowth",
    "GompertzGrowth",
    "UShapedMortality",
    "Flat",
    "Blend",
    "Scaled",
    "steady_state",
    "SteadyState",
    "growth_rate",
    "flatten",
    "match",
    "equalise",
    "neutral_value",
    "trade_off",
    "TradeOff",
    "simulate",
    "History",
    "mechanisms",
    "invade",
    "Invasions",
    "approximate_storage",
    "environment_gain",
    "coexistence_region",
    "size_structure",
    "SizeStructure",
]
