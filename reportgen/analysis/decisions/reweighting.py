"""How a site's figures respond to other inputs, from one sample of its cascades.

Under other inputs the same cascades occur at other rates: each is weighted by the ratio of its chance under them to its
chance as it was sampled. So the sample must show every outcome. In it no link is certain, and barriers fail far more
often than they do, each by itself; the ratio restores their true chances, common causes included.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from reportgen.analysis.arrays import Flags, Floats, Ints, row_sums, sums
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.transitions import transitions_of
from reportgen.analysis.decisions.catalogue import REPLICATES, Samples, margin, sample_cascades
from reportgen.analysis.decisions.response import Inputs, Savings, as_entered

_SUREST_LINK = 0.9
_LEAST_FAILURE, _MOST_FAILURE = 1e-9, 0.7
_UNSEEN = 5  # samples' worth of what the sample may have missed


class SampledResponse:
    """Outcomes are numbered: primary states, then draws that fired a transition, were blocked, and missed."""

    def __init__(self, graph: Graph, worth: Floats, seed: int, highest: Floats | None = None) -> None:
        """`highest` asks for a sample that dwells on the barriers: it is each post's highest chance to come."""
        self._graph, self._transitions, random = graph, transitions_of(graph), np.random.default_rng(seed)
        transitions, self._now = self._transitions, as_entered(graph)
        failure = np.append(
            np.sqrt(graph.guards.failure if highest is None else highest).clip(_LEAST_FAILURE, _MOST_FAILURE), 1.0
        )
        watched, focus = (
            (graph.link_guards >= 0) & (highest is not None),
            (graph.primary_guards >= 0) & (highest is not None),
        )
        focus[graph.cause[watched]] = focus[graph.effect[watched]] = True
        total = np.maximum(graph.outcomes.sum(axis=2, keepdims=True), 1e-300)
        calmed = graph.outcomes * (
            np.minimum(np.where(watched[:, None, None], np.sqrt(total), total), _SUREST_LINK) / total
        )
        sampled = replace(graph, outcomes=calmed).scaled(failure)
        samples = sample_cascades(sampled, transitions_of(sampled), worth, focus, random)
        primary_guard = np.repeat(graph.primary_guards, graph.strengths)
        link_guard, none = graph.link_guards[transitions.link], np.full(len(transitions.end), -1)
        guard = np.concatenate([primary_guard, link_guard, link_guard, none])
        held = np.repeat([0, 0, 1, 0], [len(primary_guard), *[len(none)] * 3])
        calm = self._now._replace(probability=calmed[calmed > 0][:, None])
        self._as_sampled = self._outcome_chances(calm)[:, 0] * np.where(held, 1 - failure[guard], failure[guard])
        self._link = np.concatenate([np.full(len(primary_guard), -1), np.tile(transitions.link, 3)])
        self._keep_distinct(samples, *self._outcomes(samples, random), random)
        self._find_patterns(np.where(guard < 0, -1, 2 * guard + held))

    def _outcome_chances(self, inputs: Inputs) -> Floats:
        """(outcomes, cases) but for the guards."""
        any_fires = self._transitions.draw_totals(inputs.probability)
        return np.concatenate([inputs.primary, inputs.probability, any_fires, np.maximum(1 - any_fires, 0)])

    def _outcomes(self, samples: Samples, random: np.random.Generator) -> tuple[Ints, Ints]:
        """Whether a draw that came to nothing was blocked is settled here, since it changes nothing else."""
        states, count = len(self._transitions.primary), len(self._transitions.end)
        blocked, missed = samples.missed[1] + states + count, samples.missed[1] + states + 2 * count
        odds = self._as_sampled[blocked] / (self._as_sampled[blocked] + self._as_sampled[missed])
        true = np.flatnonzero(samples.weight)
        outcomes = [
            samples.start[true],
            samples.fired[1] + states,
            np.where(random.random(len(odds)) < odds, blocked, missed),
        ]
        return np.concatenate([true, samples.fired[0], samples.missed[0]]), np.concatenate(outcomes)

    def _keep_distinct(self, samples: Samples, sample: Ints, outcome: Ints, random: np.random.Generator) -> None:
        """Samples with the same outcomes become one cascade."""
        true, self._samples = np.flatnonzero(samples.weight), len(samples.weight)
        first, same = _alike(sample, outcome, true, self._samples, random)
        number = np.full(self._samples, -1)
        number[first] = np.arange(len(first))
        replicate = true // (self._samples // REPLICATES)
        cells = sums(replicate * len(first) + same, samples.weight[true], REPLICATES * len(first))
        self._weights, self._cause = cells.reshape(REPLICATES, -1), samples.start[first] // self._graph.strengths
        self._squares = sums(same, (samples.weight[true] / samples.weight.max()) ** 2)
        self._counts = sums(same, np.ones(len(same)))

        def by_cascade(samples: Ints, items: Ints) -> tuple[Ints, Ints]:
            kept = np.flatnonzero(number[samples] >= 0)
            kept = kept[np.argsort(number[samples[kept]], kind="stable")]
            return number[samples[kept]], items[kept]

        self._cascade, self._outcome = by_cascade(sample, outcome)
        self._events = by_cascade(*samples.events)

    def _find_patterns(self, literal: Ints) -> None:
        """Which barriers failed and which held in each cascade, as a function of the guards' variables."""
        guarded = literal[self._outcome] >= 0
        cascade, literals, count = self._cascade[guarded], literal[self._outcome[guarded]], len(self._cause)
        first, self._pattern = _alike(cascade, literals, np.arange(count), count, np.random.default_rng(0))
        spans = np.searchsorted(cascade, [first, first + 1]).T.tolist()
        self._patterns = self._graph.guards.together([literals[low:high].tolist() for low, high in spans])

    @property
    def work(self) -> int:
        return len(self._outcome) + len(self._as_sampled) + len(self._patterns.variable)

    def _ratios(self, inputs: Inputs) -> Floats:
        """(cascades, cases)"""
        chances, as_sampled = self._outcome_chances(inputs), self._as_sampled[:, None]
        ratio = np.divide(chances, as_sampled, out=np.zeros_like(chances), where=as_sampled > 0)
        if (ratio == ratio[:, :1]).all():
            ratio = ratio[:, :1]
        starts = np.searchsorted(self._cascade, range(len(self._cause)))
        return np.asarray(
            np.multiply.reduceat(ratio[self._outcome], starts) * self._patterns.chances(inputs.guards)[self._pattern]
        )

    @cached_property
    def _ratios_now(self) -> Floats:
        return self._ratios(self._now)

    def rates(self) -> Floats:
        """(replicates, cascades) per year."""
        return self._weights * self._ratios_now.T

    def worths(self, worth: Floats) -> Floats:
        """(cascades, …) of all the events in each."""
        return row_sums(self._events[0], worth[self._events[1]], len(self._cause))

    def figures(self, inputs: Inputs, worth: Floats) -> tuple[Floats, Floats]:
        weight, worths, size, parts = (
            self._weights.mean(axis=0)[:, None],
            self.worths(worth)[:, None],
            self._graph.size,
            [],
        )
        for block in inputs.in_blocks(self.work):
            rates = weight * self._ratios(block)
            parts.append(
                (row_sums(self._events[1], rates[self._events[0]], size), row_sums(self._cause, rates * worths, size))
            )
        rates, caused = np.concatenate(parts, axis=2)
        return rates, caused

    def unevenness(self, inputs: Inputs) -> float:
        """The relative margin of the rate of all cascades, in the median case."""
        some = next(inputs.in_blocks(self.work))
        totals = self._weights @ self._ratios(some)
        return float(np.median(margin(totals) / np.maximum(totals.mean(axis=0), 1e-300)))

    def savings(self, inputs: Inputs, worth: Floats) -> Savings:
        """The change in the rate of all cascades is known, so only each one's worth beyond a baseline is sampled."""
        worths, weight, parts = self.worths(worth), self._weights.mean(axis=0), []
        for block in inputs.in_blocks(self.work / 4):
            change = (self._ratios_now - self._ratios(block)).T
            change[np.abs(change) <= 1e-12 * self._ratios_now.T] = 0  # mere rounding
            noise = change**2 * self._squares
            baseline = noise @ worths / np.maximum(noise.sum(axis=1, keepdims=True), 1e-300)
            error = self._weights @ change.T - (self._starts(self._now) - self._starts(block))
            replicates = change @ (self._weights[:, :, None] * worths) - error[:, :, None] * baseline
            seen = (change != 0) @ self._counts
            parts.append(self._estimate(replicates, np.abs(change) * weight @ worths, seen, worth))
        return Savings(*np.concatenate([np.zeros((2, 0, worth.shape[1])), *parts], axis=1))

    def _starts(self, inputs: Inputs) -> Floats:
        """(cases,) cascades a year."""
        graph, passing = self._graph, self._graph.guards.diagram.chances(inputs.guards)
        passing = np.vstack([passing, np.ones(inputs.cases)])[np.repeat(graph.primary_guards, graph.strengths)]
        return np.asarray((inputs.primary * passing).sum(axis=0))

    def halvings(self, worth: Floats) -> Savings:
        """Each changes only its own link's outcomes, so one pass serves them all. With a baseline, as for `savings`."""
        links, own = len(self._graph.cause), self._link[self._outcome] >= 0
        pairs, pair = np.unique(self._cascade[own] * links + self._link[self._outcome[own]], return_inverse=True)
        cascade, link = np.divmod(pairs, max(links, 1))
        change = self._ratios_now[cascade, 0] - self._halved_ratios(own, pair, cascade)
        noise, columns = change**2 * self._squares[cascade], []
        for worths in self.worths(worth)[cascade].T:
            baseline = sums(link, noise * worths, links) / np.maximum(sums(link, noise, links), 1e-300)
            saved = change * (worths - baseline[link])
            columns.append([sums(link, weights[cascade] * saved, links) for weights in self._weights])
        gross = row_sums(
            link, (np.abs(change) * self._weights.mean(axis=0)[cascade])[:, None] * self.worths(worth)[cascade], links
        )
        return self._estimate(
            np.array(columns).transpose(1, 2, 0), gross, sums(link, self._counts[cascade], links), worth
        )

    def _halved_ratios(self, own: Flags, pair: Ints, cascade: Ints) -> Floats:
        """For each pair of a cascade and a link drawn in it. A certain link's miss has no logarithm, and is counted."""
        now, halved = (
            self._outcome_chances(self._now._replace(probability=self._now.probability / by))[self._outcome, 0]
            for by in (1, 2)
        )
        impossible, possible = (now == 0) * 1.0, np.where(now > 0, now, 1)
        whole = np.exp(sums(self._cascade, np.log(possible / self._as_sampled[self._outcome])))
        whole *= self._patterns.chances(self._graph.guards.chances)[self._pattern]
        is_possible = sums(pair, impossible[own]) == sums(self._cascade, impossible)[cascade]
        return np.asarray(whole[cascade] * np.exp(sums(pair, np.log(halved / possible)[own])) * is_possible)

    def _estimate(self, replicates: Floats, gross: Floats, seen: Floats, worth: Floats) -> Savings:
        """Samples that agree prove little, so the margin allows for a few more like the `seen` that a case touches."""
        typical = self.rates().mean(axis=0) @ self.worths(worth) / self._samples
        unseen = _UNSEEN * np.where(seen[:, None] > _UNSEEN, gross / np.maximum(seen[:, None], 1), gross + typical)
        return Savings(replicates.mean(axis=0), margin(replicates) + unseen)


def _alike(owner: Ints, item: Ints, owners: Ints, size: int, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Of `owners`, one for each distinct collection of items, and which of those each is like. By a 64-bit hash."""
    digest = np.zeros(size, np.uint64)
    np.add.at(digest, owner, random.bit_generator.random_raw(item.max(initial=0) + 1)[item])
    _, first, same = np.unique(digest[owners], return_index=True, return_inverse=True)
    return owners[first], same
