"""Exact halvings of a site of a few events whose links are too dense for a diagram: it is solved again for each."""

from dataclasses import replace

import numpy as np

from reportgen.analysis.arrays import Floats
from reportgen.analysis.cascade import markov
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.response import Savings, exact_savings
from reportgen.analysis.decision_diagrams import OverBudget

_WAYS = 20_000_000  # between situations, in all the cases together


def halvings_by_situations(graph: Graph, harm: Floats) -> Savings | None:
    """None if the site is too large for that, or its links do not fire independently."""
    if graph.size > markov.MOST_EVENTS or graph.has_barriers or graph.is_alternative.any():
        return None
    links = len(graph.cause)

    def rates(factors: Floats) -> Floats:
        changed = replace(graph, outcomes=graph.outcomes * factors[:, None, None])
        return np.array([event.rates.sum() for event in markov.follow_situations(changed, _WAYS // (links + 1))])

    try:
        now = rates(np.ones(links))
        saved = now - np.array([rates(factors) for factors in 1 - np.eye(links) / 2]).reshape(links, graph.size)
    except OverBudget:
        return None
    saved[np.abs(saved) <= 1e-13 * now] = 0  # mere rounding
    return exact_savings(saved @ harm)
