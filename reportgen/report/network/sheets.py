"""Every table about a network, in full, for the results workbook."""

import math
from collections.abc import Iterator

from reportgen.analysis.network.results import NetworkResults, Situation
from reportgen.model.network import Network
from reportgen.report.sheets import ResultSheet

_MOST_COLUMNS = 16_000  # of scenarios in one sheet: Excel opens none with more than 16,384 in all


def _states(network: Network, situations: list[tuple[str, Situation]], number: int) -> ResultSheet:
    first = "The chance of every state, before any evidence and in each scenario."
    return ResultSheet(
        "Network states" if number == 1 else f"Network states {number}",
        first if number == 1 else "The same, for the scenarios that one sheet has no columns left for.",
        ["Node", "ID", "State", *(name for name, _ in situations)],
        (
            [n.label, n.id, state, *(s.beliefs[n.id][state] for _, s in situations)]
            for n in network.nodes
            for state in n.states
        ),
    )


def network_sheets(network: Network, results: NetworkResults) -> Iterator[ResultSheet]:
    labels, scenarios = network.labels, results.scenarios.values()
    situations = [("No evidence", results.prior), *results.scenarios.items()]
    marked = results.has_adverse_states
    order = [outcome.id for outcome in results.outcomes]
    about = "Each outcome's likeliest state, and its chance of an adverse one."
    if not marked:
        about = "Each outcome's likeliest state. None is marked as adverse: enter any under Adverse states in Nodes."
    yield ResultSheet(
        "Network outcomes",
        about,
        ["Scenario", "Outcome", "ID", "Likeliest state", "Chance of an adverse state" if marked else "Its chance"],
        (
            [name, labels[o.id], o.id, o.likeliest, o.adverse if marked else s.beliefs[o.id][o.likeliest]]
            for name, s in situations
            for o in map(s.outcomes.__getitem__, order)
        ),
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
        (
            [
                name,
                labels[o.id],
                cause.rank,
                labels[cause.id],
                cause.id,
                i.shift,
                i.information,
                *(["; ".join(o.watched), *i.lowest, *i.highest] if marked else []),
            ]
            for name, situation in situations
            for o in map(situation.outcomes.__getitem__, order)
            if o.influences
            for cause in o.causes
            for i in [o.influences[cause.id]]
        ),
    )
    yield ResultSheet(
        "Network scenarios",
        "The probability of each scenario's evidence, and of its most probable explanation with it.",
        ["Scenario", "Probability", "Its natural logarithm", "The explanation's natural logarithm"],
        (
            [s.name, math.exp(s.log_probability), s.log_probability, s.explanation and s.explanation.log_probability]
            for s in scenarios
        ),
    )
    yield ResultSheet(
        "Explanations",
        "The likeliest state of all nodes together, in each scenario.",
        ["Scenario", "Node", "ID", "State", "Observed"],
        (
            [s.name, labels[id_], id_, state, "yes" * (id_ in s.observed)]
            for s in scenarios
            if s.explanation
            for id_, state in s.explanation.states.items()
        ),
    )
