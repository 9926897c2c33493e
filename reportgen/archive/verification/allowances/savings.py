"""The allowances for what barriers and halvings save."""

import math
from functools import cache, cached_property

from reportgen.analysis.account.earlier import Document
from reportgen.archive.verification.allowances.cascade import CascadeAllowances
from reportgen.archive.verification.allowances.leeway import (
    Keys,
    at,
    is_estimate,
    leeway_of,
    relative_to,
    times,
)

SAVINGS = ("loss_avoided", "incidents_avoided", "fatalities_avoided", "injuries_avoided")
_AIM = 0.05  # the relative margin that every release has sought for the leading savings of a table
_LEADERS = 10
_FEW_WORLDS = 1e-3  # of a site's whole harm: without shields, a smaller saving may rest on a few worlds, or on none


def link_id_of(row: Document) -> tuple[str | None, str]:
    return row["cause"], row["effect"]


class SavingAllowances:
    """Releases estimate savings in different ways, so that ours may be much the closer, or exact."""

    def __init__(self, stored: Document, fresh: Document, rates: CascadeAllowances) -> None:
        """The two documents are whole."""
        self._stored, self._cascade, self._rates = stored.get("cascade", {}), fresh["cascade"], rates
        self._risks, self._settings = fresh["site"]["risks"], fresh["source"]["settings"]
        self.halvings = {link_id_of(row): row for row in self._cascade.get("halvings", ())}
        self._least = cache(self._least_leader)
        self._is_sampled = cache(self._has_estimates)

    def _rows(self, cascade: Document, table: str) -> list[Document]:
        if table == "halvings":
            return [row for row in cascade.get(table, ()) if row["cause"]]
        return list(cascade.get(table, {}).values())

    def _has_estimates(self, table: str) -> bool:
        sides = (self._cascade, self._stored) if self._rates.floor else (self._cascade,)
        return any(is_estimate(row, "incidents_avoided") for side in sides for row in self._rows(side, table))

    def _least_leader(self, table: str, name: str) -> float:
        sizes = sorted(abs(row.get(name) or 0) for row in self._rows(self._cascade, table))
        return min(filter(None, sizes[-_LEADERS:]), default=0.0)

    @cached_property
    def _harms(self) -> dict[str, Document]:
        figures = ("expected_loss", "rate", "expected_fatalities", "expected_injuries")
        pairs = zip(SAVINGS, figures, strict=True)
        return {name: {id_: risk[figure] for id_, risk in self._risks.items()} for name, figure in pairs}

    @cached_property
    def _whole_harms(self) -> dict[str, float]:
        return {name: sum(filter(None, by_risk.values())) for name, by_risk in self._harms.items()}

    def of_saving(self, table: str, row: Document, name: str) -> float:
        """`row` is ours. A halving that we do not list has only its link."""
        if table == "halvings" and not row["cause"]:
            return leeway_of(row, name) + self._rates.of_caused(row["effect"], self._harms[name]) / 2
        if not self._is_sampled(table):
            return 0.0
        sought = 3 * _AIM * max(abs(row.get(name) or 0), self._least(table, name))
        return max(leeway_of(row, name), sought, _FEW_WORLDS * self._whole_harms[name])

    def may_be_nothing(self, row: Document) -> bool:
        """Of a halving that one side alone lists. It is listed for saving harm, or incidents if nothing has a price."""
        ours = self.halvings.get(link_id_of(row), {"cause": row["cause"], "effect": row["effect"]})
        names = [name for name in SAVINGS if name != "incidents_avoided" or row["loss_avoided"] is None]
        is_slight = all(abs(row.get(name) or 0) <= self.of_saving("halvings", ours, name) for name in names)
        return is_slight and self._is_sampled("halvings")

    def of(self, keys: Keys) -> float:
        """`keys` lead from the cascade, through a table and a row."""
        table, name = keys[0], keys[2]
        row = at(self._cascade, keys[:2])
        if row is None:
            return 0.0
        if name in SAVINGS:
            return self.of_saving(table, row, name)
        if name.removesuffix("_bounds") in SAVINGS:
            return 2 * self.of_saving(table, row, name.removesuffix("_bounds"))
        return self._in_barrier(row, name) if table == "barriers" else 0.0

    def _in_barrier(self, row: Document, name: str) -> float:
        loss, incidents, lives, _ = (self.of_saving("barriers", row, own) for own in SAVINGS)
        if name == "justified_cost":
            return self.of_benefit(row)
        if name == "avoided_per_cost" and row["annual_cost"]:
            return float((incidents if row["loss_avoided"] is None else loss) / row["annual_cost"])
        if name in ("cost_per_fatality_averted", "net_cost_per_fatality_averted"):
            relative = relative_to(lives, row["fatalities_avoided"])
            if relative >= 1:
                return math.inf
            of_loss = loss / row["fatalities_avoided"] if name.startswith("net") and row[name] is not None else 0.0
            return (times(relative, row[name]) + of_loss) / (1 - relative)
        return 0.0

    def of_benefit(self, barrier: Document) -> float:
        """Of its justified cost."""
        loss, _, lives, injuries = (self.of_saving("barriers", barrier, own) for own in SAVINGS)
        harm = lives * (self._settings["value_of_life"] or 0) + injuries * (self._settings["value_of_injury"] or 0)
        return float(loss + harm * self._settings["disproportion_factor"])

    def is_close_call(self, barrier: Document) -> bool:
        """Whether another sample could find otherwise on whether it is worth its cost."""
        benefit = barrier["justified_cost"] or barrier["loss_avoided"] or 0
        return abs(benefit - (barrier["annual_cost"] or 0)) < 2 * self.of_benefit(barrier)
