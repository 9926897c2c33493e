"""Finds the Actions sheet and its rows. Many a workbook has one of its own, so nothing here is yet a refusal."""

import datetime
import re
from dataclasses import replace

from reportgen.model.problems import Problems
from reportgen.workbook.formats.detect import read_grids
from reportgen.workbook.formats.formulas import recalculate, tell_of_formulas
from reportgen.workbook.formats.grid import Grid, Value
from reportgen.workbook.schema import ACTIONS, SHEETS, Column
from reportgen.workbook.tables.asides import is_example, starts_a_note
from reportgen.workbook.tables.book import Book
from reportgen.workbook.tables.data_rows import settle
from reportgen.workbook.tables.header_search import ROWS_SEARCHED, find_header, headings_in
from reportgen.workbook.tables.headers import closeness, header_cells
from reportgen.workbook.tables.table import Table
from reportgen.workbook.tables.totals import is_total_label
from reportgen.workbook.values import kinds
from reportgen.workbook.values.cell_text import shown

# Many lists say "closed" under Status, in place of Done or beside it.
_WITH_STATUS = replace(ACTIONS, own_columns=(*ACTIONS.own_columns, Column("Status", "status", kinds.AS_STORED, "")))

_LABEL = re.compile(r"[^\s(\[<]{1,3}|[^(\[<]*[0-9][^(\[<]{0,10}")


def action_sheets(book: Book) -> list[str]:
    """The sheets that are named for actions and hold no other table of ours, the closest name first."""
    taken = {table.grid.name for table in map(book.table, SHEETS) if table}
    named = {grid.name: closeness(grid.name, ACTIONS.name) for grid in book.grids if grid.name not in taken}
    return [name for distance in (0, 1) for name in named if named[name] == distance]


def open_sheet(content: bytes, name: str, problems: Problems) -> Grid:
    grids, staleness = recalculate(content, read_grids(content, name.__eq__), name.__eq__)
    tell_of_formulas(grids, staleness, lambda place: place.area == name, problems)
    return next(grid for grid in grids if grid.name == name)


def own_headers(grid: Grid) -> set[str]:
    """Those of our six that one row has in our very words."""
    rows = sorted(grid.rows)[:ROWS_SEARCHED]
    found = (headings_in(grid, row, dict(header_cells(grid, row)), ACTIONS.own_columns) for row in rows)
    by_row = ({heading.column.header for heading in headings if heading.closeness < 2} for headings in found)
    return max(by_row, key=len, default=set())


def action_table(grid: Grid, problems: Problems) -> Table | None:
    """None if a required header is missing."""
    if (header := find_header(grid, _WITH_STATUS, problems)) is None:
        return None
    table = Table(_WITH_STATUS, grid, header)
    # An action is prose, which the general rules could take for guidance or a note. They spare a row that is named.
    ids = {shown(_cell(table, row, "id")) for row in grid.rows if row > header.row and _is_action(table, row)}
    table.is_named = (ids - {""}).__contains__
    told = Problems()
    settle(table, told)
    unnumbered = {row for row in table.asides if _lacks_only_its_id(table, row)}
    problems.errors += told.errors
    problems.warnings += [warning for warning in told.warnings if warning.place.row not in unnumbered]
    problems.interpretations += [said for said in told.interpretations if said.place.row not in unnumbered]
    table.rows = sorted(row for row in {*table.rows, *unnumbered} if not _is_filler(table, row, problems))
    return table


def _cell(table: Table, row: int, field: str) -> Value:
    heading = table.heading(field)
    return table.grid.rows[row].get(heading.at, "") if heading else ""


def _is_action(table: Table, row: int) -> bool:
    id_, action, due = (_cell(table, row, field) for field in ("id", "action", "due"))
    if not shown(action) or is_example(shown(id_)):
        return False
    return isinstance(due, datetime.datetime) or bool(_LABEL.fullmatch(shown(id_)) or re.search("[0-9]{2}", shown(due)))


def _lacks_only_its_id(table: Table, row: int) -> bool:
    action = shown(_cell(table, row, "action"))
    if shown(_cell(table, row, "id")) or not action or starts_a_note(action) or is_example(action):
        return False
    is_heading = any(span.top == row and span.left < span.right for span in table.grid.merged)
    return _is_action(table, row) or (bool(table.rows) and row > table.rows[0] and not is_heading)


def _is_filler(table: Table, row: int, problems: Problems) -> bool:
    """A row that was numbered ahead of its use, or one that counts the others."""
    cells = [_cell(table, row, field) for field in ("action", "about", "owner", "due")]
    said = [cell for cell in cells if shown(cell)]
    id_ = shown(_cell(table, row, "id"))
    if is_total_label(id_) and all(isinstance(cell, float) for cell in said):
        problems.warn("total-row", table.place(row, 0), "This row was taken for a total, and was not read.")
        return True
    return not (said or shown(_cell(table, row, "notes")) or (" " in id_ and not _LABEL.fullmatch(id_)))
