"""A table of the results workbook."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

Columns = dict[str, object]  # one row, by header


@dataclass(frozen=True)
class ResultSheet:
    """A column whose header starts with Share or Chance shows percentages, and with Verdict its colours."""

    name: str
    about: str
    headers: Sequence[str]
    rows: Iterable[Sequence[Any]]  # of text, numbers, dates and None


def sheet_of(name: str, about: str, rows: Iterable[Mapping[str, object]]) -> ResultSheet:
    """From rows that all have the same headers."""
    rest = iter(rows)
    first = next(rest, None)
    if first is None:
        return ResultSheet(name, about, [], [])
    return ResultSheet(name, about, list(first), (list(row.values()) for row in chain([first], rest)))
