"""Savings from running the same worlds with and without each change, so that all it leaves alone cancels."""

from collections.abc import Callable
from itertools import islice

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Flags, Floats, Ints
from reportgen.analysis.bits import Words
from reportgen.analysis.cascade.graph import Graph, as_flags
from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.decisions.response import Savings
from reportgen.analysis.decisions.sampling import REPLICATES, margin
from reportgen.analysis.decisions.worlds import Batch, Worlds, is_plain
from reportgen.analysis.randomness import Stream

AIM = 0.05  # the relative margin of the leading savings
_WIDER = 1.25  # than Student's margin: replicates are skewed, and stopping once they agree favours lucky ones
_LEADERS = 10
_COMMON = 2e-4  # of the worlds, for an event to be counted in them
_SLIGHT, MANY_BARRIERS = 0.02, 2000  # a share of each measure; cases × posts
_UNSEEN = 3  # worlds' worth of what the sample may have missed
_FEWEST_WORDS, _MOST_WORDS = 16, 128  # in a replicate
_FIRST_WORK, _LATER_WORK = 6e8, 2.5e9  # runs × rows × words
_MOST_VISITS, _MOST_CELLS, _MOST_BATCHES = 1e5, 5e6, 48  # runs × events; rows × words

# From a batch and the runs to make, (replicates, cases, measures). A run serves one case or several.
Trial = Callable[[Batch, Ints], Floats]


def leading_margins(savings: Savings, tables: Ints) -> Floats:
    """(cases,) the relative margin of each that may be among the largest of its table; 0 for the others."""
    found = np.zeros(len(tables))
    main = 0 if savings.value[:, 0].any() else 1
    for table in np.unique(tables):
        own = np.flatnonzero(tables == table)
        for measure in (main, 2):
            value, spread = np.abs(savings.value[own, measure]), savings.margin[own, measure]
            least = np.sort(value)[-_LEADERS:][0]
            leads = (value > 0) & (value + spread / 2 >= least)
            relative = spread / np.maximum(np.maximum(value, least), 1e-300)
            found[own] = np.maximum(found[own], np.where(leads, relative, 0))
    return found


