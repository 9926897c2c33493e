"""Answers questions about a network, each on no more of it than the question needs, and within the memory allowed."""

from collections.abc import Iterable, Iterator

import numpy as np

from reportgen.analysis.network.elimination import Elimination, plan_elimination
from reportgen.analysis.network.factors import Factor, Factors, Observed
from reportgen.analysis.network.junction_tree import Beliefs, likeliest, propagate
from reportgen.model.progress import advance

MEMORY_LIMIT = 3_500_000_000
_WORTH_SPLITTING = 3_000_000  # entries
_ENTRIES_PER_VARIABLE = 8_000  # what planning and visiting one variable costs, in entries
_EXPLANATION_BUDGET = 150_000_000


class TooLarge(Exception):
    def __init__(self, plan: Elimination) -> None:
        self.plan = plan


def plan_for(
    network: Factors, observed: Observed, nodes: Iterable[int], thorough: bool = True
) -> tuple[Elimination, list[Factor]]:
    """`nodes` must include their own ancestors, and the observed ones."""
    factors = network.given(observed, nodes)
    return plan_elimination((factor.variables for factor in factors), network.sizes, thorough=thorough), factors


def posteriors(network: Factors, observed: Observed) -> Beliefs:
    """Of every node. The memory is worked out before any is taken."""
    parts = _cheapest_parts(network, observed)
    largest = max((plan for plan, _ in parts), key=lambda plan: plan.memory)
    if largest.memory > MEMORY_LIMIT:
        raise TooLarge(largest)
    marginals = {node: np.eye(network.sizes[node])[state] for node, state in observed.items()}
    for done, part in enumerate(parts):
        advance("Propagating through the network", done / len(parts))
        beliefs = propagate(*part)
        marginals |= beliefs.marginals
    return Beliefs(beliefs.log_probability, marginals)


def _cheapest_parts(network: Factors, observed: Observed) -> list[tuple[Elimination, list[Factor]]]:
    """A node depends only on its ancestors and the evidence's, so several small trees can stand in for one huge one."""
    everything = range(len(network.ids))
    whole = plan_for(network, observed, everything, thorough=False)
    if whole[0].cost <= _WORTH_SPLITTING:
        return [whole]
    groups = list(_ancestral_groups(network, observed))
    parts = []
    cost = _ENTRIES_PER_VARIABLE * sum(map(len, groups))
    for group in groups:
        if cost > whole[0].cost and whole[0].memory <= MEMORY_LIMIT:
            return [plan_for(network, observed, everything)]
        parts.append(plan_for(network, observed, group))
        cost += parts[-1][0].cost
        if parts[-1][0].memory > MEMORY_LIMIT:
            return [plan_for(network, observed, everything)]
    return parts


def _ancestral_groups(network: Factors, observed: Observed) -> Iterator[set[int]]:
    base = network.ancestors(observed)
    covered: set[int] = set()
    inner = {parent for parents in network.parents for parent in parents}
    ends = [network.ancestors([node]) for node in range(len(network.ids)) if node not in inner]
    for nodes in sorted(ends, key=len, reverse=True):
        if not nodes <= covered:
            # A node with one parent adds no clique of any size, so it may as well come along.
            group = nodes | base
            group |= {node for node, parents in enumerate(network.parents) if len(parents) == 1 and parents[0] in group}
            covered |= group
            yield group


def explanation(network: Factors, observed: Observed) -> tuple[dict[int, int], float] | None:
    """The likeliest state of all nodes together, and its logarithm, jointly with the evidence. None past the budget."""

    def is_helper(variable: int) -> bool:
        return variable >= len(network.ids)

    factors = network.given(observed, range(len(network.ids)))
    plan = plan_elimination((factor.variables for factor in factors), network.sizes, first=is_helper)
    if plan.cost > _EXPLANATION_BUDGET:
        return None
    states, logarithm = likeliest(plan, factors, is_helper)
    return states | dict(observed), logarithm
