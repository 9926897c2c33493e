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
    explanation = scenario.explanation
    return {
        "evidence": scenario.observed,
        **_with_logarithm(scenario.log_probability),
        "posteriors": scenario.beliefs,
        "explanation": explanation and {"states": explanation.states, **_with_logarithm(explanation.log_probability)},
        "outcomes": _outcomes(scenario),
    }


def _outcomes(situation: Situation) -> dict[str, Any]:
    return {id_: _outcome(outcome) for id_, outcome in situation.outcomes.items()}


def _outcome(outcome: Outcome) -> dict[str, Any]:
    influences = outcome.influences
    causes = influences and [
        {"id": c.id, "rank": c.rank, "top": c.top, **vars(influences[c.id])} for c in outcome.causes
    ]
    return {
        "likeliest": outcome.likeliest,
        "adverse": outcome.adverse,
        "watched": outcome.watched,
        "measure": outcome.measure,
        "causes": None if influences is None else causes or [],
    }
