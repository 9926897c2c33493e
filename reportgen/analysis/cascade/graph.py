"""A cascade as arrays. Events are numbered in the order of their IDs, so the order of rows cannot change a figure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.analysis.arrays import Floats, Ints
from reportgen.model.cascade import Cascade


@dataclass(frozen=True)
class Graph:
    ids: tuple[str, ...]
    rate: Floats  # (events,) λ, per year
    cause: Ints  # (links,) ascending
    effect: Ints  # (links,)
    probability: Floats  # (links,) above 0

    @property
    def size(self) -> int:
        return len(self.ids)

    @cached_property
    def links_from(self) -> list[list[int]]:
        return _grouped(self.cause, self.size)

    @cached_property
    def links_to(self) -> list[list[int]]:
        return _grouped(self.effect, self.size)


@dataclass(frozen=True)
class Arrivals:
    """How one event b comes about. Each method gives this, and every figure follows from it."""

    causes: Ints  # (causes,) the primary events a that lead to b, itself included
    rates: Floats  # (causes, steps) λ(a)·p(a,b,h) per year, from step 0


def graph_of(cascade: Cascade) -> Graph:
    events = sorted(cascade.events, key=lambda event: event.id)
    number = {event.id: position for position, event in enumerate(events)}
    links = sorted((number[link.cause], number[link.effect], link.probability) for link in cascade.links)
    table = np.array([link for link in links if link[2] > 0]).reshape(-1, 3)
    cause, effect = table[:, :2].T.astype(np.intp)
    return Graph(tuple(number), np.array([event.rate for event in events]), cause, effect, table[:, 2])


def _grouped(ends: Ints, size: int) -> list[list[int]]:
    groups: list[list[int]] = [[] for _ in range(size)]
    for link, event in enumerate(ends.tolist()):
        groups[event].append(link)
    return groups
