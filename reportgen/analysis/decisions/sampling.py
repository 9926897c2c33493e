"""A weighted sample of whole cascades, in which the rarest catastrophe has its place.

A cascade is drawn by picking an event and a line of descent to it, as the estimator does, and letting all else happen
by chance. It could have been drawn through any of its events, so its weight is 1 over the sum of their sampling rates:
the balance heuristic of multiple importance sampling.
"""

from dataclasses import dataclass

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Flags, Floats, Ints, sums
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.sampling.trials import run_trial
from reportgen.analysis.cascade.sampling.walks import Walker
from reportgen.analysis.cascade.sampling.worlds import Arena, draw_links
from reportgen.analysis.cascade.transitions import Transitions
from reportgen.analysis.randomness import Stream

REPLICATES = 16
_STUDENT = 2.947  # for 99% confidence, from that many
_PILOT, _MOST_SAMPLES = 64, 4096  # in each replicate
_MOST_BITS, _MOST_OUTCOMES = 1.5e8, 3e6


def margin(replicates: Floats) -> Floats:
    """Of the mean along the first axis."""
    return np.asarray(_STUDENT * replicates.std(axis=0, ddof=1) / REPLICATES**0.5)


@dataclass(frozen=True)
class Samples:
    """Pairs of arrays list what happened: the sample, and the state or transition."""

    weight: Floats  # (samples,) per year within its replicate; 0 for a line that was not true
    start: Ints  # (samples,) a state
    events: tuple[Ints, Ints]
    fired: tuple[Ints, Ints]
    missed: tuple[Ints, Ints]  # the first transition of each draw that was made and came to nothing


def sample_cascades(graph: Graph, transitions: Transitions, worth: Floats, focus: Flags, random: Stream) -> Samples:
    """Samples go to the events by their worth, to all alike, and most to any in `focus`. It takes no guards."""
    walker, arena = Walker(transitions, graph.steps), Arena(graph, transitions, np.ones(graph.size, bool))
    ceiling = walker.ceiling
    by_worth = ceiling * np.repeat(worth, graph.strengths)
    share = (ceiling > 0) / (ceiling > 0).sum() + by_worth / (by_worth.sum() or 1)
    in_focus = np.repeat(focus, graph.strengths) & (ceiling > 0)
    share += 4 * in_focus / max(in_focus.sum(), 1)
    share /= share.sum()
    targets, before = np.flatnonzero(share), np.cumsum(share) - share

    def sample(count: int) -> Samples:
        point = (np.arange(REPLICATES * count) % count + random.uniform(REPLICATES * count)) / count
        target = targets[np.searchsorted(before[targets], point, "right") - 1]
        lines = walker.walk(
            target, (point - before[target]) / share[target], False, min(graph.steps, arena.size), random
        )
        live = draw_links(transitions, np.ones(len(transitions.end), bool), len(point) // 64, random)
        trial = run_trial(arena, lines, live, graph.steps)
        true, sample_in = trial.true_lines(), np.argsort(trial.world)
        occurred = trial.worlds.occurred & bits.pack(true[sample_in])

        def listed(words: bits.Words) -> tuple[Ints, Ints]:
            rows, worlds = bits.ones(words)
            return sample_in[worlds], rows

        samples, states = listed(occurred)
        density = sums(samples, count * share[states] / ceiling[states], len(point))
        tried, first = occurred[transitions.start], np.flatnonzero(transitions.place == 0)
        fired = tried & trial.live[arena.transition]
        tried[first] &= ~np.bitwise_or.reduceat(fired, first) if len(first) else 0
        tried[transitions.place > 0] = 0
        events = np.bitwise_or.reduce(occurred.reshape(graph.size, graph.strengths, -1), axis=1)
        weight = np.divide(1, density, out=np.zeros(len(point)), where=true)
        return Samples(weight, lines.start, listed(events), listed(fired), listed(tried))

    pilot = sample(_PILOT)
    outcomes = len(pilot.fired[0]) + len(pilot.missed[0]) + 1
    affordable = min(_MOST_OUTCOMES * _PILOT / outcomes, _MOST_BITS / REPLICATES / (arena.size + len(transitions.end)))
    return sample(int(np.clip(affordable, 4 * _PILOT, _MOST_SAMPLES)) // 4 * 4)
