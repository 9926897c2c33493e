"""A network's findings, in words."""

import math
from collections.abc import Mapping

from markupsafe import Markup

from reportgen.analysis.network.results import NetworkResults, Outcome, Situation
from reportgen.model.network import Network
from reportgen.report import figures
from reportgen.report.words import clip, listing, sentence, short_names, strong

_MOST_WATCHED, _MOST_SCENARIOS = 4, 2


def network_findings(network: Network, results: NetworkResults) -> list[Markup]:
    names, main = short_names(network.labels), results.main
    if results.has_adverse_states:
        found = [_main_outcome(results, names), _strongest(main, names)]
    else:
        found = [unmarked_in_words(network), _with_no_evidence(results, names)]
    found += (_scenario(scenario, main.id, names) for scenario in list(results.scenarios.values())[:_MOST_SCENARIOS])
    return [text for text in found if text]


def watched_in_words(outcome: Outcome) -> Markup:
    states = [f"“{clip(state, 30)}”" for state in outcome.watched[:_MOST_WATCHED]]
    if len(outcome.watched) > _MOST_WATCHED:
        states.append("another")
    return Markup(" or ").join(states)


def unmarked_in_words(network: Network) -> Markup:
    cure = "To mark one, enter it under Adverse states on the Nodes sheet."
    if str(network.nodes[0].place("id")).startswith("line "):
        cure = (
            "To mark one, make a workbook of this file with “reportgen convert”, and enter it under Adverse states on "
            "the Nodes sheet."
        )
    return sentence("No state of the network is marked as adverse, so none is reported as a risk. {cure}", cure=cure)


def _first_causes(outcome: Outcome) -> list[str]:
    return [cause.id for cause in outcome.causes if cause.rank == 1 and cause.top]


def _likeliest(situation: Situation, id_: str, names: Mapping[str, str]) -> Markup:
    beliefs = situation.beliefs[id_]
    most = max(beliefs.values())
    level = [f"“{clip(state)}”" for state, chance in beliefs.items() if math.isclose(chance, most)]
    pattern = "{name} is most likely {states} ({chance})"
    if len(level) > 1:
        pattern = "the likeliest states of {name} are {states} ({chance} each)"
    return sentence(pattern, name=strong(names[id_]), states=listing(level), chance=figures.chance(most))


def _with_no_evidence(results: NetworkResults, names: Mapping[str, str]) -> Markup:
    first = [strong(names[id_]) for id_ in _first_causes(results.main)]
    pattern = "With no evidence, {likeliest}."
    if len(first) == 1:
        pattern += " Of its causes, {who} tells most about it."
    elif first:
        pattern += " Of its causes, {who} tell most."
    return sentence(pattern, likeliest=_likeliest(results.prior, results.main.id, names), who=listing(first))


def _main_outcome(results: NetworkResults, names: Mapping[str, str]) -> Markup:
    main = results.main
    pattern = "{name} is most likely “{state}” ({chance})."
    if main.watched != (main.likeliest,):
        pattern += " The chance that it is {watched} is {risk}."
    return sentence(
        pattern,
        name=strong(names[main.id]),
        state=clip(main.likeliest),
        chance=figures.chance(results.prior.beliefs[main.id][main.likeliest]),
        watched=watched_in_words(main),
        risk=figures.chance(results.risks[0].value),
    )


def _strongest(outcome: Outcome, names: Mapping[str, str]) -> Markup:
    first = _first_causes(outcome)
    if not (first and outcome.influences):
        return Markup()
    best, low = outcome.influences[first[0]].lowest
    worst, high = outcome.influences[first[0]].highest
    pattern = "{who} bears on it most: that chance runs from {low} when it is “{best}” to {high} when it is “{worst}”."
    if len(first) > 1:
        pattern = (
            "{who} bear on it most. "
            "For the first, that chance runs from {low} when it is “{best}” to {high} when it is “{worst}”."
        )
    who = listing([strong(names[id_]) for id_ in first])
    return sentence(
        pattern, who=who, low=figures.chance(low), high=figures.chance(high), best=clip(best), worst=clip(worst)
    )


def _scenario(scenario: Situation, main: str, names: Mapping[str, str]) -> Markup:
    outcome = scenario.outcomes[main]
    clauses = []
    if main not in scenario.observed and outcome.adverse is None:
        clauses.append(_likeliest(scenario, main, names))
    elif main not in scenario.observed:
        chance = figures.chance(min(sum(scenario.beliefs[main][state] for state in outcome.watched), 1))
        pattern = "the chance of {watched} is {chance}"
        clauses.append(sentence(pattern, watched=watched_in_words(outcome), chance=chance))
    if outcome.measure == "shift" and outcome.influences:
        cause = outcome.causes[0].id
        state = outcome.influences[cause].risen_state
        chance = figures.chance(scenario.beliefs[cause][state])
        pattern = "the evidence points most to {cause} being “{state}” ({chance})"
        clauses.append(sentence(pattern, cause=strong(names[cause]), state=clip(state), chance=chance))
    if not clauses:
        return Markup()
    return sentence("In the scenario “{name}”, {what}.", name=clip(scenario.name), what=Markup(", and ").join(clauses))
