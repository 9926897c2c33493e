"""What the incident log shows."""

from collections.abc import Mapping
from dataclasses import dataclass

from reportgen.model.barriers import LinkId


@dataclass(frozen=True)
class Comparison:
    """Of an entered rate or link with the log."""

    link_id: LinkId
    entered: float
    observed: int  # `credited`, to the nearest whole number
    tries: int | None  # of a link: the occurrences of its cause that could have shown it firing
    expected: float  # after barriers
    finding: int  # 1 if the log shows too many for the entered figure, −1 if too few, otherwise 0
    revised: float | None  # None if it stays as entered
    credited: float  # occurrences, or firings; a link has only a share of one that another cause could have brought


@dataclass(frozen=True)
class Log:
    years: float
    occurrences: Mapping[str, int]  # of each event that occurred, however it began
    comparisons: tuple[Comparison, ...]
