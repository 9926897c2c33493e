"""The likeliest chain of links from each root cause to an event."""

import heapq
import math
from collections.abc import Collection
from itertools import pairwise

from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.results import Chain


def likeliest_chains(graph: Graph, target: int, causes: Collection[int]) -> dict[int, Chain]:
    """From each cause, the path with the largest product of probabilities; of several, the shortest.

    It is Dijkstra's search, backwards from the target.
    """
    chains: dict[int, Chain] = {}
    fewest_links: dict[int, int] = {}
    least_cost: dict[int, float] = {}
    limited = graph.steps < graph.size - 1
    queue: list[tuple[float, int, tuple[int, ...], float]] = [(0.0, 0, (target,), 1.0)]
    while queue and len(chains) < len(causes):
        cost, links, path, probability = heapq.heappop(queue)
        event = path[0]
        # Under a limit on steps, a less likely but shorter way here may be the only one that can be extended.
        if event in fewest_links and (not limited or links >= fewest_links[event]):
            continue
        fewest_links[event] = links
        if event in causes and event not in chains:
            chains[event] = Chain(tuple(graph.ids[step] for step in path), probability)
        if links >= graph.steps:
            continue
        for cause, chance in graph.ways_to[event]:
            if cause in fewest_links and not limited:
                continue
            further = cost - math.log(chance)
            if limited or further <= least_cost.get(cause, math.inf):
                least_cost[cause] = further
                heapq.heappush(queue, (further, links + 1, (cause, *path), probability * chance))
    return chains


def with_common_causes(graph: Graph, chains: dict[int, Chain]) -> dict[int, Chain]:
    """The chains of `graph.apart`, with the true chance of those whose barriers can fail together."""
    barriers = graph.barriers
    numbers = {link_id: number for number, link_id in enumerate(barriers.link_ids)}
    met: dict[int, list[int]] = {}  # by cause: the guarded links on its chain, if there are several
    for cause, chain in chains.items():
        guarded = [numbers[link_id] for link_id in pairwise(("", *chain.events)) if link_id in numbers]
        if len(guarded) > 1:
            met[cause] = guarded
    if not met:
        return chains
    all_fail = barriers.together([[2 * number for number in guarded] for guarded in met.values()])
    corrected = dict(chains)
    for (cause, guarded), together in zip(met.items(), all_fail.chances(barriers.chances), strict=True):
        apart = barriers.failure[guarded].prod()
        corrected[cause] = Chain(chains[cause].events, chains[cause].probability * float(together / apart))
    return corrected
