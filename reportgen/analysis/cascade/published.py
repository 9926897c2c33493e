"""The recursions of J. Malinowski's papers, as printed, on sparse links and one effect at a time.

They treat overlapping paths as independent and let a cascade go round a loop, so they can count an event twice.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from reportgen.analysis.arrays import Floats, Ints, widened
from reportgen.analysis.cascade.arrivals import Arrivals, scaled_to, with_strengths
from reportgen.analysis.cascade.graph import Graph
from reportgen.model.progress import advance

_STEPS_ALWAYS_TAKEN = 100


def published_arrivals(graph: Graph, has_strengths: bool) -> Iterator[Arrivals]:
    for target in range(graph.size):
        advance("Following the published recursion", target / graph.size)
        events = np.flatnonzero(graph.leading_to([target]))
        near = _Neighbourhood(graph, events, target)
        primary = np.flatnonzero(graph.rate[events])
        causes = events[primary]
        rate = graph.rate[events[primary], None]
        if not has_strengths:
            yield Arrivals(causes, rate * chances_by_step(near, graph.steps)[primary])
            continue
        above = [rate * chances_above(near, x, graph)[primary] for x in range(graph.strengths)]
        above = [widened(rates, max(other.shape[1] for other in above)) for rates in above]
        at = [_difference(*pair) for pair in pairwise([*above, np.zeros_like(above[0])])]
        yield with_strengths([Arrivals(causes, rates) for rates in above], [Arrivals(causes, rates) for rates in at])


class _Neighbourhood:
    """The events that can lead to a target, numbered among themselves, and their links."""

    def __init__(self, graph: Graph, events: Ints, target: int) -> None:
        links = np.flatnonzero(np.isin(graph.effect, events))
        self.size = len(events)
        self.target = int(np.searchsorted(events, target))
        self.cause, self.effect = (np.searchsorted(events, ends[links]) for ends in (graph.cause, graph.effect))
        self.outcomes = graph.outcomes[links]
        self.shares = graph.shares[events]
        self.direct = self.effect == self.target


def chances_by_step(near: _Neighbourhood, steps: int) -> Floats:
    """(events, steps) p(a, target, h) from step 0: one column of each π(h) of equations 6 to 8 of "An algorithmic
    tool for supporting risk and root-cause analysis of critical incidents in Baltic Sea Region ports" (2019)."""
    probability = near.outcomes[:, 0, 0]
    first = np.zeros(near.size)
    first[near.cause[near.direct]] = probability[near.direct]

    def next_step(last: Floats) -> Floats:
        column = (1 - first) * inverted_pi(probability * last[near.effect], near.cause, near.size)  # (7)
        column[near.target] = 0  # (6)
        return column

    return np.stack([np.arange(near.size) == near.target, *_recursion(first, next_step, steps)], axis=1)


def chances_above(near: _Neighbourhood, x: int, graph: Graph) -> Floats:
    """(events, steps) π(·, >x, h) from step 0, by lemmas 2 to 5 of "A hazard-related probabilistic model of cascading
    and feedback effects occurring in a multi-process environment" (2016).

    Lemmas 3 and 5 are 2 and 4 without the links within a process, which the graph has already dropped.
    """
    first = np.zeros_like(near.shares)  # (events, the cause's strength)
    first[near.cause[near.direct]] = near.outcomes[near.direct, :, x:].sum(axis=2)  # (4)

    def next_step(last: Floats) -> Floats:
        onward = last.copy()
        first_barred = x if graph.feedback else 0  # the range of the sum in (3), or of the product in (10)
        onward[near.target, first_barred:] = 0
        by_link = np.minimum(np.einsum("kyz,kz->ky", near.outcomes, onward[near.effect]), 1)
        column = np.stack([inverted_pi(chances, near.cause, near.size) for chances in by_link.T], axis=1)
        if not graph.feedback:
            column[near.target] = 0
        return column

    itself = np.zeros_like(first)
    itself[near.target, x:] = 1
    columns = [itself, *_recursion(first, next_step, graph.steps)]
    return np.stack([(near.shares * column).sum(axis=1) for column in columns], axis=1)  # (5)


def _recursion(first: Floats, next_step: Callable[[Floats], Floats], steps: int) -> list[Floats]:
    columns = [first]
    total = first.copy()
    for step in range(2, steps + 1):
        column = next_step(columns[-1])
        if not column.any() or (step > _STEPS_ALWAYS_TAKEN and (total + column == total).all()):
            break
        columns.append(column)
        total += column
    return columns


def inverted_pi(chances: Floats, groups: Ints, size: int) -> Floats:
    """1 − Π(1 − x) within each group, accurate however small the chances are."""
    with np.errstate(divide="ignore"):
        return 0.0 - np.expm1(np.bincount(groups, np.log1p(-chances), size))


def _difference(above: Floats, above_next: Floats) -> Floats:
    """The lemmas give only "above". With feedback a step's difference can be negative, and is then left out."""
    return scaled_to(np.maximum(above - above_next, 0), np.maximum(above.sum(axis=1) - above_next.sum(axis=1), 0))
