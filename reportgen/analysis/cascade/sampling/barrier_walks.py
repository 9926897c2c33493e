"""Walks among barriers that fail together, where the chance of a line is no longer the product of its links'.

The walk starts in one copy of the states. The first shared barrier that it meets is charged at its own chance, and will
be made to fail. From there it goes on in a second copy, where barriers cost nothing and are left to chance, given that
failure. So a line behind a common cause is drawn about as often as it deserves, however reliable the barriers are.
A Condition is walked as a barrier is. One that mostly holds is left to chance, which keeps the charge for a rarer one.
"""

from dataclasses import replace

import numpy as np

from reportgen.analysis.arrays import Floats, Ints
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.sampling.walks import Lines, Move, Walker
from reportgen.analysis.cascade.transitions import Transitions
from reportgen.analysis.randomness import Stream


class LayeredWalker(Walker):
    def __init__(self, graph: Graph, transitions: Transitions) -> None:
        self._states, count = len(transitions.primary), len(transitions.end)
        barrier, failure = graph.charged_barriers[transitions.link], np.append(graph.barriers.failure, 1.0)
        self._primary_barrier = graph.state_barriers
        self._original, self._barrier = np.tile(np.arange(count), 2), np.append(barrier, np.full(count, -1))
        layered = replace(
            transitions,
            primary=np.append(transitions.primary * failure[self._primary_barrier], transitions.primary),
            start=np.append(transitions.start + self._states * (barrier >= 0), transitions.start + self._states),
            end=np.append(transitions.end, transitions.end + self._states),
            probability=transitions.probability[self._original] * failure[self._barrier],
        )
        super().__init__(layered, graph.steps, layers=2)

    def walk(self, targets: Ints, where: Floats, triggered_only: bool, longest: int, random: Stream) -> Lines:
        lines, states = super().walk(targets, where, triggered_only, longest, random), self._states
        unhindered = (lines.start >= 0) & (lines.start < states)
        forced = np.where(unhindered, self._primary_barrier[lines.start % states], -1)
        moves = []
        for move in lines.moves:
            took = move.transition >= 0
            crossed = took & (self._barrier[move.transition * took] >= 0) if took.any() else took
            forced[move.samples[crossed]] = self._barrier[move.transition[crossed]]
            transition = move.transition.copy()
            transition[took] = self._original[transition[took]]
            entry = np.where(move.entry < 0, move.entry, move.entry % states)
            moves.append(Move(move.samples, move.state % states, move.rung, entry, transition, move.state < states))
        return Lines(moves, np.where(lines.start < 0, lines.start, lines.start % states), lines.length, forced)
