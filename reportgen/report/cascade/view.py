"""Chooses what the pages print about a cascade, so that the report stays short however large the site."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from reportgen.analysis.account.results import Risk
from reportgen.analysis.cascade.results import CascadeResults, EventFigures
from reportgen.analysis.draws import Uncertainty
from reportgen.analysis.figure import Figure
from reportgen.analysis.results import Results
from reportgen.model.cascade import Cascade
from reportgen.model.settings import Settings
from reportgen.report.account.view import AccountView
from reportgen.report.cascade.annex import AnnexView
from reportgen.report.cascade.drawings import cascade_sketches
from reportgen.report.cascade.entered import InputsView, inputs_view
from reportgen.report.cascade.findings import details_left_out
from reportgen.report.cascade.root_causes import Leaders, MainEvent, leaders, main_event
from reportgen.report.cascade.strengths import StrengthsView, strengths_view
from reportgen.report.drawing import Drawing, draw
from reportgen.report.spread import SpreadView, spread_view
from reportgen.report.words import Extract, extract

_MAIN_EVENTS = 6
_MAIN_BESIDE_LAYERS = 3  # the layers of protection of an intolerable risk tell the rest
_MAIN_UNPRICED = 2  # further ones that have no Loss
_MOST_COMPARED = 20


class ComparedRate(NamedTuple):
    name: str
    published: float
    exact: Figure
    error: float  # relative


@dataclass(frozen=True)
class CascadeView:
    model: Cascade
    results: CascadeResults
    settings: Settings
    site: AccountView
    ranked: Sequence[EventFigures]  # as in the risk register
    triggered: Sequence[EventFigures]  # those that another event can cause
    main: Sequence[EventFigures]  # those of them whose root causes are printed
    drawings: Sequence[Drawing]
    inputs: InputsView
    annex: AnnexView
    spread: SpreadView | None
    dependences: Sequence[str]  # what makes links fire together

    @property
    def names(self) -> Mapping[str, str]:
        return self.site.names

    @property
    def horizon(self) -> float:
        return self.settings.horizons[-1]

    @property
    def is_priced(self) -> bool:
        return self.results.total_loss is not None

    @property
    def is_estimated(self) -> bool:
        return self.results.method == "estimated"

    @property
    def rate_error(self) -> float:
        return self.results.errors[0]

    @property
    def share_error(self) -> float:
        return self.results.errors[1]

    @property
    def has_wide_bounds(self) -> bool:
        return self.rate_error >= 1

    @property
    def published_steps(self) -> int:
        return self.settings.max_steps or len(self.model.events)

    @property
    def worst_published(self) -> Risk | None:
        """The risk that the published method is furthest off for."""
        comparison = self.results.comparison
        return self.site.figures.risks[comparison.worst] if comparison else None

    @property
    def compared(self) -> Extract[ComparedRate]:
        return extract(self.ranked if self.results.comparison else (), _MOST_COMPARED).each(self._compared)

    def _compared(self, published: EventFigures) -> ComparedRate:
        assert self.results.comparison
        id_ = published.event.id
        exact = self.results.exact.events[id_]
        error = self.results.comparison.rate_errors[id_]
        return ComparedRate(self.names[id_], published.rate, Figure(exact.rate, exact.rate_bounds), error)

    @property
    def left_out(self) -> str:
        return details_left_out(len(self.results.events))

    @property
    def has_stand_in_chains(self) -> bool:
        causes = (cause for event in self.results.events.values() for cause in event.root_causes)
        return any(cause.chain and cause.chain.is_stand_in for cause in causes)

    @property
    def leaders(self) -> Leaders:
        return leaders(self.results, self.site)

    @property
    def main_events(self) -> list[MainEvent]:
        top_causes = self.settings.top_causes
        return [main_event(event, self.model, self.results, self.names, top_causes) for event in self.main]

    @property
    def strengths(self) -> StrengthsView:
        return strengths_view(self.model, self.results, self.ranked, self.names, self.horizon)


def can_be_triggered(event: EventFigures) -> bool:
    return len(event.rate_by_step) > 1


def cascade_view(cascade: Cascade, found: CascadeResults, results: Results, site: AccountView) -> CascadeView:
    """Events are ordered, and root causes highlighted, as the site's account has them."""
    model, settings = results.model, results.model.settings
    spread = _spread(results.decisions.uncertainty, found.exact, site)
    top = site.highlighted
    causes = [replace(cause, top=cause.id in top) for cause in found.root_causes]
    found = replace(found, root_causes=tuple(sorted(causes, key=lambda cause: not cause.top)))
    ranked = [found.events[id_] for id_, risk in site.figures.risks.items() if risk.model == "cascade"]
    triggered = list(filter(can_be_triggered, ranked))
    # Where nearly all is by itself, there is little to tell.
    triggered.sort(key=lambda event: event.rate_from_step(1) < 0.05 * event.rate)
    most = _MAIN_BESIDE_LAYERS if site.figures.intolerable else _MAIN_EVENTS
    unpriced = [event for event in triggered[most:] if found.measure == "loss" and event.event.loss is None]
    tree_labels = model.tree.labels if model.tree else {}
    dependences = {
        "barriers": bool(model.barriers),
        "Alternatives": any(link.alternatives for link in cascade.links),
        "Conditions": any(link.condition for link in cascade.links),
    }
    return CascadeView(
        model=cascade,
        results=found,
        settings=settings,
        site=site,
        ranked=ranked,
        triggered=triggered,
        main=triggered[:most] + unpriced[:_MAIN_UNPRICED],
        drawings=draw(cascade_sketches(cascade, found, site.names, settings.internal_impact, tree_labels)),
        inputs=inputs_view(cascade, model.estimates, ranked, site.figures.ranks),
        annex=AnnexView(found, settings, site, ranked, triggered),
        spread=spread,
        dependences=[name for name, is_used in dependences.items() if is_used],
    )


def _spread(uncertainty: Uncertainty | None, exact: CascadeResults, site: AccountView) -> SpreadView | None:
    if not uncertainty:
        return None
    account = site.figures
    causes = exact.root_causes
    if account.named_causes:
        causes = tuple(row for row in account.by_measure if account.root_causes[row.id].model == "cascade")
    rates = {id_: exact.events[id_].rate for id_, risk in account.risks.items() if risk.model == "cascade"}
    return spread_view(uncertainty, causes, rates, site.names)
