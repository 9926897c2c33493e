"""Finds our sheets among a workbook's, and our columns in a sheet, however they are spelled or placed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from reportgen.model.names import key, nearest
from reportgen.model.problems import Place, Problems, quote
from reportgen.workbook.formats.grid import Grid, Value
from reportgen.workbook.schema import SYNONYMS, Column, Sheet
from reportgen.workbook.values import numbers
from reportgen.workbook.values.kinds import TEXT, shown

NEAR_MISS = 0.8
_ROWS_SEARCHED = 60
_QUALIFIED = re.compile(r"(.+?) ?(?:[(\[](.*)[)\]]|,? ?((?:\bper\b|\bin\b|/|%).*)|, (.+))")
_SAYS_NOTHING = re.compile(r"(required|optional|0 ?(-|to|\.+) ?1|-|per (event|incident|occurrence))?")


@dataclass(frozen=True)
class Heading:
    """One of our columns, as a sheet has it."""

    column: Column
    place: Place
    text: str
    closeness: int  # 0 for our own header; more for a synonym, or with a unit added
    qualifier: str  # the unit or remark after the name, tidied


@dataclass(frozen=True)
class Header:
    row: int
    headings: tuple[Heading, ...]
    others: dict[int, Value]  # the header cells that are not ours, by column


def plain(name: str) -> str:
    """A sheet's name or a header, without case, spacing or punctuation."""
    return re.sub(r"[\W_]", "", key(name))


def closeness(name: str, ours: str) -> int | None:
    """0 if `name` is `ours`, 1 if it is a synonym, otherwise None."""
    if plain(name) == plain(ours):
        return 0
    return 1 if plain(name) in map(plain, SYNONYMS.get(ours, ())) else None


def node_of_sheet(name: str) -> str | None:
    """The node whose table a sheet holds, if it is named `Table <node>`."""
    match = re.fullmatch(r"\s*table[\s:_-]+(\S.*?)\s*", name, re.IGNORECASE)
    return match[1] if match else None


def heading_of(text: str, place: Place, columns: Iterable[Column]) -> Heading | None:
    qualified = _QUALIFIED.fullmatch(numbers.tidy(text).rstrip("x: ") if "*" in text else numbers.tidy(text))
    readings = [] if "%" in text else [(text, "", 0)]
    if qualified:
        qualifier = next(part for part in qualified.groups()[1:] if part is not None).strip()
        readings.append((qualified[1], "" if _SAYS_NOTHING.fullmatch(qualifier) else qualifier, 1))
    found = [
        Heading(column, place, text, 2 * distance + penalty, qualifier)
        for column in columns
        for name, qualifier, penalty in readings
        if (distance := closeness(name, column.header)) is not None
    ]
    return min(found, key=lambda heading: heading.closeness, default=None)


def header_cells(grid: Grid, row: int) -> list[tuple[int, Value]]:
    """In a header of two rows, a title that is merged down counts in the lower row too."""
    above = {s.left: grid.rows.get(s.top, {}).get(s.left, "") for s in grid.merged if s.top < row == s.bottom}
    return sorted((at, value) for at, value in (above | grid.rows[row]).items() if value != "")[:5100]


def _headings(grid: Grid, row: int, sheet: Sheet) -> list[Heading]:
    cells = header_cells(grid, row)
    columns = sheet.sure_columns
    found = (heading_of(shown(text), Place(grid.name, row, at), columns) for at, text in cells if isinstance(text, str))
    return [heading for heading in found if heading]


def find_header(grid: Grid, sheet: Sheet, problems: Problems) -> Header | None:
    """The first row with all the required headers. Failing that, says which are missing from the likeliest row."""
    required = {column.header for column in sheet.columns if column.required}
    best_row, best, best_score = min(grid.rows), [], (0, 0)
    for row in sorted(grid.rows)[:_ROWS_SEARCHED]:
        headings = _headings(grid, row, sheet)
        found = {heading.column.header for heading in headings}
        if (score := (len(found & required), len(found))) > best_score:
            best_row, best, best_score = row, headings, score
        if found >= required:
            break
    chosen = one_each(best, sheet, problems)
    taken = {heading.place.column for heading in chosen}
    others = {at: value for at, value in header_cells(grid, best_row) if at not in taken}
    header = Header(best_row, chosen, others)
    return header if _account_for_absent(grid, header, sheet, problems) else None


def one_each(headings: list[Heading], sheet: Sheet, problems: Problems) -> tuple[Heading, ...]:
    chosen: dict[str, Heading] = {}
    for heading in sorted(headings, key=lambda heading: (heading.closeness, heading.place)):
        ours = heading.column.header
        if sheet.further_columns and heading.closeness and not heading.column.required:
            continue  # here an everyday word is more likely one of the user's own headers
        first = chosen.setdefault(ours, heading)
        if first is heading:
            if heading.closeness > 1:
                problems.interpret(heading.place, f"The column {quote(heading.text)} was read as {ours}.")
            continue
        found = f"{quote(heading.text)} and {quote(first.text)} in {first.place} could both be the column {ours}."
        decides_figures = heading.column.kind is not TEXT
        if first.closeness == heading.closeness and decides_figures and not sheet.further_columns:
            problems.refuse("repeated-column", heading.place, found, f"Head one of them {ours}, and rename the other.")
        elif decides_figures and not sheet.further_columns:
            problems.warn("repeated-column", heading.place, found, f"Only {first.place} was read.")
    return tuple(chosen.values())


def _account_for_absent(grid: Grid, header: Header, sheet: Sheet, problems: Problems) -> bool:
    """Reports our columns that are missing or nearly there. True if the rows can be read."""
    present = {heading.column.header for heading in header.headings}
    readable = True
    for column in (column for column in sheet.sure_columns if column.header not in present):
        if column.required:
            near, place = _nearest_header(grid, header, column, 0.6)
            cure = f"If {quote(near)} is that column, rename it." if near else "Add that header above its column."
            problems.refuse("missing-column", place, f"The sheet has no column headed {column.header}.", cure)
            readable = False
        elif not sheet.further_columns:
            doubt_near_miss(grid, header, column, problems)
    return readable


def doubt_near_miss(grid: Grid, header: Header, column: Column, problems: Problems) -> None:
    near, place = _nearest_header(grid, header, column, NEAR_MISS)
    if near:
        found = f"The column {quote(near)} was not read."
        problems.warn("near-miss-column", place, found, f"If it is meant to be {column.header}, rename it.")


def _nearest_header(grid: Grid, header: Header, column: Column, likeness: float) -> tuple[str | None, Place]:
    others = {shown(value): at for at, value in header.others.items() if isinstance(value, str)}
    near = nearest(column.header, others, likeness)
    return near, Place(grid.name, header.row, others[near] if near else 0)
