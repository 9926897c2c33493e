"""Runs many cascades at once, 64 to a machine word, and remembers by which transition each state came about."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Flags, Floats, Ints, places_in_runs, ranges
from reportgen.analysis.bits import BitDrawer, Words
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.transitions import Transitions
from reportgen.analysis.randomness import Stream

_MANY_TRANSITIONS = 5000
_SPARSE = 0.15


def draw_links(
    transitions: Transitions, wanted: Ints, words: int, random: Stream, random_bits: BitDrawer = bits.random_bits
) -> Words:
    """(wanted, words) which of these transitions fire. Of those of one draw, the first whose bit is set does."""
    if not transitions.place.any():
        return random_bits(transitions.conditional[wanted], words, random)
    drawn = np.flatnonzero(np.isin(transitions.draw, transitions.draw[wanted]))
    live = random_bits(transitions.conditional[drawn], words, random)
    place = transitions.place[drawn]
    taken = live.copy()
    for number in range(1, place.max(initial=0) + 1):
        later = np.flatnonzero(place == number)
        live[later] &= ~taken[later - 1]
        taken[later] |= taken[later - 1]
    return live[np.searchsorted(drawn, wanted)]


@dataclass(frozen=True)
class Happened:
    """What happened, in an arena's numbering."""

    occurred: Words  # (states, words)
    parent: Words  # (transitions, words) it is the one by which its end occurred
    step_digits: list[Words]  # each (states, words): a binary digit of the step at which the state occurred

    def steps(self, state: int) -> Ints:
        """(worlds,)"""
        steps = np.zeros(64 * self.occurred.shape[1], np.intp)
        for digit, words in enumerate(self.step_digits):
            steps += bits.unpack(words[state]) * (1 << digit)
        return steps


