"""Draws the weighted sample's cascades, so that the rarest catastrophe has its place among them.

A cascade is drawn by picking an event and a chain to it, as the estimator does, and letting all else happen
by chance. It could have been drawn through any of its events, so its weight is 1 over the sum of their sampling rates:
the balance heuristic of multiple importance sampling.
"""

from dataclasses import dataclass

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Flags, Floats, Ints, sums
from reportgen.analysis.bits import Words
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.sampling.arena import Arena, draw_links
from reportgen.analysis.cascade.sampling.trials import Trial, run_trial
from reportgen.analysis.cascade.sampling.walks import Walker
from reportgen.analysis.cascade.transitions import Transitions
from reportgen.analysis.cascade.weighted.replicates import REPLICATES
from reportgen.analysis.randomness import Stream

_PILOT, _FEWEST_SAMPLES, _MOST_SAMPLES = 64, 256, 4096  # in each replicate
_MOST_BITS = 1.5e8
_MOST_OUTCOMES = 3e6
_OUTCOMES_IN_MEMORY = 6e6


@dataclass(frozen=True)
class Samples:
    """Pairs of arrays list what happened: the sample, and the state or transition."""

    weight: Floats  # (samples,) per year within its replicate; 0 for a chain that was not true
    start: Ints  # (samples,) a state
    events: tuple[Ints, Ints]
    fired: tuple[Ints, Ints]
    missed: tuple[Ints, Ints]  # the first transition of each draw that was made and came to nothing


def sample_cascades(
    graph: Graph, transitions: Transitions, harm: Floats, focus: Flags, watched: Flags, random: Stream
) -> Samples:
    """Samples go to the events by their harm, to all alike, and most to any in `focus`. It takes no barriers.

    Where misses would fill the memory, only those of draws with a `watched` link are listed.
    """
    drawer = _Drawer(graph, transitions, harm, focus, random)
    pilot = drawer.run(_PILOT)
    listed = np.ones(len(transitions.end), bool)
    if pilot.outcomes(listed) * _FEWEST_SAMPLES > _OUTCOMES_IN_MEMORY:
        listed = np.isin(transitions.draw, transitions.draw[watched[transitions.link]])
    outcomes = pilot.outcomes(listed)
    affordable = min(_MOST_OUTCOMES / outcomes, _MOST_BITS / REPLICATES / (graph.shares.size + len(transitions.end)))
    fewest = np.clip(_OUTCOMES_IN_MEMORY / outcomes, 8, _FEWEST_SAMPLES)
    count = int(np.clip(affordable, fewest, _MOST_SAMPLES)) // 4 * 4  # so that all the replicates fill whole words
    return drawer.samples(drawer.run(count), listed)


@dataclass(frozen=True)
class _Run:
    count: int  # of samples in each replicate
    trial: Trial
    true: Flags  # (samples,)
    occurred: Words  # (states, words) in the worlds of true chains
    fired: Words  # (transitions, words)
    missed: Words

    def outcomes(self, listed: Flags) -> float:
        """In one sample of every replicate."""
        return (int(np.bitwise_count(self.fired).sum() + np.bitwise_count(self.missed[listed]).sum()) + 1) / self.count


class _Drawer:
    def __init__(self, graph: Graph, transitions: Transitions, harm: Floats, focus: Flags, random: Stream) -> None:
        self._graph = graph
        self._transitions = transitions
        self._random = random
        self._walker = Walker(transitions, graph.steps)
        self._arena = Arena(graph, transitions, np.ones(graph.size, bool))
        ceiling = self._walker.ceiling
        by_harm = ceiling * np.repeat(harm, graph.strengths)
        share = (ceiling > 0) / (ceiling > 0).sum() + by_harm / (by_harm.sum() or 1)
        in_focus = np.repeat(focus, graph.strengths) & (ceiling > 0)
        share += 4 * in_focus / max(in_focus.sum(), 1)
        self._share = share / share.sum()  # (states,) of the samples

    def run(self, count: int) -> _Run:
        graph = self._graph
        transitions = self._transitions
        random = self._random
        share = self._share
        targets = np.flatnonzero(share)
        before = np.cumsum(share) - share
        point = (np.arange(REPLICATES * count) % count + random.uniform(REPLICATES * count)) / count
        target = targets[np.searchsorted(before[targets], point, "right") - 1]
        where = (point - before[target]) / share[target]
        chains = self._walker.walk(target, where, False, min(graph.steps, self._arena.size), random)
        live = draw_links(transitions, np.arange(len(transitions.end)), len(point) // 64, random)
        trial = run_trial(self._arena, chains, live, graph.steps)
        true = trial.true_chains()
        occurred = trial.worlds.occurred & bits.pack(true[np.argsort(trial.world)])
        tried = occurred[transitions.start]
        first = np.flatnonzero(transitions.place == 0)
        fired = tried & trial.live[self._arena.transition]
        if len(first):
            tried[first] &= ~np.bitwise_or.reduceat(fired, first)
        tried[transitions.place > 0] = 0
        return _Run(count, trial, true, occurred, fired, tried)

    def samples(self, run: _Run, listed: Flags) -> Samples:
        graph = self._graph
        sample_in = np.argsort(run.trial.world)

        def pairs(words: Words) -> tuple[Ints, Ints]:
            rows, worlds = bits.ones(words)
            return sample_in[worlds], rows

        samples, states = pairs(run.occurred)
        density = sums(samples, run.count * self._share[states] / self._walker.ceiling[states], len(run.true))
        weight = np.divide(1, density, out=np.zeros(len(run.true)), where=run.true)
        events = np.bitwise_or.reduce(run.occurred.reshape(graph.size, graph.strengths, -1), axis=1)
        missed = run.missed * listed[:, None]
        return Samples(weight, run.trial.chains.start, pairs(events), pairs(run.fired), pairs(missed))
