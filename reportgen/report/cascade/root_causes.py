"""Chooses what the chapter Root causes prints of a cascade: what the top causes lead to, and each main event's."""

from collections.abc import Sequence
from typing import NamedTuple

from markupsafe import Markup

from reportgen.analysis.account.named_causes import causes_of_event
from reportgen.analysis.cascade.results import CascadeResults, Effect, EventCause, EventFigures
from reportgen.model.cascade import Cascade
from reportgen.report.account.verdicts import Names
from reportgen.report.account.view import AccountView
from reportgen.report.cascade.findings import chain_in_words
from reportgen.report.words import Extract, extract

_MOST_LEADERS, _MOST_EFFECTS = 6, 8
_CAUSES, _MOST_CAUSES = 5, 12  # of one event: the second if so many are highlighted
_MOST_BETWEEN = 5


class Leader(NamedTuple):
    name: str
    effects: Extract[Effect]


class Leaders(NamedTuple):
    rows: Sequence[Leader]
    overcounts: bool  # the published method gives one of them a chance above 1


class EventCauseRow(NamedTuple):
    cause: EventCause
    is_itself: bool
    exact_share: float | None  # beside the published method's
    chain: str


class MainEvent(NamedTuple):
    name: str
    rate: float
    causes: Extract[EventCauseRow]
    main_chain: Markup  # a sentence, or nothing


def leaders(results: CascadeResults, site: AccountView) -> Leaders:
    top = [results.events[cause.id] for cause in results.root_causes[:_MOST_LEADERS] if cause.top]
    spreading = [event for event in top if event.leads_to]
    rows = [Leader(site.as_cause(event.event.id), extract(event.leads_to, _MOST_EFFECTS)) for event in spreading]
    return Leaders(rows, bool(results.comparison) and any(event.leads_to[0].chance > 1 for event in spreading))


def main_event(
    event: EventFigures, cascade: Cascade, results: CascadeResults, names: Names, top_causes: int
) -> MainEvent:
    id_ = event.event.id
    causes = causes_of_event(event.root_causes, cascade.by_id, top_causes)
    exact = causes_of_event(results.exact.events[id_].root_causes, cascade.by_id, top_causes)

    def row(cause: EventCause) -> EventCauseRow:
        exact_share = sum(own.share for own in exact if own.id == cause.id) if results.comparison else None
        return EventCauseRow(cause, cause.id == id_, exact_share, _chain_by_arrows(cause, id_, names))

    most = min(max(_CAUSES, sum(cause.top for cause in causes)), _MOST_CAUSES)
    chains = [cause.chain for cause in event.root_causes if cause.chain and cause.id != id_]
    main_chain = chain_in_words(chains[0], names) if chains else Markup()
    return MainEvent(names[id_], event.rate, extract(causes, most).each(row), main_chain)


def _chain_by_arrows(cause: EventCause, event_id: str, names: Names) -> str:
    """Only what lies between the cause and the event, which the table already names."""
    if not cause.chain:
        return ""
    start = cause.chain.events[0]
    if start == event_id:
        return "" if cause.id == event_id else "by itself"
    between = [names[id_] for id_ in cause.chain.events[1:-1]]
    if len(between) > _MOST_BETWEEN:
        between[3:-1] = [f"{len(between) - 4} more"]
    way = "via " + " → ".join(between) if between else "directly"
    return way if start == cause.id else f"from {names[start]}, {way}"
