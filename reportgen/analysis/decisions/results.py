"""The figures that a decision rests on. Rates, losses and costs are per year."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from reportgen.analysis.arrays import Span
from reportgen.analysis.draws import Uncertainty
from reportgen.analysis.ranking import Ranked
from reportgen.model.barriers import Barrier, Post
from reportgen.model.criteria import Criterion, Verdict


class Figure(NamedTuple):
    value: float
    bounds: Span

    def halved(self) -> "Figure":
        return Figure(self.value / 2, (self.bounds[0] / 2, self.bounds[1] / 2))


@dataclass(frozen=True)
class Benefit:
    """Of one change, other things as they are now. Benefits overlap, so they do not add up."""

    loss: Figure | None  # None if no loss is expected at all
    incidents: Figure
    rates: Mapping[str, float]  # of each intolerable event

    @property
    def main(self) -> Figure:
        return self.loss or self.incidents

    def halved(self) -> "Benefit":
        """Of going half the way: every figure is linear in a primary rate, and in the chance of a tree's root cause."""
        rates = {id_: rate / 2 for id_, rate in self.rates.items()}
        return Benefit(self.loss and self.loss.halved(), self.incidents.halved(), rates)


@dataclass(frozen=True)
class Device:
    row: Barrier  # its first
    posts: tuple[Post, ...]
    failure: float
    benefit: Benefit  # of having it

    @property
    def per_cost(self) -> float | None:
        return self.benefit.main.value / self.row.annual_cost if self.row.annual_cost else None


@dataclass(frozen=True)
class Halving:
    """Of a link's probability, or of the rate at which an event starts by itself."""

    post: Post
    benefit: Benefit


@dataclass(frozen=True)
class BarrierCause:
    """A tree's root cause that can fail existing barriers."""

    id: str
    devices: tuple[str, ...]
    benefit: Benefit  # if it were never present


Option = Device | Halving | BarrierCause


@dataclass(frozen=True)
class Action:
    what: Option  # a cause is halved, and has the benefit of that
    event: str = ""  # the gravest intolerable one that it helps with
    rate: float = 0.0  # of that event, after this action and nothing else
    verdict: Verdict | None = None  # likewise


@dataclass(frozen=True)
class Judgement:
    criterion: Criterion
    verdict: Verdict | None  # None if the class has no limits
    best: Verdict | None  # at the low bound of an estimated rate
    worst: Verdict | None


@dataclass(frozen=True)
class Verdicts:
    classes: tuple[Criterion, ...]  # the mildest first
    events: Mapping[str, Judgement]  # those that have a class
    intolerable: tuple[str, ...]  # or possibly so; the most severe first, and then the furthest over its limit
    worst_class: Criterion | None  # that any event can reach
    worst_causes: tuple[Ranked, ...]  # by the rate of the events in that class that they start


@dataclass(frozen=True)
class LossCurve:
    any_loss: float  # the chance of a year that costs anything
    points: tuple[tuple[float, float], ...]  # an amount, and the chance of a year that costs more
    once_in: Mapping[int, Figure]  # by years: the loss that so seldom a year exceeds


@dataclass(frozen=True)
class Comparison:
    """Of an entered rate or link with the log."""

    post: Post
    entered: float
    observed: int
    tries: int | None  # of a link: the occurrences of its cause
    expected: float  # after barriers
    finding: int  # 1 if the log shows too many for the entered figure, −1 if too few, otherwise 0
    revised: float | None  # None if it stays as entered


@dataclass(frozen=True)
class Log:
    years: float
    occurrences: Mapping[str, int]  # of each event that occurred, however it began
    comparisons: tuple[Comparison, ...]


@dataclass(frozen=True)
class Decisions:
    """Each list has the most worthwhile first."""

    verdicts: Verdicts | None = None
    log: Log | None = None
    devices: tuple[Device, ...] = ()
    barrier_causes: tuple[BarrierCause, ...] = ()
    halvings: tuple[Halving, ...] = ()
    actions: tuple[Action, ...] = ()
    loss_curve: LossCurve | None = None
    uncertainty: Uncertainty | None = None
    passing: Mapping[Post, float] = field(default_factory=dict)  # the chance that all existing barriers there fail

    @property
    def intolerable(self) -> tuple[str, ...]:
        return self.verdicts.intolerable if self.verdicts else ()
