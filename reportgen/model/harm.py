"""What one occurrence of an event, or of a row of a tree, does by itself: to money, to people, and by class."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from reportgen.model.problems import Place
from reportgen.model.row import Row

OVERALL = "Overall"  # the dimension of the classes that name none


def severity_field(dimension: str) -> str:
    """The name under which a row keeps the cell of its class in that dimension."""
    return "severity" if dimension == OVERALL else f"severity in {dimension}"


@dataclass(frozen=True, kw_only=True)
class HarmfulRow(Row):
    """The columns that Events, Tree and Consequences share. None is "not entered"."""

    loss: float | None = None
    fatalities: float | None = None
    injuries: float | None = None
    severity: str = ""  # its class in OVERALL
    severities: tuple[tuple[str, str], ...] = ()  # each other dimension with its class there, as Criteria spells them


@dataclass(frozen=True)
class Harm(Row):
    """All that the rows of one ID say of its harm."""

    loss: float | None = None
    fatalities: float | None = None
    injuries: float | None = None
    classes: Mapping[str, str] = field(default_factory=dict)  # as entered, by dimension

    @property
    def is_entered(self) -> bool:
        return bool(self.classes) or (self.loss, self.fatalities, self.injuries) != (None, None, None)


def harm_of(rows: Sequence[HarmfulRow]) -> Harm:
    """Of an event, a gate or a cause, which has one row; or of a consequence, whose rows do not disagree."""
    figures: dict[str, float] = {}
    classes: dict[str, str] = {}
    places: dict[str, Place] = dict(rows[0].places)
    for row in rows:
        for name in ("loss", "fatalities", "injuries"):
            if name not in figures and getattr(row, name) is not None:
                figures[name] = getattr(row, name)
                places[name] = row.place(name)
        for dimension, severity in ((OVERALL, row.severity), *row.severities):
            if severity and dimension not in classes:
                classes[dimension] = severity
                places[severity_field(dimension)] = row.place(severity_field(dimension))
    return Harm(figures.get("loss"), figures.get("fatalities"), figures.get("injuries"), classes, places=places)


def death_chances(fatalities: float) -> dict[int, float]:
    """The chance of each number of deaths. A fraction is a chance: 2.3 is two, and a third with chance 0.3."""
    certain = math.floor(fatalities)
    fraction = fatalities - certain
    return {certain: 1 - fraction, certain + 1: fraction} if fraction else {certain: 1.0}
