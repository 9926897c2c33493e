"""Chooses how each question about other inputs is answered, as "How it is computed" in docs/decisions.md tells."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property

import numpy as np

from reportgen.analysis.arrays import Flags, Floats, Ints
from reportgen.analysis.cascade import markov
from reportgen.analysis.cascade.exact import solve_symbolically
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.response import ExactResponse, Inputs, Response, Savings, exact_savings, narrower
from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.cascade.weighted.reweighting import SampledResponse
from reportgen.analysis.cascade.weighted.sample import WeightedSample
from reportgen.analysis.decision_diagrams import OverBudget
from reportgen.analysis.decisions.markov_halvings import halvings_by_situations
from reportgen.analysis.decisions.paired.barrier_savings import barrier_savings, barrier_tables
from reportgen.analysis.decisions.paired.link_savings import link_savings
from reportgen.analysis.decisions.paired.pairing import Pairing
from reportgen.analysis.decisions.paired.refinement import AIM, leading_margins

_EXACT_WORK = 2e8  # for one question: the diagram's size times the cases
_LARGE = 100  # events
_MOST_SAMPLES = 6
_MANY_DRAWS = 50  # of links, in the mean cascade
_SLIGHT = 0.02  # a share of each measure
_MANY_BARRIERS = 2000  # cases × guarded links


class WhatIf:
    """The diagram answers whatever it can afford to, and samples all the rest."""

    def __init__(self, graph: Graph, results: CascadeResults, seed: int, uncertain: Flags) -> None:
        """`uncertain` is (links,): those with an Error factor."""
        self._uncertain = uncertain
        self._graph = graph
        self._results = results
        self._seed = seed
        symbolic = results.diagram
        # The analysis's own diagram knows nothing of a barrier's absence, so with barriers another is built.
        # A small site with strengths was solved without one.
        is_small = graph.size <= markov.MOST_EVENTS
        needs_diagram = bool(graph.barriers.link_ids)
        if not symbolic:
            needs_diagram = is_small and (needs_diagram or graph.strengths > 1)
        if needs_diagram:
            symbolic = None
            with suppress(OverBudget):
                symbolic = solve_symbolically(graph)
        self._exact = ExactResponse(symbolic) if symbolic else None

    @cached_property
    def _pairing(self) -> Pairing:
        return Pairing(self._graph, self._results, self._seed)

    @cached_property
    def sampled(self) -> SampledResponse:
        return self._sample(self._uncertain if self._is_dense else self._every_link)

    @property
    def _every_link(self) -> Flags:
        return np.ones(len(self._graph.cause), bool)

    def _sample(self, varied: Flags | None = None, highest: Floats | None = None, number: int = 0) -> SampledResponse:
        """Deaths get as many of the samples as money does."""
        harm = np.array([self._results.harm(id_) for id_ in self._graph.ids])
        fatalities = np.array([self._results.events[id_].event.fatalities or 0.0 for id_ in self._graph.ids])
        if self._rates @ fatalities:
            harm = harm / (self._rates @ harm) + fatalities / (self._rates @ fatalities)
        return SampledResponse(WeightedSample(self._graph, harm, self._seed + (number << 32), varied, highest))

    @cached_property
    def _rates(self) -> Floats:
        return np.array([self._results.events[id_].rate for id_ in self._graph.ids])

    @property
    def _is_dense(self) -> bool:
        """Its cascades draw so many links that a few weights would swamp the weighted sample."""
        return self._per_cascade(self._every_link) > _MANY_DRAWS

    @property
    def _barriers_are_seldom_met(self) -> bool:
        """On a large site: paired worlds would then spend long on cascades in which no barrier matters."""
        graph = self._graph
        return graph.size > _LARGE and not self._is_dense and self._per_cascade(graph.link_barriers >= 0) < 1

    def _per_cascade(self, links: Flags) -> float:
        """How many of these links the mean cascade draws."""
        started = sum(event.primary_rate for event in self._results.events.values())
        return float(self._rates[self._graph.cause[links]].sum() / (started or 1))

    def _exact_for(self, cases: int) -> ExactResponse | None:
        return self._exact if self._exact and cases * self._exact.work <= _EXACT_WORK else None

    def for_cases(self, cases: int) -> Response:
        return self._exact_for(cases) or self.sampled

    def halvings(self, harm: Floats) -> Savings:
        """A case for each link. One that could not be weighed has an endless margin."""
        graph = self._graph
        links = len(self._graph.cause)
        if exact := self._exact_for(links):
            return exact.halvings(harm)
        if solved := halvings_by_situations(graph, harm):
            return solved
        needs_misses = self._is_dense and not graph.is_simple
        sample = cache(lambda: self._sample(self._every_link) if needs_misses else self.sampled)
        common = self._pairing.common()
        if not links or not common.any():
            return sample().halvings(harm)
        if not self._pairing.is_quick(self._pairing.runs_for_halvings) and not self._is_dense:
            weighted = sample().halvings(harm)
            table = self._with_primary_halvings(weighted)
            if _is_close(table, np.zeros(len(table.value), np.intp)):
                return weighted
        rare = exact_savings(np.zeros((links, harm.shape[1])))
        if not common.all():
            rare = sample().halvings(harm * ~common[:, None])
        return _added(link_savings(self._pairing, harm * common[:, None], rare.value), rare)

    def _with_primary_halvings(self, of_links: Savings) -> Savings:
        """The whole table, in the measures by which it is ranked. The rates' own estimates are not judged here."""
        events = self._results.events.values()
        caused = np.array([(own.loss_caused or 0, own.incidents_caused, own.fatalities_caused.value) for own in events])
        measures = caused.shape[1]
        return Savings(
            np.vstack([of_links.value[:, :measures], caused / 2]),
            np.vstack([of_links.margin[:, :measures], np.zeros_like(caused)]),
        )

    def savings(self, inputs: Inputs, harm: Floats) -> Savings:
        """For cases that change barriers."""
        if exact := self._exact_for(inputs.cases):
            return exact.savings(inputs, harm)
        now = self._graph.barriers.failure
        shift = self._graph.barriers.diagram.chances(inputs.barriers) - now[:, None]  # (guarded links, cases)
        highest = now + shift.max(axis=1, initial=0)
        sample = cache(lambda: self._sample(highest=highest))
        weighted = cache(lambda: sample().savings(inputs, harm))
        common = self._pairing.common(shift)
        tables = barrier_tables(shift)
        is_slow = not self._pairing.is_quick(inputs.cases) and not self._is_dense
        if not common.any() or (is_slow and _is_close(weighted(), tables)):
            return weighted()
        if self._barriers_are_seldom_met:
            more = (self._sample(highest=highest, number=number) for number in range(1, _MOST_SAMPLES))
            return _pooled(weighted(), (own.savings(inputs, harm) for own in more), tables)
        # Weighing many barriers by the weighted sample is slow, and not worth it for events that count for little.
        are_many = shift.size > _MANY_BARRIERS
        if are_many and ((self._rates * ~common) @ harm <= _SLIGHT * self._rates @ harm).all():
            common[:] = True
        found = barrier_savings(self._pairing, inputs.barriers, shift, harm * common[:, None])
        if not common.all():
            found = _added(found, sample().savings(inputs, harm * ~common[:, None]))
        if _is_close(found, tables) or (are_many and not is_slow):
            return found
        return sharpened(found, weighted())


def _pooled(first: Savings, more: Iterator[Savings], tables: Ints) -> Savings:
    """The mean of independent samples, of as many as it takes for the leaders to be close."""
    samples, pooled = [first], first
    while not _is_close(pooled, tables) and (sample := next(more, None)):
        samples.append(sample)
        values, margins = np.array(samples).swapaxes(0, 1)
        pooled = Savings(values.mean(axis=0), np.sqrt((margins**2).sum(axis=0)) / len(samples))
    return pooled


def _is_close(savings: Savings, tables: Ints) -> bool:
    return bool(leading_margins(savings, tables).max(initial=0) <= AIM)


def _added(common: Savings, rare: Savings) -> Savings:
    """Paired worlds count the common events, and the weighted sample, which is forced to reach them, the rare ones."""
    return Savings(common.value + rare.value, common.margin + rare.margin)


def sharpened(paired: Savings, weighted: Savings) -> Savings:
    """The narrower of each, since paired worlds seldom show barriers that seldom fail.

    The weighted sample's bounds can miss on a dense site, so it is trusted only if it agrees in every case.
    """
    if (np.abs(paired.value - weighted.value) > paired.margin + weighted.margin).any():
        return paired
    return narrower(paired, weighted)
