"""A cascade as arrays. Events are numbered in the order of their IDs, so the order of rows cannot change a figure."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reportgen.analysis.arrays import Flags, Floats, Ints
from reportgen.model.cascade import Cascade
from reportgen.model.settings import Settings


@dataclass(frozen=True)
class Graph:
    """Strengths count from 0 here. Without strengths there is one."""

    ids: tuple[str, ...]
    rate: Floats  # (events,) λ, per year
    shares: Floats  # (events, strengths) of its primary occurrences
    cause: Ints  # (links,) ascending
    effect: Ints  # (links,)
    outcomes: Floats  # (links, cause's strength, effect's strength) the chance of each
    feedback: bool
    steps: int  # the most that a cascade takes

    @property
    def size(self) -> int:
        return len(self.ids)

    @property
    def strengths(self) -> int:
        return int(self.shares.shape[1])

    @cached_property
    def probability(self) -> Floats:
        """(links,) of firing at all; with strengths, from the cause's most dangerous one."""
        return np.asarray(self.outcomes.sum(axis=2).max(axis=1, initial=0))

    @cached_property
    def links_from(self) -> list[list[int]]:
        return grouped(self.cause, self.size)

    @cached_property
    def links_to(self) -> list[list[int]]:
        return grouped(self.effect, self.size)

    @cached_property
    def ancestors(self) -> list[int]:
        """For each event, itself and all that can lead to it, as the bits of an integer."""
        return ancestor_sets(self.size, self.cause, self.effect)

    def only(self, events: Flags) -> "Graph":
        """With the same numbering, but nothing happening outside `events`, which must include their own ancestors."""
        links = events[self.effect]
        return replace(
            self,
            rate=self.rate * events,
            cause=self.cause[links],
            effect=self.effect[links],
            outcomes=self.outcomes[links],
        )


def graph_of(cascade: Cascade, settings: Settings) -> Graph:
    events = sorted(cascade.events, key=lambda event: event.id)
    number = {event.id: position for position, event in enumerate(events)}
    strengths = cascade.highest_strength
    shares = np.zeros((len(events), strengths))
    for row in cascade.strengths:
        shares[number[row.event], row.strength - 1] = row.share
    shares[~shares.any(axis=1), 0] = 1
    shares /= shares.sum(axis=1, keepdims=True)
    outcomes: dict[tuple[int, int], Floats] = {}
    for link in cascade.links:
        cause, effect = number[link.cause], number[link.effect]
        internal = events[cause].process and events[cause].process == events[effect].process
        if link.probability and (settings.internal_impact or not internal):
            table = outcomes.setdefault((cause, effect), np.zeros((strengths, strengths)))
            spread = np.arange(strengths) == link.effect_strength - 1 if link.effect_strength else shares[effect]
            table[link.cause_strength - 1 if link.cause_strength else slice(None)] += link.probability * spread
    ends = np.array(sorted(outcomes), dtype=np.intp).reshape(-1, 2)
    tables = np.array([outcomes[pair] for pair in sorted(outcomes)]).reshape(-1, strengths, strengths)
    longest = len(events) * (strengths if settings.feedback and settings.method == "exact" else 1)
    rates = np.array([event.rate for event in events])
    return Graph(
        tuple(number), rates, shares, ends[:, 0], ends[:, 1], tables, settings.feedback, settings.max_steps or longest
    )


def grouped(ends: Ints, size: int) -> list[list[int]]:
    """For each number below `size`, where it stands in `ends`."""
    groups: list[list[int]] = [[] for _ in range(size)]
    for position, end in enumerate(ends.tolist()):
        groups[end].append(position)
    return groups


def as_flags(events: int, size: int) -> Flags:
    packed = np.frombuffer(events.to_bytes((size + 7) // 8, "little"), np.uint8)
    return np.unpackbits(packed, count=size, bitorder="little").view(np.bool_)


def ancestor_sets(size: int, cause: Ints, effect: Ints) -> list[int]:
    causes = [cause[links].tolist() for links in grouped(effect, size)]
    order, seen, stack = [], set(), [(-1, iter(range(size)))]
    while stack:  # depth first, so that causes come before their effects, except round a loop
        event = next((other for other in stack[-1][1] if other not in seen), None)
        if event is None:
            order.append(stack.pop()[0])
        else:
            seen.add(event)
            stack.append((event, iter(causes[event])))
    sets, before = [1 << event for event in range(size)], None
    while sets != before:
        before = list(sets)
        for event in (*order[:-1], *order[-2::-1]):
            for other in causes[event]:
                sets[event] |= sets[other]
    return sets
