"""The `cascade` part of results.json."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from reportgen.analysis.cascade.results import CascadeResults, Counts, EventFigures
from reportgen.model.units import horizon_key


def cascade_document(results: CascadeResults) -> dict[str, Any]:
    document = {
        "method": results.method,
        "measure": results.measure,
        "total_rate": results.total_rate,
        "total_loss": results.total_loss,
        "root_cause_ranking": [asdict(ranked) for ranked in results.root_causes],
        "risk_ranking": [asdict(ranked) for ranked in results.risks],
        "events": {id_: _event(figures) for id_, figures in results.events.items()},
    }
    if results.comparison:
        document["exact"] = cascade_document(results.comparison.exact)
    return document


def _event(figures: EventFigures) -> dict[str, Any]:
    caused = [step for step in figures.steps if step.number]
    return {
        "name": figures.event.label,
        "rate": figures.rate,
        "rate_bounds": list(figures.rate_bounds),
        "primary_rate": figures.primary_rate,
        "rate_by_step": list(figures.rate_by_step),
        "root_causes": {cause.id: cause.share for cause in figures.root_causes},
        "root_causes_by_step": {str(step.number): dict(step.shares) for step in caused},
        "root_causes_with_step": {str(step.number): dict(step.joint_shares) for step in caused},
        "chains": {
            cause.id: {"events": list(cause.chain.events), "probability": cause.chain.probability}
            for cause in figures.root_causes
            if cause.chain
        },
        "leads_to": {effect.id: effect.chance for effect in figures.leads_to},
        "counts": _exactly(figures.counts),
        "counts_by_step": {str(step.number): _exactly(step.counts) for step in figures.steps},
        "at_least_one": _at_least_one(figures.counts),
        "at_least_one_by_step": {str(step.number): _at_least_one(step.counts) for step in figures.steps},
        "incidents_caused": figures.incidents_caused,
        "expected_loss": figures.expected_loss,
        "loss_caused": figures.loss_caused,
    }


def _exactly(counts: Mapping[float, Counts]) -> dict[str, list[float]]:
    return {horizon_key(years): list(chances.exactly) for years, chances in counts.items()}


def _at_least_one(counts: Mapping[float, Counts]) -> dict[str, float]:
    return {horizon_key(years): chances.at_least_one for years, chances in counts.items()}
