"""Chooses what the pages print about strengths."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from reportgen.analysis.cascade.results import CascadeResults, EventCause, EventFigures, Variant
from reportgen.analysis.figure import Figure
from reportgen.model.cascade import Cascade
from reportgen.report.account.verdicts import Names
from reportgen.report.words import Extract, extract

_ROWS, _LEAST_EVENTS = 24, 3


class Peak(NamedTuple):
    at: Figure  # a year
    above: Figure  # at that strength or above, a year
    chance: float  # of that, within the horizon
    cause: EventCause | None  # the main one


class EventPeaks(NamedTuple):
    id: str
    name: str
    peaks: Sequence[Peak]  # by strength


class Switched(NamedTuple):
    """The site with one setting the other way."""

    rate: Figure
    added: float | None  # by having it on, relative; None if the estimates cannot tell


class StrengthRow(NamedTuple):
    as_set: Figure  # incidents a year at this strength or above
    switched: Sequence[Switched]  # feedback, then internal impact


@dataclass(frozen=True)
class StrengthsView:
    events: Extract[EventPeaks]
    feedback: bool
    internal_impact: bool
    levels: Sequence[StrengthRow]


def strengths_view(
    cascade: Cascade, results: CascadeResults, ranked: Sequence[EventFigures], names: Names, horizon: float
) -> StrengthsView:
    events = extract(ranked, max(_ROWS // cascade.highest_strength, _LEAST_EVENTS))
    as_set, *others = results.variants
    return StrengthsView(
        events=events.each(lambda event: EventPeaks(event.event.id, names[event.event.id], _peaks(event, horizon))),
        feedback=as_set.feedback,
        internal_impact=as_set.internal_impact,
        levels=[_level(as_set, others, index) for index in range(len(as_set.rate_above))],
    )


def _peaks(event: EventFigures, horizon: float) -> list[Peak]:
    return [
        Peak(
            at=Figure(at.rate, at.rate_bounds),
            above=Figure(above.rate, above.rate_bounds),
            chance=above.counts[horizon].at_least_one,
            cause=next(iter(above.root_causes), None),
        )
        for at, above in zip(event.at, event.above, strict=True)
    ]


def _level(as_set: Variant, others: Sequence[Variant], index: int) -> StrengthRow:
    def rate(variant: Variant) -> Figure:
        return Figure(variant.rate_above[index], variant.bounds[index])

    return StrengthRow(rate(as_set), [Switched(rate(other), other.added_to(as_set, index)) for other in others])
