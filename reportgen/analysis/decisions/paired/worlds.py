"""Plain worlds, 64 to a word, that can be run again and again with one thing changed.

A world settles which links fire, which barriers fail, and where its one cascade starts. The words are in REPLICATES
equal blocks, which are independent.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from threading import Lock
from typing import NamedTuple

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Floats, Ints, ranges, row_sums, sums
from reportgen.analysis.bits import Words
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.sampling.arena import Arena, draw_links
from reportgen.analysis.cascade.transitions import transitions_of
from reportgen.analysis.cascade.weighted.replicates import REPLICATES
from reportgen.analysis.randomness import Stream

_DEALS = 4  # batches made from one draw of the links, which costs more than running them
_MOST_CLASSES = 6
_WORK_PER_DRAW = 50
_WORK_PER_VISIT = 5000
_WORK_PER_CELL = 25


class WorldBatch(NamedTuple):
    live: Words  # (transitions, words) before barriers
    drawn: Words  # (the barriers' variables, words)
    start: Ints  # (worlds,) a state
    starts: Words  # (states, words) the same, as bits


class Worlds:
    def __init__(self, graph: Graph, shares: Floats, words: int, random: Stream) -> None:
        """`shares` (events,) says roughly how to share out the starts. Each replicate has so many `words`."""
        self.graph = graph
        self.transitions = transitions_of(graph)
        self.random = random
        self.words = REPLICATES * words
        self.work = 0  # so far, in links followed for one word
        self._lock = Lock()
        self.barrier = graph.link_barriers[self.transitions.link]  # (transitions,), as are the next two
        self.effect = graph.effect[self.transitions.link]
        self.is_alternative = graph.is_alternative[self.transitions.link, self.transitions.start % graph.strengths]
        # (events + 1,) where the transitions from each event begin.
        self._firsts = np.searchsorted(graph.cause[self.transitions.link], np.arange(graph.size + 1))
        self._leaving = [slice(*ends) for ends in pairwise(self._firsts.tolist())]
        self._mean_ways = 1 + len(self.barrier) // graph.size
        self._order = sorted(range(graph.size), key=lambda event: graph.ancestors[event].bit_count())  # causes first
        # Starts that are oversampled alike form a class with its own words, so that a word's worlds have one weight.
        states = np.flatnonzero(self.transitions.primary)
        rate = self.transitions.primary[states]
        share = (shares[:, None] * graph.shares).reshape(-1)[states]
        boost = np.log(share) - np.log(rate)
        step = max(1.0, np.ptp(boost) / (_MOST_CLASSES - 1))
        _, kind = np.unique((boost - boost.min()) // step, return_inverse=True)
        ends = np.rint(np.cumsum(sums(kind, share)) / share.sum() * (words - kind.max() - 1)).astype(np.intp)
        counts = np.diff(ends, prepend=0) + 1
        weights = sums(kind, rate) / (64 * counts)
        self._classes = [(states[kind == own], 64 * count) for own, count in enumerate(counts.tolist())]
        self.weight = np.repeat(weights, counts)  # (words of a replicate,) per year, of each world
        self.world_weight = np.tile(np.repeat(self.weight, 64), REPLICATES)  # (worlds,) the same
        self.state_weight = sums(states, weights[kind], graph.shares.size)  # (states,) of a world that starts there

    def spend(self, work: int) -> None:
        with self._lock:
            self.work += work

    def batches(self) -> Iterator[WorldBatch]:
        """Without end. To deal again, the draws of each cause move along within their replicate, by their own step."""
        while True:
            live = draw_links(
                self.transitions, np.arange(len(self.barrier)), self.words, self.random, bits.exact_random_bits
            )
            blocks = live.reshape(len(live), REPLICATES, len(self.weight))
            self.spend(_WORK_PER_DRAW * live.size)
            for _ in range(_DEALS):
                drawn = self.graph.barriers.draw(self.words, self.random, bits.exact_random_bits)
                start = self._start()
                yield WorldBatch(live, drawn, start, bits.one_in_each(start, self.graph.shares.size))
                steps = self.random.uniform(self.graph.size) * len(self.weight)
                for rows, step in zip(self._leaving, steps, strict=True):
                    blocks[rows] = np.roll(blocks[rows], int(step), axis=2)

    def _start(self) -> Ints:
        chosen = []
        for states, count in self._classes:
            points = (np.arange(count) + self.random.uniform(REPLICATES)[:, None]) / count
            running = np.cumsum(self.transitions.primary[states])
            chosen.append(states[np.searchsorted(running[:-1] / running[-1], points, "right")])
        return np.hstack(chosen).reshape(-1)

    def failed(self, drawn: Words) -> Words:
        """(guarded links + 1, words) where each lets a cascade pass. The last is for what has no barrier."""
        return self.graph.barriers.failed(drawn)

    def occurring(self, batch: WorldBatch, drawn: Words) -> Words:
        """(events, words) which occur in the batch, with the barriers' variables as `drawn` has them."""
        return self.run(*self.behind_barriers(batch, self.failed(drawn)))

    def behind_barriers(self, batch: WorldBatch, failed: Words) -> tuple[Words, Words]:
        """The batch's `live` and `starts`."""
        self.spend(4 * (batch.live.size + batch.starts.size))
        return batch.live & failed[self.barrier], batch.starts & failed[self.graph.state_barriers]

    def run(self, live: Words, starts: Words) -> Words:
        """(events, words) which occur."""
        return self.run_with_drawing(live, starts)[0]

    def run_thinned(self, live: Words, starts: Words, transitions: Ints, kept: Words) -> Words:
        """The same, with these transitions firing only where they are `kept`. It makes no further copy of `live`."""
        live = live[self._arena.transitions]
        live[self._arena.transition[transitions]] &= kept
        return self.by_event(self._step_by_step(live, starts)[0])

    def run_with_drawing(self, live: Words, starts: Words) -> tuple[Words, Words]:
        """(events, words) which occur, and (states, words) which draw their links: all but those at Max steps."""
        states, drawing = self._states(live, starts)
        return self.by_event(states), drawing

    def run_with_firings(self, live: Words, starts: Words) -> tuple[Words, Words]:
        """(events, words) which occur, and (links, words) which fire from one of those to another."""
        states, _ = self._states(live, starts)
        occurred = self.by_event(states)
        fired = np.zeros((len(self.graph.cause), self.words), np.uint64)
        for transition, (link, start) in enumerate(zip(self.transitions.link, self.transitions.start, strict=True)):
            fired[link] |= live[transition] & states[start]
        return occurred, fired & occurred[self.graph.effect]

    def _states(self, live: Words, starts: Words) -> tuple[Words, Words]:
        """(states, words) which occur, and which draw their links."""
        if self.graph.is_simple:
            occurred = self.spread(live, starts.copy(), np.zeros_like(starts))
            return occurred, occurred
        return self._step_by_step(live[self._arena.transitions], starts)

    def _step_by_step(self, live: Words, starts: Words) -> tuple[Words, Words]:
        """The same, with `live` in the arena's order."""
        occurred = starts.copy()
        layer = starts
        running = np.arange(self.words)
        for _ in range(self.graph.steps):
            busy = np.flatnonzero(np.bitwise_or.reduce(layer))
            if not len(busy):
                break
            if 2 * len(busy) < len(running):
                running = running[busy]
                layer = layer.take(busy, axis=1)
                live = live.take(busy, axis=1)
            layer = self._arena.next_layer(layer, occurred[:, running], live)
            occurred[:, running] |= layer
            self.spend(live.size + _WORK_PER_VISIT * len(self._arena.rank_starts))
        drawing = occurred.copy()
        drawing[:, running] &= ~layer
        return occurred, drawing

    def by_event(self, states: Words) -> Words:
        return np.asarray(np.bitwise_or.reduce(states.reshape(self.graph.size, -1, self.words), axis=1))

    def spread(self, live: Words, reached: Words, done: Words) -> Words:
        """On a simple site, adds to `reached` (events, words) all that follows from what is not yet `done`."""
        while True:
            unsettled = reached != done
            cells = np.count_nonzero(unsettled)
            if not cells:
                return reached
            if cells * _WORK_PER_CELL * self._mean_ways < self._sweep_work(reached):
                self._follow_cells(live, reached, done, np.flatnonzero(unsettled))
            else:
                self._sweep(live, reached, done)

    def _sweep_work(self, reached: Words) -> int:
        return _WORK_PER_VISIT * len(reached) + len(self.barrier) * len(reached[0])

    def _sweep(self, live: Words, reached: Words, done: Words) -> None:
        """Each event in turn passes on what it has gained, in all the words."""
        for event in self._order:
            fresh = reached[event] ^ done[event]
            if fresh.any():
                done[event] = reached[event]
                rows = self._leaving[event]
                reached[self.transitions.end[rows]] |= live[rows] & fresh
        self.spend(self._sweep_work(reached))

    def _follow_cells(self, live: Words, reached: Words, done: Words, cells: Ints) -> None:
        """Step by step, for as long as the cells that gain are few. A cell is one word of one event."""
        width = reached.shape[1]
        all_reached = reached.reshape(-1)
        all_done = done.reshape(-1)
        while len(cells):
            work = len(cells) * _WORK_PER_CELL * self._mean_ways
            if work >= self._sweep_work(reached):
                break
            fresh = all_reached[cells] ^ all_done[cells]
            all_done[cells] ^= fresh
            event, word = np.divmod(cells, width)
            transition, ways = ranges(self._firsts[event], self._firsts[event + 1])
            word = np.repeat(word, ways)
            cells = self.transitions.end[transition] * width + word
            arriving = np.repeat(fresh, ways) & live.reshape(-1)[transition * width + word] & ~all_reached[cells]
            gains = np.flatnonzero(arriving)
            np.bitwise_or.at(all_reached, cells[gains], arriving[gains])
            cells = np.sort(cells[gains])
            cells = cells[np.diff(cells, prepend=-1) > 0]
            self.spend(work + 4 * _WORK_PER_VISIT)

    def rates(self, occurred: Words, words: Ints | None = None) -> Floats:
        """(replicates, rows) per year, from (rows, words). `words` says which those are, if not all."""
        replicate, place = np.divmod(np.arange(self.words) if words is None else words, len(self.weight))
        weight = self.weight[place]
        is_first = np.ones(len(place), bool)  # of a run of words with one replicate and one weight
        is_first[1:] = (replicate[1:] != replicate[:-1]) | (weight[1:] != weight[:-1])
        firsts = np.flatnonzero(is_first)
        self.spend(2 * occurred.size)
        return row_sums(replicate[firsts], (bits.counted(occurred, firsts) * weight[firsts]).T, REPLICATES)

    def difference(self, one: Words, other: Words, harm: Floats) -> Floats:
        """(replicates, measures) the harm of what occurs in one run, less that in the other."""
        rows: Ints = np.flatnonzero((one != other).any(axis=1))
        one, other = one[rows], other[rows]
        return (self.rates(one & ~other) - self.rates(other & ~one)) @ harm[rows]

    def harm_by_world(self, occurred: Words, harm: Floats) -> Floats:
        """(measures, worlds) per year, from (events, words)."""
        rows = np.flatnonzero(occurred.any(axis=1))
        blocks = np.split(occurred[rows], REPLICATES, axis=1)
        in_one_world = np.hstack([harm[rows].T @ bits.unpack(block).astype(float) for block in blocks])
        return np.asarray(in_one_world * self.world_weight)

    @cached_property
    def _arena(self) -> Arena:
        return Arena(self.graph, self.transitions, np.ones(self.graph.size, bool))
