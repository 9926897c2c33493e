"""The allowance for each figure of results.json."""

import math
from functools import cached_property
from typing import Any

from reportgen.analysis.account.earlier import Document
from reportgen.analysis.account.results import Account
from reportgen.archive.verification.allowances.cascade import CascadeAllowances, has_samples
from reportgen.archive.verification.allowances.leeway import (
    Keys,
    at,
    by_own_bounds,
    is_estimate,
    leeway,
    leeway_of,
    relative_to,
    times,
)
from reportgen.archive.verification.allowances.savings import SavingAllowances
from reportgen.archive.verification.allowances.tree import TreeAllowances

_HARMS = {"incidents": "rate"} | {name: f"expected_{name}" for name in ("loss", "fatalities", "injuries")}
_ROUGH = 0.03  # the Precision, at the closest, of the rates without barriers
_F_N = 0.05  # and that of the F-N curve's main points


class Allowances:
    def __init__(self, stored: Document, fresh: Document, account: Account) -> None:
        self._account = account
        self.stored, self.fresh = stored, fresh
        self._tree = TreeAllowances(fresh)
        self._precision = fresh["source"]["settings"]["precision"] if has_samples(fresh) else 0.0

    def _cascade_at(self, *keys: str) -> CascadeAllowances:
        return CascadeAllowances(at(self.stored, keys) or {}, at(self.fresh, keys) or {"events": {}}, self._precision)

    @cached_property
    def cascade(self) -> CascadeAllowances:
        return self._cascade_at("cascade")

    @cached_property
    def exact(self) -> CascadeAllowances:
        """Of the true figures, whichever method is printed."""
        return self._cascade_at("cascade", "exact") if at(self.fresh, ["cascade", "exact"]) else self.cascade

    @cached_property
    def savings(self) -> SavingAllowances:
        return SavingAllowances(self.stored, self.fresh, self.exact)

    def of(self, keys: Keys) -> float:
        """0 for an exact figure."""
        match keys:
            case [_, "uncertainty", _, *_]:
                return self._of_draws(keys)
            case ["tree", *_] if at(self.fresh, ["tree", "method"]) == "simulation":
                return self._tree.of(keys)
            case ["cascade", "halvings" | "barriers" | "barrier_causes", _, _, *_]:
                return self.savings.of(keys[1:])
            case ["cascade", "loss_curve", *_]:
                return by_own_bounds(self.fresh, keys)
            case ["cascade", "criteria", "worst_severity_causes", _, "value"]:
                cause = at(self.fresh, keys[:-1])["id"]
                events = at(self.fresh, ["site", "root_causes", cause, "events"]) or [cause]
                return sum(
                    self.exact.caused(id_, "incidents") for id_ in events if id_ in self.fresh["cascade"]["events"]
                )
            case ["cascade", "exact", *rest]:
                return self.exact.of(rest)
            case ["cascade", *rest]:
                return self.cascade.of(rest)
            case ["site", *rest]:
                return self._in_site(rest)
        return 0.0

    def may_lack(self, keys: Keys, value: Any) -> bool:
        """Whether one side alone may have this entry, which is `value` there."""
        match keys:
            case ["cascade", "exact", *rest]:
                return self.exact.may_lack(rest, value)
            case ["cascade", *rest]:
                return self.cascade.may_lack(rest, value)
            case ["site", "fn_curve_bounds", *_]:
                return self._has_sampled_deaths
            case ["site", *parents, str(name)] if name.endswith("_bounds") and name != "verdict_bounds":
                return self._in_site([*parents, name.removesuffix("_bounds")]) > 0
        return False

    def _of_draws(self, keys: Keys) -> float:
        draws = at(self.fresh, [*keys[:2], "draws"]) or math.inf
        value = at(self.fresh, keys)
        if keys[2] == "draws":  # as many as a sample's size allows
            return value / 2 if keys[0] == "cascade" and self._precision else 0.0
        if keys[2] == "first" and len(keys) == 4:
            chance = value or 0.0
            # The last term covers the other side's standard error, where ours is nothing: 5√n is n at a count of 25.
            return 5 * math.sqrt(2 * max(chance * (1 - chance), 0) / draws) + 25 / draws
        if keys[2] == "rough":
            return math.inf
        if keys[2] not in ("spans", "total") or not isinstance(keys[-1], int) or value is None:
            return 0.0
        # Two such percentiles of a normal figure differ by 0.9 of its span over √draws. Others have longer tails.
        low, high = at(self.fresh, keys[:-1])
        reach = 8 / math.sqrt(draws)
        allowed = float(value * ((high / low) ** reach - 1) if low > 0 else (high - low) * reach)
        if keys[0] == "cascade":  # the draws move in proportion from the rates, which may be estimates themselves
            allowed += times(self.exact.relative(keys[3]) if keys[2] == "spans" else self._of_whole, value)
        return allowed

    @cached_property
    def _of_whole(self) -> float:
        cascade = self.fresh["cascade"].get("exact", self.fresh["cascade"])
        name = "total_loss" if cascade["measure"] == "loss" else "total_rate"
        return relative_to(self.exact.of([name]), cascade[name])

    def of_risk(self, id_: str, name: str = "rate") -> float:
        """Relatively. `name` is that of one of its rates, or `judged`."""
        risk = self.fresh["site"]["risks"][id_]
        if name == "judged":
            name = "exact_rate" if "exact_rate" in risk else "rate"
        if is_estimate(risk, name) or not is_estimate(at(self.stored, ["site", "risks", id_]), name):
            return relative_to(leeway_of(risk, name), risk.get(name))
        floor = self.exact.floor if risk["model"] == "cascade" else 0.0
        return max(floor, 3 * _ROUGH) if floor and name == "rate_without_barriers" else floor

    @cached_property
    def _columns(self) -> dict[str, Document]:
        risks = self.fresh["site"]["risks"]
        return {figure: {id_: risk[figure] for id_, risk in risks.items()} for figure in _HARMS.values()}

    @cached_property
    def _totals(self) -> dict[str, float]:
        return {what: sum(filter(None, self._columns[figure].values())) for what, figure in _HARMS.items()}

    def _in_site(self, keys: Keys) -> float:
        site = self.fresh["site"]
        match keys:
            case ["fn_curve" | "fn_curve_bounds" as name, deaths, *_]:
                return self._of_deaths(deaths) * (2 if name.endswith("_bounds") else 1)
            case ["root_causes", id_, str(name), *_] if id_ in site["root_causes"] and "_caused" in name:
                return self._in_cause(id_, name)
            case [*parents, str(name), int()] if name.endswith("_bounds") and name != "verdict_bounds":
                return 2 * self._in_site([*parents, name.removesuffix("_bounds")])
            case ["expected_loss" | "expected_fatalities" | "expected_injuries" as name]:
                return leeway_of(site, name) + self.cascade.of_sum(self._columns[name])
            case ["individual_risk"]:
                deaths = self._in_site(["expected_fatalities"])
                return times(relative_to(deaths, site["expected_fatalities"]), site["individual_risk"])
            case ["risks", id_, name] if id_ in site["risks"]:
                return self._in_risk(id_, name)
            case ["classes", _, _, "rate"] if total := at(site, keys[:3]):
                now_exact = min(self.exact.of_sum(self._columns["rate"]), self.exact.floor * total["rate"])
                return leeway_of(total, "rate") + now_exact
            case ["societal", "rate"] if point := site.get("societal"):
                least = 3 * _F_N * point["rate"] if self._has_sampled_deaths else 0.0
                return max(leeway_of(point, "rate"), least)
        return 0.0

    def _in_risk(self, id_: str, name: str) -> float:
        risk = self.fresh["site"]["risks"][id_]
        if name in ("rate", "exact_rate", "rate_without_barriers"):
            return leeway_of(risk, name) or times(self.of_risk(id_, name), risk.get(name))
        if name in _HARMS.values():
            each_time = getattr(self._account.risks[id_].harm, name.removeprefix("expected_"))
            return float((each_time or 0) * self._in_risk(id_, "rate"))
        return 0.0

    def _in_cause(self, id_: str, name: str) -> float:
        cause = self.fresh["site"]["root_causes"][id_]
        what = name.partition("_")[0]
        if what not in _HARMS:
            return 0.0
        events = cause.get("events", [id_]) if cause["model"] == "cascade" else []
        now_exact = sum(self.cascade.of_caused(event, self._columns[_HARMS[what]]) for event in events)
        allowed = leeway_of(cause, f"{what}_caused") + now_exact
        return self.cascade.of_caused_bound(allowed, self._totals[what]) if name.endswith("_bounds") else allowed

    @cached_property
    def _has_sampled_deaths(self) -> bool:
        was_sampled = bool(self._precision) and "fn_curve_bounds" in self.stored.get("site", {})
        return was_sampled or "fn_curve_bounds" in self.fresh["site"]

    def _of_deaths(self, deaths: str) -> float:
        """Beyond the end of our sample's curve lies no more than at its end."""
        site = self.fresh["site"]
        if not (self._has_sampled_deaths and site["fn_curve"]):
            return 0.0
        rate, bounds = site["fn_curve"].get(deaths), at(site, ["fn_curve_bounds", deaths])
        if rate is None:
            last = max(site["fn_curve"], key=int)
            return float(site["fn_curve"][last] + self._of_deaths(last)) if int(deaths) > int(last) else 0.0
        return leeway(rate, bounds) or float(3 * _F_N * rate)
