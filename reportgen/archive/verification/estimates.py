"""How far another version's sampled figure may lie from ours.

Every allowance comes from the recomputed figures, so that a report gains nothing by claiming wider bounds.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

Document = Mapping[str, Any]
Keys = Sequence[Any]  # from the document's root to a figure

_PAIRED = {"below": "probability", "bounds": "loss", "root_cause_bounds": "root_causes"}


def leeway(value: float | None, bounds: Sequence[float] | None) -> float:
    """Both figures are estimates, so their bounds need only meet. Those from a few hits are lopsided."""
    width = bounds[1] - bounds[0] if bounds else 0.0
    return width * (3 if width > abs(value or 0) else 1.5)


def _of(row: Document, name: str) -> float:
    return leeway(row.get(name), row.get(f"{name}_bounds"))


def _relative(row: Document, name: str) -> float:
    return _of(row, name) / abs(row[name]) if row.get(name) else math.inf if _of(row, name) else 0.0


def _times(relative: float, value: Any) -> float:
    return relative if math.isinf(relative) else relative * abs(value or 0)


class Allowances:
    def __init__(self, fresh: Document) -> None:
        self._fresh = fresh

    def at(self, keys: Keys) -> Any:
        """None where there is nothing."""
        part: Any = self._fresh
        for key in keys:
            try:
                part = part[key]
            except (LookupError, TypeError):
                return None
        return part

    def of(self, keys: Keys) -> float:
        """0 for an exact figure."""
        if len(keys) > 2 and keys[1] == "uncertainty":
            return self._of_draws(keys)
        if keys[0] == "tree" and self.at(["tree", "method"]) == "simulation":
            return self._in_tree(keys)
        if keys[0] == "cascade":
            return self._by_own_bounds(keys) or self._in_cascade(keys)
        return 0.0

    def _by_own_bounds(self, keys: Keys) -> float:
        *parents, name = keys[:-1] if isinstance(keys[-1], int) else keys
        row, figure = self.at(parents), _PAIRED.get(name, str(name).removesuffix("_bounds"))
        if not isinstance(row, dict) or not isinstance(row.get(figure), float | int | None):
            return 0.0
        bounds = row.get(f"{figure}_bounds") or (row.get("bounds") if figure == "loss" else None)
        return leeway(row.get(figure), bounds) * (1 if figure == name else 2)

    def _of_draws(self, keys: Keys) -> float:
        draws, value = self.at([*keys[:2], "draws"]) or math.inf, self.at(keys)
        if keys[2] == "first" and len(keys) == 4:
            chance = value or 0.0
            return 5 * math.sqrt(2 * max(chance * (1 - chance), 0) / draws) + 8 / draws
        if keys[2] == "rough":
            return math.inf
        if keys[2] not in ("spans", "total") or not isinstance(keys[-1], int):
            return 0.0
        # Two such percentiles of a normal figure differ by 0.9 of its span over √draws. Others have longer tails.
        (low, high), reach = self.at(keys[:-1]), 8 / math.sqrt(draws)
        return float(value * ((high / low) ** reach - 1) if low > 0 else (high - low) * reach)

    def _in_tree(self, keys: Keys) -> float:
        if len(keys) < 3:
            return self._total_risk if keys[-1] == "total_risk" else 0.0
        row, name = self.at(keys[:-1]) or {}, keys[-1]
        if keys[1] == "simulation":  # a run stops when it has seen enough, which is itself a matter of chance
            return 0.0 if name == "rounds" and self.at(["source", "settings", "rounds"]) else math.inf
        if keys[1] == "importance" and len(keys) > 4:
            return self._importance(keys[2], self.at(keys[:4]) or {}, keys[4])
        if keys[1] == "scenarios" and len(keys) == 5 and keys[3] in ("events", "scenarios"):
            is_rare = _relative(self.at(keys[:3]), "probability") > 1  # evidence that one run saw, and one did not
            return math.inf if is_rare else 0.0
        if keys[1] in ("risk_ranking", "root_cause_ranking") and name == "value":
            return self._ranked(keys[1], row)
        if name == "risk":
            return _times(_relative(row, "probability"), row.get("risk"))
        if name == "log_probability":
            relative = _relative(row, "probability")
            return -math.log1p(-relative) if relative < 1 else math.inf
        return self._by_own_bounds(keys)

    def _importance(self, target: str, row: Document, name: str) -> float:
        top, name = self._fresh["tree"]["events"][target], name.removesuffix("_bounds")
        if not _of(top, "probability"):
            return 0.0
        if row.get(name) is None or row.get("criticality") is None or row.get("birnbaum") is None:
            return math.inf  # it rests on rounds that this run never saw
        chance, of_chance = top["probability"], _of(top, "probability")
        of_criticality, of_birnbaum = _of(row, "criticality"), _of(row, "birnbaum")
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
        return _times(_relative(event, "probability"), event["risk"])

    @cached_property
    def _total_risk(self) -> float:
        events = self._fresh["tree"]["events"]
        return sum(self._risk(id_) for id_ in events if events[id_]["risk"] is not None or "below" in events[id_])

    def _ranked(self, ranking: str, row: Document) -> float:
        tree = self._fresh["tree"]
        if ranking == "risk_ranking":
            return _times(_relative(tree["events"][row["id"]], "probability"), row["value"])
        allowed = 0.0
        for target, causes in tree["importance"].items():
            own = self._importance(target, causes[row["id"]], "criticality") if row["id"] in causes else 0.0
            if tree["measure"] != "risk":
                return own
            allowed += _times(own, tree["events"][target]["risk"])
        return allowed + self._total_risk

    @cached_property
    def _widest(self) -> float:
        return max((_relative(event, "rate") for event in self._events if event["rate"]), default=0.0)

    @property
    def _events(self) -> list[Document]:
        return list(self._fresh["cascade"]["events"].values())

    def _in_cascade(self, keys: Keys) -> float:
        """What follows from estimated rates, and has no bounds of its own, is as uncertain as they are."""
        value, relative = self.at(keys), self._widest
        if not relative or isinstance(value, int | str) or {"primary_rate", "chains", "incident_log"} & set(keys):
            return 0.0
        if keys[1] == "events" and len(keys) > 3 and (event := self.at(keys[:3])):
            name = keys[3]
            if name == "root_causes" and len(keys) == 5:
                return leeway(value, event.get("root_cause_bounds", {}).get(keys[4]))
            if name in ("rate", "rate_bounds", "expected_loss"):
                relative = _relative(event, "rate")
            elif name.startswith(("root_cause", "counts", "at_least_one", "leads_to")) and len(keys) > 4:
                return relative  # shares and chances, of a whole of 1
            elif name.startswith("rate_by_step"):
                return _times(relative, event["rate"])
        return _times(relative, value) if isinstance(value, float) else 0.0