class Pairing:
    """Each answer is the savings on the events that plain worlds show often enough, and which events those are.

    It is None if the site is too large, or has no such event.
    """

    def __init__(self, graph: Graph, results: CascadeResults, seed: int) -> None:
        self._graph, self._seed = graph, seed
        events = [results.events[id_] for id_ in graph.ids]
        self._rates = np.array([event.rate for event in events])
        claims = np.array(
            [
                graph.rate,
                graph.rate > 0,
                [e.loss_caused or 0 for e in events],
                [e.fatalities_caused.value for e in events],
            ]
        )
        claims = claims[claims.any(axis=1)]
        self._shares = (claims / claims.sum(axis=1, keepdims=True)).mean(axis=0)
        boost = dict(zip(graph.ids, self._shares / np.maximum(graph.rate, 1e-300), strict=True))
        self._seen = np.array([sum(cause.rate * boost[cause.id] for cause in e.root_causes) for e in events])
        self._rows = np.count_nonzero(graph.outcomes) + 4 * graph.shares.size + len(graph.guards.diagram.variable)

    def halvings(self, worth: Floats) -> tuple[Savings, Flags] | None:
        graph, common = self._graph, self._seen >= _COMMON
        plain = is_plain(graph)
        run_of = graph.effect if plain else np.arange(len(graph.cause))
        if not (worlds := self._worlds(len(np.unique(run_of)), common)):
            return None
        worth = worth * common[:, None]
        halve = _halve_links_into if plain else _halve_each_link
        scale = np.where(graph.forked[:, 0], 0.5, graph.probability / 2) if plain else np.ones(len(run_of))
        unseen = scale[:, None] * self._one_world(worlds, worth)[graph.effect]
        tables = np.zeros(len(run_of), np.intp)
        return self._estimate(worlds, lambda *given: halve(worlds, worth, *given), run_of, tables, unseen), common

    def barriers(self, chances: Floats, worth: Floats) -> tuple[Savings, Flags] | None:
        """`chances` is (variables, 2, cases), of the guards."""
        graph, guards, cases = self._graph, self._graph.guards, chances.shape[2]
        shift = guards.diagram.chances(chances) - guards.failure[:, None]  # (posts, cases)
        effects = np.array([graph.ids.index(effect) for _, effect in guards.posts], np.intp)
        growth = np.ones(graph.size)  # an event just behind a barrier is commoner without it
        np.maximum.at(growth, effects, 1 + shift.max(axis=1, initial=0) / np.maximum(guards.failure, 0.01))
        common = self._seen * growth >= _COMMON
        # Weighing many barriers by the other sample is slow, and not worth it for events that count for little.
        slight = (self._rates * ~common) @ worth <= _SLIGHT * self._rates @ worth
        if cases * len(effects) > MANY_BARRIERS and slight.all():
            common[:] = True
        if not (worlds := self._worlds(cases, common)):
            return None
        worth = worth * common[:, None]
        change = guards.chances[:, 1, None] - chances[:, 1]  # (variables, cases)
        change[np.abs(change) <= 1e-12 * guards.chances[:, 1, None]] = 0  # mere rounding
        one_world, scale = self._one_world(worlds, worth)[effects], np.abs(change).max(axis=0, initial=0)
        scale[np.count_nonzero(change, axis=0) > 1] = 1
        unseen = np.array([one_world[moved].max(axis=0, initial=0) for moved in shift.T != 0]) * scale[:, None]

        def trial(batch: Batch, runs: Ints) -> Floats:
            saved = np.zeros((REPLICATES, cases, worth.shape[1]))
            now = worlds.run(*worlds.behind_barriers(batch, worlds.failed(batch.drawn)))
            for case in runs.tolist():
                saved[:, case] = _change_guards(worlds, worth, batch, now, change[:, case])
            return saved

        tables = (shift.sum(axis=0) > 0).astype(np.intp)  # barriers taken away, and barriers added
        return self._estimate(worlds, trial, np.arange(cases), tables, unseen), common

    def _worlds(self, runs: int, common: Flags) -> Worlds | None:
        words = min(_FIRST_WORK / max(runs, 1), _MOST_CELLS) / self._rows / REPLICATES
        if not (runs and common.any()) or words < _FEWEST_WORDS or runs * self._graph.size > _MOST_VISITS:
            return None
        return Worlds(self._graph, self._shares, min(int(words), _MOST_WORDS), Stream(self._seed))

    def _one_world(self, worlds: Worlds, worth: Floats) -> Floats:
        """(events, measures) the most that one event, at or after each, can count for in one world of a replicate."""
        most = np.zeros_like(worth)
        for event, ancestors in enumerate(self._graph.ancestors):
            before = as_flags(ancestors, self._graph.size)
            most[before] = np.maximum(most[before], worth[event] * worlds.start_weight[before].max())
        return most

    def _estimate(self, worlds: Worlds, trial: Trial, run_of: Ints, tables: Ints, unseen: Floats) -> Savings:
        """One batch serves all cases. The leaders then start afresh, so that luck in the first cannot flatter them."""
        batches, cost = worlds.batches(), self._rows * worlds.words
        totals, counts = trial(next(batches), np.unique(run_of)), np.ones(len(run_of))

        def so_far() -> Savings:
            means = totals / counts[:, None]
            return Savings(means.mean(axis=0), _WIDER * margin(means) + _UNSEEN * unseen / REPLICATES / counts[:, None])

        is_first, work = np.ones(len(run_of), bool), _LATER_WORK
        for _ in range(_MOST_BATCHES // 2):
            runs = np.unique(run_of[leading_margins(so_far(), tables) > AIM])
            work -= 2 * (len(runs) + 2) * cost
            if not len(runs) or work < 0:
                break
            cases = np.isin(run_of, runs)
            totals[:, cases & is_first], counts[cases & is_first] = 0, 0
            is_first &= ~cases
            for batch in islice(batches, 2):
                totals += trial(batch, runs)
                counts += cases
        return so_far()


def _change_guards(worlds: Worlds, worth: Floats, batch: Batch, now: Words, change: Floats) -> Floats:
    """(replicates, measures) saved from what occurs `now`, if the chance of each variable falls by its `change`."""
    moved, drawn = np.flatnonzero(change), batch.drawn.copy()
    if not len(moved):
        return np.zeros((REPLICATES, worth.shape[1]))
    if len(moved) == 1:  # every figure is linear in its chance, so each world is seen with it true and with it false
        was_true = batch.drawn[moved[0]]
        drawn[moved] = ~was_true
        other = worlds.run(*worlds.behind_barriers(batch, worlds.failed(drawn)))
        swapped = (now ^ other) & ~was_true
        return float(change[moved[0]]) * worlds.difference(now ^ swapped, other ^ swapped, worth)
    falls, (false, true) = change[moved] > 0, worlds.graph.guards.chances[moved].T
    turning = np.abs(change[moved]) / np.maximum(np.where(falls, true, false), 1e-300)
    turns = bits.coins(turning, worlds.words, worlds.random, digits=32)  # each in just enough of the worlds
    drawn[moved] = np.where(falls[:, None], drawn[moved] & ~turns, drawn[moved] | turns)
    return worlds.difference(now, worlds.run(*worlds.behind_barriers(batch, worlds.failed(drawn))), worth)


def _halve_each_link(worlds: Worlds, worth: Floats, batch: Batch, links: Ints) -> Floats:
    live, starts = worlds.behind_barriers(batch, worlds.failed(batch.drawn))
    now, saved = worlds.run(live, starts), np.zeros((REPLICATES, len(worlds.graph.cause), worth.shape[1]))
    for link in links.tolist():
        own, halved = worlds.moves.link == link, live.copy()
        halved[own] &= worlds.random.words((int(own.sum()), worlds.words))
        saved[:, link] = worlds.difference(now, worlds.run(halved, starts), worth)
    return saved


def _halve_links_into(worlds: Worlds, worth: Floats, batch: Batch, effects: Ints) -> Floats:
    """On a plain site, one run without an event and one onward from it serve all the links into it.

    A link matters where its cause occurs and nothing else brings its effect. It need not have fired there: the world
    counts by its probability. An alternative must have, or another of its draw might fire too.
    """
    graph, moves, failed = worlds.graph, worlds.moves, worlds.failed(batch.drawn)
    live, starts = worlds.behind_barriers(batch, failed)
    saved, weight = np.zeros((REPLICATES, len(graph.cause), worth.shape[1])), np.repeat(worlds.weight, 64)
    for effect in effects.tolist():
        reached, done = starts.copy(), np.zeros_like(starts)
        reached[effect] = done[effect] = bits.ALL  # so that nothing passes through it
        without = worlds.spread(live, reached, done).copy()
        ways = np.flatnonzero(moves.end == effect)
        forked, tried = graph.forked[moves.link[ways], 0], without[moves.start[ways]]
        brings = tried & live[ways]
        so_far = np.bitwise_or.accumulate(brings)
        twice = np.bitwise_or.reduce(brings[1:] & so_far[:-1])
        unopposed = np.where(forked[:, None], np.uint64(0), tried & failed[worlds.guard[ways]] & ~so_far[-1])
        matters = (unopposed | brings & ~twice) & ~starts[effect]
        without[effect] = ~np.bitwise_or.reduce(matters)
        gained = worlds.spread(live, reached, without.copy()) & ~without
        rows, chance = np.flatnonzero(gained.any(axis=1)), np.where(forked, 1, moves.probability[ways])
        blocks = zip(np.hsplit(gained[rows], REPLICATES), np.hsplit(matters, REPLICATES), strict=True)
        for replicate, (events, links) in enumerate(blocks):
            at = np.flatnonzero(bits.unpack(np.bitwise_or.reduce(links)))
            gains = bits.unpack(events).take(at, axis=1).T.astype(float) @ worth[rows] * weight[at, None]
            shown = bits.unpack(links).take(at, axis=1).astype(float)
            saved[replicate, moves.link[ways]] = shown @ gains * chance[:, None] / 2
    return saved
