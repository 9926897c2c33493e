"""Chooses what the pages print about a network, and puts its findings into words."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from reportgen.analysis.network.results import NetworkResults, Outcome, Situation
from reportgen.model.network import Network
from reportgen.report import figures
from reportgen.report.drawing import Arrow, Box, Drawing, Sketch, draw
from reportgen.report.words import Extract, clip, extract, listing, sentence, short_names, strong

_MOST_DRAWN, _MOST_ARROWS = 24, 45
_MOST_SCENARIOS = 4


@dataclass(frozen=True)
class NetworkView:
    model: Network
    results: NetworkResults
    names: Mapping[str, str]
    outcomes: Sequence[str]  # those that are printed in detail
    scenarios: Extract[Situation]
    drawings: Sequence[Drawing]

    @property
    def unmarked(self) -> Markup:
        return _unmarked(self.model)

    def watched(self, outcome: Outcome) -> Markup:
        return _watched(outcome)

    def surprises(self, scenario: Situation) -> list[str]:
        """Where the most probable explanation differs from what is usual."""
        usual = {id_: max(chances, key=chances.__getitem__) for id_, chances in self.results.prior.beliefs.items()}
        states = scenario.explanation.states if scenario.explanation else {}
        return [
            f"{self.names[id_]}: {clip(state)}"
            for id_, state in states.items()
            if state != usual[id_] and id_ not in scenario.observed
        ]


def network_view(network: Network, results: NetworkResults) -> NetworkView:
    names, scenarios = short_names(network.labels), extract(results.scenarios.values(), _MOST_SCENARIOS)
    outcomes = [outcome.id for outcome in results.outcomes[: 2 if scenarios.rows else 4]]
    return NetworkView(network, results, names, outcomes, scenarios, draw([_sketch(network, results, names)]))


def _sketch(network: Network, results: NetworkResults, names: Mapping[str, str]) -> Sketch:
    """The whole network or, if it is large, the main outcome and its weightiest causes."""
    main, shown = results.main, list(network.by_id)
    if len(shown) > _MOST_DRAWN or sum(len(node.parents) for node in network.nodes) > _MOST_ARROWS:
        shown = [main.id]
        waiting = [cause.id for cause in main.causes] or list(network.by_id[main.id].parents)
        while len(shown) < _MOST_DRAWN * 2 // 3 and (
            near := [id_ for id_ in waiting if any(id_ in network.by_id[s].parents for s in shown)]
        ):
            shown.append(waiting.pop(waiting.index(near[0])))
    top, boxes = {cause.id for cause in main.causes if cause.top}, []
    for id_ in shown:
        state, chance = max(results.prior.beliefs[id_].items(), key=lambda item: item[1])
        style = "top" if id_ in top else "solid" * (id_ in results.prior.outcomes)
        boxes.append(Box(id_, names[id_], f"{clip(state, 14)} {figures.percent(chance)}", style))
    arrows = [Arrow(parent, id_) for id_ in shown for parent in network.by_id[id_].parents if parent in shown]
    part = f" It shows {len(shown)} of {len(network.nodes):,} nodes: that outcome and its main causes." * (
        len(shown) < len(network.nodes)
    )
    key = "An arrow leads from a factor to one that depends on it. Each box gives its likeliest state."
    key += f" Solid boxes are outcomes, and filled ones the top causes of {names[main.id]}."
    return Sketch(key + part, boxes, arrows)


def _watched(outcome: Outcome) -> Markup:
    return Markup(" or ").join(f"“{clip(state, 30)}”" for state in outcome.watched[:4]) + " or another" * (
        len(outcome.watched) > 4
    )


def _unmarked(network: Network) -> Markup:
    pattern = "No state of the network is marked as adverse, so none is reported as a risk. To mark one, "
    if str(network.nodes[0].place("id")).startswith("line "):
        pattern += "make a workbook of this file with “reportgen convert”, and "
    return sentence(pattern + "enter it under Adverse states on the Nodes sheet.")


def _likeliest(situation: Situation, id_: str, names: Mapping[str, str]) -> Markup:
    beliefs = situation.beliefs[id_]
    most = max(beliefs.values())
    level = [f"“{clip(state)}”" for state, chance in beliefs.items() if math.isclose(chance, most)]
    pattern = "{name} is most likely {states} ({chance})"
    if len(level) > 1:
        pattern = "the likeliest states of {name} are {states} ({chance} each)"
    return sentence(pattern, name=strong(names[id_]), states=listing(level), chance=figures.chance(most))


def _neutral_findings(network: Network, results: NetworkResults) -> list[Markup]:
    names, main = short_names(network.labels), results.main
    found = [_unmarked(network)]
    pattern = "With no evidence, {likeliest}."
    first = [strong(names[cause.id]) for cause in main.causes if cause.rank == 1 and cause.top]
    if first:
        pattern += (
            " Of its causes, {who} tells most about it." if len(first) == 1 else " Of its causes, {who} tell most."
        )
    found.append(sentence(pattern, likeliest=_likeliest(results.prior, main.id, names), who=listing(first)))
    found += (_scenario(scenario, main.id, names) for scenario in list(results.scenarios.values())[:2])
    return [text for text in found if text]


def network_findings(network: Network, results: NetworkResults) -> list[Markup]:
    if not results.has_adverse_states:
        return _neutral_findings(network, results)
    names, main = short_names(network.labels), results.main
    beliefs = results.prior.beliefs[main.id]
    pattern = "{name} is most likely “{state}” ({chance})."
    pattern += " The chance that it is {watched} is {risk}." if main.watched != (main.likeliest,) else ""
    first = sentence(
        pattern,
        name=strong(names[main.id]),
        state=clip(main.likeliest),
        chance=figures.chance(beliefs[main.likeliest]),
        watched=_watched(main),
        risk=figures.chance(results.risks[0].value),
    )
    scenarios = (_scenario(scenario, main.id, names) for scenario in list(results.scenarios.values())[:2])
    return [text for text in (first, _strongest(main, names), *scenarios) if text]


def _strongest(outcome: Outcome, names: Mapping[str, str]) -> Markup:
    first = [cause.id for cause in outcome.causes if cause.rank == 1 and cause.top]
    if not (first and outcome.influences):
        return Markup()
    (best, low), (worst, high) = outcome.influences[first[0]].lowest, outcome.influences[first[0]].highest
    pattern = "{who} bears on it most:" if len(first) == 1 else "{who} bear on it most. For the first,"
    pattern += " that chance runs from {low} when it is “{best}” to {high} when it is “{worst}”."
    who = listing([strong(names[id_]) for id_ in first])
    return sentence(
        pattern, who=who, low=figures.chance(low), high=figures.chance(high), best=clip(best), worst=clip(worst)
    )


def _scenario(scenario: Situation, main: str, names: Mapping[str, str]) -> Markup:
    outcome, parts = scenario.outcomes[main], []
    if main not in scenario.observed and outcome.adverse is None:
        parts.append(_likeliest(scenario, main, names))
    elif main not in scenario.observed:
        chance = min(sum(scenario.beliefs[main][state] for state in outcome.watched), 1)
        parts.append(
            sentence("the chance of {watched} is {chance}", watched=_watched(outcome), chance=figures.chance(chance))
        )
    if outcome.measure == "shift" and outcome.influences:
        cause = outcome.causes[0].id
        state = outcome.influences[cause].risen_state
        pattern = "the evidence points most to {cause} being “{state}” ({chance})"
        parts.append(
            sentence(
                pattern,
                cause=strong(names[cause]),
                state=clip(state),
                chance=figures.chance(scenario.beliefs[cause][state]),
            )
        )
    return (
        sentence("In the scenario “{name}”, {what}.", name=clip(scenario.name), what=Markup(", and ").join(parts))
        if parts
        else Markup()
    )
