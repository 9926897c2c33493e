"""An opened workbook: its tables found, and its conventions settled, ready for each model to read its rows."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from reportgen.model.names import Names, key, nearest, refuse_repeated_ids
from reportgen.model.problems import Place, Problems, quote
from reportgen.model.site import Remark
from reportgen.workbook.formats.detect import read_grids
from reportgen.workbook.formats.grid import Grid, Uncalculated, Value
from reportgen.workbook.schema import NODES, SCALE, SHEETS, Sheet
from reportgen.workbook.tables.headers import NEAR_MISS, closeness, find_header, node_of_sheet, plain
from reportgen.workbook.tables.records import Record, Table, column_conventions, read_cell, read_records
from reportgen.workbook.values import numbers
from reportgen.workbook.values.kinds import ANY_NUMBER, Conventions, Kind, shown

START_HERE = "Start here"


class Book:
    def __init__(self, content: bytes, problems: Problems, sheets: Sequence[Sheet] = SHEETS) -> None:
        self.problems = problems
        self.remarks: list[Remark] = []
        self.unreadable: set[str] = set()  # our sheets that are there, but whose header is not
        self._columns: dict[tuple[str, str, Kind], Conventions] = {}
        self.grids = read_grids(content, lambda name: is_ours(name, sheets))
        if any(isinstance(v, Uncalculated) for g in self.grids for row in g.rows.values() for v in row.values()):
            self._calculate(content)
        self._tables = {sheet.name: table for sheet in sheets if (table := self._find(sheet))}
        self._account_for_sheets()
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
        figure = read_cell(record.values[field], kind, place, self._columns[column], self.problems)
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

    def account_for_columns(self) -> None:
        """Says which columns went unread, once all the sheets have been read."""
        for table in self._tables.values():
            for at, value in () if table.sheet.further_columns else table.header.others.items():
                text = f"The column {quote(shown(value))} was not read."
                self.problems.interpret(table.place(table.header.row, at), text)

    def _calculate(self, content: bytes) -> None:
        from reportgen.workbook.formats.formulas import calculate

        self.grids = read_grids(content, lambda _: True)  # a formula may draw on any sheet
        calculate(self.grids)
        for grid in (grid for grid in self.grids if grid.calculated and is_ours(grid.name)):
            found = f"The sheet has formulas with no stored value ({len(grid.calculated):,}), so they were calculated."
            cure = "To use Excel's own results, open the workbook there and save it."
            self.problems.warn("calculated-formulas", Place(grid.name, *min(grid.calculated)), found, cure)

    def _read_scale(self) -> dict[str, Value]:
        records = [record for record in self.records(SCALE) if record.sound]
        refuse_repeated_ids(((record.values["word"], record.places["word"]) for record in records), self.problems)
        for record in records:
            self.remark(record, f"The word {quote(record.values['word'])}")
            if re.fullmatch("[0-9.,-]+", word := record.values["word"]):
                found = f"{quote(word)} is a number, so a cell that holds it could mean the word or the number."
                self.problems.refuse("ambiguous-name", record.places["word"], found, f"Use a word, such as L{word}.")
            self.read(record.values["value"], ANY_NUMBER, record.places["value"])
        return {key(record.values["word"]): record.values["value"] for record in records}

    def _find(self, sheet: Sheet) -> Table | None:
        matches = [
            (distance, grid) for grid in self.grids if (distance := closeness(grid.name, sheet.name)) is not None
        ]
        filled = [(distance, grid) for distance, grid in matches if grid.rows]
        if not filled:
            return None
        (distance, grid), *rivals = sorted(filled, key=lambda match: match[0])
        for rival_distance, rival in rivals:
            report: Callable[..., None] = self.problems.refuse if rival_distance == distance else self.problems.warn
            found = f"This sheet and {quote(grid.name)} could both be {sheet.name}, and only one can be read."
            report("repeated-sheet", Place(rival.name), found, "Move its rows there, or give it another name.")
        header = find_header(grid, sheet, self.problems)
        if header is None:
            self.unreadable.add(sheet.name)
            return None
        return Table(sheet, grid, header)

    def _account_for_sheets(self) -> None:
        """Says which sheets go unread, so that none is lost unnoticed."""
        for grid in self.grids:
            if not is_ours(grid.name) and plain(grid.name) != plain(START_HERE):
                self._pass_over(grid)

    def _pass_over(self, grid: Grid) -> None:
        names = [sheet.name for sheet in SHEETS]
        contained = (
            name for name in names if plain(name) in plain(grid.name) and len(plain(grid.name)) < len(name) + 6
        )
        if near := nearest(grid.name, names, NEAR_MISS) or next(contained, None):
            cure = f"If it is meant to be {near}, rename it."
            self.problems.warn("near-miss-sheet", Place(grid.name), f"The sheet {quote(grid.name)} was not read.", cure)
        else:
            self.problems.interpret(Place(grid.name), "This sheet was not read.")


def is_ours(name: str, sheets: Sequence[Sheet] = SHEETS) -> bool:
    return any(closeness(name, sheet.name) is not None for sheet in sheets) or bool(
        NODES in sheets and node_of_sheet(name)
    )
