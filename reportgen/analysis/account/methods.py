"""Draws up the account, from what each model's analysis has found."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from reportgen.analysis.account import risks as rows
from reportgen.analysis.account.named_causes import together
from reportgen.analysis.account.results import Account, People, Risk, RootCause, Uncounted
from reportgen.analysis.account.verdicts import Dimensions, breaches_of, gravity, judge, judge_societal
from reportgen.analysis.deaths import DeathCurve
from reportgen.analysis.figure import Figure, sum_of
from reportgen.analysis.ranking import Ranked, ranking
from reportgen.analysis.tree.results import TreeResults
from reportgen.model.criteria import dimensions_of
from reportgen.model.settings import Settings
from reportgen.model.site import Model

if TYPE_CHECKING:
    from reportgen.analysis.cascade.protected import ProtectedCascade


def account_for(model: Model, cascade: "ProtectedCascade | None", tree: TreeResults | None) -> Account:
    settings, risks, causes, curve, untraced = model.settings, list[Risk](), list[RootCause](), DeathCurve(), []
    if model.tree and tree and settings.mission_time:
        ids = rows.site_ids(model, model.tree)
        risks += rows.tree_risks(model.tree, tree, ids, settings)
        causes += rows.tree_causes(model.tree, tree, ids, settings.mission_time)
        curve = tree.deaths.times(1 / settings.mission_time)
        untraced = [risk.id for risk in risks if risk.rate.value and max(risk.causes.values(), default=0) <= 0]
    if cascade:
        risks += rows.cascade_risks(cascade)
        curve = curve.plus(cascade.deaths)
    loss = rows.expected([(risk.rate, risk.harm) for risk in risks], "loss")
    by_loss, incidents = bool(loss and loss.value), sum_of(risk.rate for risk in risks)
    if cascade:
        causes += rows.cascade_causes(cascade, by_loss)
    starts, causes = causes, together(causes, model.cascade)
    risks = [rows.with_words(risk, model) for risk in risks]
    dimensions = dimensions_of(model.criteria)
    risks, classes = judge(risks, dimensions)
    by_id = {risk.id: risk for risk in risks}
    ranks = _ranks(by_id, dimensions, by_loss)
    measure: Literal["loss", "incidents"] = "loss" if by_loss else "incidents"
    account = Account(
        risks={id_: by_id[id_] for id_ in ranks},
        ranks=ranks,
        root_causes={cause.id: cause for cause in causes},
        starts={start.id: start for start in starts},
        measure=measure,
        by_measure=_ranked(causes, measure, loss if loss and by_loss else incidents, settings),
        incidents=incidents,
        loss=loss,
        people=_people(risks, causes, curve, settings),
        classes=classes,
        breaches=breaches_of(by_id, dimensions),
        untraced=tuple(untraced),
    )
    return replace(account, uncounted=tuple(_uncounted(model, account)))


def _ranked(causes: Sequence[RootCause], what: str, total: Figure, settings: Settings) -> tuple[Ranked, ...]:
    """A tree's causes overlap, so shares are of the site's total rather than of their own sum."""
    return ranking({cause.id: getattr(cause, what).value for cause in causes}, settings.top_causes, total=total.value)


def _people(risks: Sequence[Risk], causes: Sequence[RootCause], curve: DeathCurve, settings: Settings) -> People | None:
    harms = [(risk.rate, risk.harm) for risk in risks]
    fatalities, injuries = rows.expected(harms, "fatalities"), rows.expected(harms, "injuries")
    if fatalities is None and injuries is None:
        return None

    def ranked(what: str, total: Figure | None) -> tuple[Ranked, ...]:
        harmful = [cause for cause in causes if getattr(cause, what).value > 0]
        return _ranked(harmful, what, total, settings) if total and total.value else ()

    return People(
        fatalities,
        injuries,
        fatalities.value / settings.people_exposed if fatalities and settings.people_exposed else None,
        curve.at_least,
        judge_societal(curve.at_least, settings),
        not any(risk.no_frequency and risk.harm.fatalities for risk in risks),
        ranked("fatalities", fatalities),
        ranked("injuries", injuries),
    )


def _ranks(risks: Mapping[str, Risk], dimensions: Dimensions, by_loss: bool) -> dict[str, int]:
    """Gravest first: by verdict, then deaths, injuries and loss. What has a class is never last for lack of a price."""

    def weights(risk: Risk) -> tuple[float, ...]:
        deciding, loss = risk.deciding, risk.expected_loss
        standing = {"intolerable": 2, "reduce": 1}.get(risk.worst or "", 0)
        over = gravity(deciding, risks, dimensions) if deciding and standing == 2 else (0, 0, 0)
        if loss is None and deciding:
            is_gravest = deciding.criterion is dimensions[deciding.criterion.dimension][-1]
            loss = math.inf if is_gravest and risk.rate.value else risk.rate.value * (deciding.criterion.loss_from or 0)
        money = (loss is not None, loss or 0.0) if by_loss else (True, 0.0)
        # With no price to go by, those that are judged go by how near they are to their limits.
        unpriced = (deciding.load if deciding else 0.0, risk.rate.value) if not by_loss or loss is None else (0.0, 0.0)
        return standing, *over, risk.expected_fatalities or 0.0, risk.expected_injuries or 0.0, *money, *unpriced

    rounded = {id_: tuple(float(f"{weight:.9e}") for weight in weights(risk)) for id_, risk in sorted(risks.items())}
    first_with: dict[tuple[float, ...], int] = {}
    in_order = sorted(rounded, key=rounded.__getitem__, reverse=True)
    return {id_: first_with.setdefault(rounded[id_], place) for place, id_ in enumerate(in_order, 1)}


def _uncounted(model: Model, account: Account) -> Iterator[Uncounted]:
    """The ends of a tree that lead to no risk and explain no barrier or Condition, and a network's outcomes."""
    if tree := model.tree:
        counted = {risk.own_id for risk in account.risks.values() if risk.model == "tree"}
        needed = {id_ for needs in tree.depends_on.values() for id_ in needs} | model.tree_rows_in_use
        ends = [id_ for id_ in (*tree.tops, *tree.ways) if id_ not in needed]
        for id_ in dict.fromkeys([*ends, *tree.harms]):
            if id_ not in counted:
                yield Uncounted("tree", id_, tree.labels[id_])
    for node in model.network.outcomes if model.network else ():
        yield Uncounted("network", node.id, node.label)
