"""What one change saves in a batch of worlds. Each function gives (replicates, cases, measures), per year.

`harm` is (events, measures): what one occurrence counts for. Only the `wanted` cases are worked out.
"""

from collections.abc import Callable

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Flags, Floats, Ints
from reportgen.analysis.bits import Words
from reportgen.analysis.cascade.dominators import Firings, halved_by_link
from reportgen.analysis.cascade.weighted.replicates import REPLICATES
from reportgen.analysis.decisions.paired.worlds import WorldBatch, Worlds
from reportgen.analysis.randomness import Stream
from reportgen.analysis.threads import in_threads

_WEAK = 0.5
_FIRINGS_AT_ONCE = 100_000
_CELLS_AT_ONCE = 2_000_000


def case_by_case(worlds: Worlds, run: Callable[[int, Stream], Floats], wanted: Ints, shape: tuple[int, int]) -> Floats:
    """`run` gives one case's (replicates, measures), and `shape` is (cases, measures)."""
    saved = np.zeros((REPLICATES, *shape))
    for case, own in zip(wanted, in_threads(run, wanted.tolist(), worlds.random.split(len(wanted))), strict=True):
        saved[:, case] = own
    return saved


def change_barriers(worlds: Worlds, harm: Floats, falls: Floats, batch: WorldBatch, wanted: Ints) -> Floats:
    """`falls` is (variables, cases): how far each case lowers the chance of each of the barriers' variables."""
    now = worlds.occurring(batch, batch.drawn)

    def change(case: int, random: Stream) -> Floats:
        """In each world, either the variables before or those after are as drawn. One run gives the other."""
        factor, before, after = changed_variables(worlds, batch.drawn, falls[:, case], random)
        other = worlds.occurring(batch, batch.drawn ^ before ^ after)
        swapped = (now ^ other) & np.bitwise_or.reduce(before ^ batch.drawn)
        return factor * worlds.difference(now ^ swapped, other ^ swapped, harm)

    return case_by_case(worlds, change, wanted[falls[:, wanted].any(axis=0)], (falls.shape[1], harm.shape[1]))


def changed_variables(worlds: Worlds, drawn: Words, falls: Floats, random: Stream) -> tuple[float, Words, Words]:
    """A factor, and the barriers' variables before and after. The saving is the factor times the harm that is lost."""
    moved = np.flatnonzero(falls)
    before, after = drawn.copy(), drawn.copy()
    if len(moved) == 1:  # every figure is linear in its chance, so each world is seen with it true and with it false
        before[moved], after[moved] = bits.ALL, 0
        return float(falls[moved[0]]), before, after
    is_fall = falls[moved] > 0
    false, true = worlds.graph.barriers.chances[moved].T
    turning = np.abs(falls[moved]) / np.maximum(np.where(is_fall, true, false), 1e-300)
    turns = bits.exact_random_bits(turning, worlds.words, random)  # each in just enough of the worlds
    after[moved] = np.where(is_fall[:, None], drawn[moved] & ~turns, drawn[moved] | turns)
    return 1.0, before, after


def halve_each_link(worlds: Worlds, harm: Floats, batch: WorldBatch, wanted: Ints) -> Floats:
    """A run for each, on a site that is not simple."""
    live, starts = worlds.behind_barriers(batch, worlds.failed(batch.drawn))
    now = worlds.run(live, starts)

    def halve(link: int, random: Stream) -> Floats:
        factor, own, kept = half_of_draws(worlds, link, random)
        return factor * worlds.difference(now, worlds.run_thinned(live, starts, own, kept), harm)

    return case_by_case(worlds, halve, wanted, (len(worlds.graph.cause), harm.shape[1]))


def half_of_draws(worlds: Worlds, link: int, random: Stream) -> tuple[float, Ints, Words]:
    """A factor for the harm that is lost, the link's transitions, and (those, words) where a halving keeps them.

    A link that is drawn once at most is taken away whole, for half the harm: that is less noisy.
    """
    strengths = worlds.graph.strengths
    own = np.flatnonzero(worlds.transitions.link == link)
    if worlds.graph.draws_links_once:
        return 0.5, own, np.zeros((len(own), worlds.words), np.uint64)
    return 1.0, own, random.words((strengths, worlds.words))[worlds.transitions.start[own] % strengths]


