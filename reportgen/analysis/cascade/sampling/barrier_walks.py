"""Walks among barriers that fail together, where the chance of a chain is no longer the product of its links'.

The walk starts in one copy of the states. The first shared barrier that it meets is charged at its own chance, and will
be made to fail. From there it goes on in a second copy, where barriers cost nothing and are left to chance, given that
failure. So a chain behind a common cause is drawn about as often as it deserves, however reliable the barriers are.
A Condition is walked as a barrier is. One that mostly holds is left to chance, which keeps the charge for a rarer one.
"""

from dataclasses import replace

import numpy as np

from reportgen.analysis.arrays import Floats, Ints
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.sampling.walks import DrawnChains, Stride, Walker
from reportgen.analysis.cascade.transitions import Transitions
from reportgen.analysis.randomness import Stream


class LayeredWalker(Walker):
    def __init__(self, graph: Graph, transitions: Transitions) -> None:
        self._states = len(transitions.primary)
        count = len(transitions.end)
        barrier = graph.charged_barriers[transitions.link]
        failure = np.append(graph.barriers.failure, 1.0)
        self._primary_barrier = graph.state_barriers
        self._original = np.tile(np.arange(count), 2)
        self._barrier = np.append(barrier, np.full(count, -1))
        layered = replace(
            transitions,
            primary=np.append(transitions.primary * failure[self._primary_barrier], transitions.primary),
            start=np.append(transitions.start + self._states * (barrier >= 0), transitions.start + self._states),
            end=np.append(transitions.end, transitions.end + self._states),
            probability=transitions.probability[self._original] * failure[self._barrier],
        )
        super().__init__(layered, graph.steps, layers=2)

    def walk(self, targets: Ints, where: Floats, triggered_only: bool, longest: int, random: Stream) -> DrawnChains:
        chains = super().walk(targets, where, triggered_only, longest, random)
        states = self._states
        unhindered = (chains.start >= 0) & (chains.start < states)
        forced = np.where(unhindered, self._primary_barrier[chains.start % states], -1)
        strides = []
        for stride in chains.strides:
            took = stride.transition >= 0
            crossed = took & (self._barrier[stride.transition * took] >= 0) if took.any() else took
            forced[stride.samples[crossed]] = self._barrier[stride.transition[crossed]]
            transition = stride.transition.copy()
            transition[took] = self._original[transition[took]]
            entry = np.where(stride.entry < 0, stride.entry, stride.entry % states)
            strides.append(
                Stride(stride.samples, stride.state % states, stride.rung, entry, transition, stride.state < states)
            )
        return DrawnChains(
            strides, np.where(chains.start < 0, chains.start, chains.start % states), chains.length, forced
        )
