"""Analyses a cascade with its barriers and its log, and then what could be done about it."""

from dataclasses import replace

from reportgen.analysis.cascade.graph import graph_of
from reportgen.analysis.cascade.guards import Guards
from reportgen.analysis.cascade.methods import analyse_cascade
from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.decisions.actions import best_actions
from reportgen.analysis.decisions.benefits import Appraiser
from reportgen.analysis.decisions.log import compare_with_log, revised_by
from reportgen.analysis.decisions.loss_curve import loss_curve
from reportgen.analysis.decisions.protection import protection_of
from reportgen.analysis.decisions.results import Decisions
from reportgen.analysis.decisions.uncertainty import cascade_uncertainty, is_uncertain
from reportgen.analysis.decisions.verdicts import judge
from reportgen.analysis.decisions.what_if import WhatIf
from reportgen.analysis.diagrams import OverBudget
from reportgen.analysis.draws import FEWEST_DRAWS
from reportgen.model.cascade import Cascade
from reportgen.model.problems import WHOLE_FILE, Problems, Refusal, quote
from reportgen.model.progress import advance
from reportgen.model.site import Model

_INTOLERABLE_FOLLOWED = 6


def analyse_and_decide(model: Model, cascade: Cascade, problems: Problems) -> tuple[CascadeResults, Decisions]:
    """Under the published method, the decisions still rest on the exact figures."""
    guards = protection_of(model, [barrier for barrier in model.barriers if barrier.exists]).guards
    log = compare_with_log(model, cascade, guards) if model.incidents else None
    cascade = revised_by(log, cascade) if log else cascade
    _refuse_if_published(model, cascade, guards)
    results = analyse_cascade(cascade, model.settings, problems, guards)
    exact = results.exact
    decisions = Decisions(
        verdicts=judge(exact, model.criteria, model.settings.top_causes) if model.criteria else None,
        log=log,
        passing=guards.failure_by_post,
    )
    try:
        decisions = _appraise(model, cascade, exact, decisions) if any(e.rate for e in cascade.events) else decisions
    except OverBudget:
        found = "What each barrier is worth, and the loss curve, are left out: they outgrew their budget."
        problems.warn("left-out", WHOLE_FILE, found, "Simplify the trees behind the barriers.")
    if decisions.uncertainty and decisions.uncertainty.rough:
        found = "So many links of one cascade are uncertain that the 5% and 95% figures are only rough."
        problems.warn("precision-not-reached", WHOLE_FILE, found, "Keep Error factors for the inputs that matter most.")
    return results, replace(decisions, actions=best_actions(decisions, exact))


def _refuse_if_published(model: Model, cascade: Cascade, guards: Guards) -> None:
    if model.settings.method == "published" and (posts := graph_of(cascade, model.settings, guards).guards.posts):
        barrier = next(barrier for barrier in model.barriers if barrier.exists and barrier.post in posts)
        found = (
            f"The published method cannot express barriers that fail for several links together, as "
            f"{quote(barrier.label)} in {barrier.place('id')} does."
        )
        raise Refusal("published-method", found, "Set Method to exact.", model.settings.place("method"))


def _appraise(model: Model, cascade: Cascade, results: CascadeResults, decisions: Decisions) -> Decisions:
    advance("Weighing what could be done", 0)
    settings, protection = replace(model.settings, method="exact"), protection_of(model, model.barriers, switched=True)
    graph = replace(graph_of(cascade, settings), guards=protection.guards)
    intolerable = decisions.intolerable[:_INTOLERABLE_FOLLOWED]
    what_if = WhatIf(graph, results, settings.seed)
    appraiser = Appraiser(graph, protection, what_if, results, intolerable)
    decisions = replace(decisions, halvings=appraiser.halvings())
    if model.barriers:
        decisions = replace(
            decisions, devices=appraiser.devices(model.barriers), barrier_causes=appraiser.barrier_causes()
        )
    if results.total_loss:
        sampled = what_if.sampled
        decisions = replace(
            decisions, loss_curve=loss_curve(sampled.rates, sampled.catalogue.worths(appraiser.worth[:, 0]))
        )
    if is_uncertain(model, cascade, protection):
        response = what_if.for_cases(FEWEST_DRAWS)
        decisions = replace(
            decisions, uncertainty=cascade_uncertainty(model, cascade, graph, protection, results, response)
        )
    return decisions
