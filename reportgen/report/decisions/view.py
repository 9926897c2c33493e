"""Chooses what the pages print about decisions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.decisions.results import Comparison, Decisions, Device, Halving, LossCurve, Option
from reportgen.analysis.ranking import Ranked
from reportgen.analysis.results import Results
from reportgen.model.barriers import Post
from reportgen.report import figures
from reportgen.report.cascade.findings import event_names
from reportgen.report.charts import Chart, line_chart, log_axis
from reportgen.report.decisions.bow_ties import BowTie, cascade_bow_ties, tree_bow_ties
from reportgen.report.decisions.findings import action_in_words, contradicted, post_in_words, verdict_in_words
from reportgen.report.decisions.matrix import Decade, risk_matrix
from reportgen.report.words import clip


@dataclass(frozen=True)
class DecisionsView:
    results: Decisions
    exact: CascadeResults | None  # the figures that they rest on
    names: Mapping[str, str]
    tree_labels: Mapping[str, str]
    is_asked_for: bool  # the workbook has a sheet or column that is only for decisions
    matrix: Sequence[Decade]
    bow_ties: Sequence[BowTie]
    curve: Chart | None
    comparisons: Sequence[Comparison]  # with the log: those contradicted, then the most often seen or expected

    @property
    def has_content(self) -> bool:
        return self.is_asked_for or bool(self.curve or self.halvings)

    @property
    def halvings(self) -> Sequence[Halving]:
        """With no links they would only repeat the ranking."""
        return self.results.halvings if any(halving.post[0] for halving in self.results.halvings) else ()

    @property
    def undrawn(self) -> int:
        return len(self.results.devices) - len({barrier.id for tie in self.bow_ties for barrier in tie.barriers})

    @property
    def gravest_first(self) -> list[Ranked]:
        """The risks, with the intolerable ones ahead of all others."""
        return sorted(self.exact.risks if self.exact else (), key=lambda risk: not self.is_intolerable(risk.id))

    def verdict(self, id_: str) -> str:
        judged = self.results.verdicts.events if self.results.verdicts else {}
        return verdict_in_words(judged[id_]) if id_ in judged else "none"

    def is_intolerable(self, id_: str) -> bool:
        return id_ in self.results.intolerable

    def post(self, post: Post) -> str:
        return post_in_words(post, self.names)

    def action(self, what: Option) -> Markup:
        return action_in_words(what, self.names, self.tree_labels)


def decisions_view(results: Results) -> DecisionsView:
    model, decisions = results.model, results.decisions
    exact = results.cascade and results.cascade.exact
    names = event_names(exact) if exact else {}
    is_asked_for = any(
        (
            model.barriers,
            model.criteria,
            model.incidents,
            decisions.uncertainty,
            results.tree and results.tree.uncertainty,
        )
    )
    bow_ties: list[BowTie] = []
    if is_asked_for and model.cascade and exact:
        urged = [post for action in decisions.actions if isinstance(action.what, Device) for post in action.what.posts]
        bow_ties += cascade_bow_ties(model.cascade, model.barriers, exact, names, urged)
    if is_asked_for and model.tree and results.tree:
        bow_ties += tree_bow_ties(model.tree, results.tree)
    flagged = contradicted(decisions.log) if decisions.log else []
    others = (
        row
        for row in (decisions.log.comparisons if decisions.log else ())
        if not row.finding and (row.observed or row.expected)
    )
    return DecisionsView(
        results=decisions,
        exact=exact,
        names=names,
        tree_labels=model.tree.labels if model.tree else {},
        is_asked_for=is_asked_for,
        matrix=risk_matrix(decisions.verdicts, exact) if decisions.verdicts and exact else (),
        bow_ties=bow_ties,
        curve=_curve(decisions.loss_curve, clip(model.settings.currency, 12)) if decisions.loss_curve else None,
        comparisons=[*flagged, *sorted(others, key=lambda row: -max(row.observed, row.expected))],
    )


def _curve(curve: LossCurve, currency: str) -> Chart:
    points = [(amount, chance) for amount, chance in curve.points if chance > 0]
    amounts, chances = zip(*points, strict=True)
    across = log_axis(f"A year's losses{', ' + currency if currency else ''}", amounts)
    up = log_axis("Chance of a year that costs more", chances, lambda p: f"1 in {figures.spoken(1 / p)}")
    return line_chart("The chance that a year's losses exceed each amount", across, up, [("", points)])
