"""How a site's figures respond to other inputs, from a catalogue of its cascades."""

import numpy as np

from reportgen.analysis.arrays import Floats, Ints, row_sums, sums
from reportgen.analysis.decisions.catalogue import Catalogue
from reportgen.analysis.decisions.dominators import only_ways
from reportgen.analysis.decisions.response import Inputs, Savings, as_entered
from reportgen.analysis.decisions.sampling import margin
from reportgen.analysis.decisions.worlds import is_plain

_UNSEEN = 5  # samples' worth of what the sample may have missed


class SampledResponse:
    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue, self._graph, self._now = catalogue, catalogue.graph, as_entered(catalogue.graph)
        self._ratios, self._weight = catalogue.ratios(self._now)[:, 0], catalogue.weights.mean(axis=0)
        self.rates = catalogue.weights * self._ratios  # (replicates, cascades) per year

    @property
    def work(self) -> int:
        return self.catalogue.work

    def figures(self, inputs: Inputs, worth: Floats) -> tuple[Floats, Floats]:
        catalogue, size, parts = self.catalogue, self._graph.size, []
        (cascade, event), worths = catalogue.events, catalogue.worths(worth)[:, None]
        for block in inputs.in_blocks(self.work):
            rates = self._weight[:, None] * catalogue.ratios(block)
            parts.append((row_sums(event, rates[cascade], size), row_sums(catalogue.cause, rates * worths, size)))
        rates, caused = np.concatenate(parts, axis=2)
        return rates, caused

    def unevenness(self, inputs: Inputs) -> float:
        """The relative margin of the rate of all cascades, in the median case."""
        totals = self.catalogue.weights @ self.catalogue.ratios(next(inputs.in_blocks(self.work)))
        return float(np.median(margin(totals) / np.maximum(totals.mean(axis=0), 1e-300)))

    def savings(self, inputs: Inputs, worth: Floats) -> Savings:
        """The change in the rate of all cascades is known, so only each one's worth beyond a baseline is sampled."""
        catalogue, worths, parts = self.catalogue, self.catalogue.worths(worth), []
        for block in inputs.in_blocks(self.work / 4):
            change = self._ratios - catalogue.ratios(block).T
            change[np.abs(change) <= 1e-12 * self._ratios] = 0  # mere rounding
            noise = change**2 * catalogue.squares
            baseline = noise @ worths / np.maximum(noise.sum(axis=1, keepdims=True), 1e-300)
            error = catalogue.weights @ change.T - (self._starts(self._now) - self._starts(block))
            replicates = change @ (catalogue.weights[:, :, None] * worths) - error[:, :, None] * baseline
            gross, seen = np.abs(change) * self._weight @ worths, (change != 0) @ catalogue.counts
            parts.append(self._estimate(replicates, gross, seen, worths))
        return Savings(*np.concatenate([np.zeros((2, 0, worth.shape[1])), *parts], axis=1))

    def _starts(self, inputs: Inputs) -> Floats:
        """(cases,) cascades a year."""
        graph, passing = self._graph, self._graph.guards.diagram.chances(inputs.guards)
        passing = np.vstack([passing, np.ones(inputs.cases)])[graph.state_guards]
        return np.asarray((inputs.primary * passing).sum(axis=0))

    def halvings(self, worth: Floats) -> Savings:
        """Unless the site is plain, the catalogue must have been drawn with every link varied."""
        return self._by_only_ways(worth) if is_plain(self._graph) else self._by_chances(worth)

    def _by_only_ways(self, worth: Floats) -> Savings:
        """A halving saves half of all that its link is the only way to."""
        catalogue, links = self.catalogue, len(self._graph.cause)
        (firings, link), counted = catalogue.firings(), np.flatnonzero(worth.any(axis=0))
        ways, lost = only_ways(firings, worth[:, counted][catalogue.events[1]])
        cascade, link = catalogue.events[0][firings.effect[ways]], link[ways]
        replicates = np.zeros((len(self.rates), links, worth.shape[1]))
        for saved, rates in zip(replicates, self.rates, strict=True):
            halves = rates[cascade] / 2
            for measure, column in zip(counted, lost.T, strict=True):
                saved[:, measure] = sums(link, halves * column, links)
        seen = sums(link, (catalogue.counts * (self._ratios > 0))[cascade], links)
        return self._estimate(replicates, replicates.mean(axis=0), seen, catalogue.worths(worth))

    def _by_chances(self, worth: Floats) -> Savings:
        """Each changes only its own draws' outcomes, so one pass serves them all. With a baseline, as for `savings`."""
        catalogue, links, worths = self.catalogue, len(self._graph.cause), self.catalogue.worths(worth)
        entry, drawn, halved = catalogue.bearings()
        pairs, pair = np.unique(catalogue.cascade[entry] * links + drawn, return_inverse=True)
        cascade, link = np.divmod(pairs, max(links, 1))
        change = self._ratios[cascade] - self._halved_ratios(entry, halved, pair, cascade)
        noise, columns = change**2 * catalogue.squares[cascade], []
        for column in worths[cascade].T:
            baseline = sums(link, noise * column, links) / np.maximum(sums(link, noise, links), 1e-300)
            saved = change * (column - baseline[link])
            columns.append([sums(link, weights[cascade] * saved, links) for weights in catalogue.weights])
        gross = row_sums(link, (np.abs(change) * self._weight[cascade])[:, None] * worths[cascade], links)
        seen = sums(link, catalogue.counts[cascade], links)
        return self._estimate(np.array(columns).transpose(1, 2, 0), gross, seen, worths)

    def _halved_ratios(self, entry: Ints, halved: Floats, pair: Ints, cascade: Ints) -> Floats:
        """For each pair of a cascade and a link drawn in it. A certain link's miss has no logarithm, and is counted."""
        catalogue = self.catalogue
        now = catalogue.outcome_chances(self._now)[catalogue.outcome, 0]
        impossible, possible = (now == 0) * 1.0, np.where(now > 0, now, 1)
        whole = np.exp(sums(catalogue.cascade, np.log(possible / catalogue.as_sampled[catalogue.outcome])))
        whole *= catalogue.barrier_chances(self._now)[:, 0]
        is_possible = sums(pair, impossible[entry]) == sums(catalogue.cascade, impossible)[cascade]
        return np.asarray(whole[cascade] * np.exp(sums(pair, np.log(halved / possible[entry]))) * is_possible)

    def _estimate(self, replicates: Floats, gross: Floats, seen: Floats, worths: Floats) -> Savings:
        """Samples that agree prove little, so the margin allows for a few more like the `seen` that a case touches."""
        typical = self.rates.mean(axis=0) @ worths / self.catalogue.counts.sum()
        unseen = _UNSEEN * np.where(seen[:, None] > _UNSEEN, gross / np.maximum(seen[:, None], 1), gross + typical)
        return Savings(replicates.mean(axis=0), margin(replicates) + unseen)
