"""How a site's figures respond to other inputs, from a weighted sample of its cascades."""

import numpy as np

from reportgen.analysis.arrays import Floats, Ints, row_sums, sums
from reportgen.analysis.cascade.dominators import only_ways
from reportgen.analysis.cascade.response import Inputs, Savings, as_entered
from reportgen.analysis.cascade.weighted.replicates import margin
from reportgen.analysis.cascade.weighted.sample import WeightedSample

_UNSEEN = 5  # samples' worth of what the sample may have missed


class SampledResponse:
    def __init__(self, sample: WeightedSample) -> None:
        self.sample = sample
        self._graph = sample.graph
        self._now = as_entered(sample.graph)
        self._ratios = sample.ratios(self._now)[:, 0]
        self._weight = sample.weights.mean(axis=0)
        self.rates = sample.weights * self._ratios  # (replicates, cascades) per year

    @property
    def work(self) -> int:
        return self.sample.work

    def figures(self, inputs: Inputs, harm: Floats) -> tuple[Floats, Floats]:
        sample = self.sample
        size = self._graph.size
        parts = []
        cascade, event = sample.events
        harms = sample.harms(harm)[:, None]
        for block in inputs.in_blocks(self.work):
            rates = self._weight[:, None] * sample.ratios(block)
            parts.append((row_sums(event, rates[cascade], size), row_sums(sample.cause, rates * harms, size)))
        rates, caused = np.concatenate(parts, axis=2)
        return rates, caused

    def unevenness(self, inputs: Inputs) -> float:
        """The relative margin of the rate of all cascades, in the median case."""
        totals = self.sample.weights @ self.sample.ratios(next(inputs.in_blocks(self.work)))
        return float(np.median(margin(totals) / np.maximum(totals.mean(axis=0), 1e-300)))

    def savings(self, inputs: Inputs, harm: Floats) -> Savings:
        """The change in the rate of all cascades is known, so only each one's harm beyond a baseline is sampled."""
        sample = self.sample
        harms = self.sample.harms(harm)
        parts = []
        for block in inputs.in_blocks(self.work / 4):
            change = self._ratios - sample.ratios(block).T
            change[np.abs(change) <= 1e-12 * self._ratios] = 0  # mere rounding
            noise = change**2 * sample.squares
            baseline = noise @ harms / np.maximum(noise.sum(axis=1, keepdims=True), 1e-300)
            error = sample.weights @ change.T - (self._starts(self._now) - self._starts(block))
            replicates = change @ (sample.weights[:, :, None] * harms) - error[:, :, None] * baseline
            gross = np.abs(change) * self._weight @ harms
            seen = (change != 0) @ sample.counts
            parts.append(self._estimate(replicates, gross, seen, harms))
        return Savings(*np.concatenate([np.zeros((2, 0, harm.shape[1])), *parts], axis=1))

    def _starts(self, inputs: Inputs) -> Floats:
        """(cases,) cascades a year."""
        graph = self._graph
        passing = self._graph.barriers.diagram.chances(inputs.barriers)
        passing = np.vstack([passing, np.ones(inputs.cases)])[graph.state_barriers]
        return np.asarray((inputs.primary * passing).sum(axis=0))

    def halvings(self, harm: Floats) -> Savings:
        """Unless the site is simple, the weighted sample must have been drawn with every link varied."""
        return self._by_only_ways(harm) if self._graph.is_simple else self._by_chances(harm)

    def _by_only_ways(self, harm: Floats) -> Savings:
        """A halving saves half of all that its link is the only way to."""
        sample = self.sample
        links = len(self._graph.cause)
        firings, link = sample.firings()
        counted = np.flatnonzero(harm.any(axis=0))
        ways, lost = only_ways(firings, harm[:, counted][sample.events[1]])
        cascade = sample.events[0][firings.effect[ways]]
        link = link[ways]
        replicates = np.zeros((len(self.rates), links, harm.shape[1]))
        for saved, rates in zip(replicates, self.rates, strict=True):
            halves = rates[cascade] / 2
            for measure, column in zip(counted, lost.T, strict=True):
                saved[:, measure] = sums(link, halves * column, links)
        seen = sums(link, (sample.counts * (self._ratios > 0))[cascade], links)
        return self._estimate(replicates, replicates.mean(axis=0), seen, sample.harms(harm))

    def _by_chances(self, harm: Floats) -> Savings:
        """Each changes only its own draws' outcomes, so one pass serves them all. With a baseline, as for `savings`."""
        sample = self.sample
        links = len(self._graph.cause)
        harms = self.sample.harms(harm)
        entry, drawn, halved = sample.bearings()
        pairs, pair = np.unique(sample.cascade[entry] * links + drawn, return_inverse=True)
        cascade, link = np.divmod(pairs, max(links, 1))
        change = self._ratios[cascade] - self._halved_ratios(entry, halved, pair, cascade)
        noise = change**2 * sample.squares[cascade]
        columns = []
        for column in harms[cascade].T:
            baseline = sums(link, noise * column, links) / np.maximum(sums(link, noise, links), 1e-300)
            saved = change * (column - baseline[link])
            columns.append([sums(link, weights[cascade] * saved, links) for weights in sample.weights])
        gross = row_sums(link, (np.abs(change) * self._weight[cascade])[:, None] * harms[cascade], links)
        seen = sums(link, sample.counts[cascade], links)
        return self._estimate(np.array(columns).transpose(1, 2, 0), gross, seen, harms)

    def _halved_ratios(self, entry: Ints, halved: Floats, pair: Ints, cascade: Ints) -> Floats:
        """For each pair of a cascade and a link drawn in it. A certain link's miss has no logarithm, and is counted."""
        sample = self.sample
        now = sample.outcome_chances(self._now)[sample.outcome, 0]
        impossible = (now == 0) * 1.0
        possible = np.where(now > 0, now, 1)
        whole = np.exp(sums(sample.cascade, np.log(possible / sample.as_sampled[sample.outcome])))
        whole *= sample.barrier_chances(self._now)[:, 0]
        is_possible = sums(pair, impossible[entry]) == sums(sample.cascade, impossible)[cascade]
        return np.asarray(whole[cascade] * np.exp(sums(pair, np.log(halved / possible[entry]))) * is_possible)

    def _estimate(self, replicates: Floats, gross: Floats, seen: Floats, harms: Floats) -> Savings:
        """Samples that agree prove little, so the margin allows for a few more like the `seen` that a case touches."""
        typical = self.rates.mean(axis=0) @ harms / self.sample.counts.sum()
        unseen = _UNSEEN * np.where(seen[:, None] > _UNSEEN, gross / np.maximum(seen[:, None], 1), gross + typical)
        return Savings(replicates.mean(axis=0), margin(replicates) + unseen)
