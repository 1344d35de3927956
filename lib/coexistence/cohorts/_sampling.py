"""Time averages over long invasions, in independent replicates."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from coexistence import _checks as check
from coexistence._checks import Floats
from coexistence.cohorts._stand import MAX_YEARS, Model, Stand, Years

REPLICATES = 16
#: The default length of an invasion, in units of the slowest species' 1 / beta.
_TURNOVERS = 20_000

#: Takes a block of years, their E - mu and the stand at their end, and returns sums over them.
Tally = Callable[[Years, Floats, Stand], dict[str, Any]]


@dataclass(frozen=True)
class Plan:
    """How one invasion is sampled. Each replicate is two runs of ``length`` measured years."""

    replicates: int
    length: int
    burn_in: int


def plan(model: Model, years: int | None, replicates: int, burn_in: int | None = None) -> Plan:
    replicates = check.count("replicates", replicates, at_least=2, at_most=1000)
    if years is None:
        years = math.ceil(_TURNOVERS / model.beta.min())
    years = check.count("years", years, at_least=2 * replicates, at_most=MAX_YEARS)
    burn_in = check.count(
        "burn_in", model.burn_in if burn_in is None else burn_in, at_most=MAX_YEARS
    )
    return Plan(replicates, math.ceil(years / (2 * replicates)), burn_in)


def replicate(
    model: Model, invader: int, sampling: Plan, random: np.random.Generator, tally: Tally
) -> dict[str, Any]:
    """Yearly means of ``tally`` over a run and its mirror image, in which good years are bad.

    Both are fair runs. Their errors cancel to first order in the responses.
    """
    stands = {sign: Stand(model, model.without(invader)) for sign in (1, -1)}
    totals: dict[str, Any] = defaultdict(float)
    for years, measured in ((sampling.burn_in, False), (sampling.length, True)):
        for length in model.blocks(years):
            drawn = model.environment.deviations(random, length)
            for sign, stand in stands.items():
                deviations = sign * drawn
                block = stand.advance(deviations)
                if measured:
                    for name, value in tally(block, deviations, stand).items():
                        totals[name] += value
    means = {name: total / (2 * sampling.length) for name, total in totals.items()}
    return means | {"final_share": np.minimum(*(stand.shares() for stand in stands.values()))}
