"""Another sample may choose other actions, but only among those that are level with ours."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from reportgen.analysis.account.earlier import Document
from reportgen.analysis.account.results import Account, Judgement
from reportgen.analysis.decisions.actions import ACTIONS
from reportgen.archive.verification.allowances.allowances import Allowances
from reportgen.archive.verification.allowances.judgements import Judgements, has_own_sil
from reportgen.archive.verification.allowances.leeway import at, is_estimate, relative_to
from reportgen.archive.verification.allowances.savings import SAVINGS, link_id_of

_MEANS = ("add", "restore", "halve", "halve_barrier_cause")
_WORTH_NAMING = 0.1  # of an intolerable rate, or of what the best halving saves

Saving = dict[str, tuple[float, float]]  # each figure, and its allowance


def _subject(action: Document) -> str:
    if "reduce" in action:
        return repr(sorted(action["reduce"]))
    return next((repr((kind, action[kind])) for kind in _MEANS if kind in action), "the F-N curve")


class Actions:
    def __init__(self, allowances: Allowances, judgements: Judgements, account: Account) -> None:
        self._allowances, self._judgements, self._account = allowances, judgements, account
        self._cascade = allowances.fresh.get("cascade", {})

    def unexplained(self, said: Sequence[Document], true: Sequence[Document]) -> Iterator[int]:
        """The places in `said` of the actions that no sample would have put there."""
        ours, theirs = ({_subject(action): action for action in side} for side in (true, said))
        for place, action in enumerate(said):
            if not self._has_true_figures(action, ours.get(_subject(action))):
                yield place
            if "level_with" in action and not self._may_be_called_level(said, place):
                yield place
        # What a close call puts in or leaves out moves all that follows, and may push the last off the list.
        firm = [(place, action) for place, action in enumerate(said) if not self._is_close_call(action)]
        due = [action for action in true if not self._is_close_call(action)]
        for own, other in zip_longest(firm, due):
            if own:
                place, action = own
                has_room = len(due) < len(true) and self._is_an_option(action)
                is_explained = self._is_level(action, other) if other else has_room
                if not is_explained:
                    yield place
            elif not (len(firm) < len(said) == ACTIONS or self._is_replaced(other, said)):
                yield len(said)
        if len(theirs) < len(said):
            yield len(said) - 1

    def _may_be_called_level(self, said: Sequence[Document], place: int) -> bool:
        """That depends on its own sample's bounds. Its rival is a later action, counted from 1, or 0 for none."""
        cascade = self._allowances.stored.get("cascade", {})  # whose bounds are compared in their own right
        rows = [*cascade.get("halvings", ()), *cascade.get("barriers", {}).values()]
        rows += cascade.get("barrier_causes", {}).values()
        has_estimates = any(is_estimate(row, "incidents_avoided") for row in rows)
        return has_estimates and said[place]["level_with"] in (0, *range(place + 2, len(said) + 1))

    def _is_an_option(self, action: Document) -> bool:
        return self._saving(action) is not None or self._breach(action) is not None

    def _is_replaced(self, action: Document, said: Sequence[Document]) -> bool:
        """A halving is left out beside another action on the same link or cause, which may be there instead."""
        return "halve" in action and any(
            _subject(own) != _subject(action) and self._is_level(own, action) for own in said
        )

    def _row(self, action: Document) -> tuple[str, Document | None]:
        if "halve" in action:
            return "halvings", self._allowances.savings.halvings.get(link_id_of(action["halve"]))
        if "halve_barrier_cause" in action:
            return "barrier_causes", at(self._cascade, ["barrier_causes", action["halve_barrier_cause"]])
        row = at(self._cascade, ["barriers", action.get("add", action.get("restore"))])
        status = "proposed" if "add" in action else "impaired"
        return "barriers", row if row and row["status"] == status else None

    def _saving(self, action: Document) -> Saving | None:
        table, row = self._row(action) if self._cascade else ("", None)
        if row is None:
            return None
        part = 0.5 if table == "barrier_causes" else 1
        savings = self._allowances.savings
        return {name: (part * (row.get(name) or 0), part * savings.of_saving(table, row, name)) for name in SAVINGS}

    def _breach(self, action: Document) -> list[Judgement] | None:
        """The judgements that a reduction may be about."""
        risk = self._account.risks.get(action["reduce"][0]) if action.get("reduce") else None
        found = [own for own in risk.judgements if set(own.risks) == set(action["reduce"])] if risk else []
        return found or None

    def _is_close_call(self, action: Document) -> bool:
        """Whether it is a matter of chance that this is an action at all."""
        if "reduce_accidents_with_deaths" in action:
            point = self._account.societal
            allowed = self._allowances.of(["site", "societal", "rate"])
            return point is not None and abs(point.rate.value - point.limit) < 2 * allowed
        id_ = action["reduce"][0] if action.get("reduce") else action.get("event", "")
        if id_ in self._account.risks and self._judgements.is_unsettled(id_) and self._is_an_option(action):
            return True
        row = self._row(action)[1] if "add" in action else None
        saving = self._saving(action)
        if row is None or saving is None:
            return False
        name = "incidents_avoided" if row["loss_avoided"] is None else "loss_avoided"
        value, allowed = saving[name]
        best = at(self._cascade, ["halvings", 0, name]) or 0
        is_slight = value < allowed or abs(value - _WORTH_NAMING * best) < allowed
        return is_slight or self._allowances.savings.is_close_call(row)

    def _is_level(self, action: Document, ours: Document) -> bool:
        if _subject(action) == _subject(ours):
            return True
        if "reduce" in action or "reduce" in ours:
            one, other = (own["reduce"][0] if "reduce" in own else own.get("event") for own in (action, ours))
            are_risks = {one, other} <= self._account.risks.keys() and self._is_an_option(action)
            return are_risks and self._judgements.are_level(str(one), str(other))
        if self._answers_a_level_risk(action, ours):
            return True
        saving, rival = self._saving(action), self._saving(ours)
        if saving is None or rival is None or self._is_barrier(action) != self._is_barrier(ours):
            return False
        if "event" in action and action["event"] == ours.get("event"):  # these go by the rate that they leave
            return bool(abs(action["rate"] - ours["rate"]) < self._of_rate_left(ours))
        costs = [(self._row(own)[1] or {}).get("annual_cost") or 0 for own in (action, ours)]
        main = "loss_avoided" if rival["loss_avoided"][0] else "incidents_avoided"
        gaps = {"fatalities_avoided": 0.0, main: costs[0] - costs[1]}
        return any(
            abs(saving[name][0] - rival[name][0] - gap) < saving[name][1] + rival[name][1] for name, gap in gaps.items()
        )

    def _answers_a_level_risk(self, action: Document, ours: Document) -> bool:
        """Of intolerable risks that are level, either may come first, and bring its own kind of action."""
        one, other = action.get("event", ""), ours.get("event", "")
        saving = self._saving(action)
        if saving is None or one == other or not {one, other} <= self._account.risks.keys():
            return False
        most = sum(saving["incidents_avoided"])  # the figure, and its allowance
        can_cut_so = any(
            _WORTH_NAMING * own.rate.value <= own.rate.value - action["rate"] <= most + self._judgements.of_rate(own)
            for own in self._account.risks[one].judgements
        )
        return can_cut_so and self._judgements.are_level(one, other)

    @staticmethod
    def _is_barrier(action: Document) -> bool:
        return "add" in action or "restore" in action

    def _of_rate_left(self, action: Document) -> float:
        """The allowance for the intolerable rate, after the action."""
        risk = self._account.risks[action["event"]]
        saving = self._saving(action) or {}
        value, allowed = saving.get("incidents_avoided", (0.0, 0.0))
        judged = max(risk.judgements, key=lambda own: own.rate.value)
        cut = max(judged.rate.value - action["rate"], 0)
        return self._judgements.of_rate(judged) + min(relative_to(allowed, value), 1) * cut

    def _has_true_figures(self, action: Document, ours: Document | None) -> bool:
        if "reduce_accidents_with_deaths" in action:
            point = self._allowances.stored["site"]["societal"]  # which is compared in its own right
            due = {"reduce_accidents_with_deaths": point["deaths"]}
            return action == due | {name: point[name] for name in ("required_reduction", "sil")}
        if "reduce" in action:
            factor = action["required_reduction"]
            is_ours = ours is not None and factor == ours["required_reduction"]
            is_allowed = any(self._judgements.allows_reduction([own], factor) for own in self._breach(action) or ())
            return (is_ours or is_allowed) and has_own_sil(action)
        saving = self._saving(action)
        if saving is None or ("event" in action and action["event"] not in self._account.risks):
            return False
        if ours is None or "event" not in ours or ours["event"] != action.get("event"):
            # Whether it is said to help with an intolerable rate depends on how much it is found to cut.
            is_open = any(allowed for _, allowed in saving.values()) or self._is_close_call(ours or action)
            return (is_open or not (ours and ("event" in action or "event" in ours))) and self._has_own_verdict(action)
        is_close = abs(action["rate"] - ours["rate"]) <= self._of_rate_left(ours) + 1e-5 * ours["rate"]
        is_sure = action["verdict"] == ours["verdict"]
        return is_close and (is_sure or (self._of_rate_left(ours) > 0 and self._has_own_verdict(action)))

    def _has_own_verdict(self, action: Document) -> bool:
        """It is called tolerable afterwards only if the rate that it leaves is so."""
        if "event" not in action or action["verdict"] == "intolerable":
            return True
        return any(own.at(action["rate"]) != "intolerable" for own in self._account.risks[action["event"]].judgements)
