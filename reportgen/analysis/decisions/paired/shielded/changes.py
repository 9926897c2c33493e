"""Any one change, on any site, from a run with shields and a second with the change undone.

Each function gives (replicates, cases, measures) per year, as those of `paired.runs` do. `exposed` is
`runaway.exposure`.
"""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Floats, Ints, log_of_rest, sums
from reportgen.analysis.bits import Words
from reportgen.analysis.cascade.sampling.arena import draw_links
from reportgen.analysis.cascade.weighted.replicates import REPLICATES, by_replicate
from reportgen.analysis.decisions.paired.runs import case_by_case, changed_variables, half_of_draws
from reportgen.analysis.decisions.paired.shielded.shields import Chances, Shields, odds_if_shielded
from reportgen.analysis.decisions.paired.shielded.tallies import AllEvents, OneEvent, Run
from reportgen.analysis.decisions.paired.worlds import WorldBatch, Worlds
from reportgen.analysis.randomness import Stream

KINDS = 4  # of world
_WORK_PER_WORD = 16  # of a transition, besides the runs


class _Open(NamedTuple):
    """What no barrier stops."""

    links: Words  # (transitions, words)
    starts: Words  # (states, words)


def halve_each_shielded(worlds: Worlds, harm: Floats, batch: WorldBatch, wanted: Ints, *, exposed: Floats) -> Floats:
    whole = _open(worlds, worlds.failed(batch.drawn))

    def halve(link: int, random: Stream) -> Floats:
        factor, own, kept = half_of_draws(worlds, link, random)
        links = whole.links.copy()
        links[own] &= kept
        return factor * _added(worlds, exposed, harm, batch, whole._replace(links=links), whole, random)

    return case_by_case(worlds, halve, wanted, (len(worlds.graph.cause), harm.shape[1]))


def change_shielded_barriers(
    worlds: Worlds, harm: Floats, falls: Floats, batch: WorldBatch, wanted: Ints, *, exposed: Floats
) -> Floats:
    def change(case: int, random: Stream) -> Floats:
        factor, *drawn = changed_variables(worlds, batch.drawn, falls[:, case], random)
        more, less = map(worlds.failed, drawn)
        if np.bitwise_count(more).sum() < np.bitwise_count(less).sum():
            factor, more, less = -factor, less, more
        return factor * _added(worlds, exposed, harm, batch, _open(worlds, less), _open(worlds, more), random)

    return case_by_case(worlds, change, wanted, (falls.shape[1], harm.shape[1]))


def _open(worlds: Worlds, failed: Words) -> _Open:
    return _Open(failed[worlds.barrier], failed[worlds.graph.state_barriers])


class _Deal(NamedTuple):
    """The kinds of world, dealt out for one change."""

    shielded: Words  # (events, words)
    starts: Words  # (states, words)
    odds_if_moved: Floats  # (worlds,) how many times as likely its start is among the moved ones
    weight: Floats  # (worlds,) a factor for its word's weight, which is that of the start that it had before


