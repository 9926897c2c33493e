"""Counts the true chains, and turns the counts into estimates with bounds.

Samples are independent and each lies between 0 and a known scale, so Bernstein's inequality bounds their sum. It needs
their variance. The two samples of a pair come from one slice, so pairs that disagree measure it, and a Chernoff bound
covers that measurement. Nothing is assumed to be normal, and samples that all agree still leave an interval.
"""

import numpy as np

from reportgen.analysis.arrays import Flags, Floats, Ints, widened
from reportgen.analysis.cascade.arrivals import Arrivals, Bounds


class Tally:
    """For one event and one measure of its strength. Sums are in units of `scale`."""

    def __init__(self, causes: Ints, known: Floats, scale: float) -> None:
        self.causes = causes
        self.scale = scale
        self.known = known  # (causes,) the rates at step 0, if those are not sampled
        self._sums = np.zeros((len(causes), 2))  # (causes, steps)
        # By cause, and by step: pairs of which only that one's sample counted; pairs of which it had one of the two.
        self._split = [np.zeros((2, len(causes))), np.zeros((2, 2))]

    def add(self, counted: Flags, cause: Ints, step: Ints, scale: float) -> None:
        """Each array is (samples,). `cause` holds places in `causes`."""
        weight = scale / self.scale
        picked = np.flatnonzero(counted)
        steps = max(self._sums.shape[1], 2 + int(step[picked].max(initial=0)))  # the last stands for all unseen
        cells = np.bincount(cause[picked] * steps + step[picked], minlength=len(self.causes) * steps)
        self._sums = widened(self._sums, steps) + weight * cells.reshape(-1, steps)
        self._split[1] = widened(self._split[1], steps)
        partnered = counted[picked ^ 1]  # samples 2n and 2n + 1 are a pair
        alone = picked[~partnered]
        together = picked[partnered]
        for split, label in zip(self._split, (cause, step), strict=True):
            differing = together[label[together] != label[together ^ 1]]
            for row, samples in enumerate((alone, differing)):
                split[row] += weight**2 * np.bincount(label[samples], minlength=split.shape[1])

    def estimate(self, samples: int, log_odds: float) -> Arrivals:
        """Each bound fails with a chance of at most 2·exp(−log_odds)."""
        unit = self.scale / samples

        def interval(sums: Floats, disagreements: Floats, known: Floats | float) -> Floats:
            """(2, …) per year: Bernstein's inequality, with a Chernoff bound on the variance."""
            variance = disagreements + np.sqrt(2 * disagreements * log_odds) + log_odds
            margin = log_odds / 3 + np.sqrt(log_odds**2 / 9 + 2 * variance * log_odds)
            return np.array([np.maximum(sums - margin, 0) * unit + known, (sums + margin) * unit + known])

        def parts(sums: Floats, split: Floats, known: Floats) -> tuple[Floats, Floats]:
            """Bounds on each part, and on its share of the whole."""
            part = interval(sums, split.sum(axis=0), known)
            disagreements = np.maximum(split[0].sum() - split[0], 0) + split[1]
            rest = interval(np.maximum(sums.sum() - sums, 0), disagreements, known.sum() - known)
            return part, share_bounds(part, rest)

        sums = self._sums
        known = self.known
        rates = sums * unit
        rates[:, 0] += known
        total = interval(sums.sum(), self._split[0][0].sum(), known.sum())
        by_cause, shares = parts(sums.sum(axis=1), self._split[0], known)
        by_step, step_shares = parts(sums.sum(axis=0), self._split[1], widened(known.sum(keepdims=True), sums.shape[1]))
        others = np.maximum(sums.sum(axis=0) - sums, 0)
        given_step = share_bounds(interval(sums, sums, 0.0), interval(others, others, 0.0))
        margins = np.abs(given_step - sums / np.maximum(sums.sum(axis=0), 1e-300)).max(axis=(0, 1), initial=0)
        margins[0] = 0  # at step 0 an event is its own cause
        step_error = float(np.abs(step_shares - rates.sum(axis=0) / (rates.sum() or 1)).max())
        return Arrivals(self.causes, rates, Bounds(total, by_cause, shares, by_step, step_error, margins))


def share_bounds(part: Floats, rest: Floats) -> Floats:
    """(2, …) low and high for part / (part + rest), from the (2, …) bounds of each."""
    return part / np.maximum(part + rest[::-1], 1e-300)
