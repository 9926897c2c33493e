"""Verdicts, reductions and ranks that rest on estimates. Each must be one that an allowed figure would give."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from reportgen.analysis.account.earlier import Document
from reportgen.analysis.account.results import Account, Judgement, Reduction
from reportgen.analysis.ranking import ranks
from reportgen.archive.verification.allowances.allowances import Allowances
from reportgen.archive.verification.allowances.leeway import Keys, at, relative_to, times
from reportgen.archive.verification.allowances.loss_curve import may_cost_once_in
from reportgen.model.criteria import Verdict, is_over, worst_of

_IN_ORDER = (None, "acceptable", "reduce", "intolerable")
_WEIGHTS = ("expected_fatalities", "expected_injuries", "expected_loss")

Verdicts = Sequence[Verdict | None]


def _between(ends: Iterable[Any]) -> Verdicts:
    places = [_IN_ORDER.index(end) for end in ends]
    return _IN_ORDER[min(places) : max(places) + 1]  # type: ignore[return-value]


class Judgements:
    def __init__(self, allowances: Allowances, account: Account) -> None:
        self._allowances, self._account = allowances, account
        self._then, self._now = allowances.stored.get("site", {}), allowances.fresh["site"]
        self._settings = allowances.fresh["source"]["settings"]

    def allow(self, keys: Keys, said: Any) -> bool:
        """Whether `said`, which is not what we find, is what another sample could have found."""
        return self._in_cascade(keys, said) if keys[0] == "cascade" else self._in_site(keys, said)

    def _in_cascade(self, keys: Keys, said: Any) -> bool:
        match keys:
            case ["cascade", "criteria", "events", id_, "severity"] if id_ in self._account.risks:
                classes = [own.criterion.severity for own in self._account.risks[id_].judgements]
                return said in classes and self._allowances.of_risk(id_, "judged") > 0
            case ["cascade", "criteria", "events", id_, *rest] if id_ in self._account.risks:
                return self._in_risk(id_, rest, said)
            case ["cascade", "barriers", id_, "justified"]:
                return self._allowances.savings.is_close_call(self._allowances.fresh["cascade"]["barriers"][id_])
            case ["cascade", "loss_curve", "once_in", years, "loss" | "bounds" as name, *_] if isinstance(said, float):
                curve = self._allowances.fresh["cascade"]["loss_curve"]
                return may_cost_once_in(int(years), said, curve, 1 if name == "loss" else 2)
            case ["cascade", "method"] | ["cascade", "exact", "method"]:
                return said == "estimated" and self._has_estimates
        return False

    def _in_site(self, keys: Keys, said: Any) -> bool:
        match keys:
            case ["site", "risks", id_, *rest] if id_ in self._account.risks:
                return self._in_risk(id_, rest, said)
            case ["site", "verdict"] | ["site", "verdict_bounds", _]:
                return said in self._of_site(1 if keys[1] == "verdict" else 2)
            case ["site", "intolerable", *_]:
                risks = self._then["risks"]
                over = [id_ for id_ in risks if risks[id_]["verdict_bounds"][1] == "intolerable"]
                return bool(self._then["intolerable"] == over and self._has_estimates)
            case ["site", "not_judged", *_]:
                unjudged = [id_ for id_, risk in self._then["risks"].items() if not risk["verdict"]]
                return bool(self._then["not_judged"] == unjudged and self._has_estimates)
            case ["site", "classes", dimension, severity, "verdict"]:
                return said in self._of_class(dimension, severity)
            case ["site", "root_causes", id_, "rank" | "rank_by_fatalities" as name]:
                return self._has_estimates and said == self._cause_ranks[name].get(id_)
            case ["site", "root_causes", id_, "events", _]:
                same = sorted(at(self._then, keys[1:4])) == sorted(at(self._now, keys[1:4]))
                return same and self._allowances.of([*keys[:3], "incidents_caused"]) > 0
            case ["site", "societal", name, *_]:
                return self._in_societal(name, said)
        return False

    @cached_property
    def _has_estimates(self) -> bool:
        return any(self._allowances.of_risk(id_, "judged") for id_ in self._account.risks)

    def of_rate(self, judgement: Judgement) -> float:
        """The allowance for the rate that it judges."""
        allowed = 0.0
        for id_, chance in judgement.risks.items():
            rate = self._account.risks[id_].judged_rate
            of_risk = self._allowances.of_risk(id_, "judged") * rate.value if rate.value else 3 * rate.bounds[1]
            allowed += chance * of_risk
        return allowed

    @cached_property
    def _of_rates(self) -> dict[Judgement, float]:
        judgements = {own for risk in self._account.risks.values() for own in risk.judgements}
        return {own: self.of_rate(own) for own in judgements}

    def _verdicts(self, judgements: Sequence[Judgement], reach: int) -> Verdicts:
        """`reach` is 1 for the verdict on a figure, and 2 for that on one of its bounds."""
        ends = (
            worst_of(own.at(max(own.rate.value + sign * reach * self._of_rates[own], 0)) for own in judgements)
            for sign in (-1, 1)
        )
        return _between(ends)

    def is_unsettled(self, id_: str) -> bool:
        return len(self._verdicts(self._account.risks[id_].judgements, 2)) > 1

    def _in_risk(self, id_: str, keys: Keys, said: Any) -> bool:
        judgements = self._account.risks[id_].judgements
        match keys:
            case ["verdict"]:
                return said in self._verdicts(judgements, 1)
            case ["verdict_bounds", _]:
                return said in self._verdicts(judgements, 2)
            case ["verdicts", dimension]:
                return said in self._verdicts([own for own in judgements if own.criterion.dimension == dimension], 1)
            case ["required_reduction"]:
                return self.allows_reduction(judgements, said)
            case ["sil"]:
                return has_own_sil(self._then["risks"][id_])
            case ["rank"]:
                return self._has_estimates and id_ not in self._out_of_place
        return False

    def allows_reduction(self, judgements: Sequence[Judgement], said: float | None) -> bool:
        """The largest that these call for. None stands for 1 or less."""
        limited = [(own, own.criterion.tolerable_rate) for own in judgements if own.criterion.tolerable_rate]
        low, high = (
            max([1.0, *((own.rate.value + sign * self._of_rates[own]) / (limit or 1) for own, limit in limited)])
            for sign in (-1, 1)
        )
        return low * (1 - 1e-9) <= (1.0 if said is None else said) <= high * (1 + 1e-9)

    def _of_site(self, reach: int) -> Verdicts:
        ranges = [self._verdicts(risk.judgements, reach) for risk in self._account.risks.values()]
        ends = [worst_of(own[end] for own in ranges) for end in (0, -1)]
        if point := self._account.societal:
            allowed = reach * self._allowances.of(["site", "societal", "rate"])
            over = [is_over(point.rate.value + sign * allowed, point.limit) for sign in (-1, 1)]
            ends = ["intolerable" if is_so else end for end, is_so in zip(ends, over, strict=True)]
        return _between(ends)

    def _of_class(self, dimension: str, severity: str) -> Verdicts:
        def is_in(own: Judgement) -> bool:
            return (own.criterion.dimension, own.criterion.severity) == (dimension, severity)

        members = list(filter(is_in, self._of_rates))
        return self._verdicts(members, 1) if members else ()

    @cached_property
    def _cause_ranks(self) -> dict[str, dict[str, int]]:
        """As they follow from the report's own figures."""
        found = {}
        causes = self._then["root_causes"]
        for name, figure in (("rank", f"{self._now['measure']}_caused"), ("rank_by_fatalities", "fatalities_caused")):
            values = {id_: own[figure] or 0.0 for id_, own in causes.items() if name == "rank" or own[figure]}
            in_order = sorted(values, key=lambda id_: -values[id_])
            found[name] = dict(zip(in_order, ranks([values[id_] for id_ in in_order]), strict=True))
        return found

    @cached_property
    def _out_of_place(self) -> set[str]:
        """The risks whose ranks skip a place, or that the report puts after one that is clearly less grave."""
        then, now = self._then["risks"], self._account.ranks
        as_reported = sorted(then.keys() & now.keys(), key=lambda id_: (then[id_]["rank"], now[id_]))
        found: set[str] = set()
        last_rank = 0
        mildest = ""  # of the settled risks so far, by our ranks
        for place, id_ in enumerate(as_reported, 1):
            if then[id_]["rank"] not in (place, last_rank):
                found.add(id_)
            is_tied = bool(mildest) and then[id_]["rank"] == then[mildest]["rank"]
            is_swapped = bool(mildest) and (now[id_] < now[mildest] or (is_tied and now[id_] != now[mildest]))
            if is_swapped and not self.are_level(id_, mildest):
                found |= {id_, mildest}
            if now[id_] > now.get(mildest, 0) and not self.is_unsettled(id_):
                mildest = id_
            last_rank = then[id_]["rank"]
        return found

    def are_level(self, one: str, other: str) -> bool:
        """Whether another sample could rank these two risks either way."""
        if self.is_unsettled(one) or self.is_unsettled(other):
            return True
        risks = [self._account.risks[id_] for id_ in (one, other)]
        if len({risk.worst for risk in risks} - {"acceptable", None}) > 1:
            return False
        relative = [self._allowances.of_risk(risk.id, "judged") for risk in risks]
        weights = [[getattr(risk, name) or 0.0 for risk in risks] for name in _WEIGHTS]
        if risks[0].worst == "intolerable" or not (self._account.measure == "loss" and all(weights[-1])):
            weights.append([risk.deciding.load if risk.deciding else 0.0 for risk in risks])
            weights.append([risk.rate.value for risk in risks])
        return any(
            abs(first - second) < times(relative[0], first) + times(relative[1], second) for first, second in weights
        )

    def _in_societal(self, name: str, said: Any) -> bool:
        """Another point of the curve may have come nearest to the limit, if it is about as near."""
        then, now = self._then["societal"], self._now["societal"]
        relative = relative_to(self._allowances.of(["site", "societal", "rate"]), now["rate"])
        limit = self._settings["societal_limit"] / then["deaths"] ** self._settings["societal_slope"]
        load, ours = then["rate"] / limit, now["rate"] / now["limit"]
        curve = self._account.people.fn_curve if self._account.people else ()
        if not relative or not 1 <= then["deaths"] <= len(curve) or abs(load - ours) > times(relative, ours):
            return False
        low, high = curve[then["deaths"] - 1].bounds
        if abs(then["rate"] - curve[then["deaths"] - 1].value) > max(3 * (high - low), times(relative, high)):
            return False
        follows = {"limit": limit, "passed": is_over(load, 1), "required_reduction": load if is_over(load, 1) else None}
        if name in follows:
            return said == follows[name] or (None not in (said, follows[name]) and abs(said / follows[name] - 1) < 1e-9)
        return has_own_sil(then) if name == "sil" else then["deaths"] != now["deaths"]


def has_own_sil(row: Document) -> bool:
    factor = row["required_reduction"]
    return bool(row["sil"] == (Reduction(factor).sil if factor else None))
