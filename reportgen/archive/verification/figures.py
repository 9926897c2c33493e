"""Compares a stored results.json with the one that its workbook gives now."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from reportgen.analysis.ranking import ranks
from reportgen.archive.verification.estimates import Allowances
from reportgen.archive.verification.releases import writes
from reportgen.model.problems import quote

Document = Mapping[str, Any]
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
}
_ABSENT = object()


@dataclass(frozen=True)
class Difference:
    path: str
    said: str
    true: str


class Comparison:
    """Within one version every figure must be the same. Between versions, estimates need only be within bounds."""

    def __init__(self, stored: Document, fresh: Document) -> None:
        self._stored, self._fresh, self._allowances = stored, fresh, Allowances(fresh)
        self._same_version = stored["source"]["version"] == fresh["source"]["version"]
        self.only_within_bounds = False
        compared = (stored, fresh) if self._same_version else (_lasting(stored), _lasting(fresh))
        self.differences = list(self._compare(compared[0], compared[1], ()))

    def _compare(self, said: Any, true: Any, keys: Keys) -> Iterator[Difference]:
        if isinstance(said, dict) and isinstance(true, dict):
            for key in said | true:
                if key in said or writes(self._stored, _path((*keys, key)), true[key]):
                    yield from self._compare(said.get(key, _ABSENT), true.get(key, _ABSENT), (*keys, key))
        elif isinstance(said, list) and isinstance(true, list) and len(said) == len(true):
            if said != true and self._is_ordered_by_estimates(true, keys):
                yield from self._compare_in_any_order(said, true, keys)
                return
            for number, (one, other) in enumerate(zip(said, true, strict=True)):
                yield from self._compare(one, other, (*keys, number))
        elif said != true and not self._is_close(said, true, keys):
            yield Difference(_path(keys), _shown(said), _shown(true))

    def _is_close(self, said: Any, true: Any, keys: Keys) -> bool:
        if isinstance(said, float) and isinstance(true, float):
            if math.isclose(said, true, rel_tol=1e-9):
                return True
            if _MAGNIFIED.match(_path(keys)) and math.isclose(said, true, rel_tol=1e-5):
                return True
        allowed = 0.0 if self._same_version else self._allowances.of(keys)
        if keys[-1] == "below" and _ABSENT in (said, true):  # it comes with a null probability, which is compared
            return bool(allowed)
        # What a run never saw is null, or is left out.
        one, other = (0.0 if value is None or value is _ABSENT else value for value in (said, true))
        if said is _ABSENT and not (keys[-2:-1] == ("first",) or math.isinf(allowed)):
            return False
        are_numbers = isinstance(one, int | float) and isinstance(other, int | float)
        is_close = math.isinf(allowed) or (are_numbers and allowed > 0 and abs(one - other) <= allowed)
        self.only_within_bounds |= is_close
        return is_close

    def _is_ordered_by_estimates(self, rows: list[Any], keys: Keys) -> bool:
        if self._same_version or len(keys) != 2 or keys[1] not in _RANKED_BY:
            return False
        return any(self._allowances.of((*keys, number, _RANKED_BY[keys[1]])) for number in range(len(rows)))

    def _compare_in_any_order(self, said: list[Any], true: list[Any], keys: Keys) -> Iterator[Difference]:
        """Rows that lie within each other's bounds may change places. Their order must follow their own values."""
        unmatched = {_identity(row): row for row in said}
        for number, row in enumerate(true):
            own = unmatched.pop(_identity(row), _ABSENT)
            if own is not _ABSENT:
                own = own | {name: row[name] for name in _FROM_ORDER if name in row and name in own}
            yield from self._compare(own, row, (*keys, number))
        if keys[1].endswith("ranking"):
            yield from self._out_of_order(said, keys)

    def _out_of_order(self, rows: list[Any], keys: Keys) -> Iterator[Difference]:
        model, top = self._stored[keys[0]], self._fresh["source"]["settings"]["top_causes"]
        of_causes, figure = keys[1] == "root_cause_ranking", "risk" if keys[0] == "tree" else "expected_loss"
        # Risks with no Loss are ranked after the others, and among themselves.
        is_priced = model["measure"] in ("risk", "loss") and not of_causes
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
            true = {"rank": rank, "value": value, "share": share, "running_share": running}
            for name, due in (true | {"top": of_causes and rank <= top and share > 0}).items():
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
    return "absent" if value is _ABSENT else repr(value) if isinstance(value, float) else quote(str(value))
