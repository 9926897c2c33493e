"""The leading risks over a run of reports."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from reportgen.analysis.account.earlier import Document
from reportgen.analysis.month.standings import Standing, standings

_TOP_RISKS = 5  # of each report
_TREND_LINES = 12


@dataclass(frozen=True)
class Trend:
    ranking: str
    by_loss: bool
    dates: tuple[datetime.date, ...]
    lines: tuple[tuple[str, tuple[float | None, ...]], ...]  # a name, and its figure at each date
    left_out: int = 0

    @property
    def varies(self) -> bool:
        rounded = ({None if figure is None else f"{figure:.9g}" for figure in figures} for _, figures in self.lines)
        return any(len(figures) > 1 for figures in rounded)


def trend_of(reports: Sequence[tuple[datetime.date, Document]]) -> Trend | None:
    """Every risk that was intolerable or among the top in any of the reports, so that a spike stays visible."""
    history = [standings(document) for _, document in reports]
    ranking = next(iter(history[-1]), "")
    months = [{id_: own for id_, own in past.get(ranking, {}).items() if not own.neutral} for past in history]
    followed: dict[str, Standing] = {}
    for month in reversed(months):
        followed |= {id_: own for id_, own in month.items() if own.verdict == "intolerable" and id_ not in followed}
    leading = [[own for own in month.values() if own.value][:_TOP_RISKS] for month in reversed(months)]
    for place in zip_longest(*leading):
        followed |= {own.id: own for own in place if own and own.id not in followed}
    by_loss = all(own.loss and not own.deaths for own in followed.values())
    figure = "loss" if by_loss else "value"
    lines = [
        (own.name, tuple(getattr(month.get(id_), figure, None) for month in months)) for id_, own in followed.items()
    ]
    lines = [(name, figures) for name, figures in lines if any(figures)]
    dates = tuple(date for date, _ in reports)
    if not lines:
        return None
    return Trend(ranking, by_loss, dates, tuple(lines[:_TREND_LINES]), left_out=len(lines[_TREND_LINES:]))
