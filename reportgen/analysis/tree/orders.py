"""Orders in which a module's variables may be tested. The size of its diagram depends on little else."""

import math
import operator
from collections import Counter
from collections.abc import Callable
from functools import cache, partial, reduce

from reportgen.analysis.tree.plan import Plan

Order = Callable[[], list[int]]  # found only when its turn comes; it leaves out variables that no output needs

_MOST_WEIGHINGS = 400_000  # of a gate's input, for one order


def depth_first_orders(plan: Plan) -> list[Order]:
    """These keep a gate's causes together, and differ in which of a gate's inputs goes first."""
    uses = Counter(literal >> 1 for gate in plan.gates for literal in gate.inputs)
    support = [1 << n for n in range(plan.variables)]
    size = [1.0] * plan.variables
    depth = [0] * plan.variables
    for gate in plan.gates:
        inputs = [literal >> 1 for literal in gate.inputs]
        support.append(reduce(operator.or_, (support[node] for node in inputs), 0))
        size.append(sum(size[node] for node in inputs))
        depth.append(1 + max((depth[node] for node in inputs), default=0))
    priorities: list[Callable[[int], tuple[float, float]]] = [
        lambda node: (-uses[node], -size[node]),
        lambda node: (depth[node], -uses[node]),
        lambda node: (depth[node] > 0, -(support[node].bit_count() if depth[node] else uses[node])),
        lambda node: (-size[node], 0),
    ]
    return [cache(partial(_depth_first, plan, priority)) for priority in priorities]


def mixed_orders(plan: Plan) -> list[Order]:
    """Two by weight, which suit causes shared across a tree, and those depth first. The likeliest to win lead."""
    used = {literal >> 1 for gate in plan.gates for literal in gate.inputs}
    tops = plan._replace(outputs=tuple(literal for literal in plan.outputs if literal >> 1 not in used))
    most_used, shallowest, widest, largest = depth_first_orders(tops)
    finishing = cache(partial(_by_weight, tops, passed_on=0.5, once_begun=1.0))
    spreading = cache(partial(_by_weight, tops, passed_on=1.0, once_begun=0.0))
    return [finishing, most_used, spreading, largest, shallowest, widest]


def _depth_first(plan: Plan, priority: Callable[[int], tuple[float, float]]) -> list[int]:
    order = []
    seen = set()
    stack = [literal >> 1 for literal in reversed(plan.outputs)]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            if node < plan.variables:
                order.append(node)
            else:
                stack += sorted((given >> 1 for given in plan.gates[node - plan.variables].inputs), key=priority)[::-1]
    return order


def _by_weight(plan: Plan, passed_on: float, once_begun: float) -> list[int]:
    """Weight flows down from the outputs, the heaviest variable is placed and taken out, and so on.

    A diagram must remember each gate that is begun and not finished. So a gate with an input placed adds `once_begun`
    to the share of its own weight that is `passed_on`, and an input that is begun draws three times as much.
    """
    gates = _Unfinished(plan)
    at_once = math.ceil((1 + plan.variables * sum(len(gate.inputs) for gate in plan.gates)) / _MOST_WEIGHINGS)
    left = [variable for variable in range(plan.variables) if gates.users[variable]]
    order: list[int] = []
    while left:
        weights = gates.weights(passed_on, once_begun)
        left.sort(key=lambda variable: (-weights[variable], variable))
        for variable in left[:at_once]:
            gates.place(variable)
            order.append(variable)
        del left[:at_once]
    return order


class _Unfinished:
    """What remains of a plan's gates as its variables are placed."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        gates = enumerate(plan.gates, plan.variables)
        self._waiting = {node: [given >> 1 for given in gate.inputs] for node, gate in gates}
        self.users: list[list[int]] = [[] for _ in range(plan.variables + len(plan.gates))]
        for node, inputs in self._waiting.items():
            for given in inputs:
                self.users[given].append(node)
        self._draws = [1.0] * len(self.users)
        self._has_input_placed = [False] * len(self.users)

    def weights(self, passed_on: float, once_begun: float) -> list[float]:
        draws = self._draws
        weights = [0.0] * len(self.users)
        for literal in self._plan.outputs:
            weights[literal >> 1] = 1.0
        for node, inputs in reversed(self._waiting.items()):
            if inputs:
                weight = weights[node] * passed_on + once_begun * self._has_input_placed[node]
                share = weight / sum(map(draws.__getitem__, inputs))
                for given in inputs:
                    weights[given] += share * draws[given]
        return weights

    def place(self, variable: int) -> None:
        begun = [variable]
        finished = [variable]
        for node in begun:  # both lists grow as they are walked
            for user in self.users[node]:
                if self._draws[user] == 1:
                    self._draws[user] = 3.0
                    begun.append(user)
        for node in finished:
            for user in self.users[node]:
                self._waiting[user].remove(node)
                self._has_input_placed[user] = True
                if not self._waiting[user]:
                    finished.append(user)
