"""What a tree offers the report."""

from collections.abc import Iterator

from markupsafe import Markup

from reportgen.analysis.results import Results
from reportgen.analysis.tree.results import TreeResults
from reportgen.model.tree import Tree
from reportgen.report.decisions.sheets import uncertainty_sheet
from reportgen.report.offer import Chapter, Offer, Slot
from reportgen.report.sheets import ResultSheet
from reportgen.report.tree.findings import tree_findings
from reportgen.report.tree.sheets import tree_sheets
from reportgen.report.tree.view import tree_view

_CHAPTER = Chapter("trees", "Trees", "Why each top event happens, and what follows")


def tree_offer(results: Results) -> Offer | None:
    tree, found = results.model.tree, results.tree
    if not (tree and found):
        return None
    only_serves = _only_serves_the_cascade(results, tree)
    templates: dict[Slot, str] = {
        "summary": "tree/summary.html",
        "caveat": "tree/caveat.html",
        "terms": "tree/terms.html",
        "method": "tree/method.html",
        "assumptions": "tree/assumptions.html",
        "inputs": "tree/inputs.html",
    }
    if found.uncertainty:
        templates["uncertainty"] = "tree/uncertainty.html"
    if only_serves:
        templates["annex"] = "tree/annex.html"
    return Offer(
        name="tree",
        view=lambda site: tree_view(tree, found, results, site, only_serves),
        findings=lambda _: _findings(results, tree, found),
        templates=templates,
        chapter=_CHAPTER if found.targets or not results.cascade else None,
        sheets=lambda: _sheets(tree, found),
    )


def _only_serves_the_cascade(results: Results, tree: Tree) -> bool:
    """Whether the tree does nothing but explain barriers and Conditions."""
    has_risks = any(risk.model == "tree" for risk in results.account.risks.values())
    return bool(results.cascade and tree.tops) and not (has_risks or _has_uncounted_rows(results))


def _has_uncounted_rows(results: Results) -> bool:
    return any(item.model == "tree" for item in results.account.uncounted)


def _findings(results: Results, tree: Tree, found: TreeResults) -> list[Markup]:
    """Beside events, only its main point, and only if the account leaves something of it out."""
    if not results.cascade:
        return tree_findings(results.model, tree, found)
    return tree_findings(results.model, tree, found)[:1] if _has_uncounted_rows(results) else []


def _sheets(tree: Tree, found: TreeResults) -> Iterator[ResultSheet]:
    yield from tree_sheets(tree, found)
    if found.uncertainty:
        yield uncertainty_sheet("Tree uncertainty", "probability", found.uncertainty, tree.labels)