def halve_links_by_effect(worlds: Worlds, harm: Floats, batch: WorldBatch, wanted: Ints) -> Floats:
    """On a simple site, one run without an event and one onward from it serve all the links into it.

    A link matters where its cause occurs and nothing else brings its effect. It need not have fired there: the world
    counts by its probability. An alternative must have, or another of its draw might fire too. For weak links it is
    enough to look at the worlds in which the effect does not occur, which are already known: they are 1 − p of all.
    """
    graph = worlds.graph
    transitions = worlds.transitions
    failed = worlds.failed(batch.drawn)
    live, starts = worlds.behind_barriers(batch, failed)
    now = worlds.run(live, starts)
    saved = np.zeros((REPLICATES, len(graph.cause), harm.shape[1]))

    def into(effect: int) -> tuple[Ints, Floats]:
        ways = np.flatnonzero(transitions.end == effect)
        is_wanted = np.isin(transitions.link[ways], wanted)
        own = ways[is_wanted]
        is_alternative = worlds.is_alternative[ways]
        chance = transitions.probability[own]
        if (is_alternative[is_wanted] | (chance > _WEAK)).any():
            without = _without(worlds, effect, live, starts)
            matters = _sole_ways(
                without[transitions.start[ways]], live[ways], failed[worlds.barrier[ways]], is_alternative
            )
            matters = matters[is_wanted] & ~starts[effect]
            chance = np.where(is_alternative[is_wanted], 1, chance)
        else:
            without = now
            matters = now[transitions.start[own]] & failed[worlds.barrier[own]] & ~now[effect]
            chance = chance / (1 - chance)
        return transitions.link[own], _onward(worlds, harm, effect, live, without, matters) * chance[:, None] / 2

    for links, gains in in_threads(into, np.unique(graph.effect[wanted]).tolist()):
        saved[:, links] = gains
    return saved


def _without(worlds: Worlds, event: int, live: Words, starts: Words) -> Words:
    """(events, words) which occur if this one cannot."""
    reached = starts.copy()
    done = np.zeros_like(starts)
    reached[event] = done[event] = bits.ALL  # so that nothing passes through it
    worlds.spread(live, reached, done)
    reached[event] = 0
    return reached


def _sole_ways(tried: Words, live: Words, open_: Words, is_alternative: Flags) -> Words:
    """(links into one event, words) where it is tried, and none of the others brings the event."""
    brings = tried & live
    so_far = np.bitwise_or.accumulate(brings)
    twice = np.bitwise_or.reduce(brings[1:] & so_far[:-1])
    unopposed = np.where(is_alternative[:, None], np.uint64(0), tried & open_ & ~so_far[-1])
    return np.asarray(unopposed | brings & ~twice)


def _onward(worlds: Worlds, harm: Floats, event: int, live: Words, without: Words, matters: Words) -> Floats:
    """(replicates, links, measures) the harm that the event would add, in the worlds where each link `matters`."""
    anywhere = np.bitwise_or.reduce(matters)
    words = np.flatnonzero(anywhere)
    if 2 * len(words) < worlds.words:
        live, without, matters = (rows.take(words, axis=1) for rows in (live, without, matters))
        anywhere = anywhere[words]
        worlds.spend(3 * live.size)
    else:
        words = np.arange(worlds.words)
    reached = without.copy()
    reached[event] |= anywhere
    gained = worlds.spread(live, reached, without.copy()) & ~without
    events = np.flatnonzero(gained.any(axis=1))
    return np.stack([worlds.rates(gained[events] & own, words) @ harm[events] for own in matters], axis=1)


def halve_all_links(worlds: Worlds, harm: Floats, batch: WorldBatch) -> Floats:
    """From what each link is the only way to. That is all that it saves on a simple site, and part of it elsewhere."""
    graph = worlds.graph
    live, starts = worlds.behind_barriers(batch, worlds.failed(batch.drawn))
    occurred, fired = worlds.run_with_firings(live, starts)
    starts = worlds.by_event(starts)
    firings = int(np.bitwise_count(fired).sum())
    at_once = max(min(_FIRINGS_AT_ONCE * worlds.words // (firings + 1), _CELLS_AT_ONCE // (64 * graph.size)), 1)

    def in_replicate(replicate: int) -> Floats:
        saved = np.zeros((len(graph.cause), harm.shape[1]))
        places = np.arange(len(worlds.weight))
        for own in np.split(places, places[at_once::at_once]):
            words = replicate * len(places) + own
            event, world = bits.ones(occurred[:, words])
            link, link_world = bits.ones(fired[:, words])
            number = np.empty((graph.size, 64 * len(own)), np.intp)  # of each occurrence
            number[event, world] = np.arange(len(event))
            cause = number[graph.cause[link], link_world]
            effect = number[graph.effect[link], link_world]
            found = Firings(number[bits.ones(starts[:, words])], cause, effect)
            saved += halved_by_link(found, link, harm[event] * worlds.weight[own][world >> 6, None], len(graph.cause))
        return saved

    return np.array(list(in_threads(in_replicate, range(REPLICATES))))
