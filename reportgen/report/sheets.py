"""A table of the results workbook."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class ResultSheet:
    name: str
    about: str
    headers: Sequence[str]
    rows: Iterable[Sequence[Any]]  # of text, numbers and None
