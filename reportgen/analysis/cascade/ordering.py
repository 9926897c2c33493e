"""Orders events so that, at every point, few of those already passed still have links to those ahead.

Those events are the frontier. A diagram must remember how they are connected, so its size grows exponentially with
the frontier's width, and the order decides whether an exact answer takes a moment or is out of reach.
"""

import math
from itertools import islice
from typing import NamedTuple

from reportgen.analysis.bits import members
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.decision_diagrams import OverBudget

WIDEST = 24
_BREADTH = 12
_MOST_CANDIDATES = 40


class _Partial(NamedTuple):
    """The start of an order. Sets of events are the bits of an integer."""

    size: float  # log₂ of the nodes expected at its last level
    cost: float  # the nodes expected so far, the recent ones counting most
    total: float
    ahead: int
    frontier: dict[int, int]  # what each of its events can reach through those passed
    last: int
    before: "_Partial | None"

    @property
    def score(self) -> float:
        return self.size + 0.5 * math.log2(self.cost)


def narrow_order(graph: Graph, starts: int = 0) -> list[int]:
    """The best of one search and of so many more, each from another first event. Unlinked events come last."""
    causes, effects = _neighbours(graph)
    linked = [event for event in range(graph.size) if causes[event] | effects[event]]
    nothing = _Partial(0.0, 1.0, 0.0, sum(1 << event for event in linked), {}, -1, None)
    best = _search(nothing, causes, effects, math.inf)
    if best is None:
        raise OverBudget
    firsts = linked[:: max(1, len(linked) // starts)] if starts else []
    for first in firsts:
        best = _search(_extended(nothing, first, causes, effects), causes, effects, best.total) or best
    order = []
    while best.before:
        order.append(best.last)
        best = best.before
    return order[::-1] + sorted(set(range(graph.size)) - set(linked))


def expected_nodes(graph: Graph, order: list[int]) -> float:
    """Roughly, of a frontier diagram in this order. It is mostly too low."""
    causes, effects = _neighbours(graph)
    partial = _Partial(0.0, 1.0, 0.0, (1 << graph.size) - 1, {}, -1, None)
    for event in order:
        partial = _extended(partial, event, causes, effects)._replace(before=None)
    return partial.total


def _neighbours(graph: Graph) -> tuple[list[int], list[int]]:
    """Each event's causes, and its effects."""
    causes = [0] * graph.size
    effects = [0] * graph.size
    for cause, effect in zip(graph.cause.tolist(), graph.effect.tolist(), strict=True):
        effects[cause] |= 1 << effect
        causes[effect] |= 1 << cause
    return causes, effects


def _search(start: _Partial, causes: list[int], effects: list[int], to_beat: float) -> _Partial | None:
    """A beam search, which keeps the most promising few at each length."""
    neighbours = [one | other for one, other in zip(causes, effects, strict=True)]
    beam = [start]
    while beam and beam[0].ahead:
        options: dict[int, tuple[float, int, _Partial]] = {}
        for partial in beam:  # best first, so the first way to each set of events is kept
            for event in _candidates(partial, neighbours):
                ahead = partial.ahead ^ (1 << event)
                if ahead not in options:
                    # A quick guess, to choose which are worth a closer look: events that join, less those that leave.
                    growth = bool(causes[event] & ahead) + bool(effects[event] & ahead)
                    for other in members(neighbours[event] & ~ahead):
                        growth -= bool(causes[other] >> event & 1 and not causes[other] & ahead)
                        growth -= bool(effects[other] >> event & 1 and not effects[other] & ahead)
                    options[ahead] = partial.score + 0.6 * growth, event, partial
        chosen = sorted(options.values(), key=lambda option: option[0])[: 2 * _BREADTH]
        longer = (_extended(partial, event, causes, effects) for _, event, partial in chosen)
        hopeful = [partial for partial in longer if len(partial.frontier) < WIDEST and partial.total < to_beat]
        beam = sorted(hopeful, key=lambda partial: partial.score)[:_BREADTH]
    return min(beam, key=lambda partial: partial.total, default=None)


def _extended(partial: _Partial, event: int, causes: list[int], effects: list[int]) -> _Partial:
    ahead = partial.ahead ^ 1 << event
    reach = 1 << event
    for other in members(effects[event] & ~ahead):
        reach |= partial.frontier[other]
    frontier = {
        other: reached | reach if reached & causes[event] else reached
        for other, reached in (partial.frontier | {event: reach}).items()
        if (causes[other] | effects[other]) & ahead
    }
    exits = sum(1 << other for other in frontier if effects[other] & ahead)
    entries = [
        (reached & exits & ~(1 << other)).bit_count() for other, reached in frontier.items() if causes[other] & ahead
    ]
    # The weights gave the smallest diagrams on generated sites of 60 events.
    size = 0.6 * (exits.bit_count() + len(entries)) + 0.2 * sum(entries)
    return _Partial(size, 0.97 * partial.cost + 2.0**size, partial.total + 2.0**size, ahead, frontier, event, partial)


def _candidates(partial: _Partial, neighbours: list[int]) -> list[int]:
    """The frontier's neighbours; if they are many, those of the events that are nearest to leaving it."""
    near = 0
    for options in sorted((neighbours[event] & partial.ahead for event in partial.frontier), key=int.bit_count):
        if near and (near | options).bit_count() > _MOST_CANDIDATES:
            break
        near |= options
    return list(islice(members(near or partial.ahead), _MOST_CANDIDATES if partial.before else 10 * _MOST_CANDIDATES))
