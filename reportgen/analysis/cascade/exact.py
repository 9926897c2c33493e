"""The exact method at any size: exact wherever a node budget allows, and estimated with bounds everywhere else."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from reportgen.analysis.arrays import Flags
from reportgen.analysis.cascade import markov
from reportgen.analysis.cascade.arrivals import Arrivals
from reportgen.analysis.cascade.frontier import FrontierDiagram, build_frontier
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.ordering import expected_nodes, narrow_order
from reportgen.analysis.cascade.sampling.estimator import estimate
from reportgen.analysis.cascade.symbolic import SymbolicCascade, run_symbolically
from reportgen.analysis.diagrams import OverBudget
from reportgen.model.progress import advance

_SMALL_SITE = 40
_NODES_FOR_A_SMALL_SITE, _NODES_OTHERWISE = 2_000_000, 100_000
_WAYS_BETWEEN_SITUATIONS = 10_000_000
# Each attempt at a frontier diagram: the extra searches for an order, the nodes, and the most events.
_ATTEMPTS = ((0, 200_000, 5000), (8, 2_000_000, 600), (60, 20_000_000, 120))
_MOST_VALUES = 60_000_000  # in the sweep of one level: its nodes times the events in reach
_NODES_PER_LINK = 1000
_HOPELESS = 200 * _ATTEMPTS[-1][1]  # expected nodes, from which no search finds an order that fits


@dataclass
class Solution:
    arrivals: dict[int, Arrivals] = field(default_factory=dict)
    diagram: SymbolicCascade | None = None  # if one holds the whole site


def solve_exactly(graph: Graph, precision: float, seed: int) -> Solution:
    solution, totals = Solution(), {}
    independent = not graph.is_guarded and not graph.forked.any()
    if graph.strengths > 1 and graph.size <= markov.MOST_EVENTS and graph.rate.any() and independent:
        with suppress(OverBudget):
            return Solution(dict(enumerate(markov.follow_situations(graph, _WAYS_BETWEEN_SITUATIONS))))
    quick_order = _order(graph)
    for events in _whole_then_parts(graph, (12, 4)):
        with suppress(OverBudget):
            advance("Building the decision diagram", 0)
            nodes = _nodes_allowed(graph, whole=bool(events.all()))
            symbolic = run_symbolically(graph.only(events), quick_order or range(graph.size), nodes)
            solution.arrivals = {event: found for event, found in enumerate(symbolic.arrivals()) if events[event]}
            if events.all():
                solution.diagram = symbolic
                return solution
            break
    for events in _whole_then_parts(graph, (100, 30)) if graph.strengths == 1 else ():
        part = graph.only(events)
        if not part.is_guarded and (frontier := _frontier(part, quick_order if events.all() else _order(part))):
            # It knows nothing of steps, so it serves only the events that no cascade can take too many steps to reach.
            within = [events[b] and graph.ancestors[b].bit_count() <= graph.steps + 1 for b in range(graph.size)]
            totals = {event: chances for event, chances in enumerate(frontier.chances()) if within[event]}
            break
    rest = [event for event in range(graph.size) if event not in solution.arrivals]
    solution.arrivals |= estimate(graph, rest, totals, precision, seed)
    return solution


def solve_symbolically(graph: Graph) -> SymbolicCascade:
    return run_symbolically(graph, _order(graph) or range(graph.size), _nodes_allowed(graph, whole=True))


def _nodes_allowed(graph: Graph, whole: bool) -> int:
    return _NODES_FOR_A_SMALL_SITE if whole and graph.size <= _SMALL_SITE else _NODES_OTHERWISE + 20 * graph.size


def _whole_then_parts(graph: Graph, most_ancestors: tuple[int, ...]) -> Iterator[Flags]:
    """An ancestor has no more ancestors than its effect, so each part holds all that can lead to it."""
    counts = np.array([events.bit_count() for events in graph.ancestors])
    yield counts > 0
    yield from (counts <= most for most in most_ancestors if counts.min() <= most < counts.max())


def _order(graph: Graph) -> list[int] | None:
    with suppress(OverBudget):
        return narrow_order(graph)
    return None


def _frontier(graph: Graph, quick_order: list[int] | None) -> FrontierDiagram | None:
    """Gives up at once where even the search for an order did, and after the first attempt where the site is wide."""
    linked = len(np.union1d(graph.cause, graph.effect))
    for searches, nodes, most_events in _ATTEMPTS:
        if quick_order and linked <= most_events:
            with suppress(OverBudget):
                order = narrow_order(graph, searches) if searches else quick_order
                widest = min(nodes // 12, _MOST_VALUES // min(graph.size, 200))
                return build_frontier(graph, order, nodes + _NODES_PER_LINK * len(graph.cause), widest)
            if not searches and expected_nodes(graph, quick_order) > _HOPELESS:
                break
    return None
