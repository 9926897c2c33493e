"""A compiled circuit, with one set of probabilities: the chance of each node, alone and given another."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from reportgen.analysis.arrays import Floats
from reportgen.analysis.decision_diagrams import OverBudget
from reportgen.analysis.tree.modules import WHOLE, Compiled, Module
from reportgen.analysis.tree.sweeps import Conditional, conditionals, joint_chances, node_values


class Dependence(NamedTuple):
    """Of a root B on a node A. A chance given something impossible is NaN, but a basic event can be set."""

    without: float  # P0 = P(B | not A)
    given: float  # P1 = P(B | A)
    birnbaum: float  # P1 − P0 (7)


class Evaluation:
    def __init__(self, compiled: Compiled, basic_events: Mapping[int, Floats] | None = None) -> None:
        """`basic_events` gives some other chances of being false and true, perhaps with a further axis of draws."""
        self._compiled = compiled
        basic_events = basic_events or {}
        shape = next(iter(basic_events.values())).shape if basic_events else (2,)
        self.chances: dict[int, Floats] = {}  # by node, (2, …) of being false and true
        for node, basic_event in compiled.circuit.basic_events().items():
            if node in basic_events:
                self.chances[node] = basic_events[node]
            else:
                self.chances[node] = np.broadcast_to(basic_event.chances, shape[::-1]).T
        self._variables: dict[int, Floats] = {}
        self._values: dict[int, Floats] = {}
        self._conditionals: dict[int, Conditional] = {}
        for head, module in compiled.modules.items():
            variables = [self._as_variable(node, self.chances[node]) for node in module.variables]
            self._variables[head] = np.array(variables).reshape(-1, *shape)
            values = node_values(module.diagram, self._variables[head])
            self._values[head] = values if len(shape) == 1 else values[:0]
            self.chances |= {node: np.minimum(values[root], 1) for node, root in module.functions.items()}

    def _as_variable(self, node: int, pair: Floats) -> Floats:
        return pair[::-1] if self._compiled.at_rest[node] else pair

    def variables(self, head: int) -> Floats:
        """(variables, 2, …) the chances of a module's variables."""
        return self._variables[head]

    def chance(self, node: int) -> float:
        return float(self.chances[node][1])

    def dependences(self, root: int, gates: Collection[int], budget: int) -> dict[int, Dependence]:
        """On each basic event and module beneath the root's module, and on the `gates` that fit the budget."""
        modules = self._compiled.modules
        found: dict[int, Dependence] = {}
        pending = [(modules[WHOLE], root, Dependence(0.0, 1.0, 1.0))]
        while pending:
            module, function, outer = pending.pop()
            through = np.array([outer.without, outer.given])
            inner = self._conditional(module, function)
            for variable, node in enumerate(module.variables):
                without, given = self._as_variable(node, inner.given[variable] @ through).tolist()
                sign = -1 if self._compiled.at_rest[node] else 1
                found[node] = Dependence(without, given, sign * float(inner.birnbaum[variable]) * outer.birnbaum + 0.0)
                if node in modules:
                    pending.append((modules[node], node, found[node]))
            own_gates = [gate for gate in gates if gate in module.functions and gate not in found]
            with suppress(OverBudget):
                found |= self._on_gates(module, function, own_gates, outer, budget)
        return found

    def _conditional(self, module: Module, function: int) -> Conditional:
        head = module.node
        if head == WHOLE or head not in self._conditionals:
            root = module.functions[function]
            self._conditionals[head] = conditionals(module.diagram, self._variables[head], self._values[head], root)
        return self._conditionals[head]

    def _on_gates(
        self, module: Module, function: int, gates: list[int], outer: Dependence, budget: int
    ) -> dict[int, Dependence]:
        if not gates:
            return {}
        if len(gates) * len(module.diagram.variable) > 10 * budget:
            raise OverBudget
        pairs = [(module.functions[gate], module.functions[function]) for gate in gates]
        joint = joint_chances(module.diagram, self._variables[module.node], self._values[module.node], pairs, budget)
        with np.errstate(invalid="ignore"):
            given = joint / joint.sum(axis=2, keepdims=True)
        rare = given[:, :, 1].sum(axis=1) < 1
        birnbaum = np.where(rare, given[:, 1, 1] - given[:, 0, 1], given[:, 0, 0] - given[:, 1, 0]) * outer.birnbaum
        figures = np.column_stack([given @ [outer.without, outer.given], birnbaum]).tolist()
        return {gate: Dependence(*row) for gate, row in zip(gates, figures, strict=True)}
