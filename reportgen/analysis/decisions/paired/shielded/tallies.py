"""Two ways to count the harm that one run of the worlds has and another lacks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Floats, Ints
from reportgen.analysis.bits import Words
from reportgen.analysis.decisions.paired.shielded.shields import Chances
from reportgen.analysis.decisions.paired.worlds import Worlds
from reportgen.analysis.randomness import Stream

_ON_TARGETS = 0.25  # of the worlds


class Run(NamedTuple):
    started: Words  # (events, words)
    occurred: Words  # (events, words)
    drawing: Words  # (states, words) those that drew their links
    chances: Callable[[], Chances]  # made only when asked for, since they take a pass over all the links


class AllEvents:
    """Each event that occurs counts in full."""

    def __init__(self, worlds: Worlds, harm: Floats) -> None:
        self._worlds = worlds
        self._harm = harm
        self.left_out = np.zeros((worlds.graph.size, worlds.words), np.uint64)

    def run(self, live: Words, starts: Words, chances: Callable[[], Chances]) -> Run:
        return Run(starts, *self._worlds.run_with_drawing(live, starts), chances)

    def difference(self, one: Run, other: Run) -> Floats:
        """(measures, worlds) per year."""
        gained = self._worlds.harm_by_world(one.occurred & ~other.occurred, self._harm)
        return gained - self._worlds.harm_by_world(other.occurred & ~one.occurred, self._harm)


class OneEvent:
    """Each world leaves one event out, and counts the chance that its cascade would have spared that one.

    With strengths or Max steps a change reorders the cascade, so that each run spares other events by mere luck.
    """

    def __init__(self, worlds: Worlds, harm: Floats, targets: Ints, random: Stream) -> None:
        self._worlds = worlds
        shares = harm[:, harm.any(axis=0)] / harm.sum(axis=0)[harm.any(axis=0)]
        chance = (1 - _ON_TARGETS) * (shares[:, 0] + shares.mean(axis=1)) / 2  # the first measure leads the tables
        chance[targets] += _ON_TARGETS / len(targets)
        self._event = random.choices(chance, len(worlds.world_weight))  # (worlds,)
        self._harm = harm[self._event].T * worlds.world_weight / chance[self._event]
        self.left_out = bits.one_in_each(self._event, worlds.graph.size)

    def run(self, live: Words, starts: Words, chances: Callable[[], Chances]) -> Run:
        worlds = self._worlds
        others = ~self.left_out
        of_others = starts & np.repeat(others, worlds.graph.strengths, axis=0)
        return Run(worlds.by_event(starts), *worlds.run_with_drawing(live & others[worlds.effect], of_others), chances)

    def difference(self, one: Run, other: Run) -> Floats:
        """(measures, worlds) per year."""
        return np.asarray(self._harm * (self._spared(other) - self._spared(one)))

    def _spared(self, run: Run) -> Floats:
        chances = run.chances()
        columns = chances.by_column(run.drawing)
        log_spared = np.concatenate(
            [
                np.einsum("wc,cw->w", chances.log_misses[events], bits.unpack(columns[:, word, None]))
                for word, events in enumerate(self._event.reshape(-1, 64))
            ]
        )
        return np.asarray(np.exp(log_spared) * ~bits.unpack(np.bitwise_or.reduce(run.started & self.left_out)))
