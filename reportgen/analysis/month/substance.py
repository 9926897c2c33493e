"""Changes of substance since an earlier report: verdicts and why they changed, barriers, and the incidents logged."""

import datetime
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from reportgen.analysis.account.earlier import Document, site_of
from reportgen.analysis.account.results import Account, Judgement, Risk
from reportgen.analysis.account.verdicts import judge, judge_societal
from reportgen.analysis.month.noise import Shift, may_be_noise, span_of
from reportgen.model.barriers import barriers_by_id
from reportgen.model.criteria import Verdict, dimensions_of
from reportgen.model.harm import Harm
from reportgen.model.site import Model

SOCIETAL = ""  # stands for the F-N curve, where a risk's ID would

Reason = Literal["risk", "estimate", "limit", "both", "class", "version", "new", "removed", "uncounted", "unknown"]
Happening = Literal["impaired", "restored", "added", "removed"]
_BECOMING: dict[str, Happening] = {"impaired": "impaired", "existing": "added", "proposed": "removed"}


@dataclass(frozen=True)
class VerdictChange:
    id: str
    name: str
    before: Verdict | None
    after: Verdict | None
    reason: Reason


@dataclass(frozen=True)
class BarrierChange:
    id: str
    name: str
    what: Happening


def verdict_changes(
    document: Document, earlier: Model | None, model: Model, account: Account
) -> tuple[VerdictChange, ...]:
    """`document` is the earlier results.json, and `earlier` its model, if that can still be read."""
    site = site_of(document)
    reasons = _Reasons(site, earlier, model, account, is_older="site" not in document)
    changes = list(_societal_change(site, earlier, account))
    for id_, risk in account.risks.items():
        if id_ in site["risks"]:
            before = site["risks"][id_]["verdict"]
            if before != risk.verdict:
                changes.append(VerdictChange(id_, risk.name, before, risk.verdict, reasons.why(risk, before)))
        elif risk.verdict == "intolerable":
            changes.append(VerdictChange(id_, risk.name, None, risk.verdict, "new"))
    for id_, old in site["risks"].items():
        if id_ not in account.risks and old["verdict"] == "intolerable":
            is_in_tree = old["model"] == "tree" and model.tree and id_.removeprefix("tree:") in model.tree.labels
            reason: Reason = "uncounted" if is_in_tree else "removed"
            changes.append(VerdictChange(id_, old["name"], "intolerable", None, reason))
    return tuple(sorted(changes, key=lambda change: (change.after != "intolerable", change.before != "intolerable")))


class _Reasons:
    """Judges today's rates again, by the earlier limits and with the earlier harms, to see which made the change."""

    def __init__(self, site: Document, earlier: Model | None, model: Model, account: Account, is_older: bool) -> None:
        self._site = site
        self._is_older = is_older
        self._by_old_limits: Mapping[str, Verdict | None] = {}
        self._with_old_harms: Mapping[str, Verdict | None] = {}
        if earlier:
            risks = list(account.risks.values())
            as_they_were = [replace(risk, harm=_harm_then(risk, earlier)) for risk in risks]
            self._by_old_limits = _verdicts(risks, earlier)
            self._with_old_harms = _verdicts(as_they_were, model)

    def why(self, risk: Risk, before: Verdict | None) -> Reason:
        if risk.id not in self._by_old_limits:
            return "unknown"
        if self._by_old_limits[risk.id] != risk.verdict:
            return "limit" if self._by_old_limits[risk.id] == before else "both"
        if self._with_old_harms[risk.id] == before:
            return "class"
        if may_be_noise(self._shift(risk, judgement) for judgement in risk.judgements):
            return "estimate"
        stood_still = math.isclose(self._site["risks"][risk.id]["rate"], risk.rate.value)
        return "version" if self._is_older and stood_still else "risk"

    def _shift(self, risk: Risk, judgement: Judgement) -> Shift:
        """Of the rate that its limits apply to."""
        criterion = judgement.criterion
        if criterion.applies_to == "total":
            total = self._site.get("classes", {}).get(criterion.dimension, {}).get(criterion.severity, {})
            return Shift(span_of(total, "rate"), judgement.rate.bounds)
        old = self._site["risks"][risk.id]
        return Shift(span_of(old, "exact_rate" if "exact_rate" in old else "rate"), risk.judged_rate.bounds)


def _verdicts(risks: list[Risk], model: Model) -> dict[str, Verdict | None]:
    """By that model's Criteria."""
    judged, _ = judge(risks, dimensions_of(model.criteria))
    return {risk.id: risk.verdict for risk in judged}


def _harm_then(risk: Risk, earlier: Model) -> Harm:
    rows = earlier.cascade if risk.model == "cascade" else earlier.tree
    return rows.harms.get(risk.own_id, risk.harm) if rows else risk.harm


def _societal_change(site: Document, earlier: Model | None, account: Account) -> Iterator[VerdictChange]:
    passed = site.get("societal", {}).get("passed", False)
    passes = bool(account.societal and account.societal.reduction)
    if passed != passes:
        reason: Reason = "unknown"
        if earlier:
            by_old_limit = judge_societal(account.people.fn_curve if account.people else (), earlier.settings)
            reason = "limit" if bool(by_old_limit and by_old_limit.reduction) == passed else "risk"
        if reason == "risk" and _is_same_estimate(site.get("societal", {}), account):
            reason = "estimate"
        before: Verdict | None = "intolerable" if passed else None
        yield VerdictChange(SOCIETAL, "The F-N curve", before, "intolerable" if passes else None, reason)


def _is_same_estimate(old: Document, account: Account) -> bool:
    """Of the F-N curve's point that is nearest its limit."""
    point = account.societal
    if point is None or point.deaths != old.get("deaths"):
        return False
    return may_be_noise([Shift(span_of(old, "rate"), point.rate.bounds)])


def barrier_changes(document: Document, earlier: Model | None, model: Model) -> tuple[BarrierChange, ...]:
    """A proposed barrier is not there yet, so to propose one is no change."""
    if earlier:
        old = _statuses(earlier)
    else:
        stored = document.get("cascade", {}).get("barriers", {})
        old = {id_: (row["name"], row["status"]) for id_, row in stored.items()}
    new = _statuses(model)
    changes = []
    for id_, (name, _) in (old | new).items():
        before, after = (side.get(id_, ("", "proposed"))[1] for side in (old, new))
        if before != after:
            is_restored = (before, after) == ("impaired", "existing")
            changes.append(BarrierChange(id_, name, "restored" if is_restored else _BECOMING[after]))
    return tuple(changes)


def _statuses(model: Model) -> dict[str, tuple[str, str]]:
    return {id_: (rows[0].label, rows[0].status) for id_, rows in barriers_by_id(model.barriers).items()}


def newly_logged(earlier: Model | None, model: Model, since: datetime.date) -> tuple[int, ...]:
    """The places in the log of the rows that the earlier one lacked, whatever their dates."""
    if earlier is None:
        return tuple(place for place, row in enumerate(model.incidents) if row.date >= since)
    known = Counter((row.date, row.event) for row in earlier.incidents)
    places = []
    for place, row in enumerate(model.incidents):
        known[row.date, row.event] -= 1
        if known[row.date, row.event] < 0:
            places.append(place)
    return tuple(places)
