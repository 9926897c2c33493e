"""An opened workbook: its tables found, and its conventions settled, ready for each model to read its rows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, cast

from reportgen.model.names import Names, key, refuse_repeated_ids
from reportgen.model.problems import Place, Problems, quote
from reportgen.model.site import Remark, Unread
from reportgen.workbook.formats.grid import Grid, Value
from reportgen.workbook.schema import SCALE, SHEETS, Sheet
from reportgen.workbook.tables.conversions import gather_conversions
from reportgen.workbook.tables.data_rows import settle
from reportgen.workbook.tables.doubts import account_for_columns, doubt_scale_words
from reportgen.workbook.tables.finder import Finder
from reportgen.workbook.tables.headers import unit_factor
from reportgen.workbook.tables.mentions import Mentions
from reportgen.workbook.tables.records import Record, read_cell, read_records
from reportgen.workbook.tables.table import Table
from reportgen.workbook.tables.units import cell_conventions, column_conventions
from reportgen.workbook.values import numbers
from reportgen.workbook.values.kinds import ANY_NUMBER, Conventions, Kind


class Book:
    def __init__(self, content: bytes, problems: Problems, sheets: Sequence[Sheet] = SHEETS) -> None:
        self.problems = problems
        self.remarks: list[Remark] = []
        self._columns: dict[tuple[str, str, Kind], Conventions] = {}
        found = self._finder = Finder(content, sheets, problems)
        self.grids, self._tables, self.unread = found.grids, found.tables, found.unread
        self.unreadable = found.unreadable  # our sheets that are there, but whose header is not
        mentions = Mentions(self._tables.values())
        for table in self._tables.values():
            table.is_named = partial(mentions.names, table)
            settle(table, problems)
            if table.rows:
                self.warn_if_hidden(table.grid)
        self._figures_as_text = [text for table in self._tables.values() for text in table.numbers_as_text()]
        self.conventions = Conventions(mark=numbers.decimal_mark(self._figures_as_text))
        self.conventions = replace(self.conventions, scale=self._read_scale())

    @cached_property
    def words_in_use(self) -> set[str]:
        """The Scale's words that stand for a rate, a probability or money somewhere, by `key`."""
        used = {key(text) for text in self._figures_as_text}
        return used & self.conventions.scale.keys()

    def table(self, sheet: Sheet) -> Table | None:
        return self._tables.get(sheet.name)

    def records(self, sheet: Sheet) -> list[Record]:
        table = self.table(sheet)
        return read_records(table, self.conventions, self.problems) if table else []

    def read(self, value: Value, kind: Kind, place: Place, **conventions: Any) -> Any:
        """A cell whose kind only its row can tell."""
        return read_cell(value, kind, place, replace(self.conventions, **conventions), self.problems)

    def read_as(self, kind: Kind, sheet: Sheet, record: Record, field: str) -> Any:
        """A required figure in a column of mixed kinds, with any unit that the header gives."""
        table, place, errors = self._tables[sheet.name], record.places[field], len(self.problems.errors)
        heading = next(heading for heading in table.header.headings if heading.column.field == field)
        if (column := (sheet.name, field, kind)) not in self._columns:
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
        for table in self._tables.values():
            self.unread += account_for_columns(table, self.conventions, self.problems)
        doubt_scale_words(self._tables.values(), self.conventions.scale, self.problems)
        self._finder.tell_of_formulas()
        gather_conversions(self.problems)

    def _read_scale(self) -> dict[str, Value]:
        records = [record for record in self.records(SCALE) if record.sound]
        refuse_repeated_ids(((record.values["word"], record.places["word"]) for record in records), self.problems)
        for record in records:
            self.remark(record, f"The word {quote(record.values['word'])}")
            if re.fullmatch("[0-9.,-]+", word := record.values["word"]):
                found = f"{quote(word)} is a number, so a cell that holds it could mean the word or the number."
                self.problems.refuse("ambiguous-name", record.places["word"], found, f"Use a word, such as L{word}.")
        return {key(record.values["word"]): self._scale_value(record) for record in records}

    def _scale_value(self, record: Record) -> Value:
        """As it is stored, unless its header or its row gives a unit: then converted."""
        table, cell = self._tables[SCALE.name], record.values["value"]
        heading = table.heading("value")
        assert heading
        at = heading.place.column
        stated = [unit.text for unit in (table.row_units.get((record.row, at)), *table.units.get(at, ())) if unit]
        for kind in heading.column.figure_kinds:
            if any(unit_factor(text, kind) not in (None, 1) for text in (*stated, heading.qualifier)):
                figure: float = self.read_as(kind, SCALE, record, "value") or 0.0
                return figure
        self.read(cell, ANY_NUMBER, record.places["value"])
        return cast(Value, cell)
