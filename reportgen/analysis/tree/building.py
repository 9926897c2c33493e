"""Builds one module's decision diagram. No order of variables suits every tree, so several are raced."""

import operator
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

from oxidd.bdd import BDDFunction

from reportgen.analysis.diagrams import Diagram, OverBudget, budgeted, flatten
from reportgen.analysis.tree.circuit import Gate

# Each heat of the race: the nodes allowed, and how many orders run in it, those that got furthest in the last first.
HEATS = ((20_000, 1), (250_000, 4), (3_000_000, 2), (40_000_000, 1))


class Plan(NamedTuple):
    """A circuit whose first nodes are its variables."""

    variables: int
    gates: tuple[Gate, ...]
    outputs: tuple[int, ...]  # literals


def build(plan: Plan) -> tuple[list[int], Diagram]:
    """The variables in the order used, and the diagram of the outputs."""
    orders = list(_orders(plan))
    gates_done = [0] * len(orders)
    for nodes, runners in HEATS:
        for runner in sorted(range(len(orders)), key=lambda runner: -gates_done[runner])[:runners]:
            functions: list[BDDFunction] = []
            with suppress(OverBudget):
                return orders[runner], _attempt(plan, orders[runner], nodes, functions)
            gates_done[runner] = len(functions) * (runners > 1)
    raise OverBudget


def _attempt(plan: Plan, order: list[int], nodes: int, functions: list[BDDFunction]) -> Diagram:
    """Fills `functions` as it goes, which shows how far a failed attempt got."""

    def function(literal: int) -> BDDFunction:
        return ~functions[literal >> 1] if literal & 1 else functions[literal >> 1]

    with budgeted(plan.variables, nodes) as manager:
        levels = {variable: level for level, variable in enumerate(order)}
        functions += (manager.var(levels[variable]) for variable in range(plan.variables))
        for gate in plan.gates:
            inputs = sorted(map(function, gate.inputs), key=lambda f: -(f.node_level() or 0))  # bottom up is cheapest
            functions.append(gate.state(inputs, manager.true()))
            if manager.gc_count():
                raise OverBudget
        outputs = list(map(function, plan.outputs))
    return flatten(manager, outputs)


def _orders(plan: Plan) -> Iterator[list[int]]:
    """Depth first, which keeps a gate's causes together. The orders differ in which of a gate's inputs goes first."""
    uses = Counter(literal >> 1 for gate in plan.gates for literal in gate.inputs)
    support, size, depth = [1 << n for n in range(plan.variables)], [1.0] * plan.variables, [0] * plan.variables
    for gate in plan.gates:
        inputs = [literal >> 1 for literal in gate.inputs]
        support.append(reduce(operator.or_, (support[node] for node in inputs), 0))
        size.append(sum(size[node] for node in inputs))
        depth.append(1 + max((depth[node] for node in inputs), default=0))
    yield _depth_first(plan, lambda node: (-uses[node], -size[node]))
    yield _depth_first(plan, lambda node: (depth[node], -uses[node]))
    yield _depth_first(
        plan, lambda node: (depth[node] > 0, -(support[node].bit_count() if depth[node] else uses[node]))
    )
    yield _depth_first(plan, lambda node: (-size[node], 0))


def _depth_first(plan: Plan, priority: Callable[[int], tuple[float, float]]) -> list[int]:
    order, seen, stack = [], set(), [literal >> 1 for literal in reversed(plan.outputs)]
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            if node < plan.variables:
                order.append(node)
            else:
                stack += sorted((given >> 1 for given in plan.gates[node - plan.variables].inputs), key=priority)[::-1]
    return order
