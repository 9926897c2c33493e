"""Builds one module's decision diagram. No order of variables suits every tree, so several are raced."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from oxidd.bdd import BDDFunction, BDDManager

from reportgen.analysis.decision_diagrams import Diagram, OverBudget, budgeted, flatten
from reportgen.analysis.tree.circuit import Gate
from reportgen.analysis.tree.orders import Order, depth_first_orders, mixed_orders
from reportgen.analysis.tree.plan import Plan
from reportgen.analysis.tree.simplifying import simplified

# Each heat of the race: the nodes allowed, and how many orders run in it, those that got furthest in the last first.
HEATS = ((20_000, 1), (250_000, 4), (3_000_000, 2), (40_000_000, 1))

_Heat = tuple[int, int]
_Signed = tuple[BDDFunction, int]  # a function, and 1 if its negation is meant: negating one copies all its nodes


class Built(NamedTuple):
    order: list[int]  # the plan's variables, as the diagram tests them
    diagram: Diagram  # of the plan's outputs
    folded: bool = False  # right only where at most one certain variable is out of its state


def build(plan: Plan, certain: Mapping[int, bool]) -> Built:
    """`certain` gives the state of each variable that may be folded away, which is done if the diagram is large."""
    with suppress(OverBudget):
        return _Race(plan, depth_first_orders(plan), {}).run(HEATS[:1])  # most modules are too small to repay more
    plan = simplified(plan)
    whole = _Race(plan, mixed_orders(plan), {})
    if not certain:
        return whole.run(HEATS[1:])
    orders = [*mixed_orders(simplified(plan, certain))[:3], *whole.orders]
    folded = _Race(plan, orders, certain)
    for heat in HEATS[1:]:
        races = (whole, folded) if heat == HEATS[1] else (folded, whole)
        for race in races:
            with suppress(OverBudget):
                return race.run([heat])
    raise OverBudget


def build_as_written(plan: Plan) -> Built:
    """Depth first through the gates as they stand. Sampled figures follow the order, so this one must never change."""
    return _Race(plan, depth_first_orders(plan), {}, as_written=True).run(HEATS)


@dataclass
class _Race:
    plan: Plan
    orders: Sequence[Order]
    certain: Mapping[int, bool]
    as_written: bool = False

    def __post_init__(self) -> None:
        self._steps_done = [0] * len(self.orders)

    def run(self, heats: Sequence[_Heat]) -> Built:
        for nodes, runners in heats:
            for runner in sorted(range(len(self.orders)), key=lambda runner: -self._steps_done[runner])[:runners]:
                with suppress(OverBudget):
                    return self._attempt(runner, nodes)
                if runners == 1:  # with no rival, how far it got says nothing
                    self._steps_done[runner] = 0
        raise OverBudget

    def _attempt(self, runner: int, nodes: int) -> Built:
        plan = self.plan
        order = [*self.certain, *self.orders[runner]()]
        if self.certain:  # what folding cuts off comes back when a certain variable is changed
            order += self.orders[-1]()
        order = list(dict.fromkeys([*order, *range(plan.variables)]))
        self._steps_done[runner] = 0
        with budgeted(plan.variables, nodes) as manager:
            levels = {variable: level for level, variable in enumerate(order)}
            states = [(manager.var(levels[variable]), 0) for variable in range(plan.variables)]
            for variable, state in self.certain.items():
                states[variable] = (manager.true(), int(not state))
            for gate in plan.gates:
                states.append(self._state(gate, states, manager))
                self._steps_done[runner] += 1
                if manager.gc_count():
                    raise OverBudget
            outputs = [_function(states, literal) for literal in plan.outputs]
            for variable, changed in self._with_each_changed(states, manager):
                test = manager.var(levels[variable])
                for number, literal in enumerate(plan.outputs):
                    usual = outputs[number]
                    other = _function(changed, literal)
                    outputs[number] = test.ite(usual, other) if self.certain[variable] else test.ite(other, usual)
                if manager.gc_count():
                    raise OverBudget
                self._steps_done[runner] += 1
        return Built(order, flatten(manager, outputs), bool(self.certain))

    def _with_each_changed(self, usual: list[_Signed], manager: BDDManager) -> Iterator[tuple[int, list[_Signed]]]:
        """Every node's state with one certain variable changed, the last first. Its importances need no more."""
        for variable in reversed(list(self.certain)):
            states = list(usual)
            changed = {variable}
            states[variable] = (manager.true(), int(self.certain[variable]))
            for node, gate in enumerate(self.plan.gates, self.plan.variables):
                if any(given >> 1 in changed for given in gate.inputs):
                    states[node] = self._state(gate, states, manager)
                    if states[node] != usual[node]:
                        changed.add(node)
            yield variable, states

    def _state(self, gate: Gate, states: Sequence[_Signed], manager: BDDManager) -> _Signed:
        literals = sorted(gate.inputs, key=lambda given: -(states[given >> 1][0].node_level() or 0))  # bottom up
        if literals and gate.is_and and gate.most >= gate.least and not self.as_written:
            return reduce(_both, (_signed(states, given) for given in literals))
        return gate.state([_function(states, given) for given in literals], manager.true()), 0


def _signed(states: Sequence[_Signed], literal: int) -> _Signed:
    function, negated = states[literal >> 1]
    return function, negated ^ literal & 1


def _function(states: Sequence[_Signed], literal: int) -> BDDFunction:
    function, negated = _signed(states, literal)
    return ~function if negated else function


def _both(one: _Signed, other: _Signed) -> _Signed:
    first, first_negated = one
    second, second_negated = other
    if first_negated and second_negated:
        return first | second, 1
    if first_negated:
        return first.imp_strict(second), 0
    if second_negated:
        return second.imp_strict(first), 0
    return first & second, 0
