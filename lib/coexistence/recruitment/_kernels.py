"""Compiled loops over years.

Arrays are (species, year, replicate). Replicates come last, so that the processor advances
several in one instruction. The loops over them hold no exp or log, which would prevent that.
"""

import numpy as np

from coexistence._checks import Floats, Ints
from coexistence._jit import kernel

#: A share is held above this, where it affects nothing and arithmetic is still fast.
FLOOR = 1e-150


@kernel(error_model="numpy")
def advance(
    crops: Floats,
    rows: Ints,
    delta: Floats,
    fecundity: Floats,
    state: Floats,
    shares: Floats,
    pressure: Floats,
) -> None:
    """Move the residents' ``state`` through the years of ``crops[rows]``, which is e^(E - mean E).

    Records the ``shares`` at the start of each year, and its ``pressure``, e^C.
    """
    years, width = pressure.shape
    supply, demand = np.empty(width), np.empty(width)
    for t in range(years):
        for k in range(width):
            supply[k] = demand[k] = 0.0
        for s in range(len(rows)):
            row, dying, seeding = rows[s], delta[s], delta[s] * fecundity[s]
            for k in range(width):
                share = state[s, k]
                shares[s, t, k] = share
                supply[k] += dying * share
                demand[k] += seeding * share * crops[row, t, k]
        for k in range(width):
            pressure[t, k] = demand[k] / supply[k]
            supply[k] /= demand[k]
        for s in range(len(rows)):
            row, surviving, seeding = rows[s], 1 - delta[s], delta[s] * fecundity[s]
            for k in range(width):
                factor = surviving + seeding * crops[row, t, k] * supply[k]
                state[s, k] = max(state[s, k] * factor, FLOOR)


@kernel(error_model="numpy")
def measure(
    swings: Floats,
    crops: Floats,
    rows: Ints,
    delta: Floats,
    fecundity: Floats,
    relief: Floats,
    competition: Floats,
    stride: int,
    sums: Floats,
    moments: Floats,
) -> None:
    """Add each species' r, swing and swing x C to ``sums``, and C and C^2 to ``moments``.

    A swing is E - mean E, and ``relief`` is e^-C. The years of ``swings`` repeat if they are
    fewer. Growth factors are multiplied together, and a log is taken every ``stride`` years.
    """
    years, width = competition.shape
    period = swings.shape[1]
    product = np.empty(width)
    for t in range(years):
        for k in range(width):
            moments[0, k] += competition[t, k]
            moments[1, k] += competition[t, k] ** 2
    for s in range(len(rows)):
        row, surviving, seeding = rows[s], 1 - delta[s], delta[s] * fecundity[s]
        y = 0
        for first in range(0, years, stride):
            product[:] = 1.0
            for t in range(first, min(first + stride, years)):
                for k in range(width):
                    product[k] *= surviving + seeding * crops[row, y, k] * relief[t, k]
                for k in range(width):
                    swing = swings[row, y, k]
                    sums[1, s, k] += swing
                    sums[2, s, k] += swing * competition[t, k]
                y = y + 1 if y + 1 < period else 0
            for k in range(width):
                sums[0, s, k] += np.log(product[k])


@kernel(error_model="numpy")
def deposit(values: Floats, first: float, step: float, weights: Floats) -> None:
    """Spread (year, replicate) ``values`` over an even grid, with a row of weights per replicate.

    Each goes to its four nearest nodes with Lagrange's weights, so that the grid gives the mean
    of any cubic exactly, and of a smooth function to about step^4 / 40.
    """
    last = weights.shape[1] - 3
    for t in range(values.shape[0]):
        for k in range(values.shape[1]):
            place = min(max((values[t, k] - first) / step, 1.0), last)
            node = int(place)
            u = place - node
            outer, inner = u * (u - 1) * (1 / 6), (u + 1) * (u - 2) * 0.5
            weights[k, node - 1] -= outer * (u - 2)
            weights[k, node] += inner * (u - 1)
            weights[k, node + 1] -= inner * u
            weights[k, node + 2] += outer * (u + 1)


@kernel
def follow(environment: Floats, delta: Floats, logs: Floats, competition: Floats) -> None:
    """Fill rows 1 onwards of ``logs`` with log shares. No share is too small for this form."""
    dying, surviving = np.log(delta), np.log1p(-delta)
    for t in range(len(environment)):
        supply = demand = -np.inf
        for j in range(len(delta)):
            supply = np.logaddexp(supply, dying[j] + logs[t, j])
            demand = np.logaddexp(demand, environment[t, j] + logs[t, j])
        competition[t] = demand - supply
        for j in range(len(delta)):
            growth = np.logaddexp(surviving[j], environment[t, j] - competition[t])
            logs[t + 1, j] = logs[t, j] + growth
