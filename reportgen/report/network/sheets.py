"""Every table about a network, in full, for the results workbook."""

import math
from collections.abc import Iterator, Sequence

from reportgen.analysis.network.results import NetworkResults, Situation
from reportgen.model.network import Network
from reportgen.report.sheets import ResultSheet

_MOST_COLUMNS = 16_000  # of scenarios in one sheet: Excel opens none with more than 16,384 in all
_Situations = Sequence[tuple[str, Situation]]  # each with its name


def _states(network: Network, situations: _Situations, number: int) -> ResultSheet:
    first = "The chance of every state, before any evidence and in each scenario."
    return ResultSheet(
        "Network states" if number == 1 else f"Network states {number}",
        first if number == 1 else "The same, for the scenarios that one sheet has no columns left for.",
        ["Node", "ID", "State", *(name for name, _ in situations)],
        (
            [node.label, node.id, state, *(situation.beliefs[node.id][state] for _, situation in situations)]
            for node in network.nodes
            for state in node.states
        ),
    )


def network_sheets(network: Network, results: NetworkResults) -> Iterator[ResultSheet]:
    labels, scenarios = network.labels, results.scenarios.values()
    situations = [("No evidence", results.prior), *results.scenarios.items()]
    marked = results.has_adverse_states
    about = "Each outcome's likeliest state, and its chance of an adverse one."
    if not marked:
        about = "Each outcome's likeliest state. None is marked as adverse: enter any under Adverse states in Nodes."
    yield ResultSheet(
        "Network outcomes",
        about,
        ["Scenario", "Outcome", "ID", "Likeliest state", "Chance of an adverse state" if marked else "Its chance"],
        _outcome_rows(network, results, situations),
    )
    for number, start in enumerate(range(0, len(situations), _MOST_COLUMNS), 1):
        yield _states(network, situations[start : start + _MOST_COLUMNS], number)
    swing = ["States watched", "Cause's best state", "Their chance then", "Its worst state", "Their chance in that"]
    if not marked:  # no state is best or worst
        swing = []
    yield ResultSheet(
        "Network causes",
        "The causes of each outcome, ranked.",
        ["Scenario", "Outcome", "Rank", "Cause", "ID", "Moved by the evidence", "Mutual information, bits", *swing],
        _cause_rows(network, results, situations),
    )
    yield ResultSheet(
        "Network scenarios",
        "The probability of each scenario's evidence, and of its most probable explanation with it.",
        ["Scenario", "Probability", "Its natural logarithm", "The explanation's natural logarithm"],
        map(_scenario_row, scenarios),
    )
    yield ResultSheet(
        "Explanations",
        "The likeliest state of all nodes together, in each scenario.",
        ["Scenario", "Node", "ID", "State", "Observed"],
        (
            [scenario.name, labels[id_], id_, state, "yes" if id_ in scenario.observed else ""]
            for scenario in scenarios
            if scenario.explanation
            for id_, state in scenario.explanation.states.items()
        ),
    )


def _outcome_rows(network: Network, results: NetworkResults, situations: _Situations) -> Iterator[list[object]]:
    order = [outcome.id for outcome in results.outcomes]
    is_marked = results.has_adverse_states
    labels = network.labels
    for name, situation in situations:
        for id_ in order:
            outcome = situation.outcomes[id_]
            chance = outcome.adverse if is_marked else situation.beliefs[id_][outcome.likeliest]
            yield [name, labels[id_], id_, outcome.likeliest, chance]


def _cause_rows(network: Network, results: NetworkResults, situations: _Situations) -> Iterator[list[object]]:
    order = [outcome.id for outcome in results.outcomes]
    is_marked = results.has_adverse_states
    labels = network.labels
    for name, situation in situations:
        for outcome in (situation.outcomes[id_] for id_ in order):
            if not outcome.influences:
                continue
            for cause in outcome.causes:
                influence = outcome.influences[cause.id]
                row: list[object] = [name, labels[outcome.id], cause.rank, labels[cause.id], cause.id]
                row += [influence.shift, influence.information]
                if is_marked:
                    row += ["; ".join(outcome.watched), *influence.lowest, *influence.highest]
                yield row


def _scenario_row(scenario: Situation) -> list[object]:
    of_explanation = scenario.explanation.log_probability if scenario.explanation else None
    return [scenario.name, math.exp(scenario.log_probability), scenario.log_probability, of_explanation]
