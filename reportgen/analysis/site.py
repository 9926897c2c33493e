"""Analyses every model that a site's input holds. Each analysis is imported only if it is needed."""

from dataclasses import replace

from reportgen.analysis.results import Results
from reportgen.model.evidence import scenarios_about
from reportgen.model.problems import InvalidInput, Problems, Refusal
from reportgen.model.site import Model


def analyse_site(model: Model) -> Results:
    problems, results = Problems(), Results(model)
    try:
        if model.tree:
            from reportgen.analysis.tree.methods import analyse_tree

            scenarios = scenarios_about(model.evidence, "tree")
            estimates = [estimate for estimate in model.estimates if estimate.model == "tree"]
            results = replace(results, tree=analyse_tree(model.tree, model.settings, scenarios, problems, estimates))
        if model.network:
            from reportgen.analysis.network.methods import analyse_network

            scenarios = scenarios_about(model.evidence, "network")
            results = replace(results, network=analyse_network(model.network, model.settings, scenarios, problems))
        if model.cascade:
            from reportgen.analysis.decisions.methods import analyse_and_decide

            cascade, decisions = analyse_and_decide(model, model.cascade, problems)
            results = replace(results, cascade=cascade, decisions=decisions)
    except Refusal as refusal:
        raise InvalidInput(model.source.name, [refusal.problem]) from None
    return replace(results, warnings=(*model.warnings, *problems.warnings))
