"""What a cascade offers the report."""

from markupsafe import Markup

from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.results import Results
from reportgen.report.account.findings import cascading
from reportgen.report.cascade.sheets import cascade_sheets
from reportgen.report.cascade.view import can_be_triggered, cascade_view
from reportgen.report.offer import Chapter, Offer, Slot

_CHAPTER = Chapter("cascades", "Cascades", "How incidents spread")


def cascade_offer(results: Results) -> Offer | None:
    cascade, found = results.model.cascade, results.cascade
    if not (cascade and found):
        return None
    spreads = any(map(can_be_triggered, found.events.values()))
    templates: dict[Slot, str] = {
        "caveat": "cascade/caveat.html",
        "first_terms": "cascade/terms.html",
        "register": "cascade/register.html",
        "method": "cascade/method.html",
        "assumptions": "cascade/assumptions.html",
        "inputs": "cascade/inputs.html",
        "annex": "cascade/annex.html",
    }
    if spreads:
        templates["root_causes"] = "cascade/root-causes.html"
    if results.decisions.uncertainty:
        templates["uncertainty"] = "cascade/uncertainty.html"
    return Offer(
        name="cascade",
        view=lambda site: cascade_view(cascade, found, results, site),
        findings=lambda _: _findings(results, found),
        templates=templates,
        chapter=_CHAPTER if spreads else None,
        sheets=lambda: cascade_sheets(found, results.model.settings.horizons),
        has_savings=True,
    )


def _findings(results: Results, cascade: CascadeResults) -> list[Markup]:
    """Its risks are told with the site's. Anything weightier takes the room of this sentence."""
    account, decisions = results.account, results.decisions
    can_occur = account.incidents and account.incidents.bounds[1]
    only_events = all(risk.model == "cascade" for risk in account.risks.values())
    has_weightier = account.classes or account.people or decisions.log or decisions.barriers
    if can_occur and only_events and not has_weightier:
        return [cascading(account, cascade.triggered_share, cascade.triggered_loss_share)]
    return []
