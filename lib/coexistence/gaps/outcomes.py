"""Where two species coexist by the mean-change criterion: a lone tree of each tends to spread."""

import math
from enum import IntEnum
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from coexistence import _checks as check
from coexistence._checks import Floats, Ints
from coexistence.gaps._roots import sign_changes
from coexistence.gaps.mean_change import approximate, boundary_drifts
from coexistence.gaps.parameters import Disturbance, Forest, or_none, require_pair

_NEARLY_ALL = 1 - 1e-12  # an intensity that leaves a seed source, as 1 does not
_STRIPS = 2**13


class Outcome(IntEnum):
    """What the signs of the two boundary drifts predict."""

    FOUNDER_CONTROL = 0  #: Neither species can invade the other.
    SPECIES_1 = 1  #: Only species 1 can invade.
    SPECIES_2 = 2  #: Only species 2 can invade.
    BOTH = 3  #: Each can invade the other.
    NEUTRAL = 4  #: Both drifts are zero.
    TOTAL_LOSS = 5  #: The first disturbance kills every tree.


def outcome(forest: Forest, disturbance: Disturbance | None = None, exact: bool = False) -> Outcome:
    """The predicted outcome for one forest.

    >>> outcome(Forest((500, 50), (0.06, 0)), Disturbance(0.5, 10))
    <Outcome.BOTH: 3>
    """
    require_pair(forest)
    storms = or_none(disturbance)
    i1, i2 = storms.intensities(forest)
    return Outcome(int(outcome_map(forest, i1, i2, storms.interval, exact)))


def outcome_map(
    forest: Forest,
    intensity1: ArrayLike,
    intensity2: ArrayLike,
    interval: ArrayLike,
    exact: bool = False,
) -> Ints:
    """`Outcome` codes, broadcast over the two species' intensities and the interval."""
    lower, upper = boundary_drifts(forest, intensity1, intensity2, interval, exact)
    codes = np.where((lower == 0) & (upper == 0), Outcome.NEUTRAL, (lower > 0) + 2 * (upper < 0))
    fatal = np.equal(intensity1, 1) & np.equal(intensity2, 1) & np.isfinite(interval)
    return np.where(fatal, Outcome.TOTAL_LOSS, codes)


def boundary_curves(
    forest: Forest, intensity2: ArrayLike, interval: float = 10
) -> tuple[Floats, Floats]:
    """For each *I2*, the *I1* above which species 2 invades, and that below which species 1 does.

    Both drifts fall as *I1* rises, so each has one root at most. The curves are held to [0, 1].
    The species coexist where the first curve lies below the second.
    """
    require_pair(forest)
    i2 = check.array("intensity2", intensity2, 0, 1)
    f = Disturbance(0, interval).chance(forest)

    def curve(n: float, if_flat: float) -> Floats:
        def change(first: ArrayLike, second: Floats) -> Floats:
            return approximate(forest, np.array(n), first, second, f)

        mild, severe = change(0.0, i2), change(_NEARLY_ALL, i2)
        root = find_root(change, (0.0, _NEARLY_ALL), args=(i2,), tolerances={"xatol": 1e-12}).x
        cases = [(mild == 0) & (severe == 0), mild <= 0, severe >= 0]
        return np.select(cases, [if_flat, 0.0, 1.0], root)[()]

    return curve(forest.capacity - 1.0, 1.0), curve(1.0, 0.0)


def coexistence_area(forest: Forest, interval: float = 10) -> float:
    """The share of the (*I1*, *I2*) square in which the species coexist, good to 1e-4.

    >>> round(coexistence_area(Forest((500, 50), (0.22, 0)), interval=10), 4)
    0.2714
    """
    # The midpoint rule, since the width has kinks and can be zero over most of the square.
    low, high = boundary_curves(forest, (np.arange(_STRIPS) + 0.5) / _STRIPS, interval)
    return float(np.maximum(high - low, 0).mean())


def coexistence_bands(
    forest: Forest, interval: float = 10, ratio: float = 1.0
) -> list[tuple[float, float]]:
    """The ranges of *I2* that give coexistence when *I1* = ``ratio`` * *I2*. There may be several.

    *I2* runs from 0 until either intensity reaches 1.

    >>> np.round(coexistence_bands(Forest((500, 50), (0.06, 0)), interval=np.e), 4)
    array([[0.2517, 0.7251]])
    """
    require_pair(forest)
    ratio = check.number("ratio", ratio, at_least=0)
    f, top = Disturbance(0, interval).chance(forest), 1 / max(ratio, 1)

    def lower(i2: Floats) -> Floats:
        return approximate(forest, np.array(1.0), ratio * i2, i2, f)

    def upper(i2: Floats) -> Floats:
        return -approximate(forest, np.array(forest.capacity - 1.0), ratio * i2, i2, f)

    roots = [root for side in (lower, upper) for root in sign_changes(side, 0, top * _NEARLY_ALL)]
    return [
        (low, high)
        for low, high in pairwise(sorted({0.0, top, *roots}))
        if high - low > 1e-11
        and all(side(np.array((low + high) / 2)) > 0 for side in (lower, upper))
    ]


def coexistence_intervals(
    forest: Forest, intensity: float | tuple[float, float]
) -> tuple[float, float] | None:
    """The shortest and longest mean intervals, in years, that give coexistence, or ``None``.

    >>> np.log(coexistence_intervals(Forest((500, 50), (0.06, 0)), 0.8)).round(2)
    array([2.45, 6.56])
    """
    require_pair(forest)
    i1, i2 = Disturbance(intensity, math.inf).intensities(forest)
    rarest, commonest = 0.0, 1.0
    for n, sign in ((1.0, 1), (forest.capacity - 1.0, -1)):
        # Each drift is a straight line in f.
        calm, storm = sign * approximate(forest, np.array(n), i1, i2, np.array([0.0, 1.0]))
        if calm <= 0 and storm <= 0:
            return None
        if calm <= 0:
            rarest = max(rarest, calm / (calm - storm))
        elif storm <= 0:
            commonest = min(commonest, calm / (calm - storm))
    if rarest >= commonest or i1 == i2 == 1:
        return None
    shortest = 1 / forest.events_per_year
    return float(shortest / commonest), float(shortest / rarest) if rarest else math.inf
