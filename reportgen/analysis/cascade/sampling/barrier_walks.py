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
        self._original = np.tile(np.arange(count), 2)  # (transitions of both copies,) its number in the site
        self._barrier = np.append(barrier, np.full(count, -1))  # likewise, the guarded link that it charges
        start = np.where(barrier >= 0, transitions.start + self._states, transitions.start)
        layered = replace(
            transitions,
            primary=np.append(transitions.primary * failure[self._primary_barrier], transitions.primary),
            start=np.append(start, transitions.start + self._states),
            end=np.append(transitions.end, transitions.end + self._states),
            probability=transitions.probability[self._original] * failure[self._barrier],
        )
        super().__init__(layered, graph.steps, layers=2)

    def walk(self, targets: Ints, where: Floats, triggered_only: bool, longest: int, random: Stream) -> DrawnChains:
        """In the site's own numbering, and with the barrier that each chain was charged for."""
        chains = super().walk(targets, where, triggered_only, longest, random)
        states = self._states
        met_none = (chains.start >= 0) & (chains.start < states)
        forced = np.where(met_none, self._primary_barrier[chains.start % states], -1)  # (samples,)
        strides = []
        for stride in chains.strides:
            took = np.flatnonzero(stride.transition >= 0)
            crossed = took[self._barrier[stride.transition[took]] >= 0]
            forced[stride.samples[crossed]] = self._barrier[stride.transition[crossed]]
            transition = stride.transition.copy()
            transition[took] = self._original[transition[took]]
            entry = self._in_first_copy(stride.entry)
            unhindered = stride.state < states
            strides.append(Stride(stride.samples, stride.state % states, stride.rung, entry, transition, unhindered))
        return DrawnChains(strides, self._in_first_copy(chains.start), chains.length, forced)

    def _in_first_copy(self, states: Ints) -> Ints:
        """A negative number is no state, and stays as it is."""
        return np.where(states < 0, states, states % self._states)
