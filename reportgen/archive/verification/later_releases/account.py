"""The site's account as the page saw it: names, totals and rankings, worked back from results.json."""

import math
from dataclasses import dataclass
from functools import cached_property

from reportgen.analysis.account.earlier import Document
from reportgen.analysis.ranking import ranks
from reportgen.archive.verification.later_releases.wording import WORDINGS
from reportgen.archive.verification.printed import clip, short_names

_FIGURES = {"deaths": "fatalities", "injuries": "injuries", "loss": "loss", "incidents": "incidents"}


def bounds_of(row: Document, name: str) -> list[float]:
    return list(row.get(f"{name}_bounds") or [row[name]] * 2)


@dataclass(frozen=True)
class Cause:
    id: str
    name: str
    rank: int
    value: float
    bounds: list[float]
    share: float
    top: bool


class StoredAccount:
    def __init__(self, stored: Document) -> None:
        self.stored, self.site, self.settings = stored, stored["site"], stored["source"]["settings"]
        self.wording = WORDINGS[stored["source"]["version"]]
        self.cascade: Document = stored.get("cascade", {})
        self.risks: Document = dict(sorted(self.site["risks"].items(), key=lambda pair: pair[1]["rank"]))
        self.currency = clip(self.settings["currency"], 12)
        self.by_loss = self.site["measure"] == "loss"
        self.has_people = self.site["expected_fatalities"] is not None or self.site["expected_injuries"] is not None
        self.can_occur = any(bounds_of(risk, "rate")[1] for risk in self.risks.values())
        self.has_tree_risks = any(risk["model"] == "tree" for risk in self.risks.values())

    @cached_property
    def names(self) -> dict[str, str]:
        """Of the risks and the root causes. A Root cause in words has a space after its ID."""
        causes = {self._id_of(id_): cause["name"] for id_, cause in self.site["root_causes"].items()}
        in_words = {id_: name for id_, name in causes.items() if id_.endswith(" ")}
        return short_names(causes | {id_: risk["name"] for id_, risk in self.risks.items()}) | short_names(in_words)

    def _id_of(self, written: str) -> str:
        cause = self.site["root_causes"][written]
        return f"{cause['name']} " if "events" in cause else written

    @cached_property
    def causes(self) -> dict[str, Document]:
        return {self._id_of(id_): cause for id_, cause in self.site["root_causes"].items()}

    def total(self, of: str) -> float:
        if of == "incidents":
            return math.fsum(risk["rate"] for risk in self.risks.values())
        return float(self.site[f"expected_{_FIGURES[of]}"] or 0)

    def ranking(self, of: str) -> list[Cause]:
        """`of` is deaths, injuries, loss or incidents."""
        figure, total = f"{_FIGURES[of]}_caused", self.total(of)
        values = {id_: cause[figure] or 0.0 for id_, cause in self.causes.items()}
        listed = [id_ for id_, value in values.items() if value > 0 or (value == 0 and of == self.site["measure"])]
        listed.sort(key=lambda id_: -values[id_])
        rows = []
        for rank, id_ in sorted(zip(ranks([values[id_] for id_ in listed]), listed, strict=True)) if total else ():
            value, bounds = values[id_], bounds_of(self.causes[id_], figure)
            top = rank <= self.settings["top_causes"] and value > 0
            rows.append(Cause(id_, self.names[id_], rank, value, bounds, value / total, top))
        return rows

    @cached_property
    def asks_for_decisions(self) -> bool:
        """The workbook had a sheet or a column that is only for decisions."""
        in_cascade = {"barriers", "incident_log", "uncertainty"} & self.cascade.keys()
        return bool(
            in_cascade or self.site["classes"] or self.has_people or "uncertainty" in self.stored.get("tree", {})
        )
