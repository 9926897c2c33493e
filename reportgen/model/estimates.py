"""Experts' estimates, which stand in for a blank rate or probability."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from reportgen.model.row import Row


@dataclass(frozen=True)
class Estimate(Row):
    """A PERT distribution."""

    id: str
    model: Literal["cascade", "tree"]  # whether that is an event, or a tree's root cause
    low: float
    likely: float
    high: float
    expert: str = ""
    weight: float = 1.0

    @property
    def mean(self) -> float:
        return (self.low + 4 * self.likely + self.high) / 6


def mixed_mean(estimates: Sequence[Estimate]) -> float:
    weighted = math.fsum(estimate.weight * estimate.mean for estimate in estimates)
    return weighted / math.fsum(estimate.weight for estimate in estimates)
