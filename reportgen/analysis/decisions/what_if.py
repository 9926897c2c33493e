"""Chooses how each question about other inputs is answered."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property

import numpy as np

from reportgen.analysis.arrays import Flags, Floats
from reportgen.analysis.cascade import markov
from reportgen.analysis.cascade.exact import solve_symbolically
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.decisions.catalogue import Catalogue
from reportgen.analysis.decisions.paired import AIM, MANY_BARRIERS, Pairing, leading_margins
from reportgen.analysis.decisions.response import ExactResponse, Inputs, Response, Savings
from reportgen.analysis.decisions.reweighting import SampledResponse
from reportgen.analysis.decisions.situations import halvings_by_situations
from reportgen.analysis.diagrams import OverBudget

_EXACT_WORK = 2e8  # for one question: the diagram's size times the cases


class WhatIf:
    """The diagram answers whatever it can afford to, and samples all the rest."""

    def __init__(self, graph: Graph, results: CascadeResults, seed: int) -> None:
        self._graph, self._results, self._seed, symbolic = graph, results, seed, results.diagram
        # The analysis's own diagram knows nothing of a barrier's absence, so with barriers another is built.
        # A small site with strengths was solved without one.
        is_small = graph.size <= markov.MOST_EVENTS
        if (graph.guards.posts and symbolic) or (
            is_small and not symbolic and (graph.guards.posts or graph.strengths > 1)
        ):
            symbolic = None
            with suppress(OverBudget):
                symbolic = solve_symbolically(graph)
        self._exact = ExactResponse(symbolic) if symbolic else None

    @cached_property
    def _pairing(self) -> Pairing:
        return Pairing(self._graph, self._results, self._seed)

    @cached_property
    def sampled(self) -> SampledResponse:
        return self._sample(None)

    def _sample(self, highest: Floats | None) -> SampledResponse:
        """Deaths get as many of the samples as money does."""
        events = [self._results.events[id_] for id_ in self._graph.ids]
        rates, worth = (
            np.array([e.rate for e in events]),
            np.array([self._results.worth(id_) for id_ in self._graph.ids]),
        )
        fatalities = np.array([e.event.fatalities or 0.0 for e in events])
        if rates @ fatalities:
            worth = worth / (rates @ worth) + fatalities / (rates @ fatalities)
        return SampledResponse(Catalogue(self._graph, worth, self._seed, highest))

    def _exact_for(self, cases: int) -> ExactResponse | None:
        return self._exact if self._exact and cases * self._exact.work <= _EXACT_WORK else None

    def for_cases(self, cases: int) -> Response:
        return self._exact_for(cases) or self.sampled

    def halvings(self, worth: Floats) -> Savings:
        """A case for each link."""
        if exact := self._exact_for(len(self._graph.cause)):
            return exact.halvings(worth)
        if solved := halvings_by_situations(self._graph, worth):
            return solved
        return _joined(self._pairing.halvings(worth), lambda own: self.sampled.halvings(own), worth)

    def savings(self, inputs: Inputs, worth: Floats) -> Savings:
        """For cases that change barriers."""
        if exact := self._exact_for(inputs.cases):
            return exact.savings(inputs, worth)
        now = self._graph.guards.failure
        highest = np.maximum(self._graph.guards.diagram.chances(inputs.guards).max(axis=1, initial=0), now)
        paired = self._pairing.barriers(inputs.guards, worth)
        sample = cache(lambda: self._sample(highest))
        found = _joined(paired, lambda own: sample().savings(inputs, own), worth)
        is_affordable = inputs.cases * len(self._graph.guards.posts) <= MANY_BARRIERS
        if paired and is_affordable and leading_margins(found, np.zeros(inputs.cases, np.intp)).max(initial=0) > AIM:
            return sharpened(found, sample().savings(inputs, worth))
        return found


def sharpened(paired: Savings, weighted: Savings) -> Savings:
    """The narrower of each, since paired worlds seldom show barriers that seldom fail.

    The weighted sample's bounds can miss on a dense site, so it is trusted only if it agrees in every case.
    """
    if (np.abs(paired.value - weighted.value) > paired.margin + weighted.margin).any():
        return paired
    is_narrower = weighted.margin < paired.margin
    return Savings(np.where(is_narrower, weighted.value, paired.value), np.minimum(weighted.margin, paired.margin))


def _joined(paired: tuple[Savings, Flags] | None, weighted: Callable[[Floats], Savings], worth: Floats) -> Savings:
    """Paired worlds count the common events, and the weighted sample, which is forced to reach them, the rare ones."""
    if paired is None:
        return weighted(worth)
    savings, common = paired
    if common.all():
        return savings
    rare = weighted(worth * ~common[:, None])
    return Savings(savings.value + rare.value, savings.margin + rare.margin)