def _added(
    worlds: Worlds, exposed: Floats, harm: Floats, batch: WorldBatch, less: _Open, more: _Open, random: Stream
) -> Floats:
    """(replicates, measures) the harm with `more` open, less that with `less`.

    The run with `less` has shields. The links that they stopped are then taken to have missed, with `more` too.
    """
    changed = np.flatnonzero((less.links != more.links).any(axis=1))
    changed_starts = (less.starts != more.starts).any(axis=1)
    targets = np.union1d(worlds.effect[changed], np.flatnonzero(changed_starts) // worlds.graph.strengths)
    if not len(targets):
        return np.zeros((REPLICATES, harm.shape[1]))
    shields = Shields(worlds, _with_causes_exposed(worlds, exposed, changed))
    claims = sums(worlds.transitions.start[changed], worlds.transitions.probability[changed], len(changed_starts))
    claims = claims * np.repeat(exposed, worlds.graph.strengths) + changed_starts
    deal = _deal(worlds, shields, batch, targets, claims, random)
    tally = AllEvents(worlds, harm) if worlds.graph.is_simple else OneEvent(worlds, harm, targets, random)
    exempt = worlds.by_event(deal.starts & less.starts) | tally.left_out

    def run(open_: _Open, live: Words) -> Run:
        return tally.run(live, deal.starts & open_.starts, cache(partial(Chances, worlds, batch.live, open_.links)))

    stopped = (deal.shielded & ~exempt)[worlds.effect] & less.links
    with_less = run(less, batch.live & (less.links ^ stopped))
    stopped &= with_less.drawing[worlds.transitions.start]  # the other draws were never looked at
    live = batch.live & more.links & ~stopped
    favoured = changed[~worlds.is_alternative[changed]]
    weight = _favour(worlds, live, favoured, more.links[favoured] & ~less.links[favoured], random)
    weight *= _weight(shields, deal, with_less, exempt, targets)
    worlds.spend(_WORK_PER_WORD * live.size)
    return np.asarray(by_replicate(tally.difference(run(more, live), with_less) * weight).sum(axis=2))


def _deal(worlds: Worlds, shields: Shields, batch: WorldBatch, targets: Ints, claims: Floats, random: Stream) -> _Deal:
    """Four kinds of world: plain; with a shield on one of the `targets`; with random shields; and with those and a
    start that is moved, in proportion to each state's rate times its claim.
    """
    on_target, at_random, moved, _ = np.split(shields.kinds(KINDS * len(targets), random), KINDS)
    shielded = shields.at_random(random) & np.bitwise_or.reduce(at_random | moved)
    shielded[targets] |= on_target
    primary = worlds.transitions.primary
    chance = primary * claims if primary @ claims else primary
    state = batch.start.copy()
    is_moved = bits.unpack(np.bitwise_or.reduce(moved))
    state[is_moved] = random.choices(chance, int(is_moved.sum()))
    weight = worlds.state_weight[state]
    if_unmoved = primary[state] / weight / (64 * len(worlds.weight))
    odds = chance[state] / chance.sum() / if_unmoved
    return _Deal(shielded, bits.one_in_each(state, len(primary)), odds, weight / worlds.world_weight)


def _weight(shields: Shields, deal: _Deal, run: Run, exempt: Words, targets: Ints) -> Floats:
    """(worlds,) 1 over the mean, across the four kinds, of how many times as likely each makes this cascade."""
    odds = shields.odds(run.chances(), run.drawing, run.occurred, exempt, targets)
    if_on_target = odds_if_shielded(run.occurred[targets], odds.log_spared)
    if_on_target[bits.unpack(exempt[targets])] = 1
    of_all_kinds = 1 + if_on_target.mean(axis=0) + odds.at_random + odds.at_random * deal.odds_if_moved
    return np.asarray(deal.weight * KINDS / of_all_kinds)


def _with_causes_exposed(worlds: Worlds, usual: Floats, changed: Ints) -> Floats:
    """(events,) The change's causes are often left exposed, or small cascades through them would be rare and heavy."""
    causes = np.unique(worlds.graph.cause[worlds.transitions.link[changed]])
    exposed = usual.copy()
    exposed[causes] = np.maximum(usual[causes], 1 / (1 + len(causes)))
    return exposed


def _favour(worlds: Worlds, live: Words, own: Ints, opened: Words, random: Stream) -> Floats:
    """(worlds,) weights. Draws these transitions of `live` again where they are opened, so that about one fires."""
    transitions = worlds.transitions
    is_first = transitions.place[own] == 0
    chance = transitions.branch_totals(transitions.probability)[own]
    favoured = np.maximum(chance, 1 / (1 + is_first.sum()))
    probability = transitions.probability.copy()
    probability[own] *= favoured / chance
    again = replace(transitions, conditional=transitions.conditionals_for(probability))
    fired = draw_links(again, own, worlds.words, random, bits.exact_random_bits) & opened
    live[own] = live[own] & ~opened | fired
    if_missed = log_of_rest(chance) - log_of_rest(favoured)
    if_fired = np.log(chance / favoured)
    if_all_missed = bits.weighted_sum(opened, if_missed * is_first)
    return np.exp(if_all_missed + bits.weighted_sum(fired, if_fired - if_missed))
