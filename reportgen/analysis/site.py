"""Analyses every model that a site's input holds, draws up its account, and decides what to do about it.

Each analysis is imported only if it is needed.
"""

from reportgen.analysis.account.methods import account_for
from reportgen.analysis.decisions.methods import decide
from reportgen.analysis.results import Results
from reportgen.model.evidence import scenarios_about
from reportgen.model.problems import InvalidInput, Problems, Refusal
from reportgen.model.site import Model


def analyse_site(model: Model) -> Results:
    problems = Problems()
    tree = network = cascade = None
    warnings = model.warnings
    try:
        if model.tree:
            from reportgen.analysis.tree.methods import analyse_tree

            scenarios = scenarios_about(model.evidence, "tree")
            estimates = [estimate for estimate in model.estimates if estimate.model == "tree"]
            tree = analyse_tree(model.tree, model.settings, scenarios, problems, estimates)
        if model.network:
            from reportgen.analysis.network.methods import analyse_network

            network = analyse_network(
                model.network, model.settings, scenarios_about(model.evidence, "network"), problems
            )
        if model.cascade:
            from reportgen.analysis.cascade.protected import analyse_protected, warnings_after_log

            cascade = analyse_protected(model, model.cascade, problems)
            warnings = warnings_after_log(model, cascade.cascade)
        account = account_for(model, cascade, tree)
        decisions = decide(model, account, cascade, tree, problems)
    except Refusal as refusal:
        raise InvalidInput(model.source.name, [refusal.problem]) from None
    warnings = (*warnings, *problems.warnings)
    return Results(model, account, cascade.results if cascade else None, tree, network, decisions, warnings)
