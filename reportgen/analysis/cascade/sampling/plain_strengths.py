"""Plain cascades for sites with strengths. Each counts for every event, above each strength and at each."""

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Floats, Ints, run_starts
from reportgen.analysis.bits import Words
from reportgen.analysis.cascade.sampling.plain import Cascades, StepCounts, Tallied
from reportgen.analysis.randomness import Stream


class CascadesWithStrengths(Cascades):
    """The rows of its counts are each event's peaks above 0, 1, … and then at 1, 2, …; its steps count from 0."""

    def tallied(self, event: int, causes: Ints) -> list[Tallied]:
        strengths = self._graph.strengths
        first = 2 * self._arena.state[event * self._graph.strengths]
        found = [self._tallied(first + row, causes, 0, 1.0) for row in range(2 * strengths)]
        for above in found[:strengths]:
            above.counts[:, 0] = 0  # which is known without sampling
        return found

    def _run_batch(self, sources: Ints, random: Stream) -> list[StepCounts]:
        arena = self._arena
        words = len(sources)
        live, open_, starting = self._draw(sources, random)
        if open_ is not None:
            live &= open_
        layer = self._starts(self._sources[sources], random) & starting
        occurred = np.zeros_like(layer)
        layers: list[Words] = []
        while layer.any() and len(layers) <= self._graph.steps:
            layers.append(layer)
            occurred |= layer
            layer = arena.next_layer(layer, occurred, live)
        firsts = run_starts(sources)
        surpassed = self._from_above(occurred)[:, 1:]
        passed = np.zeros_like(surpassed)
        steps = []
        for layer in layers:
            passing = self._from_above(layer)[:, :-1] & ~passed
            passed |= passing
            peaks = layer.reshape(passing.shape) & ~surpassed
            counts: Floats = bits.counted(np.hstack([passing, peaks]).reshape(-1, words), firsts).astype(float)
            steps.append(StepCounts(sources[firsts], counts, 2 * words))
        return steps

    def _starts(self, events: Ints, random: Stream) -> Words:
        """(states, words) each world starts at its word's event, with a strength drawn by that event's shares."""
        graph = self._graph
        words = np.arange(len(events))
        points = random.uniform(64 * len(events)).reshape(-1, 64, 1)
        running = np.cumsum(graph.shares[events], axis=1)[:, None]
        drawn = (points * running[:, :, -1:] >= running).sum(axis=2)
        starts = np.zeros((self._arena.size, len(events)), np.uint64)
        for strength in range(graph.strengths):
            starts[self._arena.state[events * graph.strengths + strength], words] = bits.pack(drawn.ravel() == strength)
        return starts

    def _from_above(self, states: Words) -> Words:
        """(events, strengths + 1, words) where each event has that strength or a higher one. The last is empty."""
        by_event = states.reshape(-1, self._graph.strengths, states.shape[1])
        reached = np.zeros((len(by_event), self._graph.strengths + 1, states.shape[1]), np.uint64)
        for strength in reversed(range(self._graph.strengths)):
            reached[:, strength] = reached[:, strength + 1] | by_event[:, strength]
        return reached
