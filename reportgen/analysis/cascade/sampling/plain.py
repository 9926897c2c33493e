"""Plain cascades, 64 to a machine word, each of which counts for every event.

A world adds between 0 and a known weight to each sum, and worlds are independent, so Chernoff's bounds hold.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Flags, Floats, Ints, run_starts, sums
from reportgen.analysis.bits import Words
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.sampling.arena import Arena, draw_links
from reportgen.analysis.cascade.transitions import Transitions
from reportgen.analysis.decision_diagrams import OverBudget
from reportgen.analysis.randomness import Stream
from reportgen.analysis.threads import in_threads
from reportgen.model.progress import advance

_FEWEST_WORDS = 512  # in a round
_WORDS_PER_SOURCE = 8  # in a round
# A batch is wide enough that the threads seldom wait for each other, and narrow enough for the cache and the memory.
_WORDS_IN_CACHE, _WORDS_OF_LINKS = 3 << 16, 8_000_000  # states × words; transitions × words
_MOST_COUNTS = 35_000_000
_WORK_PER_DRAW = 20
_WORK_PER_RANK = 5000
_SHELTERED = 0.7  # the most that the probabilities of the links to such an event sum to


@dataclass(frozen=True)
class _Rank:
    """One link to each of the first so many seats."""

    links: slice
    cause: Ints  # (links,) seats
    sheltered: Ints  # the seats of the sheltered events among them
    credit: Floats  # (sheltered, 1) each link's part of its effect's ceiling


@dataclass(frozen=True)
class StepCounts:
    """What one step of a batch adds."""

    sources: Ints  # those still running
    counts: Floats  # (rows, sources)
    words: int


class Tallied(NamedTuple):
    counts: Floats  # (causes, steps) the last step is empty
    units: Floats  # (causes,) the rate that one count stands for


class Cascades(ABC):
    """A round starts cascades from every primary event, in whole words, about in proportion to its rate."""

    def __init__(self, graph: Graph, transitions: Transitions, events: Flags) -> None:
        """`events` must include their own ancestors."""
        self._graph = graph
        self._transitions = transitions
        self._arena = Arena(graph, transitions, events)
        self._sources = np.flatnonzero(events & (graph.rate > 0))
        rates = graph.rate[self._sources]
        words = np.ceil(rates / rates.sum() * max(_FEWEST_WORDS, _WORDS_PER_SOURCE * len(rates))).astype(np.intp)
        self._source_of_word = np.repeat(np.arange(len(rates)), words)
        self._weight = rates / (64 * words)  # (sources,) the rate that one world of a round stands for
        self._counts: list[Floats] = []  # by step, each (sources, rows)
        self.rounds = 0
        self.worlds_per_round = 64 * len(self._source_of_word)
        self.work = 0  # in links followed for one word

    @abstractmethod
    def tallied(self, event: int, causes: Ints) -> list[Tallied]:
        """With strengths: above each, and then at each."""

    @abstractmethod
    def _run_batch(self, sources: Ints, random: Stream) -> list[StepCounts]:
        """`sources` is (words,), ascending."""

    def run(self, rounds: int, random: Stream) -> None:
        """Raises OverBudget if cascades are so long that their counts would not fit in memory."""
        sources = np.repeat(self._source_of_word, rounds)
        affordable = min(_WORDS_IN_CACHE // self._arena.size, _WORDS_OF_LINKS // (len(self._arena.transitions) + 1))
        width = min(max(affordable, 64), 2048)
        batches = [sources[first : first + width] for first in range(0, len(sources), width)]
        # Each batch has its own stream, and they are added in order, so the threads cannot change a figure.
        streams = random.split(len(batches))
        for done, steps in enumerate(in_threads(self._run_batch, batches, streams)):
            advance("Running cascades", done / len(batches))
            self._add(steps)
            self.work += _WORK_PER_DRAW * len(self._arena.transitions) * len(batches[done])
        self.rounds += rounds

    def _add(self, steps: list[StepCounts]) -> None:
        for number, step in enumerate(steps):
            if number == len(self._counts):
                if (number + 1) * len(self._sources) * len(step.counts) > _MOST_COUNTS:
                    raise OverBudget
                self._counts.append(np.zeros((len(self._sources), len(step.counts))))
            self._counts[number][step.sources] += step.counts.T
            self.work += step.words * (len(self._arena.transitions) + self._arena.size)
            self.work += _WORK_PER_RANK * (len(self._arena.rank_starts) - 1)

    def _tallied(self, row: int, causes: Ints, first_step: int, ceiling: float) -> Tallied:
        sources = np.searchsorted(self._sources, causes)
        counts = np.zeros((len(causes), first_step + len(self._counts) + 1))
        for step, by_source in enumerate(self._counts, first_step):
            counts[:, step] = by_source[sources, row]
        last = np.flatnonzero(counts.any(axis=0)).max(initial=0)
        return Tallied(counts[:, : last + 2], self._weight[sources] * ceiling / self.rounds)

    def _draw(self, sources: Ints, random: Stream) -> tuple[Words, Words | None, Words]:
        """(transitions, words) which fire, and which are not barred, if any can be; (words,) which worlds start."""
        arena = self._arena
        barriers = self._graph.barriers
        words = len(sources)
        live = draw_links(self._transitions, arena.transitions, words, random, bits.exact_random_bits)
        if not arena.has_barriers:
            return live, None, np.full(words, bits.ALL)
        failed = barriers.failed(barriers.draw(words, random, bits.exact_random_bits))
        at_start = self._graph.primary_barriers[self._sources[sources]]  # (words,)
        return live, failed[arena.barrier], failed[at_start, np.arange(words)]


class PlainCascades(Cascades):
    """Without strengths. The rows of its counts are the arena's seats, and its steps count from 1.

    A sheltered event, whose links are few or weak, is seldom reached. So it is credited with a link's probability each
    time that link has its chance to bring it about. That has the same mean, and less variance.
    """

    def __init__(self, graph: Graph, transitions: Transitions, events: Flags) -> None:
        super().__init__(graph, transitions, events)
        arena = self._arena
        self._seat = arena.seat[arena.state]  # (events,) of those inside
        inflow = sums(arena.seat[arena.end], arena.probability, arena.size)
        self._sheltered = inflow < _SHELTERED
        self._ceiling = np.where(self._sheltered, inflow, 1.0)  # (seats,) the most that one world can count for
        self._ranks = [self._rank(low, high) for low, high in pairwise(arena.rank_starts)]

    def _rank(self, low: int, high: int) -> _Rank:
        arena = self._arena
        sheltered = np.flatnonzero(self._sheltered[: high - low])
        credit = arena.probability[low + sheltered] / self._ceiling[sheltered]
        return _Rank(slice(low, high), arena.seat[arena.start[low:high]], sheltered, credit[:, None])

    def tallied(self, event: int, causes: Ints) -> list[Tallied]:
        return [self._tallied(self._seat[event], causes, 1, self._ceiling[self._seat[event]])]

    def _run_batch(self, sources: Ints, random: Stream) -> list[StepCounts]:
        live, open_, starting = self._draw(sources, random)
        layer = np.zeros((self._arena.size, len(sources)), np.uint64)
        layer[self._seat[self._sources[sources]], np.arange(len(sources))] = starting
        spared = ~layer
        steps = []
        firsts = run_starts(sources)
        for _ in range(self._graph.steps):
            running = np.flatnonzero(np.bitwise_or.reduce(layer, axis=0))
            if not len(running):
                break
            if 2 * len(running) < len(sources):
                live, layer, spared = (rows.take(running, axis=1) for rows in (live, layer, spared))
                open_ = None if open_ is None else open_.take(running, axis=1)
                sources = sources[running]
                firsts = run_starts(sources)
            layer, counts = self._step(firsts, layer, spared, live, open_)
            steps.append(StepCounts(sources[firsts], counts, len(sources)))
        return steps

    def _step(
        self, firsts: Ints, layer: Words, spared: Words, live: Words, open_: Words | None
    ) -> tuple[Words, Floats]:
        """The next layer, which leaves `spared`, and its counts. Links to one event have their chance in turn."""
        counts = np.zeros((len(layer), len(firsts)))
        before = spared.copy()
        room = np.empty_like(layer)
        for rank in self._ranks:
            unreached = spared[: len(rank.cause)]
            tried = room[: len(rank.cause)]
            layer.take(rank.cause, axis=0, out=tried, mode="clip")  # any other mode makes a copy first
            tried &= unreached
            if open_ is not None:
                tried &= open_[rank.links]
            if len(rank.sheltered):
                counts[rank.sheltered] += rank.credit * bits.counted(tried[rank.sheltered], firsts)
            tried &= live[rank.links]
            unreached ^= tried
        before ^= spared
        return before, np.where(self._sheltered[:, None], counts, bits.counted(before, firsts))
