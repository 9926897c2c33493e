"""Settles which rows under a header hold data. Any other row that could be data gets a warning."""

from collections.abc import Iterable, Mapping

from reportgen.model.problems import Problems, listed, quote
from reportgen.workbook.formats.grid import ExcelTable, Value
from reportgen.workbook.schema import SCALE
from reportgen.workbook.tables.asides import Aside, judge_guidance, judge_note
from reportgen.workbook.tables.fills import repeat_dittos, spread_merged, within
from reportgen.workbook.tables.headers import plain
from reportgen.workbook.tables.likelihood import kinds_by_row
from reportgen.workbook.tables.table import Table
from reportgen.workbook.tables.totals import (
    RowKind,
    adds_up_unlabelled,
    has_total_word,
    is_statistic_label,
    judge_total,
)
from reportgen.workbook.tables.unit_places import find_units
from reportgen.workbook.values import kinds
from reportgen.workbook.values.cell_text import shown

_UNTICKED = ("☐", "□", "❏", "[ ]", "[]")
_MOST_GUIDANCE = 3  # rows


def settle(table: Table, problems: Problems) -> None:
    """Finds the rows of data, fills in their merged cells and ditto marks, and finds their units."""
    if table.is_settled:
        return
    struck = _struck_rows(table)
    table.rows = _Sorter(table, problems).data_rows(struck)
    table.is_settled = True
    if len(table.rows) > table.sheet.most_rows:
        return
    if struck:
        found = f"Struck-through rows were left out: {listed(struck)}."
        problems.warn("struck-through", table.place(struck[0], 0), found, "To have one read, remove the line.")
    spread_merged(table, problems)
    repeat_dittos(table, struck, problems)
    find_units(table, problems)
    if hidden := [row for row in table.rows if row in table.grid.hidden_rows]:
        found = f"Hidden or filtered rows were included: {listed(hidden)}."
        problems.warn("hidden-rows", table.place(hidden[0], 0), found, "To leave a row out, delete it.")


def _struck_rows(table: Table) -> list[int]:
    """Those of which nothing is left, or nothing that says what they are about."""
    headings = table.header.headings
    grid = table.grid
    labels = [
        heading.at for heading in headings if heading.column.required and heading.column.kind is kinds.ID
    ] or table.columns
    rows = {row for row, at in grid.struck if row > table.header.row and at in labels}
    return sorted(row for row in rows if not any(shown(grid.rows.get(row, {}).get(at, "")) for at in labels))


def _is_blank(cell: Value) -> bool:
    return isinstance(cell, str) and not shown(cell)


