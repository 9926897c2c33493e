"""Samples until each event's bounds meet the Precision or the work budget is spent.

Plain cascades come first, and then chains drawn backwards, for the events that they leave.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from reportgen.analysis.arrays import Flags, Floats, Ints, widened
from reportgen.analysis.bits import Words
from reportgen.analysis.cascade.arrivals import Arrivals, Bounds, errors, scaled_to, with_strengths
from reportgen.analysis.cascade.barriers.conditions import can_be_triggered, possible_chains
from reportgen.analysis.cascade.chains import likeliest_chains
from reportgen.analysis.cascade.graph import Graph, as_flags
from reportgen.analysis.cascade.results import Chain
from reportgen.analysis.cascade.sampling.arena import Arena, draw_links
from reportgen.analysis.cascade.sampling.barrier_walks import LayeredWalker
from reportgen.analysis.cascade.sampling.common_events import Wanted, estimate_common
from reportgen.analysis.cascade.sampling.tally import Tally
from reportgen.analysis.cascade.sampling.trials import Trial, run_trial
from reportgen.analysis.cascade.sampling.walks import Walker
from reportgen.analysis.cascade.transitions import transitions_of
from reportgen.analysis.randomness import Stream
from reportgen.model.progress import advance

CONFIDENCE = 0.99
WORK_BUDGET = 6e8  # in samples tallied; running one costs more, by the size of its arena
_FIRST_ROUND = 1 << 12
_LARGEST_ROUND = 1 << 16
# Bounds are judged each time the samples have grown by half, and each look is another chance to err. The budget allows
# 32 looks at most, which leaves a fifth of the risk to plain cascades.
_MOST_LOOKS = 40
_PLAIN_WORK = 40  # links followed for one word, for each unit of the work budget
_PAIRS_IN_MEMORY, _PAIRS_IN_A_GROUP = 3_000_000, 600_000  # of a primary event and an event
_BITS_IN_MEMORY = 1 << 30  # transitions × worlds

Totals = Mapping[int, Mapping[int, float]]  # P(a, b) by b, then a, where it is known exactly


class Sampler:
    """What all targets share."""

    def __init__(self, graph: Graph, seed: int) -> None:
        self.graph = graph.apart  # with each link's barriers in its probability
        self._with_barriers = graph
        self.transitions = transitions_of(graph)
        self.walker: Walker
        if graph.has_barriers:
            self.walker = LayeredWalker(graph, self.transitions)
        else:
            self.walker = Walker(self.transitions, graph.steps)
        self._triggerable = can_be_triggered(graph, self.transitions)
        self.random = Stream(seed)
        self.work = 0.0  # so far, in the units of WORK_BUDGET
        self.arena = lru_cache(maxsize=8)(self._arena)
        self._live: Words = np.zeros((0, 0), np.uint64)  # (transitions, words) which fire in this round's worlds
        self._barrier_variables: Words = np.zeros((0, 0), np.uint64)  # (variables, words)
        self._last: tuple[object, Trial] | None = None

    def _arena(self, events: int) -> Arena:
        return Arena(self._with_barriers, self.transitions, as_flags(events, self.graph.size))

    def scale(self, state: int, triggered_only: bool) -> float:
        """The walker's, or 0 where Conditions contradict one another on every way there."""
        by_itself = self.transitions.primary[state] > 0 and not triggered_only
        return self.walker.scale(state, triggered_only) if self._triggerable[state] or by_itself else 0.0

    def likeliest_chains(self, event: int, causes: set[int]) -> dict[int, Chain]:
        if self._with_barriers.barriers.conditioned:
            return possible_chains(self._with_barriers, event, causes)
        return likeliest_chains(self.graph, event, causes)

    def new_round(self, events: int, count: int) -> None:
        """Draws fresh worlds for these events. Every target may use them, since no bound rests on another's."""
        needed = as_flags(events, self.graph.size)[self.transitions.end // self.graph.strengths]
        self._live = np.zeros((len(needed), count // 64), np.uint64)
        self._last = None
        self._live[needed] = draw_links(self.transitions, np.flatnonzero(needed), count // 64, self.random)
        self._barrier_variables = self._with_barriers.barriers.draw(count // 64, self.random)
        self.work += count * needed.sum() / 50

    def _failed(self, forced: Ints) -> Words:
        barriers = self._with_barriers.barriers
        return barriers.failed(barriers.given_failure(self._barrier_variables, forced, self.random))

    def trial(self, state: int, events: int, triggered_only: bool, whole: bool) -> Trial:
        """Chains to `state`, run among `events`. With `whole`, each cascade goes on after its chain has ended."""
        kind = (self.walker.region[state], events, triggered_only, whole)
        count = 64 * self._live.shape[1]
        if self._last is None or self._last[0] != kind:
            arena = self.arena(events)
            where = (np.arange(count) // 2 + self.random.uniform(count)) / (count // 2)  # each slice holds a pair
            longest = min(self.graph.steps, arena.size)
            chains = self.walker.walk(np.full(count, state), where, triggered_only, longest, self.random)
            steps = self.graph.steps if whole else 0
            self._last = kind, run_trial(arena, chains, self._live, steps, self._failed)
            walked = sum(len(stride.samples) for stride in chains.strides)
            effort = 5 if whole or self.walker.rung[state] else 1
            self.work += 2 * walked + count * len(arena.transitions) * effort / 400
        self.work += count
        return self._last[1]


class _EventEstimate:
    """One event's tallies: a peak above each strength and then, if there are several, a peak at each."""

    def __init__(self, event: int, sampler: Sampler, totals: Mapping[int, float] | None) -> None:
        graph = sampler.graph
        self.event = event
        self._sampler = sampler
        self._totals = totals
        self._strengths = graph.strengths
        self.causes = np.flatnonzero(graph.leading_to([event]) & (graph.rate > 0))
        self._first = event * graph.strengths
        self._one_strength = graph.strengths == 1
        self._scales = [sampler.scale(self._first + z, self._one_strength) for z in range(graph.strengths)]
        own = np.where(self.causes == event, graph.rate[event], 0.0)  # (causes,) per year, at step 0
        self._above = [
            Tally(self.causes, own * graph.shares[event, x:].sum(), max(self._scales[x:]))
            for x in range(graph.strengths)
        ]
        self._at = [] if self._one_strength else [Tally(self.causes, own * 0, scale) for scale in self._scales]

    def sample(self, strength: int) -> None:
        graph = self._sampler.graph
        state = self._first + strength
        scale = self._scales[strength]
        if not scale:
            return
        can_rise = graph.feedback and not self._one_strength
        trial = self._sampler.trial(
            state, graph.ancestors[self.event], triggered_only=self._one_strength, whole=can_rise
        )
        true = trial.true_chains(state)
        step = trial.steps(state)
        place = np.zeros(graph.size, np.intp)
        place[self.causes] = np.arange(len(self.causes))
        cause = place[np.maximum(trial.chains.start, 0) // self._strengths]
        first_above = true & (step > 0)
        for x in reversed(range(strength + 1)):
            self._above[x].add(first_above, cause, step, scale)
            if x:
                first_above = first_above & ~trial.occurred(self._first + x - 1)
        for higher in range(strength + 1, self._strengths):
            true &= ~trial.occurred(self._first + higher)
        if self._at:
            self._at[strength].add(true, cause, step, scale)

    def arrivals(self, samples: int, log_odds: float) -> Arrivals:
        return self._finished([tally.estimate(samples, log_odds) for tally in (*self._above, *self._at)])

    def wanted(self) -> Wanted | None:
        """What plain cascades need to know, if they can serve."""
        ceilings = [tally.scale for tally in self._above]
        tallies = (*self._above, *self._at)
        if self._one_strength and not ceilings[0]:
            return None
        return Wanted(self.causes, [tally.known for tally in tallies], ceilings, self._with_what_cannot_be)

    def _with_what_cannot_be(self, estimates: list[Arrivals]) -> Arrivals:
        """Plain cascades cannot tell a strength that is never triggered from one that is rare. Its ceiling can."""
        for place, tally in enumerate((*self._above, *self._at)):
            if not tally.scale:
                estimates[place] = Arrivals(self.causes, tally.known[:, None])
        return self._finished(estimates)

    def _finished(self, estimates: list[Arrivals]) -> Arrivals:
        above = estimates[: self._strengths]
        at = estimates[self._strengths :]
        if at:
            return with_strengths([self._tidied(part) for part in above], at)
        return self._tidied(above[0]) if self._totals is None else self._with_exact_totals(above[0], self._totals)

    def _tidied(self, estimate: Arrivals) -> Arrivals:
        """Adds what is known without sampling. An event that nothing but itself can cause is exact."""
        bounds = estimate.bounds
        rate = self._sampler.graph.rate[self.causes]
        if bounds is None or bounds.rate[0] == bounds.rate[1]:
            return replace(estimate, bounds=None)
        by_step = bounds.by_step.copy()
        by_step[:, 0] = estimate.rates[:, 0].sum()
        by_cause = np.minimum(bounds.by_cause, np.maximum(rate, estimate.rates.sum(axis=1)))
        shares = np.ones_like(bounds.shares) if len(self.causes) == 1 else bounds.shares
        return replace(estimate, bounds=replace(bounds, by_step=by_step, by_cause=by_cause, shares=shares))

    def _with_exact_totals(self, estimate: Arrivals, totals: Mapping[int, float]) -> Arrivals:
        """Only the split over the steps is then estimated."""
        chances = np.array([totals.get(cause, 0.0) for cause in self.causes.tolist()])  # (causes,) P(a,b)
        by_cause = chances * self._sampler.graph.rate[self.causes]
        rates = scaled_to(self._with_likeliest_chains(estimate.rates, by_cause > 0), by_cause)
        total = by_cause.sum()
        by_step = rates.sum(axis=0)
        bounds = self._tidied(estimate).bounds
        if bounds is None:
            return Arrivals(self.causes, rates)
        steps = widened(bounds.by_step, len(by_step))
        steps[1, bounds.by_step.shape[1] :] = bounds.by_step[1, -1]  # as for any step that was never seen
        steps = np.array([np.minimum(steps[0], by_step), np.clip(steps[1], by_step, max(total, by_step.max()))])
        error = float(np.abs(steps - by_step).max() / total)
        margins = np.append(bounds.share_margins, np.ones(len(by_step) - len(bounds.share_margins)))
        seen = widened(estimate.rates, len(by_step))
        moved = np.abs(rates / np.maximum(by_step, 1e-300) - seen / np.maximum(seen.sum(axis=0), 1e-300)).max(axis=0)
        rate, causes, shares = (np.array([figure, figure]) for figure in (total, by_cause, by_cause / total))
        return Arrivals(self.causes, rates, Bounds(rate, causes, shares, steps, error, np.minimum(margins + moved, 1)))

    def _with_likeliest_chains(self, rates: Floats, possible: Flags) -> Floats:
        """A cause that was never seen is put at the step, and the rate, of its likeliest chain."""
        graph = self._sampler.graph
        unseen = np.flatnonzero(possible & ~rates.any(axis=1))
        chains = self._sampler.likeliest_chains(self.event, set(self.causes[unseen].tolist()))
        rates = widened(rates, max((len(chain.events) for chain in chains.values()), default=0)).copy()
        for cause, chain in chains.items():
            rates[np.searchsorted(self.causes, cause), len(chain.events) - 1] = graph.rate[cause] * chain.probability
        return rates

    def never_zero(self, estimate: Arrivals) -> Arrivals:
        """An event that is possible but was never seen gets its likeliest chains, within its bounds, and not 0."""
        if estimate.rates.any() or estimate.bounds is None or not self._one_strength:
            return estimate
        bounds = estimate.bounds
        rates = self._with_likeliest_chains(estimate.rates, np.ones(len(self.causes), bool))
        rates *= min(1, bounds.rate[1] / (rates.sum() or 1))
        steps = rates.shape[1]
        by_step = np.zeros((2, steps))
        by_step[1, 1:] = bounds.rate[1]
        return replace(estimate, rates=rates, bounds=replace(bounds, by_step=by_step, share_margins=np.ones(steps)))


def estimate(graph: Graph, events: Sequence[int], totals: Totals, precision: float, seed: int) -> Iterator[Arrivals]:
    """In the order of `events`. On the largest sites they are sampled in groups, so that few are held at once."""
    if not events:
        return
    sampler = Sampler(graph, seed)
    primary = sum(1 << event for event in np.flatnonzero(graph.rate).tolist())
    causes = np.array([(graph.ancestors[event] & primary).bit_count() for event in events])
    claims = (causes + 2) * np.array([graph.ancestors[event].bit_count() + 2 for event in events])
    pairs = np.cumsum(causes) * graph.strengths
    if pairs[-1] <= _PAIRS_IN_MEMORY:
        targets = [_EventEstimate(event, sampler, totals.get(event)) for event in events]
        offered = {own.event: own.wanted() for own in targets if own.event not in totals}
        wanted = {event: needs for event, needs in offered.items() if needs}
        found = estimate_common(graph, sampler.transitions, wanted, precision, seed, _PLAIN_WORK * WORK_BUDGET)
        if rare := [own for own in targets if own.event not in found]:
            found |= _by_chains(rare, sampler, precision, claims[~np.isin(events, list(found))].sum(), WORK_BUDGET)
        yield from (found[event] for event in events)
        return
    for group in np.split(np.array(events), 1 + np.flatnonzero(np.diff(pairs // _PAIRS_IN_A_GROUP))):
        targets = [_EventEstimate(event, sampler, totals.get(event)) for event in group.tolist()]
        budget = WORK_BUDGET * len(group) / len(events)
        found = _by_chains(targets, sampler, precision, claims.sum(), budget)
        yield from (found.pop(target.event) for target in targets)


def _by_chains(
    targets: list[_EventEstimate], sampler: Sampler, precision: float, claims: int, budget: float
) -> dict[int, Arrivals]:
    """`claims` is how many figures of the site have such bounds, all of which are to hold together."""
    graph = sampler.graph
    limit = sampler.work + budget
    log_odds = math.log(8 * graph.strengths**2 * int(claims) * _MOST_LOOKS / (1 - CONFIDENCE))
    results: dict[int, Arrivals] = {}
    samples = 0
    next_look = 0
    count = _FIRST_ROUND
    while targets:
        _one_round(sampler, targets, count)
        samples += count
        count = min(samples, _LARGEST_ROUND, _BITS_IN_MEMORY // (len(sampler.transitions.end) + 1) // 64 * 64)
        spent = sampler.work > limit
        if samples >= next_look or spent:
            next_look = 3 * samples // 2
            for target in targets:
                arrivals = target.arrivals(samples, log_odds)
                if spent or max(errors(arrivals)) <= precision:
                    results[target.event] = target.never_zero(arrivals)
            targets = [target for target in targets if target.event not in results]
    return results


def _one_round(sampler: Sampler, targets: list[_EventEstimate], count: int) -> None:
    graph = sampler.graph
    sampler.new_round(graph.ancestors_of(target.event for target in targets), count)

    def kind(task: tuple[_EventEstimate, int]) -> tuple[int, int]:
        """In this order, neighbours share an arena or a whole trial."""
        target, strength = task
        return graph.ancestors[target.event], sampler.walker.region[target.event * graph.strengths + strength]

    tasks = sorted(product(targets, range(graph.strengths)), key=kind)
    for done, (target, strength) in enumerate(tasks):
        advance(f"Sampling {len(targets):,} events", done / len(tasks))
        target.sample(strength)
