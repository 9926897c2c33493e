"""Chooses what the pages print about a cascade, so that the report stays short however large the site."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from markupsafe import Markup

from reportgen.analysis.account.named_causes import causes_of_event
from reportgen.analysis.cascade.results import CascadeResults, Chain, EventFigures, RootCause
from reportgen.analysis.ranking import Ranked
from reportgen.model.cascade import Cascade, Link
from reportgen.model.settings import Settings
from reportgen.report.account.view import AccountView
from reportgen.report.cascade.drawings import cascade_sketches
from reportgen.report.cascade.findings import chain_in_words, details_left_out
from reportgen.report.drawing import Drawing, draw
from reportgen.report.words import Extract, extract

_MAIN_EVENTS = 6
_MAIN_UNPRICED = 2  # further ones that have no Loss
_PRINTED_LINKS = 45
_HEAT_MAP_CAUSES = 8


@dataclass(frozen=True)
class CascadeView:
    model: Cascade
    results: CascadeResults
    names: Mapping[str, str]
    ranked: Sequence[EventFigures]  # as in the risk register
    triggered: Sequence[EventFigures]  # those that another event can cause
    main: Sequence[EventFigures]  # those of them whose root causes are printed
    counted: Extract[EventFigures]  # those whose numbers of occurrences are printed
    heat_map_causes: Sequence[Ranked]
    heat_map_events: Sequence[EventFigures]
    links: Extract[Link]  # those into the largest risks first, if not all can be printed
    impact_processes: Sequence[str]
    spreading: Collection[str]  # the root causes that lead to another event
    overcounting: Collection[str]  # those for which the published method gives a chance above 1
    drawings: Sequence[Drawing]
    top_causes: int

    def causes_of(self, event: EventFigures) -> Sequence[RootCause]:
        return causes_of_event(event.root_causes, self.model.by_id, self.top_causes)

    @property
    def left_out(self) -> str:
        return details_left_out(len(self.results.events))

    @property
    def has_stand_in_chains(self) -> bool:
        causes = (cause for event in self.results.events.values() for cause in event.root_causes)
        return any(cause.chain and cause.chain.is_stand_in for cause in causes)

    def chain_in_words(self, chain: Chain) -> Markup:
        return chain_in_words(chain, self.names)

    def chain_by_arrows(self, chain: Chain) -> str:
        """Only what lies between the cause and the event, which the table already names."""
        between = [self.names[id_] for id_ in chain.events[1:-1]]
        if len(between) > 5:
            between[3:-1] = [f"{len(between) - 4} more"]
        return "via " + " → ".join(between) if between else "directly"


def cascade_view(
    cascade: Cascade, results: CascadeResults, settings: Settings, site: AccountView, tree_labels: Mapping[str, str]
) -> CascadeView:
    """Events are ordered, and root causes highlighted, as the site's account has them."""
    names, intolerable, top = site.names, {risk.id for risk in site.figures.intolerable}, site.highlighted
    causes = sorted((replace(cause, top=cause.id in top) for cause in results.root_causes), key=lambda c: not c.top)
    results = replace(results, root_causes=tuple(causes))
    ranked = [results.events[id_] for id_, risk in site.figures.risks.items() if risk.model == "cascade"]
    triggered = [event for event in ranked if len(event.rate_by_step) > 1]
    # Where nearly all is by itself, there is little to tell.
    triggered.sort(key=lambda event: event.rate_from_step(1) < 0.05 * event.rate)
    most = _MAIN_EVENTS - 3 * bool(intolerable)  # their layers of protection tell the rest
    unpriced = [event for event in triggered[most:] if results.measure == "loss" and event.event.loss is None]
    counted = ranked[:4] + sorted(ranked[4:], key=lambda event: -event.rate)[:4]
    ranks = site.figures.ranks
    by_risk = sorted(cascade.links, key=lambda link: ranks[link.effect])
    leading = results.root_causes[:_HEAT_MAP_CAUSES]
    return CascadeView(
        model=cascade,
        results=results,
        names=names,
        ranked=ranked,
        triggered=triggered,
        main=triggered[:most] + unpriced[:_MAIN_UNPRICED],
        counted=Extract(counted, len(ranked) - len(counted)),
        heat_map_causes=leading,
        heat_map_events=[event for event in triggered if any(event.share_of(cause.id) >= 0.01 for cause in leading)],
        links=extract(cascade.links if len(cascade.links) <= _PRINTED_LINKS else by_risk, _PRINTED_LINKS),
        impact_processes=_most_affected([results.events[cause.id] for cause in leading]),
        spreading={event.event.id for event in ranked if event.leads_to},
        overcounting={event.event.id for event in ranked if event.leads_to and event.leads_to[0].chance > 1},
        drawings=draw(cascade_sketches(cascade, results, names, settings.internal_impact, tree_labels)),
        top_causes=settings.top_causes,
    )


def _most_affected(causes: list[EventFigures]) -> list[str]:
    """Each cause's most affected process first, so that no row of the table is empty."""
    by_turns = zip_longest(*(cause.impacts for cause in causes))
    return list(dict.fromkeys(impact.process for turn in by_turns for impact in turn if impact))[:_HEAT_MAP_CAUSES]
