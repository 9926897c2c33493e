"""Turns the rows under a header into records of typed values, each with its cell."""

import datetime
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from reportgen.model.problems import Place, Problems, Refusal, quote
from reportgen.workbook.formats.grid import Grid, Range, Value
from reportgen.workbook.schema import Sheet
from reportgen.workbook.tables.headers import Header, Heading, heading_of, plain
from reportgen.workbook.values import dates, numbers
from reportgen.workbook.values.kinds import DATE, Conventions, Kind, shown

_TOTALS = {"total", "totals", "sum", "subtotal", "grandtotal"}


@dataclass
class Record:
    """One row. Blank and unreadable cells have a place but no value."""

    row: int
    values: dict[str, Any] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)
    source: str = ""
    notes: str = ""
    sound: bool = True  # no cell of it was refused


@dataclass
class Table:
    """A sheet whose header has been found."""

    sheet: Sheet
    grid: Grid
    header: Header

    def place(self, row: int, column: int) -> Place:
        return Place(self.grid.name, row, column)

    def texts_in(self, column: int) -> Iterator[str]:
        for row, cells in self.grid.rows.items():
            if row > self.header.row and isinstance(text := cells.get(column), str):
                yield text

    def numbers_as_text(self) -> Iterator[str]:
        """What the table can tell of the workbook's decimal mark."""
        columns = [heading.place.column for heading in self.header.headings if heading.column.kind.numeric]
        for column in columns + (list(self.header.others) if self.sheet.further_columns else []):
            yield from self.texts_in(column)


def read_cell(value: Value, kind: Kind, place: Place, conventions: Conventions, problems: Problems) -> Any:
    """The cell's value. None if it says nothing, or if it is refused."""
    try:
        result = kind.read(value, conventions)
    except Refusal as refusal:
        problems.errors.append(replace(refusal.problem, place=place))
        return None
    if isinstance(value, str) and isinstance(result, float) and shown(value) != f"{result:.15g}":
        problems.interpret(place, f"{quote(value)} was read as {result:.10g}{kind.unit}.")
    elif isinstance(value, str) and isinstance(result, datetime.date) and shown(value) != str(result):
        problems.interpret(place, f"{quote(value)} was read as {result}.")
    return result


def read_records(table: Table, conventions: Conventions, problems: Problems) -> list[Record]:
    rows = _data_rows(table, problems)
    if len(rows) > table.sheet.most_rows:
        found = f"The sheet has {len(rows):,} rows, and the limit is {table.sheet.most_rows:,}."
        raise Refusal("too-large", found, "Split the model over several workbooks.", Place(table.grid.name))
    _spread_merged(table, rows, problems)
    _warn_of_hidden(table, rows, problems)
    records = [Record(row) for row in rows]
    for heading in table.header.headings:
        own = column_conventions(table, heading, heading.column.kind, conventions, problems)
        _read_column(table, heading, records, own, problems)
    return records


def add_column(
    table: Table, heading: Heading, records: list[Record], conventions: Conventions, problems: Problems
) -> None:
    """Reads one more column into the table's records. It makes no row a record that was not one."""
    at, header = heading.place.column, table.header
    sure = {known.place.column for known in header.headings if not known.column.may_be_theirs}
    for row, cells in table.grid.rows.items():
        if row > header.row and shown(cells.get(at, "")) and sure.isdisjoint(cells):
            found = f"{quote(shown(cells[at]))} was not read, since its row does not say what it is about."
            problems.warn("stray-cell", table.place(row, at), found, "Move it to its row, or fill in the rest.")
    others = {column: value for column, value in header.others.items() if column != at}
    table.header = Header(header.row, (*header.headings, heading), others)
    _spread_merged(table, [record.row for record in records], problems)
    own = column_conventions(table, heading, heading.column.kind, conventions, problems)
    _read_column(table, heading, records, own, problems)


def _read_column(
    table: Table, heading: Heading, records: list[Record], conventions: Conventions, problems: Problems
) -> None:
    column, at = heading.column, heading.place.column
    for record in records:
        place, errors = table.place(record.row, at), len(problems.errors)
        cell = table.grid.rows[record.row].get(at)
        value = None if cell is None else read_cell(cell, column.kind, place, conventions, problems)
        if value is None and column.required and not column.may_be_blank and len(problems.errors) == errors:
            problems.refuse("blank-cell", place, f"{column.header} is blank.", "Fill it in, or delete the row.")
        record.sound &= len(problems.errors) == errors
        if column.field in ("source", "notes"):
            setattr(record, column.field, value or "")
            continue
        record.places[column.field] = place
        if value is not None:
            record.values[column.field] = value


