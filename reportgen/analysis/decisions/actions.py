"""Chooses the few things most worth doing."""

from collections.abc import Iterator

from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.decisions.results import Action, Decisions, Device, Halving

ACTIONS = 3
_WORTH_NAMING = 0.1  # of an intolerable event's rate, or of what the best halving saves


def best_actions(decisions: Decisions, results: CascadeResults) -> tuple[Action, ...]:
    """Money must not hide a fatality: what is intolerable comes first, whatever it saves."""
    chosen: dict[int, Action] = {}
    for action in (*_against_the_intolerable(decisions, results), *map(Action, _by_saving(decisions))):
        chosen.setdefault(id(action.what), action)
    return tuple(chosen.values())[:ACTIONS]


def _against_the_intolerable(decisions: Decisions, results: CascadeResults) -> Iterator[Action]:
    """A proposed barrier is something that can be done, so it goes before a halving, which only says where to look."""
    verdicts, proposed = decisions.verdicts, [device for device in decisions.devices if not device.row.exists]
    for id_ in verdicts.intolerable if verdicts else ():
        rate = results.events[id_].rate
        options: list[Device | Halving] = [d for d in proposed if d.benefit.rates.get(id_, 0) >= _WORTH_NAMING * rate]
        best = max(options or decisions.halvings, key=lambda option: option.benefit.rates.get(id_, 0), default=None)
        if verdicts and best and best.benefit.rates.get(id_, 0) > 0:
            left = max(rate - best.benefit.rates[id_], 0)
            yield Action(best, id_, left, verdicts.events[id_].criterion.verdict(left))


def _by_saving(decisions: Decisions) -> list[Device | Halving]:
    """The proposed barriers that pay for themselves, and then the halvings."""

    def net(device: Device) -> float:
        return device.benefit.main.value - (device.row.annual_cost or 0) * bool(device.benefit.loss)

    least = _WORTH_NAMING * max((halving.benefit.main.value for halving in decisions.halvings), default=0)
    paying = [d for d in decisions.devices if not d.row.exists and net(d) > 0 and d.benefit.main.value >= least]
    return [*sorted(paying, key=net, reverse=True), *decisions.halvings[:ACTIONS]]
