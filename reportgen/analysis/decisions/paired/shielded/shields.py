"""Worlds in which some events are shielded from all their links, and what such a world counts for.

Where cascades run away, one link matters only if the cascade spares its effect, or dies out early. Shields bring both
about. The chance of a cascade is that of all which happened among its events, times that of every link out of them
missing. Shields change only the second part, so a weight that depends on what the cascade reached makes up for them.
"""

from typing import NamedTuple

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Floats, Ints, log_of_rest
from reportgen.analysis.bits import Words
from reportgen.analysis.decisions.paired.worlds import Worlds
from reportgen.analysis.randomness import Stream

_HUGE = 100.0  # the logarithm of odds that leave a world no weight
_DIGITS = 8  # binary, of the chance of a shield
_WORDS_AT_ONCE = 8  # keeps the work within the processor's cache
_WORK_PER_CELL = 12  # one row in one world


class Odds(NamedTuple):
    at_random: Floats  # (worlds,) how many times as likely its cascade is under the random shields as under none
    log_spared: Floats  # (targets, worlds) of the chance that no link from its cascade brings each about


class Chances:
    """Of the links, in each world. An alternative's draw also settles its rivals', so it is taken as it fell."""

    def __init__(self, worlds: Worlds, live: Words, open_: Words) -> None:
        """Both are (transitions, words): which fire, and which no barrier stops."""
        graph = worlds.graph
        transitions = worlds.transitions
        is_alternative = worlds.is_alternative
        self.of_branch = np.where(is_alternative, 1, transitions.branch_totals(transitions.probability))
        self.log_miss = log_of_rest(self.of_branch) * (is_alternative | (transitions.place == 0))  # once for a branch
        self._start = transitions.start
        self._can_fire = open_.copy()
        self._can_fire[is_alternative] &= live[is_alternative]
        varies = np.bitwise_and.reduce(self._can_fire, axis=1) != bits.ALL
        self._varying = np.flatnonzero(varies & (self.log_miss < 0))  # transitions, which only some worlds have
        # A column for each state, with all its steady links, and then one for each varying link.
        column = transitions.start.copy()
        column[self._varying] = graph.shares.size + np.arange(len(self._varying))
        self.log_misses = np.zeros((graph.size, graph.shares.size + len(self._varying)))  # (effects, columns)
        np.add.at(self.log_misses, (worlds.effect, column), self.log_miss)

    def by_column(self, drawing: Words) -> Words:
        """(columns, words) where each column of `log_misses` counts."""
        return np.vstack([drawing, self.tried(drawing, self._varying)])

    def tried(self, drawing: Words, transitions: Ints) -> Words:
        """(transitions, words) where each has its chance. `drawing` is (states, words)."""
        return np.asarray(drawing[self._start[transitions]] & self._can_fire[transitions])


class Shields:
    def __init__(self, worlds: Worlds, exposed: Floats) -> None:
        """`exposed` is (events,): about how often each is to have no random shield."""
        self._worlds = worlds
        self._exposed = np.maximum(np.ceil(exposed * 2**_DIGITS), 1) / 2**_DIGITS

    def at_random(self, random: Stream) -> Words:
        """(events, words)"""
        return ~bits.random_bits(self._exposed, self._worlds.words, random, _DIGITS)

    def kinds(self, count: int, random: Stream) -> Words:
        """(count, words) the worlds of each kind. They take turns, so that every start has its part of each."""
        first = (random.uniform(self._worlds.words) * count).astype(np.intp)
        kind = (first[:, None] + np.arange(64)).reshape(-1) % count
        return bits.one_in_each(kind, count)

    def odds(self, chances: Chances, drawing: Words, occurred: Words, exempt: Words, targets: Ints) -> Odds:
        """`drawing` has the states that drew their links, and `exempt` the events that get no random shield."""
        worlds = self._worlds
        exposed = self._exposed[:, None]
        columns = chances.by_column(drawing)
        log_odds, of_targets = [], []
        for first in range(0, worlds.words, _WORDS_AT_ONCE):
            words = slice(first, first + _WORDS_AT_ONCE)
            log_spared = chances.log_misses @ bits.unpack(columns[:, words]).astype(float)
            by_event = exposed + (1 - exposed) * odds_if_shielded(occurred[:, words], log_spared)
            log_odds.append((np.log(by_event) * bits.unpack(~exempt[:, words])).sum(axis=0))
            of_targets.append(log_spared[targets])
        worlds.spend(_WORK_PER_CELL * 64 * columns.size)
        return Odds(np.exp(np.minimum(np.concatenate(log_odds), _HUGE)), np.hstack(of_targets))


def odds_if_shielded(occurred: Words, log_spared: Floats) -> Floats:
    """(events, worlds) how many times as likely a cascade is with a shield on each as without."""
    return np.asarray(bits.unpack(~occurred) * np.exp(np.minimum(-log_spared, _HUGE)))
