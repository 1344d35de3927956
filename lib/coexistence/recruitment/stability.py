"""How far a community's shares stay from zero."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from coexistence import _checks as check
from coexistence._checks import Floats
from coexistence.estimates import Estimate
from coexistence.recruitment import _runs
from coexistence.recruitment._assembly import Assembly, as_one
from coexistence.recruitment._invasions import GENERATIONS, Effort, settling
from coexistence.recruitment.community import MAX_LOG, Community

#: Among more species than these, the mean of a product is set by states too rare to sample.
MAX_STABILITY_SPECIES = 30
MAX_SEARCH_SPECIES = 10


class MaximumStability(NamedTuple):
    """The greatest fluctuational stability, its standard error, and the mu that gives it."""

    value: float
    se: float
    #: Centred on zero, since only differences matter.
    log_fecundity: tuple[float, ...]


def fluctuational_stability(
    community: Community, *, seed: int = 0, generations: float = GENERATIONS
) -> Estimate:
    r"""The long-run value of :math:`n\,(\mathrm{mean} \prod_j N_j)^{1/n}`, and its standard error.

    It is 1 if the :math:`n` shares :math:`N_j` stay equal, and 0 if a species is lost. Species
    that are exactly neutral start with equal shares. The options are as in `mechanisms`, and
    there may be up to 30 species.

    >>> round(fluctuational_stability(Community(0.1, 0, 0.1 * np.eye(2))).value, 2)
    0.97
    """
    effort = _checked(community, seed, generations, MAX_STABILITY_SPECIES)
    everyone = tuple(range(len(community)))
    assembly = Assembly(community, effort.seed)
    if _drifts(community) or assembly.remaining(everyone) != everyone:
        return Estimate(0.0, 0.0)
    if as_one(community, everyone):
        return Estimate(1.0, 0.0)
    run, years = assembly.run(everyone), _runs.in_years(community, everyone, generations)
    burn = max(settling(run, generations), years // 10)
    estimates = _stability(run, burn, years, [effort.seed, 1])
    return Estimate(float(estimates[0]), float(_runs.error(estimates)))


def maximum_stability(
    community: Community, *, seed: int = 0, generations: float = GENERATIONS
) -> MaximumStability:
    r"""The greatest `fluctuational_stability` over all :math:`\mu`, for up to 10 species.

    The search meets the same years at every trial, so it climbs a smooth surface. The value
    comes from a fresh and longer run at the summit, so that luck in the search cannot inflate it.

    >>> best = maximum_stability(Community((0.2, 0.8), 0, 0.2 * np.eye(2)))
    >>> best.log_fecundity[0] < best.log_fecundity[1]
    True
    """
    effort = _checked(community, seed, generations, MAX_SEARCH_SPECIES)
    size, delta = len(community), community._delta
    everyone = tuple(range(size))
    # At equal shares, C is close to the mean of E weighted by deaths. Start from the mu that
    # then makes every quadratic growth rate the same.
    weights = delta / delta.sum()
    departure = np.eye(size) - weights
    spread = np.einsum("ij,jk,ik->i", departure, community.covariance, departure)
    start, scale = -(1 - delta) * spread / 2, np.mean((1 - delta) * spread) / 2

    def moved(steps: Floats) -> Community:
        mu = start + scale * np.append(steps, -steps.sum())
        return replace(community, log_fecundity=np.clip(mu - mu.mean(), -MAX_LOG, MAX_LOG))

    steps = np.zeros(size - 1)
    if as_one(community, everyone):
        start, scale = np.zeros(size), 0.0
    elif not _drifts(community):
        burn = _runs.burn_in(replace(community, log_fecundity=0), everyone)[0] // 4
        years = _runs.in_years(community, everyone, generations / 4)
        search_seed = [effort.seed, 2]
        steps = minimize(
            lambda trial: (
                -_stability(_runs.Run(moved(trial), everyone), burn, years, search_seed)[0]
            ),
            steps,
            method="Nelder-Mead",
            options={
                "initial_simplex": np.vstack([steps, 0.25 * np.eye(size - 1)]),
                "xatol": 0.02,
                "fatol": 1e-3,
            },
        ).x
    best = moved(steps)
    value, se = fluctuational_stability(best, seed=seed, generations=generations)
    return MaximumStability(value, se, best.log_fecundity)


def _checked(community: Community, seed: int, generations: float, most: int) -> Effort:
    check.instance("community", community, Community)
    check.count("the number of species", len(community), at_most=most)
    return Effort(seed, generations, None, None)


def _drifts(community: Community) -> bool:
    """Whether two species have no surviving adults, so that their log ratio wanders for ever."""
    annual = community._delta == 1
    return bool(community._contrast[np.ix_(annual, annual)].any())


def _stability(run: _runs.Run, burn_in: int, years: int, seed: list[int]) -> Floats:
    size, total = len(run.residents), np.zeros(_runs.REPLICATES)
    for block in _runs.blocks(run.community, run.residents, burn_in + years, seed):
        shares, _ = run.advance(block)
        total += shares[:, max(burn_in - block.start, 0) :].prod(axis=0).sum(axis=0)
    return size * np.maximum(_runs.jackknife(total) / years, 0) ** (1 / size)
