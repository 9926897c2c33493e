"""Chooses the order in which variables are summed out. It decides the size of every table that inference needs."""

import heapq
import math
import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

_CHEAP = 100_000  # entries: below this, looking for a better order costs more than it saves
_ENTRIES_PER_TRY = 3000  # and for each variable: about what one more search costs
_MOST_TRIES = 24
_MOST_NEIGHBOURS = 40  # with more, a variable is hopeless for now, and its fill-in slow to count


@dataclass(frozen=True)
class Elimination:
    sizes: Sequence[int]
    cliques: Sequence[tuple[int, ...]]  # each variable in its turn, then those that it is joined with, in their turns

    @cached_property
    def turn(self) -> dict[int, int]:
        return {clique[0]: turn for turn, clique in enumerate(self.cliques)}

    @cached_property
    def entries(self) -> list[int]:
        return [math.prod(self.sizes[variable] for variable in clique) for clique in self.cliques]

    @property
    def cost(self) -> int:
        return sum(self.entries)

    @property
    def memory(self) -> int:
        """In bytes: every clique's table, and room to work on the largest."""
        return 8 * (self.cost + self.cost // 2 + max(self.entries, default=0))


def plan_elimination(
    scopes: Iterable[tuple[int, ...]],
    sizes: Sequence[int],
    first: Callable[[int], bool] = lambda _: False,
    thorough: bool = True,
) -> Elimination:
    """Greedily, by least weighted fill-in; again with seeded noise while that may pay. `first` variables go first."""
    neighbours: dict[int, set[int]] = {}
    for scope in scopes:
        for variable in scope:
            neighbours.setdefault(variable, set()).update(scope)
    for variable, others in neighbours.items():
        others.discard(variable)
    settled = _peel(neighbours) if not any(map(first, neighbours)) else []
    best = _as_plan(settled + _greedy(neighbours, sizes, first, lambda: 1.0), sizes)
    noise = random.Random(0)
    if not thorough:
        return best
    for tries in range(1, _MOST_TRIES):
        if best.cost < _CHEAP + tries * _ENTRIES_PER_TRY * len(neighbours) or best.cost > 1e13:
            break
        other = _as_plan(settled + _greedy(neighbours, sizes, first, lambda: noise.uniform(1, 1.6)), sizes)
        best = min(best, other, key=lambda plan: plan.cost)
    return best


def _as_plan(steps: list[tuple[int, set[int]]], sizes: Sequence[int]) -> Elimination:
    turn = {variable: number for number, (variable, _) in enumerate(steps)}
    return Elimination(sizes, [(variable, *sorted(others, key=turn.__getitem__)) for variable, others in steps])


def _peel(neighbours: dict[int, set[int]]) -> list[tuple[int, set[int]]]:
    """Removes the variables whose neighbours are all joined already: no order can do better for those."""
    steps = []
    queue = list(neighbours)
    for variable in queue:
        others = neighbours.get(variable)
        if others is not None and all(len(others - neighbours[other]) == 1 for other in others):
            steps.append((variable, neighbours.pop(variable)))
            for other in others:
                neighbours[other].remove(variable)
            queue += others
    return steps


def _greedy(
    graph: dict[int, set[int]], sizes: Sequence[int], first: Callable[[int], bool], noise: Callable[[], float]
) -> list[tuple[int, set[int]]]:
    neighbours = {variable: set(others) for variable, others in graph.items()}
    size = sizes.__getitem__

    def score(variable: int) -> tuple[bool, float, int, int]:
        others = neighbours[variable]
        if len(others) > _MOST_NEIGHBOURS:
            return not first(variable), math.inf, len(others), variable
        fill = sum(sizes[other] * (sum(map(size, others - neighbours[other])) - sizes[other]) for other in others)
        return not first(variable), fill * noise(), math.prod(map(size, others)), variable

    scores = {variable: score(variable) for variable in neighbours}
    queue = list(scores.values())
    heapq.heapify(queue)
    steps = []
    while neighbours:
        entry = heapq.heappop(queue)
        variable = entry[-1]
        if scores.get(variable) is not entry:
            continue
        del scores[variable]
        others = neighbours.pop(variable)
        steps.append((variable, others))
        affected = set(others)
        for other in others:
            neighbours[other].remove(variable)
            if len(others) <= _MOST_NEIGHBOURS:
                for new in others - neighbours[other] - {other}:
                    affected |= neighbours[other] & neighbours[new]
            neighbours[other] |= others - {other}
        for other in sorted(affected - {variable}):
            scores[other] = score(other)
            heapq.heappush(queue, scores[other])
    return steps
