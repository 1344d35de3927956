"""Set up every invasion of a community, and run it for as long as is asked."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from tqdm import tqdm

from coexistence import _checks as check
from coexistence.recruitment._assembly import Assembly, as_one, without
from coexistence.recruitment._averages import Averages, Tally, exact, simulated
from coexistence.recruitment._runs import Run, Species, burn_in, error, in_years
from coexistence.recruitment.community import Community

GENERATIONS = 1000


@dataclass(frozen=True)
class Effort:
    """The options that every simulation takes."""

    seed: int
    generations: float
    error: float | None
    threads: int | None

    def __post_init__(self) -> None:
        check.settle(
            self,
            seed=check.count("seed", self.seed),
            generations=check.number("generations", self.generations, at_least=1),
        )
        if self.error is not None:
            check.settle(self, error=check.number("error", self.error, above=0))
        if self.threads is not None:
            check.settle(self, threads=check.count("threads", self.threads, at_least=1))


@dataclass(frozen=True)
class Invasion:
    """One species, rare, among what remains of the others."""

    invader: int
    averages: Averages
    residents_coexist: bool


def invade(
    community: Community, effort: Effort, detail: bool = False, progress: bool = False
) -> list[Invasion]:
    """Each species' invasion. ``detail`` also keeps the distributions that it meets."""
    check.instance("community", community, Community)
    everyone = tuple(range(len(community)))
    assembly = Assembly(community, effort.seed)
    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(
        None, "Finding residents", 1.001, False, bar_format=layout, disable=not progress
    ) as bar:
        assembly.tick = lambda step: _creep(bar, step)  # it fills once for each trial
        # A species that the whole community excludes meets that same community when it invades.
        whole = assembly.remaining(everyone) if len(everyone) > 3 else everyone
        assembly.prepare([without(whole, i) for i in whole], effort.threads)
        residents = [
            assembly.remaining(without(everyone, i), guess=whole) if i in whole else whole
            for i in everyone
        ]
    invaders: dict[Species, Species] = {}
    for i, met in enumerate(residents):
        invaders[met] = (*invaders.get(met, ()), i)
    with tqdm(None, "Invading", 1.001, False, bar_format=layout, disable=not progress) as bar:
        found = long_run(assembly, invaders, effort, detail, lambda step: _creep(bar, step))
    return [
        Invasion(i, found[met], len(met) == len(everyone) - 1 and not assembly.tied(met))
        for i, met in enumerate(residents)
    ]


def long_run(
    assembly: Assembly,
    invaders: Mapping[Species, Species],
    effort: Effort,
    detail: bool = False,
    tick: Callable[[float], object] = lambda fraction: None,
) -> dict[Species, Averages]:
    """The averages under each set of residents, for the invaders listed with it."""
    community = assembly.community
    found = {
        residents: exact(community, residents, others, detail)
        for residents, others in invaders.items()
        if as_one(community, residents)
    }
    pending = [residents for residents in invaders if residents not in found]
    if not pending:
        return found
    present = tuple({j for residents in pending for j in residents})
    generations = effort.generations
    burn = max(settling(assembly.run(met), generations) for met in pending)
    for attempt in range(1, 100):
        years = in_years(community, present, generations)
        tallies = [Tally(assembly.run(met), invaders[met], detail) for met in pending]
        seed = [effort.seed, attempt, len(pending[0])]
        results = simulated(tallies, max(burn, years // 10), years, seed, effort.threads, tick)
        worst = max(
            float(error(result.rate[i])) for result in results for i in invaders[result.residents]
        )
        if effort.error is None or worst <= effort.error:
            break
        # Start afresh, with room to spare: stopping as soon as the error looks small enough
        # would favour runs that understate it.
        generations, burn = 1.5 * generations * (worst / effort.error) ** 2, 0
    return found | dict(zip(pending, results, strict=True))


def settling(run: Run, generations: float) -> int:
    """The years of burn-in that a run still needs, with a warning if they cannot be enough.

    A run that has had a trial shows its slowest mode, usually that of a rare resident. That mode
    has little effect on an invader, so it is given no more than thrice the length of the run.
    """
    community, residents = run.community, tuple(run.residents.tolist())
    years, capped = burn_in(community, residents)
    if capped:
        warnings.warn(
            "These species respond so nearly alike that their shares may not have settled in the "
            "burn-in. Standard errors may be too small; more generations lengthen the burn-in.",
            stacklevel=2,
        )
    if run.age:
        slowest = 8 / max(run.slowest_return(), 8 / (3 * generations))
        years = max(years, in_years(community, residents, slowest))
    return max(years - run.age, 0)


def _creep(bar: tqdm, step: float) -> None:
    """Advance a bar, which starts again if a longer run is needed."""
    if not bar.disable and bar.n + step > bar.total:
        bar.reset()
    bar.update(step)
