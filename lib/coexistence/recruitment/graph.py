"""The invasion graph of Hofbauer and Schreiber (2022), and its verdict on coexistence."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pandas as pd

from coexistence import _checks as check
from coexistence._checks import Floats
from coexistence.recruitment import _runs
from coexistence.recruitment._assembly import Assembly, without
from coexistence.recruitment._invasions import GENERATIONS, Effort, long_run
from coexistence.recruitment._runs import Species
from coexistence.recruitment.community import Community
from coexistence.recruitment.growth import SURE

MAX_GRAPH_SPECIES = 10


@dataclass(frozen=True, eq=False)
class InvasionGraph:
    """What `invasion_graph` returns. A community is a tuple of names."""

    #: ``"coexistence"``: there is no cycle, and every smaller community can be invaded.
    #: ``"exclusion"``: some smaller community resists all the species that it lacks.
    #: ``"cycle"``: each can be invaded, but invasions go round in a cycle, so signs cannot decide.
    #: ``"undecided"``: the answer rests on a rate within three standard errors of zero, or a tie.
    verdict: str
    #: A node for each community that persists when left alone, the whole one included if it does.
    #: An edge from S to T says that each species gained can invade S, and none lost can invade T.
    graph: nx.DiGraph
    #: Each species' rate per generation in each smaller community. It is zero for members.
    rates: pd.DataFrame
    #: The standard errors of those rates.
    rates_se: pd.DataFrame
    #: The communities that no missing species invades, where assembly can end.
    endpoints: tuple[tuple[Hashable, ...], ...]


def invasion_graph(
    community: Community,
    *,
    seed: int = 0,
    generations: float = GENERATIONS,
    error: float | None = None,
    threads: int | None = None,
) -> InvasionGraph:
    """Find every sub-community that persists, who can invade it, and whether all coexist.

    With three or more species it is not enough that each can invade the rest. But if no sequence
    of invasions returns to its start, all coexist exactly when every smaller community can be
    invaded by some species that it lacks. That test is applied to pairs, then triples, and so
    on. The theorem was proved for deterministic models; here it is applied to long-run mean
    rates. Space is always full, so there is no empty community.

    The options are as in `mechanisms`. The work doubles with each species, and the limit is 10.

    >>> result = invasion_graph(Community(0.2, (0, 0, -2), 0.5 * np.eye(3)))
    >>> result.verdict, result.endpoints
    ('exclusion', ((1, 2),))
    """
    check.instance("community", community, Community)
    size = check.count(
        "the number of species in a graph", len(community), at_most=MAX_GRAPH_SPECIES
    )
    effort = Effort(seed, generations, error, threads)
    everyone, assembly = tuple(range(size)), Assembly(community, effort.seed)
    rates: dict[Species, Floats] = {}
    errors: dict[Species, Floats] = {}
    for members in range(1, size):
        invaders = {
            residents: without(everyone, *residents)
            for residents in combinations(everyone, members)
            if not assembly.tied(residents) and _persists(residents, rates)
        }
        found = long_run(assembly, invaders, effort)
        for residents, others in invaders.items():
            rates[residents], errors[residents] = np.zeros(size), np.zeros(size)
            for i in others:
                estimates = found[residents].rate[i]
                rates[residents][i], errors[residents][i] = estimates[0], _runs.error(estimates)

    graph = _graph(rates)
    tied = assembly.tied(everyone)
    verdict = _verdict(rates, errors, nx.is_directed_acyclic_graph(graph), tied)
    ends = [residents for residents, rate in rates.items() if not (rate > 0).any()]
    if not ends and not tied and verdict != "cycle":
        graph = _graph(rates | {everyone: np.zeros(size)})
        ends = [everyone]
    labels = {residents: community._named(residents) for residents in graph}
    index = pd.Index([labels[key] for key in rates], name="residents", tupleize_cols=False)
    return InvasionGraph(
        verdict,
        nx.relabel_nodes(graph, labels),
        pd.DataFrame(list(rates.values()), index, community._index("invader")),
        pd.DataFrame(list(errors.values()), index, community._index("invader")),
        tuple(labels[residents] for residents in ends),
    )


def _persists(species: Species, rates: dict[Species, Floats]) -> bool:
    """Whether each community within these species can be invaded by another of them."""
    members, columns = set(species), list(species)
    return all(rate[columns].max() > 0 for inner, rate in rates.items() if members > set(inner))


def _graph(rates: dict[Species, Floats]) -> nx.DiGraph:
    members = {key: set(key) for key in rates}
    welcome = {key: set(np.flatnonzero(rate > 0).tolist()) for key, rate in rates.items()}
    barred = {key: set(np.flatnonzero(rate < 0).tolist()) for key, rate in rates.items()}
    graph = nx.DiGraph()
    graph.add_nodes_from(rates)
    graph.add_edges_from(
        (old, new)
        for old, new in permutations(rates, 2)
        if members[new] - members[old] <= welcome[old]
        and members[old] - members[new] <= barred[new]
    )
    return graph


def _verdict(
    rates: dict[Species, Floats], errors: dict[Species, Floats], acyclic: bool, tied: bool
) -> str:
    invaded = []
    for residents, rate in rates.items():
        outside, margin = (
            np.delete(rate, residents),
            SURE * np.delete(errors[residents], residents),
        )
        if (outside < -margin).all():
            return "exclusion"
        invaded.append((outside > margin).any())
    if tied or not all(invaded):
        return "undecided"
    return "coexistence" if acyclic else "cycle"
