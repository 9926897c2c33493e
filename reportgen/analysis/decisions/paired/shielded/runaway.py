"""How surely a site's cascades run away.

That steers the shields, which no estimate is biased by. It also says what a world may count for that no sample has
shown, which is part of every margin. For that it errs on the high side.
"""

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Flags, Floats, Ints, log_of_rest, sums
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.decisions.paired.worlds import Worlds

_PER_EVENT = 0.9  # a cascade counts as small by this factor for each of its events, whether or not it has loops
_GENERATIONS = 30
_LEAST_MISS = 0.1  # of a weakened link


def exposure(graph: Graph) -> Floats:
    """(events,) how often each is best left unshielded: somewhat more often than a cascade from it stays small.

    At just that chance, cascades of half a dozen events would be rare and heavy.
    """
    passes = graph.probability * np.append(graph.barriers.failure, 1)[graph.link_barriers]
    small, _ = _branching(passes, graph.cause, graph.effect, graph.size)
    return np.minimum(3 * small, np.sqrt(small))


def may_matter(graph: Graph) -> Floats:
    """(links,) the chance that, without it, little follows from its cause or little leads to its effect.

    Every cause has its least dangerous strength, and every barrier holds that can: one rare state may close them all.
    """
    passes = graph.outcomes.sum(axis=2).min(axis=1, initial=1) * _never_holds(graph)[graph.link_barriers]
    _, forward = _branching(passes, graph.cause, graph.effect, graph.size)
    _, backward = _branching(passes, graph.effect, graph.cause, graph.size)
    return np.minimum(forward + backward, 1)


def seen_to_matter(worlds: Worlds) -> Floats:
    """(links,) the same from one batch, which also knows of short loops, Max steps, and bridges between dense parts.

    To show what is rare, each link misses with the square root of its chance of missing. Any set of links then misses
    together with the square root of its own, so what is seen is squared.
    """
    graph = worlds.graph
    batch = next(worlds.batches())
    chance = worlds.transitions.branch_totals(worlds.transitions.probability)
    kept = bits.exact_random_bits((1 - _weakened_miss(chance)) / chance, worlds.words, worlds.random)
    kept[~_never_holds(graph)[worlds.barrier]] = 0
    occurred = worlds.run(batch.live & kept, batch.starts)
    tried = np.bitwise_count(occurred).sum(axis=1)[graph.cause]
    spared = np.bitwise_count(occurred[graph.cause] & ~occurred[graph.effect]).sum(axis=1)
    missed = tried * np.where(_never_holds(graph)[graph.link_barriers], _weakened_miss(graph.probability), 1)
    return np.asarray(np.minimum((spared + 1) / (missed + 1), 1) ** 2)


def _weakened_miss(chance: Floats) -> Floats:
    return np.sqrt(np.maximum(1 - chance, _LEAST_MISS**2))


def _never_holds(graph: Graph) -> Flags:
    """(guarded links + 1,) The last is for what has no barrier."""
    return np.append(graph.barriers.failure >= 1, True)


def _branching(passes: Floats, start: Ints, end: Ints, size: int) -> tuple[Floats, Floats]:
    """The chance of staying small: from each event, and from each link's start without it. Branches never meet."""
    small = np.zeros(size)
    for _ in range(_GENERATIONS):
        by_link = log_of_rest(passes * (1 - small[end]))
        by_event = sums(start, by_link, size)
        small = _PER_EVENT * np.exp(by_event)
    return small, np.exp(by_event[start] - by_link)
