"""Estimates the events that are not rare from plain cascades, for as long as that is the cheaper way to them."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from reportgen.analysis.arrays import Flags, Floats, Ints
from reportgen.analysis.cascade.arrivals import Arrivals, errors
from reportgen.analysis.cascade.graph import Graph, as_flags
from reportgen.analysis.cascade.sampling.chernoff import LogOdds, from_counts
from reportgen.analysis.cascade.sampling.graded import GradedCascades
from reportgen.analysis.cascade.sampling.plain import PlainCascades
from reportgen.analysis.cascade.transitions import Transitions
from reportgen.analysis.decision_diagrams import OverBudget
from reportgen.analysis.randomness import Stream

_RISK = 0.002  # that any of these bounds fails
# The rounds after which bounds may be judged. They are fixed beforehand, since each is another chance to err.
_LOOKS = sorted({round(1.2**power) for power in range(50)})
_MOST_PAIRS = 500_000  # of a primary event and an event
_ROUNDS_AT_ONCE = 16
# Times that an event is triggered. One that mostly starts by itself meets the Precision with its other causes unseen.
_FEWEST_SEEN = 4096
_WORK_PER_LINE = 60  # besides that of its world, in links followed for one word
# The lines that an event takes, times the square of the Precision: for each unit of relative variance; least; most.
_LINES_PER_VARIANCE, _FEWEST_LINES, _MOST_LINES = 55, 2, 1000


class Wanted(NamedTuple):
    causes: Ints
    known: list[Floats]  # each (causes,): the rates at step 0 that are not sampled, in the order of `tallied`
    ceilings: list[float]  # above each strength, of the lines that would be drawn to it
    finish: Callable[[list[Arrivals]], Arrivals]  # adds what is known without sampling


def estimate_common(
    graph: Graph, transitions: Transitions, wanted: Mapping[int, Wanted], precision: float, seed: int, budget: float
) -> dict[int, Arrivals]:
    """Those of the `wanted` events that come within the Precision."""
    events = _with_ancestors(graph, wanted)
    if not wanted or events.sum() * np.count_nonzero(graph.rate[events]) * graph.strengths > _MOST_PAIRS:
        return {}
    kind = PlainCascades if graph.strengths == 1 else GradedCascades
    cascades, odds = kind(graph, transitions, events), _log_odds(graph, wanted)
    random = Stream(int(Stream(seed).words(1)[0]))  # apart from the stream that lines are drawn from
    links = np.array([as_flags(graph.ancestors[event], graph.size)[graph.effect].sum() for event in wanted])
    part_of_site = links / events[graph.effect].sum()

    def judged(event: int) -> tuple[Arrivals, float]:
        """With its error, as a multiple of what is allowed."""
        causes, known, _, finish = wanted[event]
        tallies = cascades.tallied(event, causes)
        arrivals = finish([from_counts(causes, own, *tally, odds) for own, tally in zip(known, tallies, strict=True)])
        counts, units = tallies[0]
        seen = units @ counts.sum(axis=1) / units.max()
        return arrivals, max(max(errors(arrivals)) / precision, math.sqrt(_FEWEST_SEEN / max(seen, 1e-9)))

    rounds = 1
    found: dict[int, tuple[Arrivals, float]] = {}
    while rounds > cascades.rounds:
        found.clear()  # to make room
        try:
            while cascades.rounds < rounds:
                cascades.run(min(rounds - cascades.rounds, _ROUNDS_AT_ONCE), random)
        except OverBudget:
            return {}
        found |= {event: judged(event) for event in wanted}
        error = np.array([off for _, off in found.values()])
        lines = np.array([_lines_needed(wanted[event], found[event][0]) for event in wanted]) / precision**2
        round_work = cascades.work / rounds
        by_lines = lines * graph.strengths * (_WORK_PER_LINE / round_work + part_of_site / cascades.worlds_per_round)
        rounds = _next_look(rounds, error, by_lines, budget / round_work)
    return {event: arrivals for event, (arrivals, off) in found.items() if off <= 1}


def _lines_needed(wanted: Wanted, so_far: Arrivals) -> float:
    """A guess, for a Precision of 1. Lines are cheap where nearly all are true, as they are where links are weak."""
    variance = 0.0
    for part, ceiling in zip(so_far.above or [so_far], wanted.ceilings, strict=True):
        rate, triggered = part.rates.sum(), part.rates[:, 1:].sum()
        if triggered:
            variance = max(variance, triggered / rate * max(ceiling - triggered, 0) / rate)
    return float(min(_FEWEST_LINES + _LINES_PER_VARIANCE * variance, _MOST_LINES))


def _with_ancestors(graph: Graph, wanted: Mapping[int, Wanted]) -> Flags:
    events = 0
    for event in wanted:
        events |= graph.ancestors[event]
    return as_flags(events, graph.size)


def _log_odds(graph: Graph, wanted: Mapping[int, Wanted]) -> LogOdds:
    """Half the risk goes to the rates, and a quarter to each other kind. A part is bounded along with its rest."""
    causes = np.array([len(one.causes) for one in wanted.values()])
    steps = np.array([graph.ancestors[event].bit_count() + 2 for event in wanted])
    claims = (2 * len(wanted), 4 * 2 * (causes + steps).sum(), 4 * 2 * (causes * steps).sum())
    tallies = len(next(iter(wanted.values())).known)
    return LogOdds(*(math.log(2 * count * tallies * len(_LOOKS) / _RISK) for count in claims))


def _next_look(rounds: int, error: Floats, by_lines: Floats, most_rounds: float) -> int:
    """The rounds that promise the least work in all, with lines drawn to the events that are then still loose.

    `error` is each event's, over the Precision, and `by_lines` what its lines would cost, in rounds.
    """
    needed = rounds * np.minimum(error, 1e6) ** 2
    looks = [rounds, *(look for look in _LOOKS if rounds < look <= most_rounds)]
    best = min(looks, key=lambda look: look + by_lines[needed > look].sum())
    # Early errors overstate what is needed, so a distant goal is looked at again on the way.
    return best if best <= 4 * rounds else max(look for look in looks if look <= max(4 * rounds, best // 4))