def column_conventions(
    table: Table, heading: Heading, kind: Kind, conventions: Conventions, problems: Problems
) -> Conventions:
    if kind is DATE:
        return replace(conventions, day_order=dates.day_order(table.texts_in(heading.place.column)))
    if not kind.numeric:
        return conventions
    conventions = replace(
        conventions, mark=numbers.decimal_mark(table.texts_in(heading.place.column)) or conventions.mark
    )
    if not heading.qualifier:
        return conventions
    try:
        unit = kind.header_unit(heading.qualifier, conventions)
    except Refusal as refusal:
        problems.errors.append(replace(refusal.problem, place=heading.place))
        return conventions
    if unit is None:
        found = f"The header {quote(heading.text)} may give a unit, and it is not one that can be read."
        cure = f"Head the column {heading.column.header}, and convert its figures if need be."
        problems.refuse("unknown-unit", heading.place, found, cure)
        return conventions
    if unit != 1:
        text = f"The figures under {quote(heading.text)} were converted from the unit in that header."
        problems.interpret(heading.place, text)
    return replace(conventions, unit=unit, has_unit=True)


def _our_columns(table: Table) -> list[int]:
    further = table.header.others if table.sheet.further_columns else ()
    return sorted([*(heading.place.column for heading in table.header.headings), *further])


def _data_rows(table: Table, problems: Problems) -> list[int]:
    """The rows under the header that hold data: not blank, a repeat of the header, a section's title or a total."""
    columns, grid = _our_columns(table), table.grid
    ours = set(columns)
    header = {at: grid.rows[table.header.row].get(at) for at in columns}
    banners = {span.top: span.left for span in grid.merged if len(_within(columns, span.left, span.right)) > 1}
    rows: list[int] = []
    for row in sorted(row for row in grid.rows if row > table.header.row):
        cells = {at: value for at, value in grid.rows[row].items() if at in ours and shown(value)}
        if not cells or cells == header:
            continue
        texts = [value for value in cells.values() if isinstance(value, str)]
        if list(cells) == [banners.get(row)] and texts:
            problems.interpret(table.place(row, 0), f"{quote(texts[0])} was taken for a heading, and not read.")
        elif len(texts) == 1 and plain(texts[0]) in _TOTALS and _is_total(table, rows, row, cells):
            problems.warn("total-row", table.place(row, 0), "This row is a total of those above it, and was not read.")
        else:
            rows.append(row)
    return rows


def _is_total(table: Table, rows: list[int], row: int, cells: dict[int, Value]) -> bool:
    """`cells` are the row's in the columns that are surely ours. With no figure there, it may sum the Fatalities."""
    if len(cells) > 1:
        return _adds_up(table, rows, cells)
    people = [column for column in table.sheet.columns if column.may_be_theirs and column.kind.numeric]
    for at, title in table.header.others.items():
        value = table.grid.rows[row].get(at)
        if value and isinstance(value, float) and heading_of(shown(title), table.place(row, at), people):
            above = [cell for earlier in rows if isinstance(cell := table.grid.rows[earlier].get(at), float)]
            if len(above) > 1 and math.isclose(sum(above), value, rel_tol=1e-3):
                return True
    return False


def _adds_up(table: Table, rows: list[int], cells: dict[int, Value]) -> bool:
    """Whether a figure of this row is the sum of those above it, rather than that of an event named Total."""
    for at, value in cells.items():
        above = [cell for row in rows if isinstance(cell := table.grid.rows[row].get(at), float)]
        running = 0.0
        for figure in reversed(above):
            running += figure
            if isinstance(value, float) and len(above) > 1 and abs(running - value) <= 1e-3 * abs(value):
                return True
    return False


def _within(ascending: list[int], low: int, high: int) -> list[int]:
    return ascending[bisect_left(ascending, low) : bisect_right(ascending, high)]


def _spread_merged(table: Table, rows: list[int], problems: Problems) -> None:
    """Fills a merged label down. A merged number could be each row's or their total, so it is refused."""
    columns = _our_columns(table)
    labels = {heading.place.column for heading in table.header.headings if not heading.column.kind.numeric}
    for span in table.grid.merged:
        value = table.grid.rows.get(span.top, {}).get(span.left)
        down, across = _within(rows, span.top, span.bottom), _within(columns, span.left, span.right)
        if value is None or span.top <= table.header.row or not (down and across):
            continue
        place = table.place(span.top, span.left)
        if len(down) * len(across) > 1 and (len(across) > 1 or across[0] not in labels):
            cure = "Unmerge the cells, and give each its own value."
            problems.refuse("merged-cells", place, f"The cells {_describe(span)} are merged.", cure)
        elif len(down) > 1:
            problems.interpret(place, f"The merged cells {_describe(span)} were each read as {quote(shown(value))}.")
        for row in down:
            table.grid.rows[row][across[0]] = value


def _describe(span: Range) -> str:
    return f"{Place('', span.top, span.left)}:{Place('', span.bottom, span.right)}".replace("!", "")


def _warn_of_hidden(table: Table, rows: list[int], problems: Problems) -> None:
    hidden = [row for row in rows if row in table.grid.hidden_rows]
    if hidden:
        listed = ", ".join(map(str, hidden[:10])) + (f" and {len(hidden) - 10:,} more" if len(hidden) > 10 else "")
        found = f"Hidden or filtered rows were included: {listed}."
        problems.warn("hidden-rows", table.place(hidden[0], 0), found, "To leave a row out, delete it.")
