"""Knows our tables by their headers: on a sheet of another name, or beside or below another table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from reportgen.model.names import key
from reportgen.model.problems import Place
from reportgen.workbook.formats.grid import Grid, Value
from reportgen.workbook.schema import MATRIX, SETTINGS, SHEETS, SYNONYMS, Sheet
from reportgen.workbook.tables.asides import SETTING_NAMES
from reportgen.workbook.tables.header_search import ROWS_SEARCHED, Titles, headings_in
from reportgen.workbook.tables.headers import Heading, header_cells, may_head, plain
from reportgen.workbook.values.cell_text import shown

# Beyond the required headers, one of these must be there: ID alone, or ID and Condition, head many a list.
_TELLING = {
    "Tree": {"Gate", "Inputs"},
    "Consequences": {"Follows"},
    "Criteria": {"Acceptable rate", "Tolerable rate", "Loss from"},
}
_FIRST_HEADERS = [next(column.header for column in sheet.columns if column.required) for sheet in SHEETS]
_FIRST_WORDS = {plain(word) for header in _FIRST_HEADERS for word in (header, *SYNONYMS.get(header, ()))}
_MOST_SIGHTINGS = 50


class Sighting(NamedTuple):
    """A header of ours."""

    sheet: Sheet
    place: Place  # of its first cell
    columns: frozenset[int]


def recognise(grid: Grid, row: int, titles: Titles, is_lenient: bool = False) -> Sheet | None:
    """The sheet that has this header. `is_lenient` where the table has to be one of ours, as in a .csv."""
    texts = [shown(title) for title in titles.values() if isinstance(title, str)]
    found = []
    for sheet in SHEETS:
        required = [column for column in sheet.columns if column.required]
        if not all(any(may_head(text, column) for text in texts) for column in required):
            continue  # most sheets end here, and finding their headings is slow
        headings = [
            heading
            for heading in headings_in(grid, row, titles, sheet.sure_columns)
            if heading.column in sheet.own_columns
        ]
        names = {heading.column.header for heading in headings}
        is_complete = all(column.header in names for column in required)
        if not is_complete or names.isdisjoint(_TELLING.get(sheet.name, names)):
            continue
        if (is_lenient and sheet is not MATRIX) or _is_convincing(grid, row, titles, sheet, headings):
            found.append((len(names), sheet))
    return max(found, key=lambda match: match[0])[1] if found else None


def _is_convincing(grid: Grid, row: int, titles: Titles, sheet: Sheet, headings: Sequence[Heading]) -> bool:
    """Date and Description head a list of revisions too, and Parameter and Value any calculation."""

    def under(heading: Heading) -> list[str]:
        cells = (grid.rows.get(below, {}).get(heading.at) for below in range(row + 1, row + ROWS_SEARCHED))
        return [shown(cell) for cell in cells if cell is not None]

    required = [heading for heading in headings if heading.column.required]
    if not any(map(under, required)):
        return False
    if sheet is MATRIX:
        return len({key(shown(title)) for title in titles.values()} & set(map(key, under(required[0])))) > 1
    if sheet is SETTINGS:
        return any(plain(name) in SETTING_NAMES for heading in required for name in under(heading))
    if all(heading.closeness < 2 for heading in required):
        return True
    figures = [text for heading in required if heading.column.has_figures for text in under(heading)]
    has_figures = any(re.match(r"[0-9.]", text) for text in figures)
    return len({heading.column for heading in headings}) > 2 and (has_figures or sheet.name in _TELLING)


def sightings(grid: Grid, is_lenient: bool = False) -> list[Sighting]:
    """Every header of ours on the sheet, from the top."""
    return list(islice(_sightings(grid, is_lenient), _MOST_SIGHTINGS))


def _sightings(grid: Grid, is_lenient: bool) -> Iterator[Sighting]:
    texts = {cell for cells in grid.rows.values() for cell in cells.values() if isinstance(cell, str)}
    words = {text for text in texts if len(text) < 40 and plain(re.split(r"[(\[]", text)[0]) in _FIRST_WORDS}
    rows = sorted(row for row, cells in grid.rows.items() if not words.isdisjoint(cells.values()))
    seen: list[Mapping[int, Value]] = []
    for row in rows[: 20 * _MOST_SIGHTINGS]:
        if grid.rows[row] in seen:  # a header that is repeated on each page
            continue
        seen.append(grid.rows[row])
        titles = dict(header_cells(grid, row))
        runs = [run for run in _runs(grid, row, titles) if len(run) > 1 and not words.isdisjoint(run.values())]
        recognised = [(recognise(grid, row, run, is_lenient), run) for run in runs]
        found = [(sheet, run) for sheet, run in recognised if sheet]
        if not found and runs != [titles] and (whole := recognise(grid, row, titles, is_lenient)):
            found = [(whole, titles)]
        yield from (Sighting(sheet, Place(grid.name, row, min(run)), frozenset(run)) for sheet, run in found)


def _runs(grid: Grid, row: int, titles: Titles) -> list[dict[int, Value]]:
    """The row's cells, parted at each blank one and at the edges of Excel Tables."""
    starts = {table.cells.left for table in grid.tables if table.cells.top == row}
    runs: list[dict[int, Value]] = []
    for at, title in titles.items():
        if at - 1 not in titles or at in starts:
            runs.append({})
        runs[-1][at] = title
    return runs


def part(grid: Grid, guest: Sighting, everyone: Sequence[Sighting]) -> tuple[Grid, Grid]:
    """The guest's table, with the title right above it, and what is left of the sheet without them."""
    top = guest.place.row
    below = (other.place.row for other in everyone if other.place.row > top and other.columns & guest.columns)
    end = min(below, default=1 << 30)
    if _is_title(grid, end - 1, guest.columns):
        end -= 1
    if _is_title(grid, top - 1, guest.columns):
        top -= 1

    def cut(is_inside: bool) -> Grid:
        def keeps(row: int, at: int) -> bool:
            return (top <= row < end and at in guest.columns) == is_inside

        rows = {row: {at: cell for at, cell in cells.items() if keeps(row, at)} for row, cells in grid.rows.items()}
        return replace(
            grid,
            rows={row: cells for row, cells in rows.items() if cells},
            merged=[span for span in grid.merged if keeps(span.top, span.left)],
            struck={cell: text for cell, text in grid.struck.items() if keeps(*cell)},
        )

    return cut(True), cut(False)


def _is_title(grid: Grid, row: int, columns: frozenset[int]) -> bool:
    """One cell of text, with nothing above it."""
    cells = [cell for at, cell in grid.rows.get(row, {}).items() if at in columns]
    return len(cells) == 1 and isinstance(cells[0], str) and columns.isdisjoint(grid.rows.get(row - 1, ()))
