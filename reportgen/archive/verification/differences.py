"""Compares a stored results.json with the one that its workbook gives now."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from reportgen.analysis.account.earlier import Document
from reportgen.analysis.ranking import ranks
from reportgen.analysis.results import Results
from reportgen.archive.verification.allowances.actions import Actions
from reportgen.archive.verification.allowances.allowances import Allowances
from reportgen.archive.verification.allowances.judgements import Judgements
from reportgen.archive.verification.allowances.leeway import at
from reportgen.archive.verification.allowances.loss_curve import stray_points
from reportgen.archive.verification.allowances.restated import is_restated
from reportgen.archive.verification.releases import simulated_in, writes
from reportgen.model.problems import quote

Keys = tuple[Any, ...]

# Machines differ in the last digits, and a Fourier transform or a difference magnifies that.
_MAGNIFIED = re.compile(r"cascade\.(loss_curve|barriers|barrier_causes|halvings|actions)\b")
_PRINTED_SETTINGS = ("site", "prepared_by", "currency", "horizons")
_FROM_ORDER = ("rank", "share", "running_share", "top")
_RANKED_BY = {
    "risk_ranking": "value",
    "root_cause_ranking": "value",
    "chains": "probability",
    "halvings": "incidents_avoided",
    "worst_severity_causes": "value",
}
_RANKED_IN = (("tree",), ("cascade",), ("cascade", "exact"), ("cascade", "criteria"))
_LISTS_THE_SEEN = re.compile(r"\w+\.(uncertainty\.first|fn_curve|(exact\.)?events\..+\.(leads_to|root_causes\w*))\.")
_MAY_BE_WIDER = re.compile(r"(cascade\..+_avoided|tree\.importance\..+)_bounds\[[01]]")
_ABSENT = object()


@dataclass(frozen=True)
class Difference:
    path: str
    said: str
    true: str


class FigureComparison:
    """Within one version every figure must be the same. Between versions, estimates need only be within bounds."""

    def __init__(self, stored: Document, results: Results) -> None:
        fresh = results.to_dict()
        self._stored, self._fresh = stored, fresh
        self._tree = results.tree
        self._allowances = Allowances(stored, fresh, results.account)
        self._judgements = Judgements(self._allowances, results.account)
        self._actions = Actions(self._allowances, self._judgements, results.account)
        self._same_version = stored["source"]["version"] == fresh["source"]["version"]
        self.only_within_bounds = False
        compared = (stored, fresh) if self._same_version else (_lasting(stored), _lasting(fresh))
        self.differences = list(self._compare(compared[0], compared[1], ()))

    def _compare(self, said: Any, true: Any, keys: Keys) -> Iterator[Difference]:
        if said == true:
            return
        if isinstance(said, dict) and isinstance(true, dict):
            for key in said | true:
                if key in said or writes(self._stored, _path((*keys, key)), true[key]):
                    yield from self._compare(said.get(key, _ABSENT), true.get(key, _ABSENT), (*keys, key))
        elif isinstance(said, list) and isinstance(true, list):
            yield from self._compare_lists(said, true, keys)
        elif not self._is_close(said, true, keys):
            yield Difference(_path(keys), _shown(said), _shown(true))

    def _compare_lists(self, said: list[Any], true: list[Any], keys: Keys) -> Iterator[Difference]:
        if self._same_version:
            yield from self._compare_in_order(said, true, keys)
        elif keys[-1] == "rate_by_step":  # a sample's longest cascade is a matter of chance
            steps = list(zip_longest(said, true, fillvalue=0.0))
            yield from self._compare_in_order([one for one, _ in steps], [other for _, other in steps], keys)
        elif self._is_ordered_by_estimates(true, keys):
            yield from self._compare_in_any_order(said, true, keys)
        elif differences := list(self._compare_in_order(said, true, keys)):
            unexplained = list(self._as_another_sample(said, true, keys, differences))
            self.only_within_bounds |= not unexplained
            yield from unexplained

    def _compare_in_order(self, said: list[Any], true: list[Any], keys: Keys) -> Iterator[Difference]:
        if len(said) == len(true):
            for number, (one, other) in enumerate(zip(said, true, strict=True)):
                yield from self._compare(one, other, (*keys, number))
        elif not self._is_close(said, true, keys):
            yield Difference(_path(keys), _shown(said), _shown(true))

    def _as_another_sample(
        self, said: list[Any], true: list[Any], keys: Keys, differences: list[Difference]
    ) -> Iterator[Difference]:
        """Those of a list's differences that remain, if it may have come from another sample."""
        if keys == ("cascade", "loss_curve", "points") and len(said) == len(true):
            for place, part, ours in stray_points(said, self._fresh["cascade"]["loss_curve"]):
                yield Difference(_path((*keys, place, part)), _shown(said[place][part]), _shown(ours))
        elif keys == ("cascade", "loss_curve", "points_bounds") and len(said) == len(true):
            points = self._stored["cascade"]["loss_curve"]["points"]  # which are compared in their own right
            for place, ((low, high), (_, chance)) in enumerate(zip(said, points, strict=True)):
                if not low - 1e-12 <= chance <= high + 1e-12:
                    yield Difference(_path((*keys, place)), _shown(said[place]), _shown(true[place]))
        elif keys in (("cascade", "actions"), ("site", "actions")):
            for place in dict.fromkeys(self._actions.unexplained(said, true)):
                one, other = (side[place] if place < len(side) else _ABSENT for side in (said, true))
                whole = Difference(_path((*keys, place)), _shown(one), _shown(other))
                parts = [own for own in differences if own.path.startswith(f"{whole.path}.")]
                yield from parts or [whole]
        elif keys[:2] == ("tree", "single_points") and keys[2] in simulated_in(self._fresh):
            if sorted(said) != sorted(true):  # they go by their estimated importance
                yield from differences
        else:
            yield from differences

    def _is_close(self, said: Any, true: Any, keys: Keys) -> bool:
        if isinstance(said, float) and isinstance(true, float):
            if math.isclose(said, true, rel_tol=1e-9):
                return True
            if math.isclose(said, true, rel_tol=1e-5) and _MAGNIFIED.match(_path(keys)):
                return True
        is_close = not self._same_version and self._is_within_bounds(said, true, keys)
        self.only_within_bounds |= is_close
        return is_close

    def _is_within_bounds(self, said: Any, true: Any, keys: Keys) -> bool:
        if said is _ABSENT or true is _ABSENT:
            if self._allowances.may_lack(keys, true if said is _ABSENT else said):
                return True
        elif self._judgements.allow(keys, said) or is_restated(self._stored, self._tree, keys, said):
            return True
        allowed = self._allowances.of(keys)
        if keys[-1] == "below" and _ABSENT in (said, true):  # it comes with a null probability, which is compared
            return bool(allowed)
        # What a run never saw is null, or is left out.
        one, other = (0.0 if value is None or value is _ABSENT else value for value in (said, true))
        if said is _ABSENT and not (_LISTS_THE_SEEN.match(_path(keys)) or math.isinf(allowed)):
            return False
        if not (isinstance(one, int | float) and isinstance(other, int | float)):
            return math.isinf(allowed)
        is_wider = one > other if keys[-1] else one < other  # of a high bound, and of a low one
        if is_wider and _MAY_BE_WIDER.fullmatch(_path(keys)):
            return allowed > 0  # a rougher method or sample has wider bounds, which claim less
        return allowed > 0 and abs(one - other) <= allowed

    def _is_ordered_by_estimates(self, rows: list[Any], keys: Keys) -> bool:
        if keys[-1] not in _RANKED_BY or keys[:-1] not in _RANKED_IN:
            return False
        return any(self._allowances.of((*keys, number, _RANKED_BY[keys[-1]])) for number in range(len(rows)))

    def _compare_in_any_order(self, said: list[Any], true: list[Any], keys: Keys) -> Iterator[Difference]:
        """Rows that lie within each other's bounds may change places. Their order must follow their own values."""
        unmatched = {_identity(row): row for row in said}
        if len(unmatched) < len(said):
            yield Difference(_path(keys), "a list with one row twice", "each row once")
        for number, row in enumerate(true):
            own = unmatched.pop(_identity(row), _ABSENT)
            if own is not _ABSENT:
                own = own | {name: row[name] for name in _FROM_ORDER if name in row and name in own}
                yield from self._compare(own, row, (*keys, number))
            elif not self._may_be_unlisted(row, keys):
                yield Difference(_path((*keys, number)), _shown(own), _shown(row))
        for number, row in enumerate(said):
            if _identity(row) in unmatched and not self._may_be_unlisted(row, keys):
                yield Difference(_path((*keys, number)), _shown(row), _shown(_ABSENT))
        if keys[-1].endswith("ranking") or keys[-1] == "worst_severity_causes":
            yield from self._out_of_order(said, keys)

    def _may_be_unlisted(self, row: Document, keys: Keys) -> bool:
        may_be = keys[-1] == "halvings" and self._allowances.savings.may_be_nothing(row)
        self.only_within_bounds |= may_be
        return may_be

    def _out_of_order(self, rows: list[Any], keys: Keys) -> Iterator[Difference]:
        model = at(self._stored, keys[:-1])
        top = self._fresh["source"]["settings"]["top_causes"]
        of_causes = keys[-1] != "risk_ranking"
        figure = "risk" if keys[0] == "tree" else "expected_loss"
        # Risks with no Loss are ranked after the others, and among themselves.
        is_priced = not of_causes and model["measure"] in ("risk", "loss")
        unpriced = [is_priced and model["events"][row["id"]][figure] is None for row in rows]
        first = [row for row, last in zip(rows, unpriced, strict=True) if not (last and row["value"])]
        if any(last and not row["value"] for row, last in zip(rows, unpriced, strict=True)):
            first = rows[: unpriced.index(True)]  # a risk that was never seen is null too
        values = sorted((row["value"] for row in first), reverse=True)
        total = math.fsum(values)
        if keys[0] == "tree" and of_causes:
            total = model["total_risk"] if model["measure"] == "risk" else 1.0
        running = 0.0
        for number, (row, rank, value) in enumerate(zip(rows, ranks(values), values, strict=False)):
            share = value / total if total else 0.0
            running = min(running + share, 1.0)
            is_top = (of_causes or keys[0] == "cascade") and rank <= top and share > 0
            true = {"rank": rank, "value": value, "share": share, "running_share": running, "top": is_top}
            for name, due in true.items():
                if not math.isclose(row[name], due, rel_tol=1e-6):
                    yield Difference(_path((*keys, number, name)), _shown(row[name]), _shown(due))


def _lasting(document: Document) -> Document:
    """Without the wording, which differs between versions, but with what heads the pages."""
    settings = {name: document["source"]["settings"][name] for name in _PRINTED_SETTINGS}
    heading = {"summary": {"title": document["summary"]["title"]}, "source": {"settings": settings}}
    return {name: part for name, part in document.items() if name != "warnings"} | heading


def _identity(row: Document) -> str:
    return repr([row.get(name) for name in ("id", "events", "cause", "effect")])


def _path(keys: Keys) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)[1:]


def _shown(value: Any) -> str:
    if value is _ABSENT:
        return "absent"
    return repr(value) if isinstance(value, float) else quote(str(value))
