"""A network as numbered variables and tables over them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reportgen.analysis.arrays import Floats
from reportgen.analysis.reaching import reached_from
from reportgen.model.network import Network, Node

Observed = Mapping[int, int]  # each observed variable's state


class Factor(NamedTuple):
    variables: tuple[int, ...]
    table: Floats  # an axis for each


@dataclass(frozen=True)
class Factors:
    """The nodes are the first variables, in the order of their IDs. The rest are helpers of noisy-OR nodes."""

    ids: Sequence[str]
    sizes: Sequence[int]
    parents: Sequence[Sequence[int]]  # by node
    own: Sequence[Sequence[Factor]]  # by node
    spared: Mapping[int, int]  # for each noisy-OR node, the state that it has when no cause acts

    def ancestors(self, nodes: Iterable[int]) -> set[int]:
        """With the nodes themselves."""
        starts = set(nodes)
        return starts | reached_from(starts, self.parents.__getitem__)

    def given(self, observed: Observed, nodes: Iterable[int]) -> list[Factor]:
        """The factors of these nodes, cut down to what was observed."""
        fixed = dict(observed)
        for node, state in observed.items():
            if self.spared.get(node) == state:  # then no cause has acted, and the causes stay independent
                fixed |= {factor.variables[-1]: state for factor in self.own[node]}
        return [cut(factor, fixed) for node in sorted(nodes) for factor in self.own[node]]


def cut(factor: Factor, fixed: Observed) -> Factor:
    if fixed.keys().isdisjoint(factor.variables):
        return factor
    table = factor.table[tuple(fixed.get(variable, slice(None)) for variable in factor.variables)]
    return Factor(tuple(variable for variable in factor.variables if variable not in fixed), np.asarray(table))


def factors_of(network: Network) -> Factors:
    nodes = sorted(network.nodes, key=lambda node: node.id)
    number = {node.id: position for position, node in enumerate(nodes)}
    sizes = [len(node.states) for node in nodes]
    own = []
    spared = {}
    for node in nodes:
        variables = tuple(number[id_] for id_ in (*node.parents, node.id))
        if node.kind:
            spared[variables[-1]] = 1 - node.states.index(network.caused_state(node))
            own.append(_noisy_or(network, node, variables, sizes, spared[variables[-1]]))
        else:
            shape = [sizes[variable] for variable in variables]
            own.append([Factor(variables, _table(network, node).reshape(shape))])
    return Factors(list(number), sizes, [[number[id_] for id_ in node.parents] for node in nodes], own, spared)


def _table(network: Network, node: Node) -> Floats:
    """(combinations of its parents' states, its states) each row sums to 1, however its entries were rounded."""
    rows = network.tables[node.id]
    table = np.array(
        [[rows[given][state].probability for state in node.states] for given in network.combinations(node)]
    )
    return np.asarray(table / table.sum(axis=1, keepdims=True))


def _noisy_or(network: Network, node: Node, variables: tuple[int, ...], sizes: list[int], spared: int) -> list[Factor]:
    """P(no) = (1 − leak)·Π(1 − p), over the causes present.

    It is a chain of helpers, each saying whether the leak or any cause so far has acted. They are added to `sizes`.
    """
    chances = network.cause_chances(node)
    order = slice(None, None, -1 if spared else 1)
    chain = [*range(len(sizes), len(sizes) + len(node.parents)), variables[-1]]
    sizes += [2] * len(node.parents)
    factors = [Factor((chain[0],), np.array([1 - chances[()], chances[()]])[order])]
    for position, id_ in enumerate(node.parents):
        acts = [chances.get(((id_, state),), 0.0) for state in network.by_id[id_].states]
        table = np.array([[[1 - chance, chance], [0, 1]] for chance in acts])[:, order, order]
        factors.append(Factor((variables[position], chain[position], chain[position + 1]), table))
    return factors
