"""Slow, plain versions of the recruitment lottery, which share no code with the library."""

import numpy as np
from scipy import integrate, stats

from coexistence.recruitment import Community, covariance_matrix

PAIR = Community((0.2, 0.8), 0, covariance_matrix((1 / 3, 2 / 3), 1 / 3))
TRIO = Community((0.2, 0.5, 0.8), 0, covariance_matrix(np.array([1, 6, 11]) / 12, 0.3))


def within(found, expected, se, slack=0.0):
    """Agreement to four standard errors, plus any error in the expected value itself."""
    return np.all(np.abs(np.asarray(found) - expected) <= 4 * np.asarray(se) + slack)


def pair_rate(delta, mean, variance):
    """An invader's rate per generation against one resident, by adaptive quadrature."""
    sd = np.sqrt(variance)

    def integrand(x):
        return stats.norm.pdf(x) * np.log1p(delta * np.expm1(mean + sd * x)) / delta

    return integrate.quad(integrand, -12, 12 + sd, epsabs=1e-12, epsrel=1e-12, limit=400)[0]


def step(shares, delta, juveniles):
    """One year: survivors keep their space, and juveniles share the rest."""
    seeds = juveniles * shares
    freed = (delta * shares).sum(axis=-1, keepdims=True)
    return (1 - delta) * shares + freed * seeds / seeds.sum(axis=-1, keepdims=True)


def invasion_series(community, invader, years=3000, runs=40, seed=5):
    """B (year, run, species) and K (year, run, 1) while all but the invader are resident."""
    rng, delta = np.random.default_rng(seed), np.array(community.mortality)
    shape = (years + 500, runs)
    if community.deviations is None:
        swings = rng.multivariate_normal(0 * delta, community.covariance, shape)
    else:
        swings = rng.choice(community.deviations, shape)
    juveniles = delta * np.exp(swings + community.log_fecundity)
    shares = np.tile(np.arange(len(delta)) != invader, (runs, 1)) / (len(delta) - 1)
    pressure = []
    for year in juveniles:
        pressure.append((year * shares).sum(axis=1) / (shares @ delta))
        shares = step(shares, delta, year)
    return juveniles[500:], np.array(pressure)[500:, :, None]


def partition_terms(community, invader, scale):
    """The five terms and their errors by brute force, with each resident's times ``scale``."""
    b, k = invasion_series(community, invader)

    def r(b, k):
        return np.log(1 - np.array(community.mortality) + b / k).mean(axis=0)

    b_bar, k_bar = b.mean(axis=0, keepdims=True), k.mean(axis=0, keepdims=True)
    base = r(b_bar, k_bar)
    by_b, by_k, apart = r(b, k_bar) - base, r(b_bar, k) - base, r(b, np.roll(k, 1000, axis=0))
    own = np.array([base, by_b, by_k, apart - base - by_b - by_k, r(b, k) - apart])
    terms = own[..., invader] - np.delete(own * scale, invader, axis=-1).mean(axis=-1)
    return terms.mean(axis=1), stats.sem(terms, axis=1)


def stationary_pair(community, cells=6001, reach=30.0):
    """Species 1's share on a grid, with its stationary weights among species 1 and 2.

    The years of the community's table move weight along a grid of log odds until it settles.
    """
    odds = np.linspace(-reach, reach, cells)
    shares = np.column_stack([1 / (1 + np.exp(-odds)), 1 / (1 + np.exp(odds))])
    delta = np.array(community.mortality[:2])
    years = delta * np.exp(community.deviations + community.log_fecundity)[:, :2]
    after = np.array([step(shares, delta, year) for year in years])
    place = np.interp(np.log(after[..., 0] / after[..., 1]), odds, np.arange(cells))
    low = np.minimum(place.astype(int), cells - 2)
    weights = np.exp(-(odds**2))
    for _ in range(1500):
        up = weights * (place - low)
        weights = np.bincount(low.ravel(), (weights - up).ravel(), cells)
        weights += np.bincount(low.ravel() + 1, up.ravel(), cells)
        weights /= weights.sum()
    return shares, weights


def third_rate(community):
    """Species 3's rate per generation into the other two, with no random numbers."""
    shares, weights = stationary_pair(community)
    delta = np.array(community.mortality)
    years = delta * np.exp(community.deviations + community.log_fecundity)
    pressure = years[:, :2] @ shares.T / (shares @ delta[:2])
    return np.log(1 - delta[2] + years[:, [2]] / pressure).mean(axis=0) @ weights / delta[2]
