"""Analyses every model that a site's input holds."""

from reportgen.analysis.cascade.methods import analyse_cascade
from reportgen.analysis.results import Results
from reportgen.model.problems import InvalidInput, Problems, Refusal
from reportgen.model.site import Model


def analyse_site(model: Model) -> Results:
    problems = Problems()
    try:
        cascade = analyse_cascade(model.cascade, model.settings, problems)
    except Refusal as refusal:
        raise InvalidInput(model.source.name, [refusal.problem]) from None
    return Results(model, cascade, (*model.warnings, *problems.warnings))
