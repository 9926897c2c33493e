"""Savings from running the same worlds with and without each change, so that all it leaves alone cancels."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Flags, Floats, Ints, sums
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.response import Savings
from reportgen.analysis.cascade.results import CascadeResults, EventCause
from reportgen.analysis.cascade.weighted.replicates import REPLICATES, margin
from reportgen.analysis.decision_diagrams import OverBudget
from reportgen.analysis.decisions.paired.runs import (
    change_barriers,
    halve_all_links,
    halve_each_link,
    halve_links_by_effect,
)
from reportgen.analysis.decisions.paired.worlds import WorldBatch, Worlds
from reportgen.analysis.randomness import Stream
from reportgen.model.progress import advance

AIM = 0.05  # the relative margin of the leading savings
_WIDER = 1.25  # than Student's margin: replicates are skewed, and stopping once they agree favours lucky ones
_LEADERS = 10
_COMMON = 2e-4  # of the worlds, for an event to be counted in them
_UNSEEN = 3  # worlds' worth of what the sample may have missed
_FEWEST_WORDS, _MOST_WORDS = 16, 128  # in a replicate
_FIRST_WORK, _MOST_FIRST_WORK = 6e8, 1e10  # runs × rows × words
_MOST_VISITS = 1e5  # runs × events
_MOST_CELLS = 5e6  # rows × words
_LATER_WORK = 1.2e10  # as Worlds counts it
_MOST_BATCHES = 400
_BATCH_WORK = 5e8  # cases × links × words
_LINKS_RUN = 40  # where each needs a run of its own, and not all can have one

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


class Pairing:
    """Plain worlds are fit only for the events that they show often enough. The harm of the others is left at 0."""

    def __init__(self, graph: Graph, results: CascadeResults, seed: int) -> None:
        self._graph = graph
        self._seed = seed
        events = [results.events[id_] for id_ in graph.ids]
        losses = [event.loss_caused or 0 for event in events]
        deaths = [event.fatalities_caused.value for event in events]
        claims = np.array([graph.rate, graph.rate > 0, losses, deaths])
        claims = claims[claims.any(axis=1)]
        self._shares = (claims / claims.sum(axis=1, keepdims=True)).mean(axis=0)  # (events,) of the worlds' starts
        boost = dict(zip(graph.ids, self._shares / np.maximum(graph.rate, 1e-300), strict=True))
        self._seen = np.array([_share_of_worlds(event.root_causes, event.rate, boost) for event in events])
        self._rows = np.count_nonzero(graph.outcomes) + 4 * graph.shares.size + len(graph.barriers.diagram.variable)

    def common(self, shift: Floats | None = None) -> Flags:
        """(events,) `shift` is (guarded links, cases), of the chance of passing, which makes events commoner."""
        growth = np.ones(self._graph.size)
        if shift is not None:
            gain = shift.max(axis=1, initial=0) / np.maximum(self._graph.barriers.failure, 0.01)
            np.maximum.at(growth, self._behind_barriers, 1 + gain)
        return np.asarray(self._seen * growth >= _COMMON)

    @property
    def runs_for_halvings(self) -> int:
        return len(np.unique(self._graph.effect)) if self._graph.is_simple else len(self._graph.cause)

    def is_quick(self, runs: int) -> bool:
        """Whether so many runs are soon made."""
        return self._words(runs) >= _FEWEST_WORDS and runs * self._graph.size <= _MOST_VISITS

    def halvings(self, harm: Floats, besides: Floats) -> Savings:
        """`besides` is (links, measures), saved on the rare events. A link that is not run has an endless margin."""
        graph = self._graph
        runs = self.runs_for_halvings
        links = np.arange(len(self._graph.cause))
        runs_for_leaders = _LINKS_RUN if graph.is_simple else 4 * _LINKS_RUN
        worlds = self._worlds(runs if self.is_quick(runs) else runs_for_leaders)
        compare = partial(halve_links_by_effect if graph.is_simple else halve_each_link, worlds, harm)
        batches = worlds.batches()
        weighed = np.ones(len(links), bool)
        batch = next(batches)
        scale = np.ones(len(links))  # the most of a world that a link is credited with
        if self.is_quick(runs):
            first = compare(batch, links)
            if graph.is_simple:
                scale = np.where(graph.is_alternative[:, 0], 0.5, np.minimum(graph.probability, 0.5))
        else:
            first = halve_all_links(worlds, harm, batch)
            if not graph.is_simple:
                weighed = _most_promising(first.mean(axis=0) + besides, _LINKS_RUN)
                first = compare(next(batches), links[weighed])
        unseen = scale[:, None] * self._one_world(worlds, batch, harm)[graph.effect]
        found = _Refinement(worlds, compare, np.zeros(len(links), np.intp), unseen).refined(first, batches)
        weighed |= ~unseen.any(axis=1)  # it leads to no common event
        return Savings(found.value, np.where(weighed[:, None], found.margin, np.inf))

    def barriers(self, chances: Floats, shift: Floats, harm: Floats) -> Savings:
        """`chances` is (variables, 2, cases), of the barriers. Raises OverBudget if the cases are far too many."""
        barriers = self._graph.barriers
        cases = chances.shape[2]
        if cases * self._rows * REPLICATES * _FEWEST_WORDS > _MOST_FIRST_WORK:
            raise OverBudget
        worlds = self._worlds(cases)
        falls = barriers.chances[:, 1, None] - chances[:, 1]  # (variables, cases)
        falls[np.abs(falls) <= 1e-12 * barriers.chances[:, 1, None]] = 0  # mere rounding
        compare = partial(change_barriers, worlds, harm, falls)
        batches = worlds.batches()
        batch = next(batches)
        one_world = self._one_world(worlds, batch, harm)[self._behind_barriers]
        scale = np.where(np.count_nonzero(falls, axis=0) > 1, 1, np.abs(falls).max(axis=0, initial=0))
        unseen = np.array([one_world[moved].max(axis=0, initial=0) for moved in shift.T != 0]) * scale[:, None]
        refinement = _Refinement(worlds, compare, barrier_tables(shift), unseen)
        return refinement.refined(compare(batch, np.arange(cases)), batches)

    @property
    def _behind_barriers(self) -> Ints:
        number = {id_: place for place, id_ in enumerate(self._graph.ids)}
        return np.array([number[effect] for _, effect in self._graph.barriers.link_ids], np.intp)

    def _words(self, runs: int) -> int:
        return int(min(_FIRST_WORK / max(runs, 1), _MOST_CELLS) / self._rows / REPLICATES)

    def _worlds(self, runs: int) -> Worlds:
        words = min(max(self._words(runs), _FEWEST_WORDS), _MOST_WORDS)
        return Worlds(self._graph, self._shares, words, Stream(self._seed))

    def _one_world(self, worlds: Worlds, batch: WorldBatch, harm: Floats) -> Floats:
        """(events, measures) the most that all which follows each may count for, in one world of a replicate.

        That is its costliest event, or as much of them all as the costliest cascade of one replicate held.
        """
        costliest = np.zeros_like(harm)
        in_all = np.zeros_like(harm)
        for event in np.flatnonzero(harm.any(axis=1)).tolist():
            before = self._graph.leading_to([event])
            counts_for = harm[event] * worlds.start_weight[before].max()
            costliest[before] = np.maximum(costliest[before], counts_for)
            in_all[before] += counts_for
        occurred = worlds.occurring(batch, batch.drawn)
        events, world = bits.ones(occurred[:, : len(worlds.weight)])
        counts_for = (column[events] * worlds.weight[world >> 6] for column in harm.T)
        largest = np.array([sums(world, column).max(initial=0) for column in counts_for])
        return np.asarray(np.clip(largest, costliest, in_all))


def barrier_tables(shift: Floats) -> Ints:
    """(cases,) 0 where barriers are added, and 1 where they are taken away."""
    return np.asarray(shift.sum(axis=0) > 0, np.intp)


def _share_of_worlds(causes: tuple[EventCause, ...], rate: float, boost: dict[str, float]) -> float:
    """A large site lists only its main root causes, which then stand for all."""
    listed = sum(cause.rate for cause in causes)
    return sum(cause.rate * boost[cause.id] for cause in causes) * rate / listed if listed else 0.0


def _most_promising(saved: Floats, count: int) -> Flags:
    """(cases,) so many, by their place in any measure."""
    places = np.argsort(np.argsort(-saved, axis=0, kind="stable"), axis=0, kind="stable")
    best = np.where(saved > 0, places, len(saved)).min(axis=1)
    return np.isin(range(len(saved)), np.argsort(best, kind="stable")[:count])


@dataclass(frozen=True)
class _Refinement:
    worlds: Worlds
    compare: Comparer
    tables: Ints  # (cases,)
    unseen: Floats  # (cases, measures) what one world can count for

    def refined(self, first: Floats, batches: Iterator[WorldBatch]) -> Savings:
        """The leaders start afresh, so that luck in the `first` batch cannot flatter them."""
        totals = first
        counts = np.ones(len(self.tables))
        is_first = np.ones(len(self.tables), bool)
        budget = self.worlds.work + _LATER_WORK
        made = 0
        while made < _MOST_BATCHES and self.worlds.work < budget:
            wanted = self._wanted(self._savings(totals, counts))
            if not wanted.any():
                break
            totals[:, wanted & is_first] = 0
            counts[wanted & is_first] = 0
            is_first &= ~wanted
            for batch in islice(batches, max(made // 4, 2)):  # each look is a chance to stop on luck, so they thin out
                advance("Weighing what could be done", 1 - (budget - self.worlds.work) / _LATER_WORK)
                totals += self.compare(batch, np.flatnonzero(wanted))
                counts += wanted
                made += 1
                if self.worlds.work >= budget:
                    break
        return self._savings(totals, counts)

    def _wanted(self, so_far: Savings) -> Flags:
        """(cases,) the leaders that are still loose. On the largest sites, only so many that a batch ends soon."""
        loose = leading_margins(so_far, self.tables) > AIM
        cells = len(self.worlds.graph.cause) * self.worlds.words
        affordable = max(int(_BATCH_WORK / (cells + 1)), 2 * _LEADERS)
        return loose & _most_promising(np.abs(so_far.value) * loose[:, None], affordable)

    def _savings(self, totals: Floats, counts: Floats) -> Savings:
        means = totals / counts[:, None]
        unseen = self.unseen / REPLICATES / counts[:, None]
        return Savings(means.mean(axis=0), _WIDER * margin(means) + _UNSEEN * unseen)
