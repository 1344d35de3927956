"""The compiled loops: one cohort through its life, and a whole stand through the years."""

import math

import numpy as np

from coexistence._checks import Floats, Ints
from coexistence._jit import kernel
from coexistence.cohorts._tables import look_up

#: Cohorts of like size are merged once in this many years.
MERGE_EVERY = 16
#: A life is followed until this share of the cohort, and of its lifetime's area, is left.
LAST_SURVIVORS = 1e-16
#: A cohort with less than this share of its species' area is dropped: it is below rounding error.
NEGLIGIBLE = 1e-20
#: A species with less than this share of the forest is gone.
EXTINCT = 1e-280


@kernel(error_model="numpy")
def follow(rows: Floats, first: int, shift: int, size: float, pace: float, out: Floats) -> int:
    """Fill ``out`` with size, survivorship and the three schedules by age, and count the ages.

    ``pace`` is the constant share of its growth schedule that a tree achieves. The last age holds
    NaN if the cohort reached a size that the table lacks.
    """
    alive, area = 1.0, 0.0
    for age in range(out.shape[1]):
        fecundity, growth, mortality = look_up(rows, first, shift, size)
        out[0, age], out[1, age] = size, alive
        out[2, age], out[3, age], out[4, age] = fecundity, growth, mortality
        area += alive * size
        gone = alive < LAST_SURVIVORS and alive * size < LAST_SURVIVORS * area
        if gone or not math.isfinite(fecundity + growth + mortality):
            return age + 1
        size += growth * pace
        alive *= 1 - mortality
    return out.shape[1]


@kernel(error_model="numpy")
def merge(
    size: Floats, density: Floats, count: int, base: float, width: float, bins: Floats
) -> int:
    """Pool the cohorts in each class of log size, keeping their number and area. Count the rest.

    ``bins`` is scratch space of shape (classes, 2), zero on entry and on return.
    """
    top, total = 0, 0.0
    for c in range(count):
        i = int(min(max(math.log(size[c] / base) / width, 0.0), bins.shape[0] - 1.0))
        bins[i, 0] += density[c]
        bins[i, 1] += density[c] * size[c]
        total += density[c] * size[c]
        top = max(top, i)
    count = 0
    for i in range(top + 1):
        if bins[i, 1] > NEGLIGIBLE * total:
            size[count], density[count] = bins[i, 1] / bins[i, 0], bins[i, 0]
            count += 1
        bins[i, 0] = bins[i, 1] = 0.0
    return count


@kernel(error_model="numpy", fastmath={"contract"})
def advance(
    tables: Floats,
    first: Ints,
    shift: int,
    seedlings: Floats,
    size: Floats,
    density: Floats,
    count: Ints,
    share: Floats,
    year: int,
    width: float,
    bins: Floats,
    factors: Floats,
    ledger: Floats,
    ratio: Floats,
) -> int:
    """Run the lottery for ``len(ratio)`` years, and return how many were completed.

    A species' true densities are ``share * density``. Each year the growth in its area moves from
    ``density`` to ``share``, so a rare species never underflows, and one with no share at all is
    an invader: it feels competition and adds none.

    ``factors`` holds exp(E) by (process, species, year), and ``seedlings`` a_s and c(a_s) by
    species. ``ratio`` receives exp(C). ``ledger`` receives, by (entry, species, year), the
    surviving area, the survivors' growth schedule and the fecundity, all per unit area, and then
    the share of the forest.
    """
    species = size.shape[0]
    wanted, surviving, areas = np.empty_like(size), np.empty_like(size), np.empty(species)
    for t in range(ratio.size):
        supply = demand = 0.0
        for j in range(species):
            area = freed = sought = seeds = 0.0
            rows, origin = tables[j], first[j]
            for c in range(np.uint64(count[j])):
                a, n = size[j, c], density[j, c]
                fecundity, growth, mortality = look_up(rows, origin, shift, a)
                left = n - n * mortality
                wanted[j, c], surviving[j, c] = growth, left
                area += n * a
                freed += n * a * mortality
                sought += left * growth
                seeds += n * fecundity
            areas[j] = area
            share[j] = share[j] * area if share[j] > EXTINCT else 0.0
            freed, sought, seeds = freed / area, sought / area, seeds / area
            ledger[0, j, t], ledger[1, j, t], ledger[2, j, t] = 1 - freed, sought, seeds
            ledger[3, j, t] = share[j]
            recruit = seedlings[j, 0] + seedlings[j, 1] * factors[1, j, t]
            supply += share[j] * freed
            demand += share[j] * (sought * factors[1, j, t] + seeds * factors[0, j, t] * recruit)
        ratio[t] = demand / supply
        if not 0 < ratio[t] < np.inf:
            return t

        for j in range(species):
            pace, scale, last = factors[1, j, t] / ratio[t], 1 / areas[j], count[j]
            for c in range(np.uint64(last)):
                size[j, c] += wanted[j, c] * pace
                density[j, c] = surviving[j, c] * scale
            size[j, last] = seedlings[j, 0] + seedlings[j, 1] * factors[1, j, t]
            density[j, last] = ledger[2, j, t] * factors[0, j, t] / ratio[t]
            count[j] = last + 1
            if (year + t + 1) % MERGE_EVERY == 0:
                count[j] = merge(size[j], density[j], last + 1, seedlings[j, 0], width, bins)
    return ratio.size
