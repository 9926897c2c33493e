"""The distinct cascades of one sample, each as the outcomes of its draws, so that it can be weighed under any inputs.

Under other inputs the same cascades occur at other rates: each is weighted by the ratio of its chance under them to its
chance as it was sampled. So the sample must show every outcome. In it no link is certain, and barriers fail far more
often than they do, each by itself; the ratio restores their true chances, common causes included.
"""

from dataclasses import replace

import numpy as np

from reportgen.analysis.arrays import Flags, Floats, Ints, places_in_runs, row_sums, sums
from reportgen.analysis.cascade.dominators import Firings
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.response import Inputs, as_entered
from reportgen.analysis.cascade.transitions import transitions_of
from reportgen.analysis.cascade.weighted.drawing import Samples, sample_cascades
from reportgen.analysis.cascade.weighted.replicates import REPLICATES
from reportgen.analysis.randomness import Stream

_LEAST_FAILURE = 1e-9
_MOST_FAILURE = 0.7
_MISSED = 2  # after fired and blocked


class WeightedSample:
    """Outcomes are numbered: primary states, then draws that fired a transition, were blocked, and missed.

    A block is numbered by the first transition of its branch, and a miss by the first of its draw.
    """

    weights: Floats  # (replicates, cascades) per year, as sampled
    counts: Floats  # (cascades,) of the samples that each stands for
    squares: Floats  # (cascades,) of those samples' weights, relatively
    cause: Ints  # (cascades,) its primary event
    events: tuple[Ints, Ints]  # a cascade, ascending, and an event in it
    cascade: Ints  # (entries,) ascending
    outcome: Ints  # (entries,)

    def __init__(
        self, graph: Graph, harm: Floats, seed: int, varied: Flags | None = None, highest: Floats | None = None
    ) -> None:
        """`varied` is (links,): those whose probabilities may be other than entered, if any.

        `highest` asks for a sample that dwells on the barriers: it is each guarded link's highest chance to come.
        """
        self.graph = graph
        self._transitions = transitions_of(graph)
        random = Stream(seed)
        failure = np.sqrt(graph.barriers.failure if highest is None else highest).clip(_LEAST_FAILURE, _MOST_FAILURE)
        failure = np.append(failure, 1.0)
        outcomes, focus = _blurred(graph, dwells_on_barriers=highest is not None)
        sampled = replace(graph, outcomes=outcomes).scaled(failure)
        watched = (graph.link_barriers >= 0) | (outcomes != graph.outcomes).any(axis=(1, 2))
        if varied is not None:
            watched |= varied
        samples = sample_cascades(sampled, transitions_of(sampled), harm, focus, watched, random)
        barrier, held = self._describe_outcomes()
        probability = transitions_of(replace(graph, outcomes=outcomes)).probability
        blurred = as_entered(graph)._replace(probability=probability[:, None])
        self.as_sampled = self.outcome_chances(blurred)[:, 0] * np.where(held, 1 - failure[barrier], failure[barrier])
        self._keep_distinct(samples, *self._outcomes(samples, random), random)
        self._find_patterns(np.where(barrier < 0, -1, 2 * barrier + held), random)

    @property
    def work(self) -> int:
        return len(self.outcome) + len(self.as_sampled) + len(self._patterns.variable)

    def outcome_chances(self, inputs: Inputs) -> Floats:
        """(outcomes, cases) but for the barriers."""
        any_fires = self._transitions.draw_totals(inputs.probability)
        link_fires = self._transitions.branch_totals(inputs.probability)
        return np.concatenate([inputs.primary, inputs.probability, link_fires, np.maximum(1 - any_fires, 0)])

    def bearings(self) -> tuple[Ints, Ints, Floats]:
        """Each entry with each link that its chance depends on, and that chance if the link's probability is halved.

        A miss depends on all the links of its draw.
        """
        transitions = self._transitions
        count = len(transitions.end)
        link_fires = transitions.branch_totals(transitions.probability)
        entry = np.flatnonzero(self.outcome >= len(transitions.primary))
        kind, transition = np.divmod(self.outcome[entry] - len(transitions.primary), max(count, 1))
        links = np.where(
            kind == _MISSED, np.bincount(transitions.draw[transitions.branches])[transitions.draw[transition]], 1
        )
        entry, kind, transition = (np.repeat(column, links) for column in (entry, kind, transition))
        missed = kind == _MISSED
        nth = places_in_runs(entry)
        transition[missed] = transitions.branches[
            np.searchsorted(transitions.branches, transition[missed]) + nth[missed]
        ]
        any_fires = transitions.draw_totals(transitions.probability) - link_fires / 2
        halved = np.array([transitions.probability / 2, link_fires / 2, np.maximum(1 - any_fires, 0)])
        return entry, transitions.link[transition], halved[kind, transition]

    def firings(self) -> tuple[Firings, Ints]:
        """Between the occurrences that `events` lists, and the link of each."""
        graph = self.graph
        transitions = self._transitions
        transition = self.outcome - len(transitions.primary)
        entry = np.flatnonzero((transition >= 0) & (transition < len(transitions.end)))
        cascade = self.cascade[entry]
        link = transitions.link[transition[entry]]
        occurrences = self.events[0] * graph.size + self.events[1]

        def numbered(cascade: Ints, event: Ints) -> Ints:
            return np.searchsorted(occurrences, cascade * graph.size + event)

        starts = numbered(np.arange(len(self.cause)), self.cause)
        return Firings(starts, numbered(cascade, graph.cause[link]), numbered(cascade, graph.effect[link])), link

    def barrier_chances(self, inputs: Inputs) -> Floats:
        """(cascades, cases) that the barriers fail and hold as they did in it."""
        return self._patterns.chances(inputs.barriers)[self._pattern]

    def ratios(self, inputs: Inputs) -> Floats:
        """(cascades, cases) its chance under the inputs, over its chance as it was sampled."""
        chances = self.outcome_chances(inputs)
        as_sampled = self.as_sampled[:, None]
        ratio = np.divide(chances, as_sampled, out=np.zeros_like(chances), where=as_sampled > 0)
        if (ratio == ratio[:, :1]).all():  # only barriers differ
            ratio = ratio[:, :1]
        starts = np.searchsorted(self.cascade, range(len(self.cause)))
        return np.asarray(np.multiply.reduceat(ratio[self.outcome], starts) * self.barrier_chances(inputs))

    def harms(self, harm: Floats) -> Floats:
        """(cascades, …) of all the events in each."""
        return row_sums(self.events[0], harm[self.events[1]], len(self.cause))

    def _describe_outcomes(self) -> tuple[Ints, Ints]:
        """For each: the guarded link that it called on, or −1 for none; and 1 if that held."""
        graph = self.graph
        link = self._transitions.link
        primary = graph.state_barriers
        barrier = graph.link_barriers[link]
        held = np.repeat([0, 0, 1, 0], [len(primary), len(link), len(link), len(link)])
        return np.concatenate([primary, barrier, barrier, np.full_like(barrier, -1)]), held

    def _outcomes(self, samples: Samples, random: Stream) -> tuple[Ints, Ints]:
        """Each outcome that came about, after its sample."""
        true = np.flatnonzero(samples.weight)
        fired = samples.fired[1] + len(self._transitions.primary)
        outcomes = np.concatenate([samples.start[true], fired, self._unfired(samples.missed[1], random)])
        return np.concatenate([true, samples.fired[0], samples.missed[0]]), outcomes

    def _unfired(self, first: Ints, random: Stream) -> Ints:
        """Whether a draw that came to nothing was blocked, and where, is settled here: it changes nothing else."""
        transitions = self._transitions
        blocks, misses = (len(transitions.primary) + kind * len(transitions.end) for kind in (1, _MISSED))
        blocked = np.zeros(len(transitions.end))  # (transitions,) the chance of each block
        blocked[transitions.branches] = self.as_sampled[blocks + transitions.branches]
        unfired = transitions.draw_totals(blocked)[first] + self.as_sampled[misses + first]
        point = random.uniform(len(first))
        outcomes = misses + first
        going = np.arange(len(first))
        transition = first
        is_last = np.append(transitions.place[1:] == 0, True)
        while len(going):
            point[going] -= blocked[transition] / unfired[going]
            here = point[going] < 0
            outcomes[going[here]] = blocks + transition[here]
            onward = ~here & ~is_last[transition]
            going = going[onward]
            transition = transition[onward] + 1
        return outcomes

    def _keep_distinct(self, samples: Samples, sample: Ints, outcome: Ints, random: Stream) -> None:
        """Samples with the same outcomes become one cascade."""
        true = np.flatnonzero(samples.weight)
        size = len(samples.weight)
        first, same = _alike(sample, outcome, true, size, random)
        number = np.full(size, -1)
        number[first] = np.arange(len(first))
        cells = sums(true // (size // REPLICATES) * len(first) + same, samples.weight[true], REPLICATES * len(first))
        self.weights = cells.reshape(REPLICATES, -1)
        self.cause = samples.start[first] // self.graph.strengths
        self.squares = sums(same, (samples.weight[true] / samples.weight.max()) ** 2)
        self.counts = sums(same, np.ones(len(same)))

        def by_cascade(samples: Ints, items: Ints) -> tuple[Ints, Ints]:
            kept = np.flatnonzero(number[samples] >= 0)
            kept = kept[np.argsort(number[samples[kept]], kind="stable")]
            return number[samples[kept]], items[kept]

        self.cascade, self.outcome = by_cascade(sample, outcome)
        self.events = by_cascade(*samples.events)

    def _find_patterns(self, literal: Ints, random: Stream) -> None:
        """Which barriers failed and which held in each cascade, as a function of the barriers' variables."""
        guarded = literal[self.outcome] >= 0
        cascade = self.cascade[guarded]
        literals = literal[self.outcome[guarded]]
        count = len(self.cause)
        first, self._pattern = _alike(cascade, literals, np.arange(count), count, random)
        spans = np.searchsorted(cascade, [first, first + 1]).T.tolist()
        self._patterns = self.graph.barriers.together([literals[low:high].tolist() for low, high in spans])


def _blurred(graph: Graph, dwells_on_barriers: bool) -> tuple[Floats, Flags]:
    """The links' outcomes as they are sampled, and the events to focus on."""
    watched = (graph.link_barriers >= 0) & dwells_on_barriers
    focus = (graph.primary_barriers >= 0) & dwells_on_barriers
    focus[graph.cause[watched]] = True
    focus[graph.effect[watched]] = True
    total = np.maximum(graph.outcomes.sum(axis=2), 1e-300)  # (links, cause's strength)
    # The more draws are all but certain, the less each may miss, or hardly a sample would have them all.
    surest = 1 - 1 / max(len(np.unique(graph.draws[graph.draw_totals(total) > 0.9])), 10)
    blurred = np.minimum(np.where(watched[:, None], np.sqrt(total), total), surest)
    blurred *= np.minimum(surest / graph.draw_totals(blurred), 1)
    return graph.outcomes * (blurred / total)[:, :, None], focus


def _alike(owner: Ints, item: Ints, owners: Ints, size: int, random: Stream) -> tuple[Ints, Ints]:
    """Of `owners`, one for each distinct collection of items, and which of those each is like. By a 64-bit hash."""
    digest = np.zeros(size, np.uint64)
    np.add.at(digest, owner, random.words(item.max(initial=0) + 1)[item])
    _, first, same = np.unique(digest[owners], return_index=True, return_inverse=True)
    return owners[first], same
