"""Rewrites a module's logic so that its diagram is cheaper to build. Every output keeps its function."""

from collections import Counter
from collections.abc import Iterable, Mapping

from reportgen.analysis.tree.circuit import Gate
from reportgen.analysis.tree.plan import Plan

_PASSES = 3
_DEEPEST = 50  # common inputs taken out, one within another


def simplified(plan: Plan, fixed: Mapping[int, bool] | None = None) -> Plan:
    """`fixed` gives the state of variables that are to be folded away. They keep their numbers."""
    for _ in range(_PASSES):
        before = plan
        plan = _Rewriter(plan, fixed or {}).rewritten()
        if plan == before:
            break
    return plan


class _Rewriter:
    """Writes every OR as a negated AND, so that each rule is needed once. Gates that come out alike become one."""

    def __init__(self, plan: Plan, fixed: Mapping[int, bool]) -> None:
        self._plan = plan
        self._fixed = fixed
        self._gates: list[Gate] = []
        self._literals: dict[Gate, int] = {}
        self._shared: set[int] = set()  # new nodes that several gates use, and that are cheaper built once
        self._true = self._add(Gate(0, 0, ()))
        self._false = self._true ^ 1

    def rewritten(self) -> Plan:
        plan = self._plan
        uses = Counter(literal >> 1 for gate in plan.gates for literal in gate.inputs)
        uses.update(literal >> 1 for literal in plan.outputs)
        new = [2 * variable for variable in range(plan.variables)]
        for variable, state in self._fixed.items():
            new[variable] = self._true if state else self._false
        for node, gate in enumerate(plan.gates, plan.variables):
            new.append(self._gate(gate, [new[given >> 1] ^ given & 1 for given in gate.inputs]))
            if uses[node] > 1:
                self._shared.add(new[node] >> 1)
        outputs = tuple(new[given >> 1] ^ given & 1 for given in plan.outputs)
        return _pruned(Plan(plan.variables, tuple(self._gates), outputs))

    def _add(self, gate: Gate) -> int:
        if gate not in self._literals:
            self._literals[gate] = 2 * (self._plan.variables + len(self._gates))
            self._gates.append(gate)
        return self._literals[gate]

    def _gate(self, gate: Gate, inputs: list[int]) -> int:
        true = inputs.count(self._true)
        inputs = [given for given in inputs if given >> 1 != self._true >> 1]
        count = len(inputs)
        least = max(gate.least - true, 0)
        most = min(gate.most - true, count)
        if least > most:
            return self._false
        if (least, most) == (0, count):
            return self._true
        if least == count:
            return self._all(inputs)
        if most == 0:
            return self._all(given ^ 1 for given in inputs)
        if (least, most) == (1, count):
            return self._all(given ^ 1 for given in inputs) ^ 1
        return self._add(Gate(least, most, tuple(inputs)))

    def _parts(self, literal: int) -> tuple[int, ...]:
        """The literals that it is the AND of, or none."""
        if literal & 1 or literal >> 1 < self._plan.variables:
            return ()
        gate = self._gates[(literal >> 1) - self._plan.variables]
        return gate.inputs if gate.is_and else ()

    def _all(self, literals: Iterable[int], depth: int = 0) -> int:
        inputs: dict[int, None] = {}
        for literal in literals:
            parts = () if literal >> 1 in self._shared else self._parts(literal)
            inputs |= dict.fromkeys(parts or (literal,))
        inputs.pop(self._true, None)
        if self._false in inputs or any(given ^ 1 in inputs for given in inputs):
            return self._false
        # A·(A + B) is A.
        kept = [given for given in inputs if not any(part ^ 1 in inputs for part in self._parts(given ^ 1))]
        if depth < _DEEPEST:
            kept = self._factored(kept, depth)
        if len(kept) == 1:
            return kept[0]
        return self._add(Gate(len(kept), len(kept), tuple(sorted(kept))))

    def _factored(self, inputs: list[int], depth: int) -> list[int]:
        """(A + B)·(A + C) is A + B·C, which meets A once."""
        holders: dict[int, list[int]] = {}
        for given in inputs:
            if given >> 1 not in self._shared:
                for part in self._parts(given ^ 1):
                    holders.setdefault(part, []).append(given)
        left = dict.fromkeys(inputs)
        made = []
        for candidates in sorted(holders.values(), key=len, reverse=True):
            group = [given for given in candidates if given in left]
            if len(group) < 2:
                continue
            terms = [self._parts(given ^ 1) for given in group]
            common = set(terms[0]).intersection(*terms)
            rests = [self._all((part for part in term if part not in common), depth + 1) ^ 1 for term in terms]
            made.append(self._all([*common, self._all(rests, depth + 1) ^ 1], depth + 1) ^ 1)
            for given in group:
                del left[given]
        return list(dict.fromkeys([*left, *made]))


def _pruned(plan: Plan) -> Plan:
    """Without the gates that no output needs."""
    needed = {literal >> 1 for literal in plan.outputs}
    for node in reversed(range(plan.variables, plan.variables + len(plan.gates))):
        if node in needed:
            needed.update(given >> 1 for given in plan.gates[node - plan.variables].inputs)
    kept = sorted(needed.union(range(plan.variables)))
    numbers = {node: number for number, node in enumerate(kept)}

    def renumbered(literals: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(2 * numbers[given >> 1] + (given & 1) for given in literals)

    gates = (plan.gates[node - plan.variables] for node in kept[plan.variables :])
    wired = tuple(Gate(gate.least, gate.most, renumbered(gate.inputs)) for gate in gates)
    return Plan(plan.variables, wired, renumbered(plan.outputs))
