"""How surely a site's cascades run away. It is a rough guess, which steers the sampling and enters no estimate."""

import numpy as np

from reportgen.analysis.arrays import Floats, Ints, log_of_rest, sums
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.decisions.paired.worlds import Worlds

_PER_EVENT = 0.9  # a cascade counts as small by this factor for each of its events, whether or not it has loops
_GENERATIONS = 30


def exposure(graph: Graph) -> Floats:
    """(events,) how often each is best left unshielded: somewhat more often than a cascade from it stays small.

    At just that chance, cascades of half a dozen events would be rare and heavy.
    """
    small, _ = _branching(graph, graph.cause, graph.effect)
    return np.minimum(3 * small, np.sqrt(small))


def may_matter(graph: Graph) -> Floats:
    """(links,) the chance that, without it, little follows from its cause or little leads to its effect."""
    _, forward = _branching(graph, graph.cause, graph.effect)
    _, backward = _branching(graph, graph.effect, graph.cause)
    return np.minimum(forward + backward, 1)


def seen_to_matter(worlds: Worlds) -> Floats:
    """(links,) the same, as one batch shows it. That allows for short loops and Max steps, but misses what is rare."""
    graph = worlds.graph
    batch = next(worlds.batches())
    occurred = worlds.occurring(batch, batch.drawn)
    tried = np.bitwise_count(occurred).sum(axis=1)[graph.cause]
    spared = np.bitwise_count(occurred[graph.cause] & ~occurred[graph.effect]).sum(axis=1)
    return np.asarray(spared / np.maximum(tried * (1 - _passing(graph)), spared + 1))


def _passing(graph: Graph) -> Floats:
    """(links,) the chance that it fires and no barrier stops it."""
    return np.asarray(graph.probability * np.append(graph.barriers.failure, 1)[graph.link_barriers])


def _branching(graph: Graph, start: Ints, end: Ints) -> tuple[Floats, Floats]:
    """For each event, and for each link's start without that link. Branches are taken never to meet."""
    passes = _passing(graph)
    small = np.zeros(graph.size)
    for _ in range(_GENERATIONS):
        by_link = log_of_rest(passes * (1 - small[end]))
        by_event = sums(start, by_link, graph.size)
        small = _PER_EVENT * np.exp(by_event)
    return small, np.exp(by_event[start] - by_link)
