"""An opened workbook: its tables found, and its conventions settled, ready for each model to read its rows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from reportgen.model.names import Names, key
from reportgen.model.problems import Place, Problems, quote
from reportgen.model.site import Remark, Unread
from reportgen.workbook.formats.grid import Grid, Value
from reportgen.workbook.schema import SCALE, SHEETS, Sheet
from reportgen.workbook.tables.conversions import gather_conversions
from reportgen.workbook.tables.data_rows import settle
from reportgen.workbook.tables.doubts import account_for_columns, doubt_scale_words
from reportgen.workbook.tables.finder import Finder
from reportgen.workbook.tables.mentions import Mentions
from reportgen.workbook.tables.records import Record, read_cell, read_records
from reportgen.workbook.tables.scale import read_scale
from reportgen.workbook.tables.stated_units import cell_conventions, column_conventions
from reportgen.workbook.tables.table import Table
from reportgen.workbook.values import numbers
from reportgen.workbook.values.conventions import Conventions
from reportgen.workbook.values.kinds import MONEY, Kind


class Book:
    def __init__(self, content: bytes, problems: Problems, sheets: Sequence[Sheet] = SHEETS) -> None:
        self.problems = problems
        self.remarks: list[Remark] = []
        self._columns: dict[tuple[str, str, Kind], Conventions] = {}
        self._finder = Finder(content, sheets, problems)
        self.grids = self._finder.grids
        self.tables = self._finder.tables  # by our name for the sheet
        self.unread = self._finder.unread
        self.unreadable = self._finder.unreadable  # our sheets that are there, but whose header is not
        mentions = Mentions(self.tables.values())
        for table in self.tables.values():
            table.is_named = partial(mentions.names, table)
            settle(table, problems)
            if table.rows:
                self.warn_if_hidden(table.grid)
        self._figures_as_text = [text for table in self.tables.values() for text in table.numbers_as_text()]
        self.conventions = Conventions(mark=numbers.decimal_mark(self._figures_as_text))
        self.conventions, self._scale_losses = read_scale(self)

    def check_scale_currency(self) -> None:
        """Once Settings has said which it is."""
        for record in self._scale_losses:
            self.read_as(MONEY, SCALE, record, "value")

    @cached_property
    def words_in_use(self) -> set[str]:
        """The Scale's words that stand for a rate, a probability or money somewhere, by `key`."""
        used = {key(text) for text in self._figures_as_text}
        return used & set(self.conventions.scale).union(*self.conventions.scales.values())

    def table(self, sheet: Sheet) -> Table | None:
        return self.tables.get(sheet.name)

    def records(self, sheet: Sheet) -> list[Record]:
        table = self.table(sheet)
        return read_records(table, self.conventions, self.problems) if table else []

    def read(self, value: Value, kind: Kind, place: Place, **conventions: Any) -> Any:
        """A cell whose kind only its row can tell."""
        return read_cell(value, kind, place, replace(self.conventions, **conventions), self.problems)

    def read_as(self, kind: Kind, sheet: Sheet, record: Record, field: str) -> Any:
        """A required figure in a column of mixed kinds, with any unit that the header gives."""
        table = self.tables[sheet.name]
        place = record.places[field]
        errors = len(self.problems.errors)
        heading = next(heading for heading in table.header.headings if heading.column.field == field)
        column = (sheet.name, field, kind)
        if column not in self._columns:
            self._columns[column] = column_conventions(table, heading, kind, self.conventions, self.problems)
        if field not in record.values:
            return None
        own = cell_conventions(table, heading, record.row, kind, self._columns[column], self.problems)
        figure = read_cell(record.values[field], kind, place, own, self.problems)
        if figure is None and len(self.problems.errors) == errors:
            self.problems.refuse("blank-cell", place, f"{heading.column.header} is blank.", "Fill it in.")
        return figure

    def resolve(self, record: Record, field: str, names: Names) -> str | None:
        """The ID that a cell refers to. None if it is blank, or refused."""
        word = record.values.get(field)
        return None if word is None else names.resolve(word, record.places[field], self.problems)

    def remark(self, record: Record, subject: str) -> None:
        if record.source or record.notes:
            place = replace(next(iter(record.places.values())), column=0)
            self.remarks.append(Remark(place, subject, record.source, record.notes))

    def warn_if_hidden(self, grid: Grid) -> None:
        if grid.is_hidden:
            found = f"The sheet {quote(grid.name)} is hidden, and it was read."
            self.problems.warn("hidden-sheet", Place(grid.name), found, "Unhide it, and check it.")

    def leave_unread(self, grid: Grid) -> None:
        self.unread.append(Unread(Place(grid.name), "sheet", grid.name))

    def account_for_columns(self) -> None:
        """Says which columns went unread, and what is doubtful in the rest, once all the sheets have been read."""
        for table in self.tables.values():
            self.unread += account_for_columns(table, self.conventions, self.problems)
        doubt_scale_words(self.tables.values(), self.conventions, self.problems)
        self._finder.tell_of_formulas()
        gather_conversions(self.problems)
