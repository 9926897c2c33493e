"""How one event comes about. Each method gives this, and every figure follows from it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from reportgen.analysis.arrays import Floats, Ints


@dataclass(frozen=True)
class Bounds:
    """Low and high, along the first axis."""

    rate: Floats  # (2,)
    by_cause: Floats  # (2, causes) rates
    shares: Floats  # (2, causes)
    by_step: Floats  # (2, steps) rates
    step_error: float  # the most that any step's share of the rate may be off
    share_margins: Floats  # (steps,) the most that a cause's share of each step may be off


@dataclass(frozen=True)
class Arrivals:
    causes: Ints  # (causes,) the primary events a that lead to the event b, itself included
    rates: Floats  # (causes, steps) λ(a)·p(a,b,h) per year, from step 0
    bounds: Bounds | None = None  # None where all is exact
    above: tuple["Arrivals", ...] = ()  # with strengths: of a peak above 0, 1, …, by the step that first passes it
    at: tuple["Arrivals", ...] = ()  # of a peak of 1, 2, …, by the step that reaches it


def with_strengths(above: list[Arrivals], at: list[Arrivals]) -> Arrivals:
    return replace(above[0], above=tuple(above), at=tuple(at))


def scaled_to(rates: Floats, by_cause: Floats) -> Floats:
    """The same split over the steps, with these totals."""
    totals = rates.sum(axis=1, keepdims=True)
    split: Floats = np.divide(rates, totals, out=np.zeros_like(rates), where=totals > 0)
    return split * by_cause[:, None]


def widened(rates: Floats, steps: int) -> Floats:
    """With zeros added along the last axis, up to that length."""
    if rates.shape[-1] >= steps:
        return rates
    return np.concatenate([rates, np.zeros((*rates.shape[:-1], steps - rates.shape[-1]))], axis=-1)


def errors(arrivals: Arrivals) -> tuple[float, float, float]:
    """The most that a rate (relatively), a cause's share and a step's share may be off."""
    found = [(0.0, 0.0, 0.0)]
    for part in arrivals.above or [arrivals]:
        if (bounds := part.bounds) is not None:
            rate, (low, high) = math.fsum(part.rates.sum(axis=0)), bounds.rate
            exact = low == high
            shares = np.abs(bounds.shares - part.rates.sum(axis=1) / (rate or 1)).max()
            relative = 0.0 if exact else max(rate / low - 1, 1 - rate / high) if low else math.inf
            found.append((relative, 0.0 if exact else float(shares), bounds.step_error))
    rate_error, share_error, step_error = map(max, zip(*found, strict=True))
    return rate_error, share_error, step_error
