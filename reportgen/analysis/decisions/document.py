"""What the decisions add to the `cascade` part of results.json."""

from dataclasses import asdict
from typing import Any

from reportgen.analysis.decisions.results import Action, Benefit, Decisions, Device, Halving, Log, LossCurve, Verdicts
from reportgen.model.barriers import Post


def decisions_document(decisions: Decisions) -> dict[str, Any]:
    document = {
        "barriers": {device.row.id: _device(device) for device in decisions.devices},
        "barrier_causes": {c.id: {"barriers": c.devices, **_benefit(c.benefit)} for c in decisions.barrier_causes},
        "halvings": [_post(halving.post) | _benefit(halving.benefit) for halving in decisions.halvings],
        "actions": [_action(action) for action in decisions.actions],
        "criteria": decisions.verdicts and _verdicts(decisions.verdicts),
        "loss_curve": decisions.loss_curve and _loss_curve(decisions.loss_curve),
        "incident_log": decisions.log and _log(decisions.log),
        "uncertainty": decisions.uncertainty and asdict(decisions.uncertainty),
    }
    return {name: part for name, part in document.items() if part}


def _post(post: Post) -> dict[str, Any]:
    return {"cause": post[0] or None, "effect": post[1]}


def _benefit(benefit: Benefit) -> dict[str, Any]:
    return {
        "loss_avoided": benefit.loss and benefit.loss.value,
        "loss_avoided_bounds": benefit.loss and benefit.loss.bounds,
        "incidents_avoided": benefit.incidents.value,
        "incidents_avoided_bounds": benefit.incidents.bounds,
    }


def _device(device: Device) -> dict[str, Any]:
    return {
        "name": device.row.label,
        "status": device.row.status,
        "posts": list(map(_post, device.posts)),
        "failure_probability": device.failure,
        **_benefit(device.benefit),
        "annual_cost": device.row.annual_cost,
        "avoided_per_cost": device.per_cost,
    }


def _action(action: Action) -> dict[str, Any]:
    what: dict[str, Any]
    match action.what:
        case Device(row=row):
            what = {"add": row.id}
        case Halving(post=post):
            what = {"halve": _post(post)}
        case cause:
            what = {"halve_barrier_cause": cause.id}
    return what | ({"event": action.event, "rate": action.rate, "verdict": action.verdict} if action.event else {})


def _verdicts(verdicts: Verdicts) -> dict[str, Any]:
    return {
        "events": {
            id_: {"severity": own.criterion.severity, "verdict": own.verdict, "verdict_bounds": [own.best, own.worst]}
            for id_, own in verdicts.events.items()
        },
        "worst_severity": verdicts.worst_class and verdicts.worst_class.severity,
        "worst_severity_causes": [asdict(ranked) for ranked in verdicts.worst_causes],
    }


def _loss_curve(curve: LossCurve) -> dict[str, Any]:
    once_in = {str(years): {"loss": loss.value, "bounds": loss.bounds} for years, loss in curve.once_in.items()}
    return {"any_loss": curve.any_loss, "once_in": once_in, "points": curve.points}


def _log(log: Log) -> dict[str, Any]:
    rows = [_post(row.post) | {k: v for k, v in vars(row).items() if k != "post"} for row in log.comparisons]
    return {"years": log.years, "occurrences": dict(sorted(log.occurrences.items())), "comparisons": rows}
