"""Chooses what the pages print about decisions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from reportgen.analysis.cascade.log.results import Comparison
from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.decisions.results import (
    Action,
    Decisions,
    Device,
    Halving,
    Layer,
    LossCurve,
    Option,
    to_rank_by,
)
from reportgen.analysis.results import Results
from reportgen.model.barriers import LinkId
from reportgen.report import figures
from reportgen.report.charts import Chart, line_chart, log_axis
from reportgen.report.decisions.actions import ActionRow, action_row
from reportgen.report.decisions.bow_ties import BowTie, cascade_bow_ties, tree_bow_ties
from reportgen.report.decisions.findings import contradicted, justification_in_words, link_in_words
from reportgen.report.decisions.layers import LayersView, layer_in_words, layers_view
from reportgen.report.words import Extract, clip, count, extract

_MOST_LAYER_SHEETS = 12
_Option = TypeVar("_Option", bound=Option)


@dataclass(frozen=True)
class DecisionsView:
    results: Decisions
    exact: CascadeResults | None  # the figures that they rest on
    names: Mapping[str, str]
    is_asked_for: bool  # the workbook has a sheet or column that is only for decisions
    actions: Sequence[ActionRow]
    layers: Extract[LayersView]
    bow_ties: Sequence[BowTie]
    curve: Chart | None
    comparisons: Sequence[Comparison]  # with the log: those contradicted, then the most often seen or expected

    @property
    def has_content(self) -> bool:
        found = self.results
        return any((found.devices, found.log, found.layers, self.bow_ties, self.curve, self.has_halvings))

    @property
    def has_halvings(self) -> bool:
        """With no links they would only repeat the ranking."""
        return any(halving.link_id[0] for halving in self.results.halvings)

    @property
    def halvings(self) -> Sequence[Halving]:
        """Those that save most lives, and then most money."""
        halvings = self.ranked(self.results.halvings) if self.has_halvings else []
        saving_lives = sorted((h for h in halvings if _lives(h) > 0), key=_lives, reverse=True)[:4]
        return [*saving_lives, *(halving for halving in halvings if halving not in saving_lives)]

    @property
    def undrawn(self) -> int:
        return len(self.results.devices) - len({barrier.id for tie in self.bow_ties for barrier in tie.barriers})

    def barriers(self, status: str) -> list[Device]:
        """Those that save most lives first."""
        return sorted((own for own in self.results.devices if own.row.status == status), key=_lives, reverse=True)

    def ranked(self, options: Sequence[_Option]) -> list[_Option]:
        """Without those that cannot be told from nothing. An impaired barrier is listed whatever it saves."""
        return [
            own
            for own in options
            if not own.benefit.is_unclear or (isinstance(own, Device) and own.row.status == "impaired")
        ]

    def unranked(self, options: Sequence[Option]) -> str:
        """A sentence about the rest, if there are any."""
        left = len(options) - len(self.ranked(options))
        if not left:
            return ""
        return (
            f"{count(left, 'estimated saving')} could not be told from nothing, and {'is' if left == 1 else 'are'} "
            "listed only in the results workbook."
        )

    def link_name(self, link_id: LinkId) -> str:
        return link_in_words(link_id, self.names)

    def layer(self, layer: Layer) -> str:
        return layer_in_words(layer)

    def justification(self, device: Device) -> str:
        return justification_in_words(device)


def _lives(option: Device | Halving) -> float:
    return to_rank_by(option.benefit.fatalities)


def decisions_view(results: Results, names: Mapping[str, str]) -> DecisionsView:
    model, account, decisions = results.model, results.account, results.decisions
    exact = results.cascade and results.cascade.exact
    uncertain = decisions.uncertainty or (results.tree and results.tree.uncertainty)
    is_asked_for = any((model.barriers, model.criteria, model.incidents, account.people, uncertain))
    bow_ties: list[BowTie] = []
    if is_asked_for and model.cascade and exact:
        urged = [step.what for step in decisions.site_actions if isinstance(step, Action)]
        link_ids = [link_id for what in urged if isinstance(what, Device) for link_id in what.link_ids]
        bow_ties += cascade_bow_ties(model.cascade, model.barriers, exact, names, link_ids)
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
        is_asked_for=is_asked_for,
        actions=[action_row(step, model, account, names) for step in decisions.site_actions if is_asked_for],
        layers=extract((layers_view(sheet, account, names) for sheet in decisions.layers), _MOST_LAYER_SHEETS),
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
