"""Fills the templates, giving one HTML file that asks for nothing outside itself."""

from dataclasses import dataclass
from typing import Any

from reportgen.analysis.results import Results
from reportgen.model.problems import WHOLE_FILE, Problem
from reportgen.report import drawing, fonts, words
from reportgen.report.account.verdicts import VERDICT_WORDS
from reportgen.report.account.view import AccountView, account_view
from reportgen.report.cascade.view import CascadeView, cascade_view
from reportgen.report.contents import Report
from reportgen.report.decisions import bow_ties
from reportgen.report.decisions.view import DecisionsView, decisions_view
from reportgen.report.month.attention import REASONS
from reportgen.report.month.changes import RANKINGS, trend_chart
from reportgen.report.network.view import network_view
from reportgen.report.page_one import page_one
from reportgen.report.templating import embed_fonts, fill
from reportgen.report.tree import drawings as tree_drawings
from reportgen.report.tree.view import tree_view


@dataclass(frozen=True)
class Chapter:
    id: str  # its template's name, and its anchor
    title: str
    about: str


def render_html(report: Report, views: dict[str, Any] | None = None) -> str:
    """`views` are those of `views_of`, if they have been made already."""
    context = (views or views_of(report)) | {"report": report}
    page = fill(report.theme, "report.html", context)
    if foreign := fonts.foreign_characters(page):
        warnings = (_font_warning(foreign), *report.results.warnings)
        page = fill(report.theme, "report.html", context | {"warnings": warnings})
    return embed_fonts(page)


def views_of(report: Report) -> dict[str, Any]:
    """All that the templates show, with the diagrams laid out. None of it depends on the attachments."""
    results, changes = report.results, report.changes
    model, settings = results.model, results.model.settings
    site = account_view(results.account, settings)
    cascade = None
    if model.cascade and results.cascade:
        tree_labels = model.tree.labels if model.tree else {}
        cascade = cascade_view(model.cascade, results.cascade, settings, site, tree_labels)
    decisions = decisions_view(results, site.names)
    return {
        "model": model,
        "settings": model.settings,
        "page_one": page_one(results, report.month, changes),
        "month": report.month,
        "reasons": REASONS,
        "verdict_words": VERDICT_WORDS,
        "site": site,
        "warnings": results.warnings,
        "cascade": cascade,
        "tree": model.tree and results.tree and tree_view(model.tree, results.tree, settings),
        "network": model.network and results.network and network_view(model.network, results.network),
        "tree_only_serves": _only_serves_the_cascade(results),
        "decisions": decisions,
        "bow_tie_sizes": bow_ties,
        "tree_sizes": tree_drawings,
        "changes": changes,
        "trend": changes
        and changes.trend
        and changes.trend.varies
        and trend_chart(changes.trend, model.settings.currency),
        "rankings": RANKINGS,
        "chapters": _chapters(report, site, cascade, decisions),
        "sizes": drawing,
    }


def _only_serves_the_cascade(results: Results) -> bool:
    """Whether the tree does nothing but explain barriers and Conditions."""
    account, tree = results.account, results.model.tree
    own = [*(risk.model for risk in account.risks.values()), *(item.model for item in account.uncounted)]
    return bool(results.cascade and tree and tree.tops and "tree" not in own)


def _font_warning(characters: list[str]) -> Problem:
    listed = ", ".join(f"U+{ord(character):04X}" for character in characters[:6]) + ", …" * (len(characters) > 6)
    found = (
        f"The report's typeface lacks {words.count(len(characters), 'character')} of the workbook ({listed}). The PDF "
        "prints them in a font of the machine that made it or, where there was none, as their codes."
    )
    return Problem("missing-font", WHOLE_FILE, found, "If you see codes, install a font for that script.")


def _chapters(
    report: Report, site: AccountView, cascade: CascadeView | None, decisions: DecisionsView
) -> list[Chapter]:
    """A chapter with nothing to say is left out."""
    changes = report.changes
    moved = changes and (changes.moves or changes.edits or changes.verdicts or (changes.trend and changes.trend.varies))
    happened = moved or report.month.incidents or report.results.model.tasks
    results, spreads = report.results, cascade and cascade.triggered
    has_causes = (
        any(own.spreads or own.events for own in results.account.root_causes.values()) or results.account.people
    )
    decides = decisions.has_content or site.fn_chart
    candidates = [
        (happened, "month", "This month", "Incidents, what changed and the cells behind it, and actions"),
        (results.account.risks, "register", "Risk register", "Every risk, the gravest first: how often, and what harm"),
        (has_causes, "root-causes", "Root causes", "Where incidents start, for the site and for each main event"),
        (decides, "decisions", "Decisions", "What to fix first, and what it would save"),
        (spreads, "cascades", "Cascades", "How incidents spread"),
        (
            results.tree and (results.tree.targets or not cascade),
            "trees",
            "Trees",
            "Why each top event happens, and what follows",
        ),
        (results.network, "network", "Network", "The chance of each outcome, and the causes behind what was observed"),
        (True, "basis", "Basis", "The method, the assumptions, the inputs and the sign-off"),
        (cascade, "annex", "Annex", "Tables for reference: by cause, by step and by number of occurrences"),
    ]
    return [Chapter(*chapter) for has_content, *chapter in candidates if has_content]
