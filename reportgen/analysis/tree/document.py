"""The `tree` part of results.json."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from reportgen.analysis.tree.results import Chance, Scenario, Target, TreeResults


def tree_document(results: TreeResults, labels: Mapping[str, str]) -> dict[str, Any]:
    targets = results.targets.items()
    document = {
        "method": results.method,
        "methods": {id_: target.method for id_, target in targets},
        "measure": results.measure,
        "total_risk": results.total_risk,
        "root_cause_ranking": [asdict(ranked) for ranked in results.root_causes],
        "risk_ranking": [asdict(ranked) for ranked in results.risks],
        "events": {id_: {"name": labels[id_], **_chance(chance)} for id_, chance in results.events.items()},
        "importance": {id_: _importances(target) for id_, target in targets},
        "single_points": {id_: target.single_points for id_, target in targets},
        "cut_sets": {
            id_: {"count": target.cut_set_count, "most_probable": [asdict(cut_set) for cut_set in target.cut_sets]}
            for id_, target in targets
            if target.cut_set_count is not None or target.cut_sets
        },
        "chains": [{"events": chain.events, **_chance(chain.chance)} for chain in results.chains],
        "scenarios": {name: _scenario(scenario) for name, scenario in results.scenarios.items()},
    }
    if demands := {id_: asdict(target.demand) for id_, target in targets if target.demand}:
        document["on_demand"] = demands
    if results.time_order is not None:
        document["time_order"] = results.time_order
    if results.sequences:
        document["sequences"] = _sequences(results)
    if results.simulation:
        document["simulation"] = asdict(results.simulation)
    if results.uncertainty:
        document["uncertainty"] = results.uncertainty.to_dict()
    return document


def _importances(target: Target) -> dict[str, dict[str, Any]]:
    """Bounds are written only for what was simulated."""
    return {
        id_: {name: value for name, value in vars(measures).items() if value is not None}
        for id_, measures in target.importance.items()
    }


def _sequences(results: TreeResults) -> dict[str, dict[str, float | None]]:
    """Each one's probability, given its initiating event. None if a simulation never saw it."""
    sequences: dict[str, dict[str, float | None]] = {}
    for initiating, sequence, id_ in results.sequences:
        sequences.setdefault(initiating, {})[sequence] = _chance(results.events[id_])["probability"]
    return sequences


def _chance(chance: Chance) -> dict[str, Any]:
    """What a simulation never saw has no figure, only a bound that it lies below."""
    if chance.unseen:
        return {"probability": None, "probability_bounds": chance.bounds, "risk": None, "below": chance.bounds[1]}
    return {"probability": chance.probability, "probability_bounds": chance.bounds, "risk": chance.risk}


def _scenario(scenario: Scenario) -> dict[str, Any]:
    return _chance(scenario.evidence) | {
        "log_probability": scenario.log_probability,
        "events": {id_: _chance(chance) for id_, chance in scenario.events.items()},
        "scenarios": {name: _chance(chance) for name, chance in scenario.others.items()},
    }