class _Sorter:
    def __init__(self, table: Table, problems: Problems) -> None:
        self._table, self._problems = table, problems
        self._rows: list[int] = []
        self._last_note = 0
        grid, columns = table.grid, table.columns
        self._ours = set(columns)
        self._figures = table.figure_columns
        self._banners = {span.top: span.left for span in grid.merged if len(within(columns, span.left, span.right)) > 1}
        self._headers = [self._cells(row) for row in {table.header.first_row, table.header.row}]
        self._summing = {row for row, _ in grid.summing}
        self._declared = next(filter(self._holds_header, grid.tables), None)
        self._labels = [
            heading.at
            for heading in table.header.headings
            if heading.column.kind is kinds.ID or heading.column.field == "name"
        ]

    def data_rows(self, struck: Iterable[int]) -> list[int]:
        outside = []
        scored = kinds_by_row(self._table) if self._table.sheet is SCALE else {}
        for row in sorted(self._table.grid.rows.keys() - struck):
            cells = self._cells(row) if row > self._table.header.row else {}
            if not cells or cells in self._headers or not (row in scored or self._is_data(row, cells)):
                continue
            if self._declared and row > self._declared.cells.bottom and not self._is_named(cells, by_all=True):
                outside.append(row)
            else:
                self._rows.append(row)
        if outside:
            found = f"Rows below the end of the Excel Table were not read: {listed(outside)}."
            cure = "To have them read, drag the table's corner down over them."
            self._problems.warn("outside-table", self._table.place(outside[0], 0), found, cure)
        self._doubt_last_row()
        return self._rows

    def _doubt_last_row(self) -> None:
        table, rows = self._table, self._rows
        if not rows or not table.heading("id") or not adds_up_unlabelled(table, rows[:-1], rows[-1]):
            return
        place = table.place(rows[-1], 0)
        if not self._is_named(self._cells(rows[-1])) and all(told.place != place for told in self._problems.warnings):
            found = "Each figure of this row is the sum of those above, but it is not called a total, so it was read."
            self._problems.warn("total-row", place, found, "If it is one, delete it or call it Total.")

    def _holds_header(self, declared: ExcelTable) -> bool:
        top, left, _, right = declared.cells
        header = self._table.header
        required = [heading.at for heading in header.headings if heading.column.required]
        return (header.first_row) <= top <= header.row and all(left <= at <= right for at in required)

    def _cells(self, row: int) -> dict[int, Value]:
        cells = self._table.grid.rows.get(row, {})
        return {at: cell for at, cell in cells.items() if at in self._ours and not _is_blank(cell)}

    def _is_named(self, cells: Mapping[int, Value], by_all: bool = False) -> bool:
        named = [self._table.is_named(shown(cells[at])) for at in self._labels if at in cells]
        return any(named) and (all(named) or not by_all or self._table.heading("id") is not None)

    def _is_data(self, row: int, cells: Mapping[int, Value]) -> bool:
        table = self._table
        if all(cell is False or cell in _UNTICKED for cell in cells.values()) and not self._is_state(cells):
            return False
        if list(cells) == [self._banners.get(row)] and isinstance(title := cells[self._banners[row]], str):
            table.asides.append(row)
            self._problems.interpret(table.place(row, 0), f"{quote(title)} was taken for a heading, and not read.")
            return False
        if self._is_total(row, cells):
            found = "This row was taken for a total, an average or the like, and was not read."
            self._problems.warn("total-row", table.place(row, 0), found)
            return False
        if self._rows and any(isinstance(cells.get(at), float) for at in self._figures):
            return True
        return not self._is_aside(row, cells)

    def _is_state(self, cells: Mapping[int, Value]) -> bool:
        """In a node's own table, FALSE is a parent's state."""
        return any(
            heading.column.field.startswith("=") and heading.at in cells for heading in self._table.header.headings
        )

    def _is_total(self, row: int, cells: Mapping[int, Value]) -> bool:
        table, declared = self._table, self._declared
        if declared and declared.cells.bottom - declared.totals_rows < row <= declared.cells.bottom:
            return not (table.heading("id") and self._is_named(cells))
        texts = (cell for cell in table.grid.rows[row].values() if isinstance(cell, str))
        if row not in self._summing and not any(has_total_word(text) or is_statistic_label(text) for text in texts):
            return False
        if self._is_named(cells):
            return False
        kind = judge_total(table, self._rows, row, cells)
        if kind is RowKind.DOUBTFUL:
            found = "This row may be a total, an average or the like, but that is not sure, so it was read."
            self._problems.warn("total-row", table.place(row, 0), found, "If it is one, delete it.")
        return kind is RowKind.TOTAL

    def _is_aside(self, row: int, cells: Mapping[int, Value]) -> bool:
        table = self._table
        last = self._rows[-1] if self._rows else self._table.header.row
        is_first = not self._rows and len(table.asides) < _MOST_GUIDANCE
        guidance = judge_guidance(table, cells) if is_first else None
        follows_note = self._last_note > last
        is_apart = row - 1 not in table.grid.rows or (follows_note and row - last > 2)
        aside = guidance or judge_note(table, cells, is_apart and bool(self._rows), follows_note)
        if aside is None or self._is_named(cells):
            return False
        table.asides.append(row)
        if not guidance:
            self._last_note = row
        text = next((text for text in map(shown, cells.values()) if plain(text)), shown(cells[min(cells)]))
        taken_for = "guidance" if guidance else "a note"
        found = f"The row with {quote(text)} was taken for {taken_for}, and not read as data."
        if aside is Aside.SURE:
            self._problems.interpret(table.place(row, 0), found)
        else:
            self._problems.warn("skipped-row", table.place(row, 0), found, "If it is data, fill in its figures.")
        return True
