"""The true chance that a cascade first reaches an event at each step, by decision diagrams.

Each link is a variable. The cascade is run once from each primary event with functions of those variables in place
of yes and no, which runs it in every possible world at once.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager

from reportgen.analysis.cascade.graph import Arrivals, Graph
from reportgen.analysis.cascade.ordering import narrow_order
from reportgen.analysis.diagrams import budgeted, flatten

NODE_BUDGET = 8_000_000


def exact_arrivals(graph: Graph, steps: int) -> Iterator[Arrivals]:
    position = np.argsort(narrow_order(graph))
    ends = np.sort([position[graph.cause], position[graph.effect]], axis=0)
    order = np.lexsort(ends)
    with budgeted(len(order), NODE_BUDGET) as manager:
        fires = [manager.var(variable) for variable in np.argsort(order).tolist()]
        found = {
            (event, source, step): function
            for source in np.flatnonzero(graph.rate).tolist()
            for step, layer in enumerate(_spread(graph, source, steps, fires, manager))
            for event, function in layer.items()
        }
    chances = flatten(manager, list(found.values())).chances(graph.probability[order], 1 - graph.probability[order])
    by_event: defaultdict[int, list[tuple[int, int, float]]] = defaultdict(list)
    for (event, source, step), chance in zip(found, chances.tolist(), strict=True):
        by_event[event].append((source, step, chance))
    for event in range(graph.size):
        causes = sorted({source for source, _, _ in by_event[event]})
        rates = np.zeros((len(causes), 1 + max((step for _, step, _ in by_event[event]), default=0)))
        for source, step, chance in by_event[event]:
            rates[causes.index(source), step] = graph.rate[source] * chance
        yield Arrivals(np.array(causes, dtype=np.intp), rates)


def _spread(
    graph: Graph, source: int, steps: int, fires: list[BDDFunction], manager: BDDManager
) -> Iterator[dict[int, BDDFunction]]:
    """For each step from 0, the worlds in which each event first occurs then."""
    never = manager.false()
    layer = {source: manager.true()}
    occurred = dict(layer)
    for _ in range(steps + 1):
        yield layer
        struck: dict[int, BDDFunction] = {}
        for cause, worlds in layer.items():
            for link in graph.links_from[cause]:
                effect = int(graph.effect[link])
                struck[effect] = struck.get(effect, never) | (worlds & fires[link])
        layer = {event: new for event, hit in struck.items() if (new := hit & ~occurred.get(event, never)) != never}
        if not layer:
            return
        occurred |= {event: occurred.get(event, never) | worlds for event, worlds in layer.items()}
