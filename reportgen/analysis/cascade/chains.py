"""The likeliest chain of links from each root cause to an event."""

import heapq
import math
from collections.abc import Collection
from itertools import pairwise

from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.results import Chain


def likeliest_chains(graph: Graph, target: int, causes: Collection[int]) -> dict[int, Chain]:
    """Dijkstra's search, backwards from the target. Of equally likely chains the shortest wins."""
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
        for cause, chance in graph.ways_to[event] if links < graph.steps else ():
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
    met = {
        a: [numbers[link_id] for link_id in pairwise(("", *k.events)) if link_id in numbers] for a, k in chains.items()
    }
    if not (met := {cause: link_ids for cause, link_ids in met.items() if len(link_ids) > 1}):
        return chains
    joint = barriers.together([[2 * link_id for link_id in link_ids] for link_ids in met.values()]).chances(
        barriers.chances
    )
    return chains | {
        cause: Chain(
            chains[cause].events, chains[cause].probability * float(chance / barriers.failure[link_ids].prod())
        )
        for (cause, link_ids), chance in zip(met.items(), joint, strict=True)
    }
