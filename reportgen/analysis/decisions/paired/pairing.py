"""What paired worlds can do here: the events that they show, how many are affordable, and the need for shields."""

from functools import cached_property

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Flags, Floats, sums
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.results import CascadeResults, EventCause
from reportgen.analysis.cascade.weighted.replicates import REPLICATES
from reportgen.analysis.decisions.paired.shielded.runaway import exposure, may_matter, seen_to_matter
from reportgen.analysis.decisions.paired.worlds import WorldBatch, Worlds
from reportgen.analysis.randomness import Stream

_SELDOM = 0.1  # of the times that the mean link fires
_COMMON = 2e-4  # of the worlds, for an event to be counted in them
_FEWEST_WORDS, _MOST_WORDS = 16, 128  # in a replicate
_FIRST_WORK, _MOST_FIRST_WORK = 6e8, 1e10  # runs × rows × words
_MOST_VISITS = 1e5  # runs × events
_MOST_CELLS = 5e6  # rows × words
_MOST_SHIELDED = 2e5  # events × the columns of `Chances.log_misses`
_MOST_SHIELDED_ROWS = 60_000
_SMALL, _FEW_ROWS = 80, 10_000  # a site with more events or rows has half as many shielded worlds in a batch


class Pairing:
    """Plain worlds are fit only for the events that they show often enough. The harm of the others is left at 0."""

    def __init__(self, graph: Graph, results: CascadeResults, seed: int) -> None:
        self.graph = graph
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
        growth = np.ones(self.graph.size)
        if shift is not None:
            gain = shift.max(axis=1, initial=0) / np.maximum(self.graph.barriers.failure, 0.01)
            np.maximum.at(growth, self.graph.behind_barriers, 1 + gain)
        return np.asarray(self._seen * growth >= _COMMON)

    @property
    def runs_for_halvings(self) -> int:
        return len(np.unique(self.graph.effect)) if self.graph.is_simple else len(self.graph.cause)

    def is_quick(self, runs: int) -> bool:
        """Whether so many runs are soon made."""
        return self._words(runs) >= _FEWEST_WORDS and runs * self.graph.size <= _MOST_VISITS

    def can_afford(self, runs: int) -> bool:
        return bool(runs * self._rows * REPLICATES * _FEWEST_WORDS <= _MOST_FIRST_WORK)

    @property
    def can_shield(self) -> bool:
        graph = self.graph
        guarded = np.count_nonzero(graph.link_barriers >= 0) * graph.strengths
        cells = graph.size * (graph.shares.size + guarded + np.count_nonzero(graph.outcomes[graph.is_alternative]))
        return bool(cells <= _MOST_SHIELDED and self._rows <= _MOST_SHIELDED_ROWS)

    @cached_property
    def exposure(self) -> Floats:
        return exposure(self.graph)

    @cached_property
    def _may_matter(self) -> Floats:
        return may_matter(self.graph)

    @cached_property
    def can_matter(self) -> Floats:
        """(links,) at most about how often each does, where it fires."""
        return np.maximum(self._may_matter, seen_to_matter(self.shielded_worlds()))

    @cached_property
    def runs_away(self) -> bool:
        """Its links so seldom matter that all are weighed with shields."""
        most = _SELDOM * len(self.graph.cause)
        return self.can_shield and bool(self._may_matter.sum() < most and self.can_matter.sum() < most)

    def _words(self, runs: int) -> int:
        return int(min(_FIRST_WORK / max(runs, 1), _MOST_CELLS) / self._rows / REPLICATES)

    def worlds(self, runs: int) -> Worlds:
        words = min(max(self._words(runs), _FEWEST_WORDS), _MOST_WORDS)
        return Worlds(self.graph, self._shares, words, Stream(self._seed))

    def shielded_worlds(self) -> Worlds:
        is_small = self.graph.size < _SMALL and self._rows < _FEW_ROWS
        words = _FEWEST_WORDS if is_small else _FEWEST_WORDS // 2
        return Worlds(self.graph, self._shares, words, Stream(self._seed).split(1)[0])

    def one_world(self, worlds: Worlds, batch: WorldBatch, harm: Floats) -> Floats:
        """(events, measures) the most that all which follows each may count for, in one world of a replicate.

        That is its costliest event, or as much of them all as the costliest cascade of one replicate held.
        """
        costliest = np.zeros_like(harm)
        in_all = np.zeros_like(harm)
        for event in np.flatnonzero(harm.any(axis=1)).tolist():
            before = self.graph.leading_to([event])
            counts_for = harm[event] * worlds.state_weight.reshape(len(harm), -1)[before].max()
            costliest[before] = np.maximum(costliest[before], counts_for)
            in_all[before] += counts_for
        occurred = worlds.occurring(batch, batch.drawn)
        events, world = bits.ones(occurred[:, : len(worlds.weight)])
        counts_for = (column[events] * worlds.weight[world >> 6] for column in harm.T)
        largest = np.array([sums(world, column).max(initial=0) for column in counts_for])
        return np.asarray(np.clip(largest, costliest, in_all))


def _share_of_worlds(causes: tuple[EventCause, ...], rate: float, boost: dict[str, float]) -> float:
    """A large site lists only its main root causes, which then stand for all."""
    listed = sum(cause.rate for cause in causes)
    return sum(cause.rate * boost[cause.id] for cause in causes) * rate / listed if listed else 0.0
