"""The site's own classes of severity, in each dimension, and how often it will put up with each."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from reportgen.model.harm import OVERALL, Harm, death_chances
from reportgen.model.row import Row

Verdict = Literal["acceptable", "reduce", "intolerable"]
VERDICTS: tuple[Verdict, ...] = ("acceptable", "reduce", "intolerable")  # the mildest first


def worst_of(verdicts: Iterable[Verdict | None]) -> Verdict | None:
    return max((verdict for verdict in verdicts if verdict), key=VERDICTS.index, default=None)


def is_over(rate: float, limit: float) -> bool:
    """A rate on a limit is neither under nor over it, whatever the rounding."""
    return rate > limit and not math.isclose(rate, limit)


@dataclass(frozen=True)
class Criterion(Row):
    severity: str
    loss_from: float | None = None
    acceptable_rate: float | None = None  # None: no rate is acceptable
    tolerable_rate: float | None = None  # None: no rate is intolerable
    dimension: str = OVERALL
    fatalities_from: float | None = None
    applies_to: Literal["each", "total"] = "each"  # whether the limits are for each risk, or for the sum of their rates

    def verdict(self, rate: float) -> Verdict | None:
        low, high = self.acceptable_rate, self.tolerable_rate
        if low is None and high is None:
            return None
        if high is not None and is_over(rate, high):
            return "intolerable"
        return "acceptable" if not rate or (low and is_over(low, rate)) else "reduce"


def dimensions_of(criteria: Iterable[Criterion]) -> dict[str, list[Criterion]]:
    """The classes of each dimension, the mildest first."""
    listed: dict[str, list[Criterion]] = {}
    for criterion in criteria:
        listed.setdefault(criterion.dimension, []).append(criterion)
    return {dimension: mildest_first(classes) for dimension, classes in listed.items()}


def mildest_first(classes: Sequence[Criterion]) -> list[Criterion]:
    """One dimension's, by the first column that tells them all apart; failing that, as they are listed."""
    for field, sign in (("loss_from", 1), ("fatalities_from", 1), ("tolerable_rate", -1), ("acceptable_rate", -1)):
        values = [getattr(criterion, field) for criterion in classes]
        if None not in values and len(set(values)) == len(values):
            return sorted(classes, key=lambda criterion: sign * getattr(criterion, field))
    return list(classes)


def class_reached(figure: float | None, field: str, classes: Sequence[Criterion]) -> Criterion | None:
    """The class with the highest `loss_from`, or `fatalities_from`, that the figure reaches."""
    starts = {getattr(criterion, field): criterion for criterion in classes}
    reached = [start for start in starts if start is not None and figure is not None and start <= figure]
    return starts[max(reached)] if reached else None


def implied_classes(harm: Harm, classes: Sequence[Criterion]) -> dict[Criterion, float]:
    """The chance that an occurrence falls in each of one dimension's classes, by its Loss and its Fatalities.

    Where the two point to different classes, the graver counts. `classes` has the mildest first.
    """
    by_loss = class_reached(harm.loss, "loss_from", classes)
    if harm.fatalities is None:
        return {by_loss: 1.0} if by_loss else {}
    chances: dict[Criterion, float] = {}
    for deaths, chance in death_chances(harm.fatalities).items():
        reached = [criterion for criterion in (by_loss, class_reached(deaths, "fatalities_from", classes)) if criterion]
        if reached:
            gravest = max(reached, key=classes.index)
            chances[gravest] = chances.get(gravest, 0.0) + chance
    return chances


def classes_of(harm: Harm, classes: Sequence[Criterion]) -> dict[Criterion, float]:
    """As `implied_classes`, but an entered Severity wins."""
    for criterion in classes:
        if harm.classes.get(criterion.dimension) == criterion.severity:
            return {criterion: 1.0}
    return implied_classes(harm, classes)
