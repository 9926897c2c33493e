"""Finds which of page one's actions owe their place to the luck of a sample."""

from collections.abc import Hashable
from dataclasses import replace

from reportgen.analysis.account.results import Account
from reportgen.analysis.decisions.actions import best_actions, site_actions
from reportgen.analysis.decisions.results import Action, Advice, BarrierCause, BarrierSaving, Decisions, Halving, Option

_LOW, _HIGH = 0, 1


def with_levels(steps: tuple[Advice, ...], decisions: Decisions, account: Account) -> tuple[Advice, ...]:
    """Each action is put at its low bounds and all its rivals at their high ones, and the choice is made again."""
    options: list[Option] = [*decisions.barriers, *decisions.barrier_causes, *decisions.halvings]
    if not any(option.benefit.is_estimate for option in options):
        return steps
    names = [_name(step) for step in steps]
    marked = list(steps)
    for place, step in enumerate(steps):
        if isinstance(step, Action):
            against = _against(names[place], decisions)
            instead = [_name(other) for other in site_actions(best_actions(against, account), account)]
            if names[place] not in instead[: place + 1]:
                rivals = [name for name in instead[: place + 1] if name not in names[:place]]
                number = names.index(rivals[0]) + 1 if rivals and rivals[0] in names else 0
                marked[place] = replace(step, level_with=number)
    return tuple(marked)


def _against(name: Hashable, decisions: Decisions) -> Decisions:
    def end(option: Option) -> int:
        return _LOW if _name(option) == name else _HIGH

    return Decisions(
        barriers=tuple(_barrier_at(barrier, end(barrier)) for barrier in decisions.barriers),
        barrier_causes=tuple(replace(own, benefit=own.benefit.at_bound(end(own))) for own in decisions.barrier_causes),
        halvings=tuple(replace(own, benefit=own.benefit.at_bound(end(own))) for own in decisions.halvings),
    )


def _barrier_at(barrier: BarrierSaving, end: int) -> BarrierSaving:
    test = replace(barrier.justification, priced=barrier.justification.priced.at_bound(end))
    return replace(barrier, benefit=barrier.benefit.at_bound(end), justification=test)


def _name(step: Advice | Option) -> Hashable:
    match step:
        case Action(what=what):
            return _name(what)
        case BarrierSaving(row=row):
            return "barrier", row.id
        case BarrierCause(id=id_):
            return "cause", id_
        case Halving(link_id=link_id):
            return "halving", link_id
    return id(step)
