"""Tells a row that sums or averages others from an event such as "Total loss of power"."""

import math
import re
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import lru_cache
from statistics import fmean

from reportgen.workbook.formats.grid import Value
from reportgen.workbook.tables.headers import heading_of, plain
from reportgen.workbook.tables.table import Table
from reportgen.workbook.values.kinds import shown

_WORD = (
    r"(?:sub|grand)?[- ]?totals?|sums?|averages?|avg|mean|overall|[σ∑]|"
    r"summe|gesamt|totale|totaal|totalt|suma|somme|razem"
)
_FILLER = (
    "all annual yearly site plant grand sub the of for per year a and events event risks risk hazards links rows above "
    "rate rates frequency loss losses cost costs expected value values probability whole combined weighted eur usd gbp"
)
_HAS_WORD = re.compile(rf"\b(?:{_WORD})\b|^all (?:events|risks|hazards|links)$", re.IGNORECASE)
_ONLY_FILLER = re.compile(rf"(?:\W*\b(?:{_WORD}|{_FILLER.replace(' ', '|')})\b)+\W*", re.IGNORECASE)
_OF_A_GROUP = re.compile(r".*\b(?:totals?|average)\W*|sub-? ?total\b.*|(?:total|sum|average) ?(?:[:(–-]|for |of ).*")
_ACCIDENT = re.compile(r"\btotal (?:\w+ )?(?:loss of|failure|black-?out|outage|collapse|power|rupture)", re.IGNORECASE)
_BARE = {"total", "totals", "sum", "subtotal", "grandtotal"}
_LABELS = ("id", "name", "process", "cause", "effect", "event", "date")
# On other sheets Average or Total may well be a class, a state or a word of the Scale.
_SUMMED_SHEETS = ("Events", "Links", "Matrix", "Strengths", "Tree", "Consequences", "Barriers", "Incidents")


class Verdict(Enum):
    DATA = auto()
    DOUBTFUL = auto()  # read as data, with a warning
    TOTAL = auto()


@lru_cache(maxsize=1 << 14)
def has_total_word(text: str) -> bool:
    return bool(_HAS_WORD.search(text[:200])) and not _ACCIDENT.search(text[:200])


def is_total_label(text: str) -> bool:
    """Such as "Site total" or "Average, all events": it says nothing else."""
    return len(text) <= 60 and has_total_word(text) and bool(_ONLY_FILLER.fullmatch(text))


def judge_total(table: Table, above: Sequence[int], row: int, cells: Mapping[int, Value]) -> Verdict:
    """`cells` are the row's in our columns, and `above` the rows of data so far. No other sheet names the row."""
    if any(h.column.field in ("gate", "inputs") and h.place.column in cells for h in table.header.headings):
        return Verdict.DATA
    first = table.lead
    words = [label for label in _labels(table, row, is_anonymous=first not in cells) if has_total_word(label)]
    texts = [cell for cell in cells.values() if isinstance(cell, str)]
    is_bare = len(texts) == 1 and plain(texts[0]) in _BARE
    columns = _summable(table)
    summed = {at for at in columns if _sums_its_column(table, row, at)}
    if not (words or summed or is_bare):
        return Verdict.DATA
    figures = {at: cell for at in columns if isinstance(cell := table.grid.rows[row].get(at), float)}
    adding = summed | {at for at, figure in figures.items() if _adds_up(table, above, at, figure)}
    all_add_up = bool(adding) and adding >= {at for at, figure in figures.items() if figure}
    if (summed and all_add_up) or (adding and is_bare):
        return Verdict.TOTAL
    if table.sheet.name not in _SUMMED_SHEETS:
        return Verdict.DATA
    if not words:
        return Verdict.DOUBTFUL if summed else Verdict.DATA
    if first in cells and not has_total_word(shown(cells[first])):  # it has an ID of its own
        name = table.heading("name")
        is_called_so = name is not None and is_total_label(shown(cells.get(name.place.column, "")))
        if summed or (all_add_up and len(adding) > 1) or (adding and any(map(is_total_label, words))):
            return Verdict.TOTAL
        return Verdict.DOUBTFUL if is_called_so else Verdict.DATA
    if summed or all_add_up or any(is_total_label(word) or _OF_A_GROUP.fullmatch(word.lower()) for word in words):
        return Verdict.TOTAL
    return Verdict.DOUBTFUL


def _labels(table: Table, row: int, is_anonymous: bool) -> list[str]:
    cells = table.grid.rows[row]
    columns = [heading.place.column for heading in table.header.headings if heading.column.field in _LABELS]
    return [shown(cell) for at, cell in cells.items() if isinstance(cell, str) and (is_anonymous or at in columns)]


def _summable(table: Table) -> list[int]:
    """Our columns of figures, with Fatalities and the like, which are not yet known to be ours."""
    people = [column for column in table.sheet.columns if column.may_be_theirs and column.kind.numeric]
    others = table.header.others.items() if people else ()
    return table.figure_columns + [at for at, title in others if heading_of(shown(title), table.place(0, at), people)]


def _sums_its_column(table: Table, row: int, at: int) -> bool:
    """A Loss that is the sum of its own row's parts is no total, nor one that draws on a list elsewhere."""
    span = table.grid.summing.get((row, at))
    if span is None or not span.left <= at <= span.right or span.top == span.bottom == row:
        return False
    return span.bottom > table.header.row


def _adds_up(table: Table, above: Sequence[int], at: int, figure: float) -> bool:
    """Whether it is the sum or the mean of the last few figures above it, or of all."""
    earlier = [cell for row in above if isinstance(cell := table.grid.rows[row].get(at), float)]
    if len(earlier) < 2 or not figure:
        return False
    running = earlier[-1]
    for cell in reversed(earlier[:-1]):
        running += cell
        if math.isclose(running, figure, rel_tol=1e-3):
            return True
    return len(set(earlier)) > 1 and math.isclose(fmean(earlier), figure, rel_tol=1e-3)
