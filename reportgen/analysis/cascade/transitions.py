"""A cascade as moves between states. A state is an event at one strength, numbered event × strengths + strength."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.analysis.arrays import Floats, Ints
from reportgen.analysis.cascade.graph import Graph, grouped


@dataclass(frozen=True)
class Transitions:
    """Those of one link from one state are a draw: they stand together, and at most one of them fires."""

    primary: Floats  # (states,) per year
    link: Ints  # (transitions,)
    start: Ints
    end: Ints
    probability: Floats
    place: Ints  # within its draw, from 0
    coin: Floats  # its chance, given that none before it in its draw has fired

    def draw_totals(self, probability: Floats) -> Floats:
        """(transitions, …) the chance that any transition of its draw fires, under other probabilities."""
        draw = np.cumsum(self.place == 0) - 1
        return (
            np.asarray(np.add.reduceat(probability, np.flatnonzero(self.place == 0))[draw])
            if self.place.any()
            else probability
        )

    def coins_for(self, probability: Floats) -> Floats:
        """(transitions, …) `coin`, under other probabilities."""
        left = np.ones_like(probability)
        for place in range(1, int(self.place.max(initial=0)) + 1):
            later = np.flatnonzero(self.place == place)
            left[later] = left[later - 1] - probability[later - 1]
        return np.asarray(np.minimum(probability / np.maximum(left, 1e-300), 1))

    @cached_property
    def leaving(self) -> list[list[int]]:
        return grouped(self.start, len(self.primary))


def transitions_of(graph: Graph) -> Transitions:
    possible = graph.outcomes > 0
    link, given, drawn = np.nonzero(possible)
    place = (np.cumsum(possible, axis=2) - 1)[possible]
    probability = graph.outcomes[possible]
    nothing = np.maximum(1 - graph.outcomes.sum(axis=2, keepdims=True), 0)
    left = nothing + np.cumsum(graph.outcomes[:, :, ::-1], axis=2)[:, :, ::-1]
    return Transitions(
        (graph.rate[:, None] * graph.shares).reshape(-1),
        link,
        graph.cause[link] * graph.strengths + given,
        graph.effect[link] * graph.strengths + drawn,
        probability,
        place,
        np.minimum(np.where(place > 0, probability / left[possible], probability), 1),
    )
