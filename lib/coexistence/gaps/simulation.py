"""Simulate a forest or a landscape, event by event."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coexistence import _checks as check
from coexistence._checks import Floats, Ints
from coexistence._threads import in_threads, stop_if_cancelled, streams
from coexistence.estimates import Estimate
from coexistence.gaps import _events
from coexistence.gaps._leaps import NO_TABLE, leap_table
from coexistence.gaps.landscape import Landscape
from coexistence.gaps.parameters import Disturbance, Forest, full_canopy
from coexistence.gaps.race import fastest_first

MAX_EVENTS = 10**15
MAX_REPLICATES = 10**6
MAX_STORED = 10**8


@dataclass(frozen=True, eq=False)
class Simulation:
    """The replicate runs of `simulate`."""

    #: The trees at the end: replicates x regions x species.
    by_region: Ints
    #: The event at which each species left the whole forest, or inf: replicates x species.
    extinction_events: Floats
    #: The events at which the counts were recorded, if they were.
    recorded_events: Ints | None
    #: The recorded counts: replicates x times x species, or x regions x species for a landscape.
    trajectories: Ints | None

    @property
    def final(self) -> Ints:
        """The trees at the end, over all regions: replicates x species."""
        return self.by_region.sum(axis=1)

    @property
    def richness(self) -> Ints:
        """The number of species left in each replicate."""
        return (self.final > 0).sum(axis=1)

    @property
    def local_richness(self) -> Ints:
        """The number of species left in each region: replicates x regions."""
        return (self.by_region > 0).sum(axis=2)

    @property
    def total_loss(self) -> NDArray[np.bool_]:
        """Whether each replicate lost every tree."""
        return self.richness == 0

    @property
    def persistence(self) -> Estimate:
        """The share of replicates that end with all the species, and its binomial error.

        That error is zero at none or all; `estimates.proportion_interval` covers those too.
        """
        kept = self.richness == self.by_region.shape[2]
        return Estimate(float(kept.mean()), float(kept.std() / np.sqrt(len(kept))))


def simulate(
    forest: Forest | Landscape,
    start: ArrayLike,
    events: int,
    disturbance: Disturbance | None = None,
    replicates: int = 20,
    seed: int = 0,
    *,
    record_every: int | None = None,
    threads: int | None = None,
) -> Simulation:
    """Run independent replicates of a forest. Ctrl-C stops it.

    Parameters
    ----------
    forest
        A `Forest`, or a `Landscape`, which carries its own disturbances.
    start
        The trees of each species, filling the canopy. For a landscape, one such row per region.
    events
        The length of a run. A year is ``forest.events_per_year`` events.
    record_every
        Keep the counts every so many events. This changes how the random numbers are used, so a
        seed gives other runs, from the same distribution, than it does without recording.
    threads
        By default one per core. The results do not depend on it.

    Examples
    --------
    >>> forest = Forest((500, 50), (0.06, 0))
    >>> simulate(forest, (500, 500), 10**5, replicates=2).final.tolist()
    [[0, 1000], [0, 1000]]
    """
    land, counts = _starting_point(forest, start, disturbance)
    events = check.count("events", events, at_most=MAX_EVENTS)
    replicates = check.count("replicates", replicates, at_least=1, at_most=MAX_REPLICATES)
    every, records = events + 1, 0
    if record_every is not None:
        every = min(every, check.count("record_every", record_every, at_least=1))
        records = events // every + 1
    if replicates * (records + 1) * counts.size > MAX_STORED:
        allowed = f"at most {MAX_STORED:,}: lower replicates or raise record_every"
        check.refuse(
            "the number of counts to store", replicates * (records + 1) * counts.size, allowed
        )

    order = fastest_first(land.forest)[0]
    counts = np.ascontiguousarray(counts[:, order])
    model, generators = _model(land), streams(seed, replicates)
    states = np.tile(np.pad(counts, [(0, 0), (0, 1)]), (replicates, 1, 1))
    lost_at = np.tile(np.where(counts.sum(axis=0) > 0, np.inf, 0.0), (replicates, 1))
    paths = np.tile(counts, (replicates, records, 1, 1))

    def run(i: int) -> None:
        state, now = _apart(states[i]), 0
        rates, shares, won = _apart(np.zeros((3, len(order))))
        scratch = _events.Scratch(rates, shares, won, _apart(counts * 0.0), _apart(counts))
        while now < events:
            stop_if_cancelled()
            now = _events.advance(
                generators[i], model, state, lost_at[i], paths[i], scratch, every, now, events
            )
        states[i] = state

    in_threads(run, range(replicates), threads)
    given = np.argsort(order)
    paths = paths[..., given] if isinstance(forest, Landscape) else paths[:, :, 0, given]
    return Simulation(
        by_region=states[..., given],
        extinction_events=lost_at[:, given],
        recorded_events=np.arange(records) * every if records else None,
        trajectories=paths if records else None,
    )


def _apart(array: np.ndarray) -> np.ndarray:
    """A copy with a margin, so that no two threads write to one line of the processor's cache."""
    margin = np.zeros((8, array.shape[1]), array.dtype)
    return np.concatenate([margin, array, margin])[8:-8]


def _starting_point(
    forest: Forest | Landscape, start: ArrayLike, disturbance: Disturbance | None
) -> tuple[Landscape, Ints]:
    if not isinstance(forest, Landscape):
        check.instance("forest", forest, Forest)
        land = Landscape(forest, [forest.capacity], [disturbance])
        return land, full_canopy("start", start, forest.species, forest.capacity)[None]
    if disturbance is not None:
        check.refuse("disturbance", disturbance, "None, since a landscape carries its own")
    rows = zip(check.sequence("start", start, len(forest.sizes)), forest.sizes, strict=True)
    species = forest.forest.species
    return forest, np.array(
        [full_canopy(f"start[{i}]", row, species, size) for i, (row, size) in enumerate(rows)]
    )


def _model(land: Landscape) -> _events.Model:
    forest, sizes = land.forest, np.array(land.sizes, dtype=np.int64)
    order, seeds, lags = fastest_first(forest)
    leaps = NO_TABLE
    if forest.species == 2 and len(sizes) == 1:
        leaps = leap_table(replace(forest, seeds=list(seeds), lags=list(lags)))
    chances, intensities = land.regimes()
    return _events.Model(
        seeds=seeds,
        lags=lags,
        active=forest.active,
        printed=forest.formula == "printed",
        sizes=sizes,
        slack=2 + sizes // (60 * forest.species),
        rain=np.ascontiguousarray(np.transpose(land.exchange) / sizes[:, None]),
        chances=chances,
        intensities=np.ascontiguousarray(intensities[:, order]),
        leaps=leaps,
    )
