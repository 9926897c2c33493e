"""Orders events so that, at every point, few of those already passed still have links to those ahead.

Those events are the frontier. A diagram must remember how they are connected, so its size grows exponentially with
the frontier's width, and the order decides whether an exact answer takes a moment or is out of reach.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from reportgen.analysis.cascade.graph import Graph


class _Partial(NamedTuple):
    """The start of an order. Sets of events are the bits of an integer."""

    score: float
    cost: float
    passed: int
    frontier: tuple[int, ...]
    last: int
    before: "_Partial | None"


def members(events: int) -> Iterator[int]:
    while events:
        lowest = events & -events
        yield lowest.bit_length() - 1
        events ^= lowest


def narrow_order(graph: Graph, breadth: int = 12) -> list[int]:
    """A beam search, which keeps the `breadth` most promising starts at each length."""
    causes, effects = [0] * graph.size, [0] * graph.size
    for cause, effect in zip(graph.cause.tolist(), graph.effect.tolist(), strict=True):
        effects[cause] |= 1 << effect
        causes[effect] |= 1 << cause
    neighbours = [one | other for one, other in zip(causes, effects, strict=True)]
    everything = (1 << graph.size) - 1
    beam = [_Partial(0.0, 0.0, 0, (), -1, None)]
    for _ in range(graph.size):
        longer: dict[int, _Partial] = {}
        for partial in beam:
            near = 0
            for event in partial.frontier:
                near |= neighbours[event]
            for event in members(near & ~partial.passed or everything & ~partial.passed):
                passed = partial.passed | 1 << event
                ahead = everything ^ passed
                frontier = tuple(other for other in (*partial.frontier, event) if neighbours[other] & ahead)
                # An event that can be both entered and left from ahead costs most.
                width = sum(0.25 + 0.5 * bool(causes[e] & ahead) + 0.5 * bool(effects[e] & ahead) for e in frontier)
                cost = partial.cost + 3.0 ** min(width, 500)
                if passed not in longer or cost < longer[passed].cost:
                    longer[passed] = _Partial(width + 0.3 * math.log(cost), cost, passed, frontier, event, partial)
        beam = sorted(longer.values(), key=lambda partial: partial.score)[:breadth]
    order, step = [], beam[0]
    while step.before:
        order.append(step.last)
        step = step.before
    return order[::-1]
