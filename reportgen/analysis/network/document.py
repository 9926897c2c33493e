"""The `network` part of results.json."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from reportgen.analysis.network.results import NetworkResults, Outcome, Situation


def network_document(results: NetworkResults, labels: Mapping[str, str]) -> dict[str, Any]:
    return {
        "names": labels,
        "priors": results.prior.beliefs,
        "risk_ranking": [asdict(ranked) for ranked in results.risks],
        "outcomes": _outcomes(results.prior),
        "scenarios": {name: _scenario(scenario) for name, scenario in results.scenarios.items()},
    }


def _with_logarithm(logarithm: float) -> dict[str, float]:
    return {"probability": math.exp(logarithm), "log_probability": logarithm}


def _scenario(scenario: Situation) -> dict[str, Any]:
    explanation = None
    if scenario.explanation:
        explanation = {"states": scenario.explanation.states, **_with_logarithm(scenario.explanation.log_probability)}
    return {
        "evidence": scenario.observed,
        **_with_logarithm(scenario.log_probability),
        "posteriors": scenario.beliefs,
        "explanation": explanation,
        "outcomes": _outcomes(scenario),
    }


def _outcomes(situation: Situation) -> dict[str, Any]:
    return {id_: _outcome(outcome) for id_, outcome in situation.outcomes.items()}


def _outcome(outcome: Outcome) -> dict[str, Any]:
    influences = outcome.influences
    causes = None
    if influences is not None:
        causes = [
            {"id": row.id, "rank": row.rank, "top": row.top, **vars(influences[row.id])} for row in outcome.causes
        ]
    return {
        "likeliest": outcome.likeliest,
        "adverse": outcome.adverse,
        "watched": outcome.watched,
        "measure": outcome.measure,
        "causes": causes,
    }
