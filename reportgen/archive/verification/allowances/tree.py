"""The allowances for a simulated tree."""

import math
from functools import cached_property

from reportgen.analysis.account.earlier import Document
from reportgen.archive.verification.allowances.leeway import (
    Keys,
    at,
    by_own_bounds,
    leeway_of,
    relative_leeway,
    times,
)


class TreeAllowances:
    def __init__(self, fresh: Document) -> None:
        self._fresh = fresh

    def of(self, keys: Keys) -> float:
        if len(keys) < 3:
            return self._total_risk if keys[-1] == "total_risk" else 0.0
        row = at(self._fresh, keys[:-1]) or {}
        name = keys[-1]
        if keys[1] == "simulation":  # a run stops when it has seen enough, which is itself a matter of chance
            return 0.0 if name == "rounds" and at(self._fresh, ["source", "settings", "rounds"]) else math.inf
        if keys[1] == "single_points":  # a top event that a run never saw has none listed
            return math.inf if relative_leeway(self._fresh["tree"]["events"][keys[2]], "probability") > 3 else 0.0
        if keys[1] == "importance" and len(keys) > 4:
            figure = keys[4].removesuffix("_bounds")
            allowed = self._importance(keys[2], at(self._fresh, keys[:4]) or {}, figure)
            return allowed if figure == keys[4] else 2 * allowed
        if keys[1] == "scenarios" and len(keys) == 5 and keys[3] in ("events", "scenarios"):
            is_rare = relative_leeway(at(self._fresh, keys[:3]), "probability") > 1
            return math.inf if is_rare else 0.0  # evidence that one run saw, and one did not
        if keys[1] in ("risk_ranking", "root_cause_ranking") and name == "value":
            return self._ranked(keys[1], row)
        if name == "risk":
            return times(relative_leeway(row, "probability"), row.get("risk"))
        if name == "log_probability":
            relative = relative_leeway(row, "probability")
            return -math.log1p(-relative) if relative < 1 else math.inf
        return by_own_bounds(self._fresh, keys)

    def _importance(self, target: str, row: Document, name: str) -> float:
        top = self._fresh["tree"]["events"][target]
        if not leeway_of(top, "probability"):
            return 0.0
        if row.get(name) is None or row.get("criticality") is None or row.get("birnbaum") is None:
            return math.inf  # it rests on rounds that this run never saw
        chance, of_chance = top["probability"], leeway_of(top, "probability")
        of_criticality, of_birnbaum = leeway_of(row, "criticality"), leeway_of(row, "birnbaum")
        left = 1 - row["criticality"]
        by_name = {
            "birnbaum": of_birnbaum,
            "criticality": of_criticality,
            "risk_reduction": chance * of_criticality + abs(row["criticality"]) * of_chance,
            "risk_achievement": of_birnbaum + of_chance,
            "achievement_ratio": (of_birnbaum + of_chance * (1 + row[name])) / chance,
            "reduction_ratio": 1 / (left - of_criticality) - 1 / left if left > of_criticality else math.inf,
        }
        return float(by_name.get(name, 0.0))

    def _risk(self, id_: str) -> float:
        event = self._fresh["tree"]["events"][id_]
        return times(relative_leeway(event, "probability"), event["risk"])

    @cached_property
    def _total_risk(self) -> float:
        events = self._fresh["tree"]["events"]
        return sum(self._risk(id_) for id_ in events if events[id_]["risk"] is not None or "below" in events[id_])

    def _ranked(self, ranking: str, row: Document) -> float:
        tree = self._fresh["tree"]
        if ranking == "risk_ranking":
            return times(relative_leeway(tree["events"][row["id"]], "probability"), row["value"])
        allowed = 0.0
        for target, causes in tree["importance"].items():
            own = self._importance(target, causes[row["id"]], "criticality") if row["id"] in causes else 0.0
            if tree["measure"] != "risk":
                return own
            allowed += times(own, tree["events"][target]["risk"])
        return allowed + self._total_risk
