"""A sheet's cells as they were stored, whatever the file format."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from reportgen.model.problems import Place, Refusal
from reportgen.workbook.formats.rich_text import Run, kept_and_struck
from reportgen.workbook.formats.wording import Section, Wording

MOST_ROWS = 120_000  # filled rows in one sheet: above the longest table that any sheet may hold
MOST_CELLS = 2_000_000
LAST_ROW, LAST_COLUMN = 1 << 20, 1 << 14
SAVE_AS_XLSX = "Open it in Excel, and save it as an Excel Workbook (.xlsx)."

Display = Literal["number", "percent", "date", "duration"] | Wording


class Percent(float):
    """A number shown as a percentage: 0.25 that reads 25%."""


class WordedNumber(float):
    """A number as it is stored, whose format adds to what it shows: 10 that reads “1 in 10 years”."""

    section: Section


class WordedText(str):
    """Text as it is stored, whose format adds to what it shows: 7A that reads R-7A."""

    section: Section


@dataclass(frozen=True)
class ErrorValue:
    text: str  # such as #DIV/0!


@dataclass(frozen=True)
class Uncalculated:
    """A formula whose value the file does not hold."""

    formula: str = ""  # with its =, as Excel writes it; blank if unknown
    display: Display = "number"
    is_array: bool = False
    reason: str = ""  # why we could not calculate it either


Value = str | float | bool | datetime.datetime | datetime.timedelta | ErrorValue | Uncalculated


class Range(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


class ExcelTable(NamedTuple):
    """A range that its author has declared to be a table."""

    cells: Range  # with its header and totals rows
    header_rows: int
    totals_rows: int


@dataclass
class Grid:
    """Rows and columns count from 1. Blank cells are not held."""

    name: str
    rows: dict[int, dict[int, Value]] = field(default_factory=dict)
    merged: list[Range] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    is_hidden: bool = False
    tables: list[ExcelTable] = field(default_factory=list)
    # The cells whose formula sums or averages others of this sheet, each with the rows and columns that it spans.
    summing: dict[tuple[int, int], Range] = field(default_factory=dict)
    # The cells that are struck through, wholly or in part, each with the text that is. `rows` holds only what is not.
    struck: dict[tuple[int, int], str] = field(default_factory=dict)
    # What each of those cells stores, struck text and all. A formula that refers to the cell sees this.
    struck_values: dict[tuple[int, int], Value] = field(default_factory=dict)
    # The formulas whose stored values the file itself marks as out of date. `rows` holds those values.
    stale: dict[tuple[int, int], Uncalculated] = field(default_factory=dict)
    names: list[tuple[str, bool, str]] = field(default_factory=list)  # defined: name, this sheet's alone, meaning
    calculated: set[tuple[int, int]] = field(default_factory=set)  # the cells whose formulas we calculated
    size: int = 0

    def put(self, row: int, column: int, value: Value) -> None:
        if isinstance(value, str) and not value.strip():
            return
        self.rows.setdefault(row, {})[column] = value
        self.size += 1
        if self.size > MOST_CELLS or len(self.rows) > MOST_ROWS:
            found = f"The sheet has more than {MOST_ROWS:,} filled rows or {MOST_CELLS:,} filled cells."
            raise Refusal("too-large", found, "Delete what is not needed, or split the workbook.", Place(self.name))

    def put_struck(self, row: int, column: int, value: Value) -> None:
        """A cell that is struck through as a whole."""
        text = f"{value:.15g}" if isinstance(value, float) else str(value).strip()
        if isinstance(value, ErrorValue | Uncalculated):
            text = value.text if isinstance(value, ErrorValue) else value.formula or "a formula"
        self._note_struck(row, column, text, value)

    def put_runs(self, row: int, column: int, runs: Sequence[Run], cell_is_struck: bool) -> None:
        """A cell of text whose parts differ in look."""
        kept, struck = kept_and_struck(runs, cell_is_struck)
        self.put(row, column, kept)
        self._note_struck(row, column, struck, "".join(run.text for run in runs))

    def _note_struck(self, row: int, column: int, text: str, stored: Value) -> None:
        if not text:
            return
        self.struck[row, column], self.struck_values[row, column] = text, stored
        if len(self.struck) > MOST_CELLS:
            found = f"The sheet has more than {MOST_CELLS:,} struck-through cells."
            raise Refusal("too-large", found, "Delete what is not needed.", Place(self.name))


def damaged() -> Refusal:
    cure = "If it was being copied or downloaded, do that again. Otherwise open it in Excel, and save it again."
    return Refusal("damaged-file", "The file is cut short or damaged.", cure)


def locked() -> Refusal:
    cure = "In Excel, choose File, Info, Protect Workbook, Encrypt with Password; clear the password, and save a copy."
    return Refusal("password-protected", "The file is password-protected.", cure)


def not_a_workbook() -> Refusal:
    return Refusal("not-a-workbook", "The file is not a workbook, whatever its name says.", SAVE_AS_XLSX)
