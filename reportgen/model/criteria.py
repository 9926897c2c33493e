"""The site's own classes of severity, and how often it will put up with each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from reportgen.model.cascade import Event
from reportgen.model.names import refuse_repeated_ids
from reportgen.model.problems import Problems, quote
from reportgen.model.row import Row

Verdict = Literal["acceptable", "reduce", "intolerable"]


@dataclass(frozen=True)
class Criterion(Row):
    severity: str
    loss_from: float | None = None
    acceptable_rate: float | None = None  # None: no rate is acceptable
    tolerable_rate: float | None = None  # None: no rate is intolerable

    def verdict(self, rate: float) -> Verdict | None:
        """A rate on a limit is neither under nor over it, whatever the rounding."""
        low, high = self.acceptable_rate, self.tolerable_rate
        if low is None and high is None:
            return None
        if high is not None and rate > high and not math.isclose(rate, high):
            return "intolerable"
        return "acceptable" if not rate or (low and rate < low and not math.isclose(rate, low)) else "reduce"


def mildest_first(criteria: Sequence[Criterion]) -> list[Criterion]:
    """By the first column that tells all the classes apart; failing that, as they are listed."""
    for field, sign in (("loss_from", 1), ("tolerable_rate", -1), ("acceptable_rate", -1)):
        values = [getattr(criterion, field) for criterion in criteria]
        if None not in values and len(set(values)) == len(values):
            return sorted(criteria, key=lambda criterion: sign * getattr(criterion, field))
    return list(criteria)


def class_by_loss(loss: float | None, criteria: Sequence[Criterion]) -> Criterion | None:
    reached = (c for c in criteria if loss is not None and c.loss_from is not None and c.loss_from <= loss)
    return max(reached, key=lambda criterion: criterion.loss_from or 0, default=None)


def class_of(event: Event, criteria: Sequence[Criterion]) -> Criterion | None:
    """An entered Severity wins over the one that the Loss implies."""
    return next((c for c in criteria if c.severity == event.severity), None) or class_by_loss(event.loss, criteria)


def check_criteria(criteria: Sequence[Criterion], events: Sequence[Event], problems: Problems) -> None:
    refuse_repeated_ids(((criterion.severity, criterion.place("severity")) for criterion in criteria), problems)
    by_loss: dict[float, Criterion] = {}
    for row in criteria:
        if row.tolerable_rate is not None and (row.acceptable_rate or 0) > row.tolerable_rate:
            found = f"The Acceptable rate of {quote(row.severity)} is above its Tolerable rate."
            problems.refuse("contradiction", row.place("acceptable_rate"), found, "It is the lower one: swap them.")
        if row.loss_from is not None and (first := by_loss.setdefault(row.loss_from, row)) is not row:
            found = f"{quote(row.severity)} starts at the same loss as {quote(first.severity)}."
            problems.refuse("contradiction", row.place("loss_from"), found, "Give each class its own, or clear one.")
    order = mildest_first(criteria)
    for event in events:
        own, implied = class_of(event, criteria), class_by_loss(event.loss, criteria)
        if own and implied and order.index(own) < order.index(implied):
            found = f"{quote(event.label)} is classed {quote(own.severity)}, but its Loss is {quote(implied.severity)}."
            problems.warn("milder-than-loss", event.place("severity"), found, "The Severity was used: check both.")
    _doubt_classes(criteria, events, problems)


def _doubt_classes(criteria: Sequence[Criterion], events: Sequence[Event], problems: Problems) -> None:
    """Either slip could pass for an all-clear."""
    named = {event.severity for event in events}
    for row in criteria if any(row.loss_from is not None for row in criteria) else ():
        if row.loss_from is None and row.severity not in named:
            found = f"No event can be classed {quote(row.severity)}: it has no Loss from, and no Severity names it."
            problems.warn("no-severity", row.place("loss_from"), found, "Fill in its Loss from, or name it in Events.")
    if unclassed := [event for event in events if not class_of(event, criteria)]:
        others = f" and {len(unclassed) - 1:,} more" * (len(unclassed) > 1)
        found = f"No class of severity, and so no verdict, could be given to {quote(unclassed[0].label)}{others}."
        cure = "its Loss" if unclassed[0].loss is None else "give the mildest class a Loss from of 0"
        problems.warn("no-severity", unclassed[0].place("id"), found, f"Fill in its Severity, or {cure}.")
