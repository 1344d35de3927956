"""Long runs of sets of residents, in blocks of years, so that memory does not grow with length."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import joblib
import numpy as np

from coexistence import _checks as check
from coexistence._checks import Floats, Ints
from coexistence._threads import in_threads, stop_if_cancelled
from coexistence.recruitment import _elementary, _kernels, _normals
from coexistence.recruitment.community import Community
from coexistence.recruitment.growth import rates_into

Species = tuple[int, ...]

REPLICATES = 32
MAX_YEARS = 10**9
#: A burn-in lasts this many relaxation times, unless that is longer than both of the caps.
_RELAXATIONS = 20
_CAP_GENERATIONS, _CAP_YEARS = 2000, 10**6
#: Species x years x replicates in a block, chosen to stay in the processor's cache.
_BLOCK = 50_000


class Block(NamedTuple):
    """Some years of the environment, from year ``start``, as (species, year, replicate) arrays."""

    species: Ints
    start: int
    #: E - mean E, if it was asked for, and its exponential.
    swings: Floats | None
    crops: Floats

    def rows(self, species: Ints) -> Ints:
        """Where these species stand in the arrays."""
        return self.species.searchsorted(species)


class Run:
    """Independent replicates of one set of residents, from equal shares."""

    def __init__(self, community: Community, residents: Species) -> None:
        self.community, self.residents = community, np.array(residents)
        self.delta = community._delta[self.residents]
        self.fecundity = np.exp(community._mu[self.residents])
        self.state = np.full((len(residents), REPLICATES), 1 / len(residents))
        self.age = 0

    def advance(self, block: Block) -> tuple[Floats, Floats]:
        """Live through a block. Returns the shares at the start of each year, and its e^C."""
        pressure = np.empty(block.crops.shape[1:])
        shares = np.empty((len(self.residents), *pressure.shape))
        rows = block.rows(self.residents)
        _kernels.advance(
            block.crops, rows, self.delta, self.fecundity, self.state, shares, pressure
        )
        self.age += len(pressure)
        return shares, pressure

    def slowest_return(self) -> float:
        """Roughly the rate, per generation, at which the slowest disturbance to the shares fades.

        It is the least eigenvalue of the mean dynamics' Jacobian, at the shares reached so far.
        """
        crops = next(blocks(self.community, self.residents, 16, [0])).crops
        crops = self.fecundity[:, None] * crops.reshape(len(crops), -1)
        vacated = self.delta * self.state.mean(axis=1)
        vacated /= vacated.sum()
        gains = np.sqrt(vacated)[:, None] * crops / (vacated @ crops)
        least = np.linalg.eigvalsh(gains @ gains.T / gains.shape[1])[0]
        return float(least * (1 - self.delta.min()))


def blocks(
    community: Community, species: Ints, years: int, seed: Sequence[int], swings: bool = False
) -> Iterator[Block]:
    """The environment of the given species, which depends on ``seed`` and not on mu."""
    generator, stream = np.random.Generator(np.random.SFC64(seed)), _normals.start(seed)
    length = max(16, _BLOCK // (REPLICATES * len(species)))
    resampled = community.deviations is not None
    source = community.deviations.T[species] if resampled else community._factor[species]
    table = np.exp(source) if resampled else source
    for start in range(0, years, length):
        stop_if_cancelled()
        shape = (min(length, years - start), REPLICATES)
        if resampled:
            drawn = generator.integers(source.shape[1], size=shape)
            logs = source.take(drawn, axis=1) if swings else None
            yield Block(species, start, logs, table.take(drawn, axis=1))
        else:
            rank, size = source.shape[1], math.prod(shape)
            normals = _normals.draw(stream, rank * size).reshape(rank, size)
            logs = (source @ normals).reshape(len(species), *shape)
            yield Block(species, start, logs, _elementary.exp(logs))


def share_out(task: Callable[[Sequence[int]], None], count: int, threads: int | None) -> None:
    """Give each thread a part of ``range(count)``.

    Every part draws the same years from the same seed, so the split cannot change a result.
    """
    parts = min(count, joblib.cpu_count() if threads is None else threads)
    in_threads(task, [range(part, count, parts) for part in range(parts)], max(parts, 1))


def in_years(community: Community, residents: Species, generations: float) -> int:
    """Years in so many generations of the longest-lived resident."""
    years = generations / community._delta[list(residents)].min()
    if years > MAX_YEARS:
        allowed = f"at most {MAX_YEARS:,}: ask for fewer generations or a larger error"
        check.refuse("the years in a run (generations / mortality)", float(f"{years:.3g}"), allowed)
    return math.ceil(years)


def burn_in(community: Community, residents: Species) -> tuple[int, bool]:
    """Years for the residents to forget their start, and whether a cap cut that short.

    Among n species whose contrasts in E have variance V, shares relax in about
    2n / (V (1 - delta)) generations. A pair is slower if one of them barely invades the other.
    """
    size, least = len(residents), community._delta[list(residents)].min()
    contrast = community._contrast[np.ix_(residents, residents)].sum() / (size * (size - 1))
    if contrast == 0:
        return in_years(community, residents, _RELAXATIONS), False
    wanted = _RELAXATIONS * 2 * size / (min(contrast, 4.0) * max(1 - least, 0.02))
    cap = max(_CAP_GENERATIONS, _CAP_YEARS * least)
    slowest = 0.0
    if size == 2:
        i, j = residents
        rate = min(rates_into(community, i)[j], rates_into(community, j)[i])
        slowest = min(10 / rate, _CAP_GENERATIONS) if rate > 0 else 0.0
    return in_years(community, residents, min(max(wanted, slowest), cap)), wanted > cap


def jackknife(totals: Floats) -> Floats:
    """Means over the replicates in the first axis: of all of them, then leaving out each in turn.

    Any smooth function of such means keeps that axis, and `error` turns it into a standard
    error. An exact quantity has the same axis with length 1.
    """
    whole = totals.sum(axis=0, keepdims=True)
    return np.concatenate([whole / len(totals), (whole - totals) / (len(totals) - 1)])


def error(estimates: Floats) -> Floats:
    """The standard error of ``estimates[0]``: see `jackknife`."""
    if len(estimates) == 1:
        return np.zeros_like(estimates[0])
    return np.sqrt(len(estimates) - 2) * (estimates[1:] - estimates[0]).std(axis=0)
