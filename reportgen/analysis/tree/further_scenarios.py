"""The scenarios after the first hundred. None is held against another, so the work grows only with their number."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from reportgen.analysis.decision_diagrams import OverBudget
from reportgen.analysis.tree.exact import scenarios_exactly
from reportgen.analysis.tree.fitting import time_order, whole_part
from reportgen.analysis.tree.questions import Questions, evidence_of
from reportgen.analysis.tree.results import Scenario
from reportgen.analysis.tree.simulation import scenarios_by_simulation
from reportgen.model.evidence import Observation
from reportgen.model.progress import advance
from reportgen.model.settings import Settings

Scenarios = Mapping[str, Sequence[Observation]]
_IN_ONE_DIAGRAM = 50  # scenarios: each sweeps the nodes of them all, and each diagram has the tree to build


class Further(NamedTuple):
    scenarios: dict[str, Scenario]
    simulated: list[str]  # those that have no diagram
    time_order: int | None = None  # the lowest of their diagrams'


def further_scenarios(
    questions: Questions, scenarios: Scenarios, uncertain: Collection[str], settings: Settings, exactly: bool
) -> Further:
    """`questions` hold no evidence. Once a diagram has outgrown its budget, the rest are simulated."""
    found: dict[str, Scenario] = {}
    orders: list[int | None] = []
    batches = _batches(questions, scenarios) if exactly else ()
    for batch in batches:
        advance("Working through the scenarios", len(found) / len(scenarios))
        try:
            part = whole_part(batch, uncertain)
        except OverBudget:
            break
        found |= scenarios_exactly(*part)
        orders.append(time_order([part]))
    if rest := {name: rows for name, rows in scenarios.items() if name not in found}:
        found |= scenarios_by_simulation(questions, rest, settings)
    return Further(found, list(rest), min((order for order in orders if order is not None), default=None))


def _batches(questions: Questions, scenarios: Scenarios) -> Iterator[Questions]:
    names = list(scenarios)
    for start in range(0, len(names), _IN_ONE_DIAGRAM):
        circuit = questions.circuit.copy()
        evidence = {name: evidence_of(circuit, scenarios[name]) for name in names[start : start + _IN_ONE_DIAGRAM]}
        yield replace(questions, circuit=circuit, evidence=evidence, crosses_scenarios=False)