class Arena:
    """Some events and the transitions among them, laid out for speed.

    Transitions are ranked by probability among those into one state, and stored rank by rank. With the states that have
    most coming first, each rank is then one slice, and ties between transitions go to the lower rank.
    """

    def __init__(self, graph: Graph, transitions: Transitions, events: Flags) -> None:
        self._graph = graph
        self._all = transitions
        inside = np.repeat(events, graph.strengths)
        self.primary_barrier = graph.state_barriers  # (the site's states,)
        self.inside = inside  # (the site's states,)
        self.state = np.cumsum(inside) - 1  # (the site's states,) its number here
        self.size = int(inside.sum())
        own = np.flatnonzero(inside[transitions.end] & inside[transitions.start])
        own = own[np.lexsort((-transitions.probability[own], transitions.end[own]))]
        end = self.state[transitions.end[own]]
        rank = places_in_runs(end)
        self.ways_in = np.bincount(end, minlength=self.size)  # (states,)
        self.seat = np.argsort(np.argsort(-self.ways_in, kind="stable"))  # (states,) its place within a rank
        self.transitions = own[np.lexsort((self.seat[end], rank))]  # (transitions,) its number in the site
        self.rank_starts = np.cumsum([0, *np.bincount(rank)])
        self.start = self.state[transitions.start[self.transitions]]  # (transitions,), as are the next four
        self.end = self.state[transitions.end[self.transitions]]
        self.probability = transitions.probability[self.transitions]
        self.barrier = graph.link_barriers[transitions.link[self.transitions]]
        self.is_charged = graph.charged_barriers[transitions.link[self.transitions]] >= 0
        self.has_barriers = (self.barrier >= 0).any() or (self.primary_barrier[inside] >= 0).any()
        self.transition = np.full(len(transitions.end), -1)  # (the site's transitions,) its number here
        self.transition[self.transitions] = np.arange(len(own))

    def forcing(self, live: Words, transitions: Ints, worlds: Ints) -> Words:
        """Our rows of `live`, with these transitions made to fire in these worlds, and no other of their draws."""
        live = live[self.transitions]
        if self._all.place.any():
            _, draw = np.unique(self._all.draw[self.transitions], return_inverse=True)  # numbered among our own
            spoken_for = np.zeros_like(live)
            bits.set_bits(spoken_for, draw[self.transition[transitions]], worlds)
            live &= ~spoken_for[draw]
        bits.set_bits(live, self.transition[transitions], worlds)
        return live

    def run(self, live: Words, starts: Ints, worlds: Ints, widths: list[int]) -> Happened:
        """Starts each of `worlds` at its state. Step h is taken only in the first `widths[h - 1]` words."""
        layer = np.zeros((self.size, live.shape[1]), np.uint64)
        bits.set_bits(layer, self.state[starts], worlds)
        occurred = layer.copy()
        parent = np.zeros(live.shape, np.uint64)
        digits: list[Words] = []
        for step, width in enumerate(widths, 1):
            busy = np.count_nonzero(layer[:, :width])
            if not busy:
                break
            is_sparse = len(live) > _MANY_TRANSITIONS and busy < _SPARSE * self.size * width
            take_step = self._sparse_step if is_sparse else self._dense_step
            layer = take_step(layer[:, :width], occurred[:, :width], live[:, :width], parent[:, :width])
            occurred[:, :width] |= layer
            if step >> len(digits):
                digits.append(np.zeros_like(occurred))
            for digit, words in enumerate(digits):
                if step >> digit & 1:
                    words[:, :width] |= layer
        return Happened(occurred, parent, digits)

    def _dense_step(self, layer: Words, occurred: Words, live: Words, parent: Words) -> Words:
        """The next layer. What brought each of its states is added to `parent`."""
        arriving = layer[self.start] & live
        struck = np.zeros(layer.shape, np.uint64)
        for low, high in pairwise(self.rank_starts.tolist()):
            arriving[low:high] &= ~struck[: high - low]
            struck[: high - low] |= arriving[low:high]
        layer = self._occurring(struck[self.seat], occurred)
        parent |= arriving & layer[self.end]
        return layer

    def _sparse_step(self, layer: Words, occurred: Words, live: Words, parent: Words) -> Words:
        """The same, visiting only the words in which something has just occurred."""
        state, word = np.nonzero(layer)
        by_start, firsts = self._leaving
        places, ways = ranges(firsts[state], firsts[state + 1])
        transition = by_start[places]
        arriving = np.repeat(layer[state, word], ways)
        word = np.repeat(word, ways)
        arriving &= live[transition, word]
        fired = np.flatnonzero(arriving)
        fired = fired[np.argsort(transition[fired])]
        transition = transition[fired]
        word = word[fired]
        arriving = arriving[fired]
        end = self.end[transition]
        struck = np.zeros(layer.shape, np.uint64)
        for low, high in pairwise(np.unique(np.searchsorted(transition, self.rank_starts)).tolist()):
            cells = end[low:high], word[low:high]
            arriving[low:high] &= ~struck[cells]
            struck[cells] |= arriving[low:high]
        layer = self._occurring(struck, occurred)
        parent[transition, word] |= arriving & layer[end, word]
        return layer

    @cached_property
    def _leaving(self) -> tuple[Ints, Ints]:
        """The transitions in the order of their starts, and (states + 1,) where each state's begin."""
        by_start = np.argsort(self.start, kind="stable")
        return by_start, np.searchsorted(self.start[by_start], np.arange(self.size + 1))

    def next_layer(self, layer: Words, occurred: Words, live: Words) -> Words:
        """(states, words) one step on, without a record of what brought each."""
        struck = np.zeros_like(layer)
        for low, high in pairwise(self.rank_starts.tolist()):
            struck[: high - low] |= layer[self.start[low:high]] & live[low:high]
        return self._occurring(struck[self.seat], occurred)

    def _occurring(self, struck: Words, occurred: Words) -> Words:
        """(states, words) of the states that links have reached, those that occur: the highest, if it is new."""
        strengths = self._graph.strengths
        if strengths == 1:
            return struck & ~occurred
        before = np.zeros_like(struck[::strengths])
        if not self._graph.feedback:  # an event then keeps its first strength
            for strength in range(strengths):
                before |= occurred[strength::strengths]
        for strength in reversed(range(strengths)):
            before |= occurred[strength::strengths]
            struck[strength::strengths] &= ~before
            before |= struck[strength::strengths]
        return struck

    def entries(self, worlds: Happened, states: Ints, samples: Ints, strong: Floats, wary: Flags) -> Ints:
        """Follows each sample's chain back from its state, for as long as the links are `strong` or more.

        A `wary` sample stops at a link whose barriers are charged too.
        """
        states = states.copy()
        going = np.arange(len(states))
        while len(going):
            searching = going
            moved = []
            for rank, rank_start in enumerate(self.rank_starts[:-1].tolist()):
                searching = searching[self.ways_in[states[searching]] > rank]
                way = rank_start + self.seat[states[searching]]
                is_strong = self.probability[way] >= strong[searching]
                searching = searching[is_strong]
                way = way[is_strong]
                is_parent = bits.get_bits(worlds.parent, way, samples[searching])
                if self.has_barriers:
                    is_parent &= ~self.is_charged[way] | ~wary[searching]
                states[searching[is_parent]] = self.start[way[is_parent]]
                moved.append(searching[is_parent])
                searching = searching[~is_parent]
                if not len(searching):
                    break
            going = np.concatenate([going[:0], *moved])
        return states
