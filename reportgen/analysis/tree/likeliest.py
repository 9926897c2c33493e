"""The most probable minimal cut sets, where there are too many to count.

A set of variables is the bits of an integer. Its cost is the sum of theirs, each above 0, so a subset costs less.
"""

import heapq
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import count
from typing import NamedTuple

from reportgen.analysis.bits import members
from reportgen.analysis.decision_diagrams import TRUE, Diagram, OverBudget
from reportgen.analysis.tree.plan import Plan

SEARCH_BUDGET = 500_000  # steps of one search
_COMPARISONS_IN_A_STEP = 30


class Cheapest(NamedTuple):
    sets: Sequence[int]  # minimal, the cheapest first
    sure_to: float  # no set that was wanted and is missing costs less
    steps: int


def from_diagram(diagram: Diagram, root: int, costs: Sequence[float], wanted: int) -> Cheapest:
    """Follows paths to true, the cheapest first. One that holds no earlier set is minimal."""
    nodes = max(root, TRUE) + 1
    variable, high, low = (part[:nodes].tolist() for part in (diagram.variable, diagram.high, diagram.low))
    to_go: list[float] = [math.inf, 0]
    for node in range(2, len(variable)):
        to_go.append(min(to_go[low[node]], costs[variable[node]] + to_go[high[node]]))
    found: list[int] = []
    newest = count(0, -1)
    steps = 0
    queue: list[tuple[float, int, int, float, int]] = [(to_go[root], 0, root, 0, 0)]
    while queue and len(found) < wanted and queue[0][0] < math.inf and steps < SEARCH_BUDGET:
        _, _, node, cost, chosen = heapq.heappop(queue)
        steps += 1 + len(found) // _COMPARISONS_IN_A_STEP
        if any(earlier & chosen == earlier for earlier in found):
            continue
        if node == TRUE:
            found.append(chosen)
            continue
        level = variable[node]
        for child, spent, held in (low[node], cost, chosen), (high[node], cost + costs[level], chosen | 1 << level):
            if child:
                heapq.heappush(queue, (spent + to_go[child], next(newest), child, spent, held))
    sure_to = queue[0][0] if queue and len(found) < wanted else math.inf
    return Cheapest(found, sure_to, steps + len(variable) // 10)


def from_gates(plan: Plan, output: int, costs: Sequence[float], wanted: int) -> Cheapest:
    """With no diagram: lists every gate's sets up to a cost, and raises that cost until there are enough.

    Raises OverBudget at a gate with an upper limit, such as XOR.
    """
    lister = _Lister(plan, output, costs)
    found: list[int] = []
    sure_to = 0.0
    with suppress(OverBudget):
        while len(found) < wanted and sure_to < math.inf:
            found, sure_to = lister.up_to(sure_to * 1.125)
    if len(found) >= wanted:
        sure_to = math.inf
    return Cheapest(found[:wanted], sure_to, lister.steps // _COMPARISONS_IN_A_STEP)


class _Lister:
    """Works on terms: sets of literals, as bits. One that a variable is false costs nothing, and is dropped last."""

    def __init__(self, plan: Plan, output: int, costs: Sequence[float]) -> None:
        self._output = output
        self.steps = 0
        self._costs = [cost for own in costs for cost in (own, 0)]  # by literal
        self._true = sum(1 << 2 * variable for variable in range(plan.variables))  # the literals that are not negated
        self._limit = 0.0
        self._least_dropped = math.inf
        self._votes: dict[int, tuple[int, list[int]]] = {}  # each literal as "at least so many of these"
        queue = [output]
        for literal in queue:
            if literal in self._votes or literal < 2 * plan.variables:
                continue
            least, most, inputs = plan.gates[(literal >> 1) - plan.variables]
            if most < len(inputs):
                raise OverBudget
            needed = len(inputs) - least + 1 if literal & 1 else least
            self._votes[literal] = needed, [given ^ literal & 1 for given in inputs]
            queue += self._votes[literal][1]

    def up_to(self, limit: float) -> tuple[list[int], float]:
        """The output's sets that cost no more, and the least that any other can cost."""
        self._limit = limit
        self._least_dropped = math.inf
        sets = {literal: self._minimal([1 << literal]) for literal in range(len(self._costs))}
        for literal, (least, inputs) in sorted(self._votes.items()):
            at_least: list[list[int]] = [[0], *([] for _ in range(least))]
            for done, given in enumerate(inputs, 1):
                for number in range(min(done, least), max(0, least - len(inputs) + done - 1), -1):
                    self._spend(len(at_least[number - 1]) * len(sets[given]) * _COMPARISONS_IN_A_STEP)
                    joined = [one | other for one in at_least[number - 1] for other in sets[given]]
                    possible = [term for term in joined if not term & term >> 1 & self._true]
                    at_least[number] = self._minimal([*at_least[number], *possible])
            sets[literal] = at_least[least]
        terms = self._minimal(term & self._true for term in sets[self._output])
        return [sum(1 << literal // 2 for literal in members(term)) for term in terms], self._least_dropped

    def _minimal(self, sets: Iterable[int]) -> list[int]:
        kept: list[int] = []
        for cost, chosen in sorted((sum(self._costs[literal] for literal in members(one)), one) for one in set(sets)):
            if cost > self._limit:
                self._least_dropped = min(self._least_dropped, cost)
                break
            self._spend(len(kept))
            if not any(earlier & chosen == earlier for earlier in kept):
                kept.append(chosen)
        return kept

    def _spend(self, comparisons: int) -> None:
        self.steps += comparisons
        if self.steps > SEARCH_BUDGET * _COMPARISONS_IN_A_STEP * 4:
            raise OverBudget
