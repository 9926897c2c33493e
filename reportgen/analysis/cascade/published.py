"""The recursion of J. Malinowski, "An algorithmic tool for supporting risk and root-cause analysis of critical
incidents in Baltic Sea Region ports" (2019), as printed.

It treats overlapping paths as independent and lets a cascade go round a loop, so it can count an event twice.
"""

from collections.abc import Iterator

import numpy as np

from reportgen.analysis.arrays import Floats
from reportgen.analysis.cascade.graph import Arrivals, Graph

_STEPS_ALWAYS_TAKEN = 100


def published_arrivals(graph: Graph, steps: int) -> Iterator[Arrivals]:
    for target in range(graph.size):
        chance = chances_by_step(graph, target, steps)
        causes = np.flatnonzero(graph.rate * chance.sum(axis=1))
        yield Arrivals(causes, graph.rate[causes, None] * chance[causes])


def chances_by_step(graph: Graph, target: int, steps: int) -> Floats:
    """(events, steps) p(a, target, h) from step 0: one column of each matrix π(h) of equations 6 to 8."""
    direct = np.zeros(graph.size)
    direct[graph.cause[graph.links_to[target]]] = graph.probability[graph.links_to[target]]
    columns = [(np.arange(graph.size) == target).astype(float), direct]
    total = direct.copy()
    for step in range(2, steps + 1):
        onward = graph.probability * columns[-1][graph.effect]
        column = (1 - direct) * inverted_pi(onward, graph.cause, graph.size)  # (7)
        column[target] = 0  # (6)
        if not column.any() or (step > _STEPS_ALWAYS_TAKEN and (total + column == total).all()):
            break
        columns.append(column)
        total += column
    return np.stack(columns, axis=1)


def inverted_pi(chances: Floats, groups: np.ndarray, size: int) -> Floats:
    """1 − Π(1 − x) within each group, accurate however small the chances are."""
    with np.errstate(divide="ignore"):
        return 0.0 - np.expm1(np.bincount(groups, np.log1p(-chances), size))
