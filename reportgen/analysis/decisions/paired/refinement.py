"""Gives further worlds to the savings that may be among the largest of their table, until they are close."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from reportgen.analysis.arrays import Flags, Floats, Ints
from reportgen.analysis.cascade.response import Savings
from reportgen.analysis.cascade.weighted.replicates import REPLICATES, margin
from reportgen.analysis.decisions.paired.worlds import WorldBatch, Worlds
from reportgen.model.progress import advance

AIM = 0.05  # the relative margin of the leading savings
_WIDER = 1.25  # than Student's margin: replicates are skewed, and stopping once they agree favours lucky ones
_LEADERS = 10
_UNSEEN = 3  # worlds' worth of what the sample may have missed
_WORK, _MOST_WORK = 1.2e10, 6e10  # as Worlds counts it
_IN_REACH = 4 * AIM  # beyond the first of those, only the leaders that are this close go on
_MOST_BATCHES = 400
_BATCH_WORK = 5e8  # cases × links × words

# From a batch and the cases that are wanted, (replicates, cases, measures).
Comparer = Callable[[WorldBatch, Ints], Floats]


def leading_margins(savings: Savings, tables: Ints) -> Floats:
    """(cases,) the relative margin of each that may be among the largest of its table; 0 for the others."""
    found = np.zeros(len(tables))
    main = 0 if savings.value[:, 0].any() else 1
    for table in np.unique(tables):
        own = np.flatnonzero(tables == table)
        for measure in (main, 2):
            value = np.abs(savings.value[own, measure])
            spread = savings.margin[own, measure]
            least = np.sort(value)[-_LEADERS:][0]
            leads = (value > 0) & (value + spread / 2 >= least)
            relative = spread / np.maximum(np.maximum(value, least), 1e-300)
            found[own] = np.maximum(found[own], np.where(leads, relative, 0))
    return found


def most_promising(saved: Floats, count: int) -> Flags:
    """(cases,) so many, by their place in any measure."""
    places = np.argsort(np.argsort(-saved, axis=0, kind="stable"), axis=0, kind="stable")
    best = np.where(saved > 0, places, len(saved)).min(axis=1)
    return np.isin(range(len(saved)), np.argsort(best, kind="stable")[:count])


@dataclass(frozen=True)
class Refinement:
    worlds: Worlds
    compare: Comparer
    tables: Ints  # (cases,)
    unseen: Floats  # (cases, measures) what one world can count for

    def of_batch(self, replicates: Floats) -> Savings:
        return self._mean(replicates, np.ones(len(self.tables)))

    def refined(self, rough: Savings, batches: Iterator[WorldBatch], among: Flags | bool = True) -> Savings:
        """The leaders start afresh, so that luck in the `rough` figures cannot flatter them."""
        totals = np.zeros((REPLICATES, *rough.value.shape))
        counts = np.zeros(len(self.tables))
        found = rough
        began = self.worlds.work
        made = 0
        while made < _MOST_BATCHES and (spent := self.worlds.work - began) < _MOST_WORK:
            reach, until = (np.inf, _WORK) if spent < _WORK else (_IN_REACH, _MOST_WORK)
            wanted = self.loose(found, among, reach)
            if not wanted.any():
                break
            for batch in islice(batches, max(made // 4, 2)):  # each look is a chance to stop on luck, so they thin out
                advance("Weighing what could be done", (self.worlds.work - began) / _MOST_WORK)
                totals += self.compare(batch, np.flatnonzero(wanted))
                counts += wanted
                made += 1
                if self.worlds.work - began >= until:
                    break
            found = Savings(*np.where(counts[:, None] > 0, self._mean(totals, np.maximum(counts, 1)), rough))
        return found

    def loose(self, so_far: Savings, among: Flags | bool = True, reach: float = np.inf) -> Flags:
        """(cases,) the leaders that are in `reach`, but not close. On a large site, so few that a batch ends soon."""
        margins = leading_margins(so_far, self.tables)
        loose = (margins > AIM) & (margins <= reach) & among
        cells = len(self.worlds.graph.cause) * self.worlds.words
        affordable = max(int(_BATCH_WORK / (cells + 1)), 2 * _LEADERS)
        return loose & most_promising(np.abs(so_far.value) * loose[:, None], affordable)

    def _mean(self, totals: Floats, counts: Floats) -> Savings:
        means = totals / counts[:, None]
        unseen = self.unseen / REPLICATES / counts[:, None]
        return Savings(means.mean(axis=0), _WIDER * margin(means) + _UNSEEN * unseen)
