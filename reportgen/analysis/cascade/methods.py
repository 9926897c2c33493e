"""Chooses the method, and holds the published one against the truth."""

from dataclasses import replace

from reportgen.analysis.cascade.exact import exact_arrivals
from reportgen.analysis.cascade.figures import cascade_results
from reportgen.analysis.cascade.graph import graph_of
from reportgen.analysis.cascade.published import published_arrivals
from reportgen.analysis.cascade.results import CascadeResults, Comparison, EventFigures
from reportgen.analysis.diagrams import OverBudget
from reportgen.model.cascade import Cascade
from reportgen.model.problems import Problems, Refusal, quote
from reportgen.model.settings import Settings

_TOLERATED = 0.01


def analyse_cascade(cascade: Cascade, settings: Settings, problems: Problems) -> CascadeResults:
    graph = graph_of(cascade)
    steps = settings.max_steps or graph.size
    try:
        exact = cascade_results(cascade, settings, graph, exact_arrivals(graph, steps), "exact", steps)
    except OverBudget:
        found = "The events are linked too densely for an exact answer."
        raise Refusal("too-large", found, "Lower Max steps, or split the model.") from None
    if settings.method == "exact":
        return exact
    published = cascade_results(cascade, settings, graph, published_arrivals(graph, steps), "published", steps)
    comparison = _compare(published, exact)
    if comparison:
        name = quote(exact.events[comparison.worst].event.label)
        found = f"The published method's figures are more than 1% off the exact ones, most of all for {name}."
        problems.warn("published-method", settings.place("method"), found, "Set Method to exact for true figures.")
    return replace(published, comparison=comparison)


def _compare(published: CascadeResults, exact: CascadeResults) -> Comparison | None:
    errors = {
        id_: published.events[id_].rate / true.rate - 1 if true.rate else 0.0 for id_, true in exact.events.items()
    }
    gaps = {id_: _gap(published.events[id_], true) for id_, true in exact.events.items()}
    worst = max(sorted(gaps), key=lambda id_: gaps[id_])
    return Comparison(exact, errors, worst) if gaps[worst] > _TOLERATED else None


def _gap(published: EventFigures, true: EventFigures) -> float:
    """The larger of the relative error of the rate and the absolute error of any share."""
    shares = {cause.id: cause.share for cause in published.root_causes}
    share_gap = max((abs(shares.get(cause.id, 0) - cause.share) for cause in true.root_causes), default=0.0)
    return max(abs(published.rate / true.rate - 1), share_gap) if true.rate else 0.0
