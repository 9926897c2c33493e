"""Fills the templates, giving one HTML file that asks for nothing outside itself."""

from dataclasses import dataclass

from markupsafe import Markup

from reportgen.analysis.results import Results
from reportgen.model.problems import WHOLE_FILE, Problem
from reportgen.model.site import Model
from reportgen.model.tree import Input
from reportgen.report import diagram, fonts, words
from reportgen.report.cascade.view import CascadeView, cascade_view
from reportgen.report.changes import RANKINGS, changes_in_words, trend_chart
from reportgen.report.decisions import bow_ties
from reportgen.report.decisions.findings import site_findings
from reportgen.report.decisions.view import DecisionsView, decisions_view
from reportgen.report.edition import Edition
from reportgen.report.network.view import network_findings, network_view
from reportgen.report.templating import embed_fonts, fill
from reportgen.report.tree import diagram as tree_diagram
from reportgen.report.tree.view import tree_findings, tree_view


@dataclass(frozen=True)
class Chapter:
    id: str  # its template's name, and its anchor
    title: str
    about: str


def findings(results: Results) -> list[Markup]:
    """The sentences of page one: all of the first model's, and the main one of each other."""
    model, by_model = results.model, []
    if results.cascade:
        by_model.append(site_findings(results.cascade, results.decisions, words.clip(model.settings.currency, 12)))
    if results.tree and model.tree and not _only_explains_barriers(model):
        by_model.append(tree_findings(model.tree, results.tree, model.settings))
    if results.network and model.network:
        by_model.append(network_findings(model.network, results.network))
    return [*by_model[0], *(sentence for others in by_model[1:] for sentence in others[:1])]


def _only_explains_barriers(model: Model) -> bool:
    failures = {barrier.failure.id for barrier in model.barriers if isinstance(barrier.failure, Input)}
    return bool(model.tree and failures and not model.tree.consequences and set(model.tree.tops) <= failures)


def render_html(edition: Edition) -> str:
    results, changes = edition.results, edition.changes
    model, settings = results.model, results.model.settings
    cascade = (
        cascade_view(model.cascade, results.cascade, settings.internal_impact, results.decisions.intolerable)
        if model.cascade and results.cascade
        else None
    )
    decisions = decisions_view(results)
    context = {
        "edition": edition,
        "model": model,
        "settings": model.settings,
        "findings": findings(results),
        "warnings": results.warnings,
        "cascade": cascade,
        "tree": model.tree and results.tree and tree_view(model.tree, results.tree, settings),
        "network": model.network and results.network and network_view(model.network, results.network),
        "decisions": decisions,
        "bow_tie_sizes": bow_ties,
        "tree_sizes": tree_diagram,
        "changes": changes,
        "changes_in_words": changes and changes_in_words(changes, results),
        "trend": changes
        and changes.trend
        and changes.trend.varies
        and trend_chart(changes.trend, model.settings.currency),
        "rankings": RANKINGS,
        "chapters": _chapters(edition, cascade, decisions),
        "sizes": diagram,
    }
    page = fill(edition.theme, "report.html", context)
    if foreign := fonts.foreign_characters(page):
        page = fill(edition.theme, "report.html", context | {"warnings": (_font_warning(foreign), *results.warnings)})
    return embed_fonts(page)


def _font_warning(characters: list[str]) -> Problem:
    listed = ", ".join(f"U+{ord(character):04X}" for character in characters[:6]) + ", …" * (len(characters) > 6)
    found = (
        f"The report's typeface lacks {words.count(len(characters), 'character')} of the workbook ({listed}). The PDF "
        "prints them in a font of the machine that made it or, where there was none, as their codes."
    )
    return Problem("missing-font", WHOLE_FILE, found, "If you see codes, install a font for that script.")


def _chapters(edition: Edition, cascade: CascadeView | None, decisions: DecisionsView) -> list[Chapter]:
    """A chapter with nothing to say is left out."""
    changes = edition.changes
    moved = changes and (changes.moves or changes.edits or (changes.trend and changes.trend.varies))
    spreads = cascade and cascade.triggered
    candidates = [
        (moved, "changes", "Changes", "The figures that moved, and the edited cells behind them"),
        (cascade, "register", "Risk register", "Every event, ranked: how often, how likely and at what cost"),
        (
            spreads,
            "root-causes",
            "Root causes",
            "Where incidents start, for the site and for each main event",
        ),
        (spreads, "cascades", "Cascades", "How incidents spread, and how many to expect"),
        (edition.results.tree, "trees", "Trees", "Why each top event happens, and what follows"),
        (
            edition.results.network,
            "network",
            "Network",
            "The chance of each outcome, and the causes behind what was observed",
        ),
        (decisions.has_content, "decisions", "Decisions", "What to fix first, and what it would save"),
        (True, "basis", "Basis", "The method, the assumptions, the inputs and the sign-off"),
    ]
    return [Chapter(*chapter) for has_content, *chapter in candidates if has_content]
