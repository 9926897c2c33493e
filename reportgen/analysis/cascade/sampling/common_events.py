"""Estimates the events that are not rare from plain cascades, for as long as that is the cheaper way to them."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from reportgen.analysis.arrays import Floats, Ints
from reportgen.analysis.cascade.arrivals import Arrivals, errors
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.sampling.chernoff import LogOdds, from_counts
from reportgen.analysis.cascade.sampling.plain import PlainCascades
from reportgen.analysis.cascade.sampling.plain_strengths import CascadesWithStrengths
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
_WORK_PER_CHAIN = 60  # besides that of its world, in links followed for one word
# The chains that an event takes, times the square of the Precision.
_CHAINS_PER_VARIANCE = 55  # for each unit of relative variance
_FEWEST_CHAINS, _MOST_CHAINS = 2, 1000


class Wanted(NamedTuple):
    """An event that is to be estimated."""

    causes: Ints  # (causes,) the primary events that can lead to it
    known: list[Floats]  # each (causes,): the rates at step 0 that are not sampled, in the order of `tallied`
    ceilings: list[float]  # above each strength, of the chains that would be drawn to it
    finish: Callable[[list[Arrivals]], Arrivals]  # adds what is known without sampling


def estimate_common(
    graph: Graph, transitions: Transitions, wanted: Mapping[int, Wanted], precision: float, seed: int, budget: float
) -> dict[int, Arrivals]:
    """Those of the `wanted` events that come within the Precision."""
    events = graph.leading_to(wanted)
    if not wanted or events.sum() * np.count_nonzero(graph.rate[events]) * graph.strengths > _MOST_PAIRS:
        return {}
    kind = PlainCascades if graph.strengths == 1 else CascadesWithStrengths
    cascades = kind(graph, transitions, events)
    odds = _log_odds(graph, wanted)
    random = Stream(int(Stream(seed).words(1)[0]))  # apart from the stream that chains are drawn from
    links = np.array([graph.leading_to([event])[graph.effect].sum() for event in wanted])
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
        chains = np.array([_chains_needed(wanted[event], found[event][0]) for event in wanted]) / precision**2
        round_work = cascades.work / rounds
        by_chains = chains * graph.strengths * (_WORK_PER_CHAIN / round_work + part_of_site / cascades.worlds_per_round)
        rounds = _next_look(rounds, error, by_chains, budget / round_work)
    return {event: arrivals for event, (arrivals, off) in found.items() if off <= 1}


def _chains_needed(wanted: Wanted, so_far: Arrivals) -> float:
    """A guess, for a Precision of 1. Chains are cheap where nearly all are true, as they are where links are weak."""
    variance = 0.0
    for part, ceiling in zip(so_far.above or [so_far], wanted.ceilings, strict=True):
        rate = part.rates.sum()
        triggered = part.rates[:, 1:].sum()
        if triggered:
            variance = max(variance, triggered / rate * max(ceiling - triggered, 0) / rate)
    return float(min(_FEWEST_CHAINS + _CHAINS_PER_VARIANCE * variance, _MOST_CHAINS))


def _log_odds(graph: Graph, wanted: Mapping[int, Wanted]) -> LogOdds:
    """Half the risk goes to the rates, and a quarter to each other kind. A part is bounded along with its rest."""
    causes = np.array([len(one.causes) for one in wanted.values()])
    steps = np.array([graph.ancestors[event].bit_count() + 2 for event in wanted])
    claims = (2 * len(wanted), 4 * 2 * (causes + steps).sum(), 4 * 2 * (causes * steps).sum())
    tallies = len(next(iter(wanted.values())).known)
    return LogOdds(*(math.log(2 * count * tallies * len(_LOOKS) / _RISK) for count in claims))


def _next_look(rounds: int, error: Floats, by_chains: Floats, most_rounds: float) -> int:
    """The rounds that promise the least work in all, with chains drawn to the events that are then still loose.

    `error` is each event's, over the Precision, and `by_chains` what its chains would cost, in rounds.
    """
    needed = rounds * np.minimum(error, 1e6) ** 2
    looks = [rounds, *(look for look in _LOOKS if rounds < look <= most_rounds)]
    best = min(looks, key=lambda look: look + by_chains[needed > look].sum())
    # Early errors overstate what is needed, so a distant goal is looked at again on the way.
    return best if best <= 4 * rounds else max(look for look in looks if look <= max(4 * rounds, best // 4))
