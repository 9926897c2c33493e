"""The distinct cascades of one sample, each as the outcomes of its draws, so that it can be weighed under any inputs.

Under other inputs the same cascades occur at other rates: each is weighted by the ratio of its chance under them to its
chance as it was sampled. So the sample must show every outcome. In it no link is certain, and barriers fail far more
often than they do, each by itself; the ratio restores their true chances, common causes included.
"""

from dataclasses import replace

import numpy as np

from reportgen.analysis.arrays import Flags, Floats, Ints, row_sums, sums
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.transitions import transitions_of
from reportgen.analysis.decisions.response import Inputs, as_entered
from reportgen.analysis.decisions.sampling import REPLICATES, Samples, sample_cascades

_LEAST_FAILURE, _MOST_FAILURE = 1e-9, 0.7


class Catalogue:
    """Outcomes are numbered: primary states, then draws that fired a transition, were blocked, and missed."""

    weights: Floats  # (replicates, cascades) per year, as sampled
    counts: Floats  # (cascades,) of the samples that each stands for
    squares: Floats  # (cascades,) of those samples' weights, relatively
    cause: Ints  # (cascades,) its primary event
    events: tuple[Ints, Ints]  # a cascade, ascending, and an event in it
    cascade: Ints  # (entries,) ascending
    outcome: Ints  # (entries,)

    def __init__(self, graph: Graph, worth: Floats, seed: int, highest: Floats | None = None) -> None:
        """`highest` asks for a sample that dwells on the barriers: it is each post's highest chance to come."""
        self.graph, self._transitions, random = graph, transitions_of(graph), np.random.default_rng(seed)
        failure = np.sqrt(graph.guards.failure if highest is None else highest).clip(_LEAST_FAILURE, _MOST_FAILURE)
        failure = np.append(failure, 1.0)
        outcomes, focus = _blurred(graph, dwells_on_barriers=highest is not None)
        sampled = replace(graph, outcomes=outcomes).scaled(failure)
        samples = sample_cascades(sampled, transitions_of(sampled), worth, focus, random)
        guard, held, self.link = self._describe_outcomes()
        blurred = as_entered(graph)._replace(probability=outcomes[outcomes > 0][:, None])
        self.as_sampled = self.outcome_chances(blurred)[:, 0] * np.where(held, 1 - failure[guard], failure[guard])
        self._keep_distinct(samples, *self._outcomes(samples, random), random)
        self._find_patterns(np.where(guard < 0, -1, 2 * guard + held), random)

    @property
    def work(self) -> int:
        return len(self.outcome) + len(self.as_sampled) + len(self._patterns.variable)

    def outcome_chances(self, inputs: Inputs) -> Floats:
        """(outcomes, cases) but for the barriers."""
        any_fires = self._transitions.draw_totals(inputs.probability)
        return np.concatenate([inputs.primary, inputs.probability, any_fires, np.maximum(1 - any_fires, 0)])

    def barrier_chances(self, inputs: Inputs) -> Floats:
        """(cascades, cases) that the barriers fail and hold as they did in it."""
        return self._patterns.chances(inputs.guards)[self._pattern]

    def ratios(self, inputs: Inputs) -> Floats:
        """(cascades, cases)"""
        chances, as_sampled = self.outcome_chances(inputs), self.as_sampled[:, None]
        ratio = np.divide(chances, as_sampled, out=np.zeros_like(chances), where=as_sampled > 0)
        if (ratio == ratio[:, :1]).all():  # only barriers differ
            ratio = ratio[:, :1]
        starts = np.searchsorted(self.cascade, range(len(self.cause)))
        return np.asarray(np.multiply.reduceat(ratio[self.outcome], starts) * self.barrier_chances(inputs))

    def worths(self, worth: Floats) -> Floats:
        """(cascades, …) of all the events in each."""
        return row_sums(self.events[0], worth[self.events[1]], len(self.cause))

    def _describe_outcomes(self) -> tuple[Ints, Ints, Ints]:
        """For each: the post that it called on, 1 if that held, and its link. −1 is none."""
        graph, link = self.graph, self._transitions.link
        primary, guard = graph.state_guards, graph.link_guards[link]
        held = np.repeat([0, 0, 1, 0], [len(primary), len(link), len(link), len(link)])
        posts = np.concatenate([primary, guard, guard, np.full_like(guard, -1)])
        return posts, held, np.concatenate([np.full_like(primary, -1), link, link, link])

    def _outcomes(self, samples: Samples, random: np.random.Generator) -> tuple[Ints, Ints]:
        """Whether a draw that came to nothing was blocked is settled here, since it changes nothing else."""
        states, count = len(self._transitions.primary), len(self._transitions.end)
        blocked, missed = samples.missed[1] + states + count, samples.missed[1] + states + 2 * count
        odds = self.as_sampled[blocked] / (self.as_sampled[blocked] + self.as_sampled[missed])
        true, unfired = np.flatnonzero(samples.weight), np.where(random.random(len(odds)) < odds, blocked, missed)
        outcomes = np.concatenate([samples.start[true], samples.fired[1] + states, unfired])
        return np.concatenate([true, samples.fired[0], samples.missed[0]]), outcomes

    def _keep_distinct(self, samples: Samples, sample: Ints, outcome: Ints, random: np.random.Generator) -> None:
        """Samples with the same outcomes become one cascade."""
        true, size = np.flatnonzero(samples.weight), len(samples.weight)
        first, same = _alike(sample, outcome, true, size, random)
        number = np.full(size, -1)
        number[first] = np.arange(len(first))
        cells = sums(true // (size // REPLICATES) * len(first) + same, samples.weight[true], REPLICATES * len(first))
        self.weights, self.cause = cells.reshape(REPLICATES, -1), samples.start[first] // self.graph.strengths
        self.squares = sums(same, (samples.weight[true] / samples.weight.max()) ** 2)
        self.counts = sums(same, np.ones(len(same)))

        def by_cascade(samples: Ints, items: Ints) -> tuple[Ints, Ints]:
            kept = np.flatnonzero(number[samples] >= 0)
            kept = kept[np.argsort(number[samples[kept]], kind="stable")]
            return number[samples[kept]], items[kept]

        self.cascade, self.outcome = by_cascade(sample, outcome)
        self.events = by_cascade(*samples.events)

    def _find_patterns(self, literal: Ints, random: np.random.Generator) -> None:
        """Which barriers failed and which held in each cascade, as a function of the guards' variables."""
        guarded = literal[self.outcome] >= 0
        cascade, literals, count = self.cascade[guarded], literal[self.outcome[guarded]], len(self.cause)
        first, self._pattern = _alike(cascade, literals, np.arange(count), count, random)
        spans = np.searchsorted(cascade, [first, first + 1]).T.tolist()
        self._patterns = self.graph.guards.together([literals[low:high].tolist() for low, high in spans])


def _blurred(graph: Graph, dwells_on_barriers: bool) -> tuple[Floats, Flags]:
    """The links' outcomes as they are sampled, and the events to focus on."""
    watched, focus = (graph.link_guards >= 0) & dwells_on_barriers, (graph.primary_guards >= 0) & dwells_on_barriers
    focus[graph.cause[watched]] = focus[graph.effect[watched]] = True
    total = np.maximum(graph.outcomes.sum(axis=2, keepdims=True), 1e-300)
    # The more links are all but certain, the less each may miss, or hardly a sample would have them all.
    surest = 1 - 1 / max(int((total > 0.9).sum()), 10)
    blurred = np.minimum(np.where(watched[:, None, None], np.sqrt(total), total), surest)
    return graph.outcomes * (blurred / total), focus


def _alike(owner: Ints, item: Ints, owners: Ints, size: int, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Of `owners`, one for each distinct collection of items, and which of those each is like. By a 64-bit hash."""
    digest = np.zeros(size, np.uint64)
    np.add.at(digest, owner, random.bit_generator.random_raw(item.max(initial=0) + 1)[item])
    _, first, same = np.unique(digest[owners], return_index=True, return_inverse=True)
    return owners[first], same
