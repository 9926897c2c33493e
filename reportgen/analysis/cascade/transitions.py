"""A cascade as moves between states. A state is an event at one strength, numbered event × strengths + strength."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.analysis.arrays import Floats, Ints, places_in_runs
from reportgen.analysis.cascade.graph import Graph, grouped

_ROUNDING = 1e-14


@dataclass(frozen=True)
class Transitions:
    """Those of one link from one state are a branch. A draw is a branch or, with Alternatives, several.

    The transitions of each stand together, and at most one of a draw's fires.
    """

    primary: Floats  # (states,) per year
    link: Ints  # (transitions,)
    start: Ints  # (transitions,) a state of the link's cause
    end: Ints  # (transitions,) a state of its effect
    probability: Floats  # (transitions,)
    place: Ints  # (transitions,) within its draw, from 0
    conditional: Floats  # (transitions,) its chance, given that none before it in its draw has fired

    @cached_property
    def draw(self) -> Ints:
        """(transitions,) the number of its draw."""
        return np.asarray(np.cumsum(self.place == 0) - 1)

    @cached_property
    def branches(self) -> Ints:
        """The first transition of each branch."""
        return np.flatnonzero((self.place == 0) | (self.link != np.roll(self.link, 1)))

    def branch_totals(self, probability: Floats) -> Floats:
        """(transitions, …) the chance that its link fires, under other probabilities."""
        return _totals(probability, self.branches)

    def draw_totals(self, probability: Floats) -> Floats:
        """(transitions, …) the chance that any transition of its draw fires, under other probabilities."""
        return _totals(probability, np.flatnonzero(self.place == 0))

    def conditionals_for(self, probability: Floats) -> Floats:
        """(transitions, …) `conditional`, under other probabilities."""
        left = np.ones_like(probability)
        for place in range(1, int(self.place.max(initial=0)) + 1):
            later = np.flatnonzero(self.place == place)
            left[later] = left[later - 1] - probability[later - 1]
        return np.asarray(np.minimum(probability / np.maximum(left, 1e-300), 1))

    @cached_property
    def leaving(self) -> list[list[int]]:
        return grouped(self.start, len(self.primary))


def _totals(probability: Floats, firsts: Ints) -> Floats:
    """For each transition, the sum over its run. The runs begin at `firsts`."""
    if len(firsts) == len(probability):
        return probability
    lengths = np.diff(firsts, append=len(probability))
    return np.repeat(np.add.reduceat(probability, firsts), lengths, axis=0)


def chance_of_nothing(total: Floats) -> Floats:
    """That none of some alternatives fires. Those that sum to 1 but for rounding leave no chance."""
    return np.where(total < 1 - _ROUNDING, 1 - total, 0.0)


def transitions_of(graph: Graph) -> Transitions:
    link, given, drawn = np.nonzero(graph.outcomes > 0)
    order = np.argsort(graph.draws[link, given], kind="stable")
    link = link[order]
    given = given[order]
    drawn = drawn[order]
    draw = graph.draws[link, given]
    probability = graph.outcomes[link, given, drawn]
    place = places_in_runs(draw)
    total = graph.draw_totals(graph.outcomes.sum(axis=2))
    nothing = np.where(graph.is_alternative, chance_of_nothing(total), np.maximum(1 - total, 0))
    onward = probability.copy()  # the chance of it, or of a later one in its draw
    for number in range(place.max(initial=0), 0, -1):
        later = np.flatnonzero(place == number)
        onward[later - 1] += onward[later]
    left = nothing[link, given] + onward
    return Transitions(
        primary=(graph.rate[:, None] * graph.shares).reshape(-1),
        link=link,
        start=graph.cause[link] * graph.strengths + given,
        end=graph.effect[link] * graph.strengths + drawn,
        probability=probability,
        place=place,
        conditional=np.minimum(np.where(place > 0, probability / left, probability), 1),
    )
