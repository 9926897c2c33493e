"""Estimates with bounds from the counts of plain cascades."""

from typing import NamedTuple

import numpy as np

from reportgen.analysis.arrays import Floats, Ints
from reportgen.analysis.cascade.arrivals import Arrivals, Bounds
from reportgen.analysis.cascade.sampling.tally import share_bounds


class LogOdds(NamedTuple):
    """Each side of a bound fails with a chance of at most exp(−this). Rates are few, so theirs can be lower."""

    rate: float
    part: float  # of a cause or a step
    cell: float  # of a cause at a step


def from_counts(causes: Ints, known: Floats, counts: Floats, units: Floats, odds: LogOdds) -> Arrivals:
    """`known` is the (causes,) rates at step 0, and one of the (causes, steps) `counts` stands for its cause's unit."""
    sampled = counts * units[:, None]
    unit = units.max()
    by_cause = sampled.sum(axis=1)
    by_step = sampled.sum(axis=0)
    total = sampled.sum()
    own = known.sum()
    own_by_step = np.zeros(len(by_step))
    own_by_step[0] = own
    rate = _interval(total, unit, odds.rate) + own
    cause_bounds = _interval(by_cause, units, odds.part) + known
    other_causes = _interval(total - by_cause, unit, odds.part) + (own - known)
    step_bounds = _interval(by_step, unit, odds.part) + own_by_step
    other_steps = _interval(total - by_step, unit, odds.part) + (own - own_by_step)
    step_shares = (by_step + own_by_step) / (total + own or 1)
    step_error = float(np.abs(share_bounds(step_bounds, other_steps) - step_shares).max())
    cells = _interval(sampled, units[:, None], odds.cell)
    other_cells = _interval(by_step - sampled, unit, odds.cell)
    given_step = sampled / np.maximum(by_step, 1e-300)
    margins = np.abs(share_bounds(cells, other_cells) - given_step).max(axis=(0, 1))
    margins[0] = 0  # at step 0 an event is its own cause
    sampled[:, 0] += known
    shares = share_bounds(cause_bounds, other_causes)
    return Arrivals(causes, sampled, Bounds(rate, cause_bounds, shares, step_bounds, step_error, margins))


def _interval(rates: Floats, unit: Floats, log_odds: float) -> Floats:
    """Low and high, for the mean of a sum of independent terms that each lie between 0 and `unit`."""
    count = np.maximum(rates, 0) / unit
    low = count - log_odds / 3 - np.sqrt(log_odds**2 / 9 + 2 * count * log_odds)
    high = count + log_odds + np.sqrt(log_odds**2 + 2 * count * log_odds)
    return np.array([np.maximum(low, 0) * unit, high * unit])
