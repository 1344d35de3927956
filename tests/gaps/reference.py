"""Slow, plain versions of the gap lottery, which share no code with the library."""

from itertools import product
from math import comb, exp

import numpy as np


def binomial(k, n, p):
    return comb(n, k) * p**k * (1 - p) ** (n - k)


def first_wins(forest, n1, n2):
    """Species 1's chance of a gap, enumerating the trees in seed. Species 1 is the slower."""
    (s1, s2), x, p = forest.seeds, forest.lags[0] - forest.lags[1], forest.active
    wins = contested = 0.0
    for a1, a2 in product(range(n1 + 1), range(n2 + 1)):
        if a1 + a2:
            chance = binomial(a1, n1, p) * binomial(a2, n2, p)
            contested += chance
            wins += chance * s1 * a1 / (s1 * a1 + s2 * a2) * exp(-s2 * a2 * x / forest.capacity)
    return wins / contested


def enumerated_matrix(forest, i1, i2, f):
    """One event's transitions, by listing every death, survivor and refilled gap."""
    size = forest.capacity
    matrix = np.zeros((size + 2, size + 2))
    matrix[-1, -1] = 1
    for n in range(size + 1):
        for dead1, chance in ((1, n / size), (0, 1 - n / size)):
            if chance:
                win = first_wins(forest, n - dead1, size - n - (1 - dead1))
                matrix[n, n - dead1 + 1] += (1 - f) * chance * win
                matrix[n, n - dead1] += (1 - f) * chance * (1 - win)
        for m1, m2 in product(range(n + 1), range(size - n + 1)):
            chance = f * binomial(m1, n, 1 - i1) * binomial(m2, size - n, 1 - i2)
            if m1 + m2 == 0:
                matrix[n, -1] += chance
                continue
            win, gaps = first_wins(forest, m1, m2), size - m1 - m2
            for won in range(gaps + 1):
                matrix[n, m1 + won] += chance * binomial(won, gaps, win)
    return matrix


def tree_by_tree(forest, start, events, storms, exchange, rng):
    """Follow every tree, and time every parent's first seed. -1 marks an empty site.

    ``start`` has a row of counts per region, and ``storms`` a pair (intensities, f) per region.
    """
    seeds, lags, sizes = np.array(forest.seeds), np.array(forest.lags), np.sum(start, axis=1)
    trees = np.concatenate([np.repeat(range(len(seeds)), row) for row in start])
    home = np.repeat(range(len(sizes)), sizes)
    edges = np.cumsum([f for _, f in storms])
    for _ in range(events):
        region = np.searchsorted(edges, rng.random())
        if region < len(sizes):
            doomed = rng.random(len(trees)) < np.array(storms[region][0])[trees]
            trees[doomed & (home == region)] = -1
        else:
            site = rng.integers(len(trees))
            trees[site], region = -1, home[site]
        rates = np.where(trees >= 0, seeds[trees] * exchange[home, region] / sizes[region], 0)
        parents, rates = trees[rates > 0], rates[rates > 0]
        for site in np.flatnonzero((trees < 0) & (home == region)):
            while len(parents) and trees[site] < 0:
                active = rng.random(len(parents)) < forest.active
                if active.any():
                    finish = rng.exponential(1 / rates[active]) + lags[parents[active]]
                    trees[site] = parents[active][finish.argmin()]
    return [[np.sum(trees[home == r] == k) for k in range(len(seeds))] for r in range(len(sizes))]
