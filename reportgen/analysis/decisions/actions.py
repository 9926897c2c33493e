"""Chooses the few things most worth doing."""

from collections.abc import Iterator

from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.decisions.results import Action, BarrierCause, Decisions, Device, Halving, Option
from reportgen.model.barriers import Post

ACTIONS = 3
_WORTH_NAMING = 0.1  # of an intolerable event's rate, or of what the best halving saves


def best_actions(decisions: Decisions, results: CascadeResults) -> tuple[Action, ...]:
    """Money must not hide a fatality: what is intolerable comes first, whatever it saves."""
    chooser, chosen, covered = _Chooser(decisions, results), list[Action](), set[Post]()
    for action in chooser.candidates():
        what = action.what
        if len(chosen) == ACTIONS:
            break
        repeats = isinstance(what, Halving) and not covered.isdisjoint(_covered_by(what))
        if not repeats and all(what is not earlier.what for earlier in chosen):
            chosen.append(action)
            covered |= _covered_by(what)
    return tuple(chosen)


def _covered_by(what: Option) -> set[Post]:
    """Halving a link, and halving its cause's own rate, say much the same."""
    posts = what.posts if isinstance(what, Device) else (what.post,) if isinstance(what, Halving) else ()
    return {*posts, *(("", cause) for cause, _ in posts if cause)}


def _net(what: Option) -> float:
    cost = what.row.annual_cost if isinstance(what, Device) and what.benefit.loss else None
    return what.benefit.main.value - (cost or 0)


class _Chooser:
    """A proposed barrier is something that can be done, so it goes before a halving, which only says where to look."""

    def __init__(self, decisions: Decisions, results: CascadeResults) -> None:
        self._decisions, self._events = decisions, results.events
        self._proposed: list[Option] = [device for device in decisions.devices if not device.row.exists]
        causes = (BarrierCause(c.id, c.devices, c.benefit.halved()) for c in decisions.barrier_causes)
        self._halvings: list[Option] = sorted([*decisions.halvings, *causes], key=_net, reverse=True)

    def candidates(self) -> Iterator[Action]:
        for id_ in self._decisions.intolerable:
            yield from self._against(id_)
        least = _WORTH_NAMING * _net(self._halvings[0]) if self._halvings else 0
        paying = [device for device in self._proposed if _net(device) > 0 and device.benefit.main.value >= least]
        for what in (*sorted(paying, key=_net, reverse=True), *(h for h in self._halvings if _net(h) > 0)):
            helped = (id_ for id_ in self._decisions.intolerable if self._cut(what, id_) >= _WORTH_NAMING)
            yield self._action(what, next(helped, ""))

    def _against(self, id_: str) -> list[Action]:
        """Of the barriers that end the verdict, the best value; failing that, whatever cuts the rate most."""
        enough = [device for device in self._proposed if self._action(device, id_).verdict != "intolerable"]
        options = [device for device in self._proposed if self._cut(device, id_) >= _WORTH_NAMING] or self._halvings
        best = (
            max(enough, key=_net) if enough else max(options, key=lambda option: self._cut(option, id_), default=None)
        )
        return [self._action(best, id_)] if best and self._cut(best, id_) > 0 else []

    def _cut(self, what: Option, id_: str) -> float:
        return what.benefit.rates.get(id_, 0) / (self._events[id_].rate or 1)

    def _action(self, what: Option, id_: str) -> Action:
        """An estimated rate must clear its limit at the high bound."""
        if not (id_ and self._decisions.verdicts):
            return Action(what)
        event, left = self._events[id_], max(1 - self._cut(what, id_), 0)
        verdict = self._decisions.verdicts.events[id_].criterion.verdict(event.rate_bounds[1] * left)
        return Action(what, id_, event.rate * left, verdict)
